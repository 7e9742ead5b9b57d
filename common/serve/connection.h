/* One client's TCP connection. Its requests are answered in order, so those behind a transfer or an
 * update wait for it. */
#pragma once

#include "site.h"
#include "tcp_table.h"

/* What the connections of one thread share. */
struct connections {
    struct site *site;
    struct event_base *loop;
    struct tcp_table table;
    _Atomic size_t file_limit; /* How many connections there are files for. */
    size_t transfer_count;
    TAILQ_HEAD(, connection) transfer_queue; /* Those whose transfers wait for a turn. */
    struct mailbox *update_replies;
    struct log_limit evictions;
    struct counters counters;
    uint8_t reply[MESSAGE_SIZE_MAX];
};

void connections_init(struct connections *all, struct site *site, struct event_base *loop);

/* Takes over an accepted socket. At a limit, the connection that has been idle longest makes way.
 */
void connection_open(struct connections *all, int fd, const union address *client);

/* Closes the connection that has been idle longest. False if there is none. */
bool connections_evict_one(struct connections *all);

void connections_close(struct connections *all);

/* They must be closed, and no update may be with the main thread. */
void connections_free(struct connections *all);
