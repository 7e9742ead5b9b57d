#include "notify_pool.h"

#include "zonecast/base/loop.h"

enum {
    SOCKETS_PER_POOL = 64
};

void notify_pool_init(struct notify_pool *pool)
{
    pool->free = SOCKETS_PER_POOL;
    TAILQ_INIT(&pool->line);
}

bool notify_permit_take(struct notify_permit *permit, struct notify_pool *pool)
{
    if (permit->pool == NULL) {
        permit->pool = pool;
        permit->granted = pool->free > 0;
        if (permit->granted) {
            pool->free--;
        } else {
            TAILQ_INSERT_TAIL(&pool->line, permit, in_line);
        }
    }
    return permit->granted;
}

void notify_permit_return(struct notify_permit *permit)
{
    struct notify_pool *pool = permit->pool;
    if (pool == NULL) {
        return;
    }
    struct notify_permit *next = TAILQ_FIRST(&pool->line);
    if (!permit->granted) {
        TAILQ_REMOVE(&pool->line, permit, in_line);
    } else if (next == NULL) {
        pool->free++;
    } else {
        TAILQ_REMOVE(&pool->line, next, in_line);
        next->granted = true;
        timer_start(next->wake, 0);
    }
    permit->pool = NULL;
    permit->granted = false;
}
