#include "backlog.h"

#include <assert.h>
#include <stdlib.h>

#include "zonecast/base/loop.h"

enum {
    REQUESTS_WAITING_MAX = LINK_QUEUE_LENGTH,
    REQUESTS_PER_TURN = 512,
};

/* Clients choose their routes, so a connection is known by its key too. */
struct connection_id {
    struct curve_key key;
    uint8_t route[UINT8_MAX];
};

struct backlog {
    struct connection_id id;
    size_t id_size;
    bool held;
    struct exchanges waiting;
    size_t count, size;
    TAILQ_ENTRY(backlog) among_released;
};

struct backlogs {
    void (*run)(struct exchange *exchange);
    struct map by_connection;
    TAILQ_HEAD(, backlog) released;
    struct event *turn;
};

static struct bytes id_of(struct connection_id *id, const struct exchange *exchange)
{
    id->key = exchange->call.admin.key;
    memcpy(id->route, exchange->route.id, exchange->route.size);
    return bytes_of(id, sizeof id->key + exchange->route.size);
}

static struct backlog *find(const struct backlogs *backlogs, const struct exchange *exchange)
{
    struct connection_id id;
    return map_get(&backlogs->by_connection, id_of(&id, exchange));
}

void backlog_add(struct backlogs *backlogs, struct exchange *exchange, size_t limit)
{
    struct backlog *backlog = find(backlogs, exchange);
    if (backlog == NULL) {
        backlogs->run(exchange);
    } else if (backlog->count == REQUESTS_WAITING_MAX ||
               backlog->size + exchange->changeset.size > limit) {
        exchange_answer(exchange, fail(&exchange->call.error, STATUS_BUSY,
                                       "too many requests of this connection are waiting"));
    } else {
        TAILQ_INSERT_TAIL(&backlog->waiting, exchange, link);
        backlog->count++;
        backlog->size += exchange->changeset.size;
    }
}

void backlog_hold(struct backlogs *backlogs, const struct exchange *exchange)
{
    struct backlog *backlog = find(backlogs, exchange);
    if (backlog == NULL) {
        backlog = NEW(struct backlog);
        backlog->id_size = id_of(&backlog->id, exchange).size;
        TAILQ_INIT(&backlog->waiting);
        map_add(&backlogs->by_connection, bytes_of(&backlog->id, backlog->id_size), backlog);
    } else {
        TAILQ_REMOVE(&backlogs->released, backlog, among_released);
    }
    backlog->held = true;
}

void backlog_release(struct backlogs *backlogs, const struct exchange *exchange)
{
    struct backlog *backlog = find(backlogs, exchange);
    assert(backlog != NULL && backlog->held);
    backlog->held = false;
    TAILQ_INSERT_TAIL(&backlogs->released, backlog, among_released);
    timer_ensure(backlogs->turn, 0);
}

static void run_next(struct backlogs *backlogs)
{
    struct backlog *backlog = TAILQ_FIRST(&backlogs->released);
    struct exchange *exchange = TAILQ_FIRST(&backlog->waiting);
    TAILQ_REMOVE(&backlogs->released, backlog, among_released);
    if (exchange == NULL) {
        map_remove(&backlogs->by_connection, bytes_of(&backlog->id, backlog->id_size));
        free(backlog);
        return;
    }
    TAILQ_INSERT_TAIL(&backlogs->released, backlog, among_released);
    TAILQ_REMOVE(&backlog->waiting, exchange, link);
    backlog->count--;
    backlog->size -= exchange->changeset.size;
    backlogs->run(exchange);
}

static void on_turn(evutil_socket_t fd, short events, void *argument)
{
    struct backlogs *backlogs = argument;
    (void)fd, (void)events;
    for (size_t left = REQUESTS_PER_TURN; left > 0 && !TAILQ_EMPTY(&backlogs->released); left--) {
        run_next(backlogs);
    }
    if (!TAILQ_EMPTY(&backlogs->released)) {
        timer_ensure(backlogs->turn, 0);
    }
}

struct backlogs *backlogs_new(struct event_base *loop, void (*run)(struct exchange *exchange))
{
    struct backlogs *backlogs = NEW(struct backlogs);
    backlogs->run = run;
    TAILQ_INIT(&backlogs->released);
    backlogs->turn = timer_new(loop, on_turn, backlogs);
    return backlogs;
}

static void backlog_free(void *argument)
{
    struct backlog *backlog = argument;
    for (struct exchange *next = TAILQ_FIRST(&backlog->waiting); next != NULL;) {
        struct exchange *exchange = next;
        next = TAILQ_NEXT(exchange, link);
        exchange_free(exchange);
    }
    free(backlog);
}

void backlogs_free(struct backlogs *backlogs)
{
    map_free(&backlogs->by_connection, backlog_free);
    event_free(backlogs->turn);
    free(backlogs);
}
