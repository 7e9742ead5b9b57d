/* Sends each UDP query back as its own reply. No server that uses sockets can do less, so this is
 * the limit of the socket path.
 *
 *     echo ADDR */
#include <stdio.h>

#include "zonecast/dns/protocol.h"
#include "zonecast/serve/listener.h"

enum {
    BATCH_SIZE = 64
};

int main(int argc, char **argv)
{
    static struct mmsghdr headers[BATCH_SIZE];
    static struct iovec vectors[BATCH_SIZE];
    static union address clients[BATCH_SIZE];
    static uint8_t packets[BATCH_SIZE][UDP_CLASSIC_SIZE];
    struct error error = {STATUS_USAGE, "usage: echo ADDR"};
    union address address;
    int fd;
    if (argc != 2 || address_parse(argv[1], 0, &address, &error) != STATUS_OK ||
        listener_open(&address, SOCK_DGRAM, &fd, &error) != STATUS_OK) {
        fprintf(stderr, "%s\n", error.text);
        return 1;
    }
    for (int count = BATCH_SIZE; count >= 0;) {
        for (int i = 0; i < count; i++) {
            vectors[i] = (struct iovec){packets[i], sizeof packets[i]};
            headers[i].msg_hdr = (struct msghdr){&clients[i], sizeof clients[i], &vectors[i], 1};
        }
        count = recvmmsg(fd, headers, BATCH_SIZE, MSG_WAITFORONE, NULL);
        for (int i = 0; i < count; i++) {
            packets[i][2] |= FLAG_QR >> 8;
            vectors[i].iov_len = headers[i].msg_len;
        }
        if (count > 0) {
            sendmmsg(fd, headers, (unsigned)count, 0);
        }
    }
    perror("recvmmsg");
    return 1;
}
