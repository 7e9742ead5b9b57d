/* Sends UDP queries to a server on loopback for a set time, from many ports, and checks the
 * replies.
 *
 *     loadgen ADDR QUERIES SECONDS CLIENTS WINDOW
 *
 * Each of CLIENTS sockets keeps WINDOW queries in flight.
 * QUERIES holds, for each query, the rcode and the number of answers that its reply must have, one
 * byte each, and then the query behind a 16-bit length. The counts are printed as JSON. */
#include <netinet/udp.h>
#include <stdio.h>

#include "zonecast/base/address.h"
#include "zonecast/base/clock.h"
#include "zonecast/base/file.h"
#include "zonecast/base/memory.h"
#include "zonecast/base/reader.h"
#include "zonecast/base/text.h"
#include "zonecast/dns/protocol.h"

enum {
    CLIENTS_MAX = 256,
    WINDOW_MAX = 32,
    PACKET_CAPACITY = 1500,
    LOSS_MS = 1000,
    ANY_COUNT = 255, /* As the number of answers: do not check it. */
    ID_COUNT = 1 << 16,
};

struct sample {
    uint8_t rcode, answers;
    struct bytes query;
};

struct lane {
    int fd, segment;
    unsigned in_flight;
    int64_t last_reply;
};

struct load {
    struct sample *samples;
    size_t sample_count, sent;
    uint64_t clients, window;
    const struct sample *by_id[ID_COUNT];
    uint64_t right, wrong, lost, reply_bytes;
    struct mmsghdr headers[WINDOW_MAX];
    struct iovec vectors[WINDOW_MAX];
    uint8_t packets[WINDOW_MAX][PACKET_CAPACITY];
    uint8_t run[WINDOW_MAX * PACKET_CAPACITY];
};

/* Sends a run of queries of one size in a single call, which the kernel cuts into datagrams. That
 * makes a query cheaper for us than for any server, so that the server is the limit. */
static void send_queries(struct load *load, struct lane *lane)
{
    size_t size = load->samples[load->sent % load->sample_count].query.size;
    size_t count = 0;
    for (; lane->in_flight + count < load->window; count++, load->sent++) {
        const struct sample *sample = &load->samples[load->sent % load->sample_count];
        if (sample->query.size != size) {
            break;
        }
        memcpy(load->run + count * size, sample->query.data, size);
        store_u16(load->run + count * size, (uint16_t)load->sent);
        load->by_id[(uint16_t)load->sent] = sample;
    }
    if (count > 0 && lane->segment != (int)size) {
        lane->segment = (int)size;
        setsockopt(lane->fd, SOL_UDP, UDP_SEGMENT, &lane->segment, sizeof lane->segment);
    }
    if (count > 0 && send(lane->fd, load->run, count * size, 0) > 0) {
        lane->in_flight += (unsigned)count;
    }
}

static void take_replies(struct load *load, struct lane *lane, int64_t now)
{
    int count = recvmmsg(lane->fd, load->headers, (unsigned)load->window, MSG_DONTWAIT, NULL);
    for (int i = 0; i < count; i++) {
        const uint8_t *reply = load->packets[i];
        const struct sample *sample = load->by_id[load_u16(reply)];
        bool right =
            sample != NULL && load->headers[i].msg_len >= HEADER_SIZE &&
            (load_u16(reply + 2) & (FLAG_QR | FLAG_TC | FLAG_RCODE)) == (FLAG_QR | sample->rcode) &&
            (load_u16(reply + 6) == sample->answers || sample->answers == ANY_COUNT);
        load->right += right;
        load->wrong += !right;
        load->reply_bytes += load->headers[i].msg_len;
        lane->in_flight -= lane->in_flight > 0;
        lane->last_reply = now;
    }
    if (now - lane->last_reply > LOSS_MS) {
        load->lost += lane->in_flight;
        lane->in_flight = 0;
        lane->last_reply = now;
    }
}

static enum status run(struct load *load, const union address *server, int64_t duration,
                       struct error *error)
{
    int64_t now = clock_steady_ms();
    struct lane lanes[CLIENTS_MAX];
    for (size_t i = 0; i < load->clients; i++) {
        lanes[i] =
            (struct lane){.fd = socket(server->any.sa_family, SOCK_DGRAM, 0), .last_reply = now};
        if (lanes[i].fd < 0 || connect(lanes[i].fd, &server->any, address_size(server)) != 0) {
            return fail_errno(error, "cannot open a socket");
        }
    }
    for (size_t i = 0; i < WINDOW_MAX; i++) {
        load->vectors[i] = (struct iovec){load->packets[i], PACKET_CAPACITY};
        load->headers[i].msg_hdr = (struct msghdr){.msg_iov = &load->vectors[i], .msg_iovlen = 1};
    }
    for (int64_t end = now + duration; now < end; now = clock_steady_ms()) {
        for (size_t i = 0; i < load->clients; i++) {
            take_replies(load, &lanes[i], now);
            send_queries(load, &lanes[i]);
        }
    }
    return STATUS_OK;
}

static enum status read_samples(struct load *load, struct bytes file, struct error *error)
{
    for (struct reader in = reader_of(file); reader_left(&in) > 0;) {
        struct sample sample;
        sample.rcode = reader_u8(&in);
        sample.answers = reader_u8(&in);
        sample.query = reader_bytes(&in, reader_u16(&in));
        if (sample.query.size < HEADER_SIZE || sample.query.size > PACKET_CAPACITY) {
            return fail(error, STATUS_INVALID, "query %zu is malformed", load->sample_count + 1);
        }
        APPEND(load->samples, load->sample_count) = sample;
    }
    return load->sample_count > 0 ? STATUS_OK : fail(error, STATUS_INVALID, "there are no queries");
}

static enum status read_server(const char *text, union address *server, struct error *error)
{
    struct prefix v4;
    struct prefix v6;
    prefix_parse("127.0.0.0/8", 1, &v4, error);
    prefix_parse("::1/128", 1, &v6, error);
    if (address_parse(text, 0, server, error) != STATUS_OK) {
        return STATUS_INVALID;
    }
    bool local = prefix_contains(&v4, server) || prefix_contains(&v6, server);
    return local ? STATUS_OK : fail(error, STATUS_INVALID, "%s is not on loopback", text);
}

int main(int argc, char **argv)
{
    static struct load load;
    static struct buffer file;
    struct error error = {STATUS_USAGE, "usage: loadgen ADDR QUERIES SECONDS CLIENTS WINDOW"};
    union address server;
    uint64_t seconds;
    if (argc != 6 || read_server(argv[1], &server, &error) != STATUS_OK ||
        file_read(argv[2], INT32_MAX, &file, &error) != STATUS_OK ||
        read_samples(&load, buffer_view(&file), &error) != STATUS_OK ||
        text_number(argv[3], 600, &seconds, &error) != STATUS_OK ||
        text_number(argv[4], CLIENTS_MAX, &load.clients, &error) != STATUS_OK ||
        text_number(argv[5], WINDOW_MAX, &load.window, &error) != STATUS_OK ||
        run(&load, &server, (int64_t)seconds * MS_PER_SECOND, &error) != STATUS_OK) {
        fprintf(stderr, "%s\n", error.text);
        return 1;
    }
    printf("{\"right\": %llu, \"wrong\": %llu, \"lost\": %llu, \"bytes\": %llu}\n",
           (unsigned long long)load.right, (unsigned long long)load.wrong,
           (unsigned long long)load.lost, (unsigned long long)load.reply_bytes);
    return 0;
}
