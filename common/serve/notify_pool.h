/* Bounds the sockets that NOTIFY has open, however many peers there are. A peer needs one only
 * while its messages are in flight, and waits in line if all are taken. */
#pragma once

#include <event2/event.h>
#include <stdbool.h>
#include <sys/queue.h>

/* A zeroed one with its `wake` set holds nothing. */
struct notify_permit {
    struct event
        *wake; /* A timer, which is started when a permit that was waited for is granted. */
    struct notify_pool *pool; /* While it is granted or waited for. */
    bool granted;
    TAILQ_ENTRY(notify_permit) in_line;
};

struct notify_pool {
    unsigned free;
    TAILQ_HEAD(, notify_permit) line;
};

void notify_pool_init(struct notify_pool *pool);

/* Returns whether the permit is granted, by this pool or any other. */
bool notify_permit_take(struct notify_permit *permit, struct notify_pool *pool);

/* Gives it back, or leaves the line. */
void notify_permit_return(struct notify_permit *permit);

static inline bool notify_permit_is_wanted(const struct notify_permit *permit)
{
    return permit->granted && !TAILQ_EMPTY(&permit->pool->line);
}
