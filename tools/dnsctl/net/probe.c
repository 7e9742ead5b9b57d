#include "probe.h"

#include <errno.h>
#include <stdio.h>
#include <sys/un.h>

#include "channel.h"
#include "zonecast/base/clock.h"

enum {
    PROBE_MS = 2000
};

/* Returns 0 or the errno. */
static int try_connect(const struct sockaddr *address, socklen_t size)
{
    struct channel channel;
    int cause = channel_open(&channel, SOCK_STREAM, address, size, clock_steady_ms() + PROBE_MS)
                    ? 0
                    : errno;
    channel_close(&channel);
    return cause;
}

static enum status explain(const char *where, int cause, const char *advice, struct error *error)
{
    return cause == 0
               ? STATUS_OK
               : fail(error, STATUS_UNREACHABLE, "the primary does not answer at %s (%s); check %s",
                      where, strerror(cause), advice);
}

enum status probe_socket(const char *path, struct error *error)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
    int cause = try_connect((const struct sockaddr *)&address, sizeof address);
    const char *advice = "that primaryd is running, and its log";
    if (cause == ENOENT) {
        advice = "that primaryd is running, and that this is its control.socket";
    } else if (cause == EACCES) {
        advice = "that your user may write to the socket and enter its directory";
    }
    return explain(path, cause, advice, error);
}

enum status probe_address(const union address *address, struct error *error)
{
    int cause = try_connect(&address->any, address_size(address));
    return explain(address_format(address).text, cause,
                   cause == ECONNREFUSED
                       ? "that primaryd is running, and that this is its control.listen"
                       : "that its machine is up, and any firewall on the way",
                   error);
}
