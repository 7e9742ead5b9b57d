#include "connection.h"

#include "handoff_post.h"
#include "stream.h"
#include "transfer.h"
#include "zonecast/base/loop.h"
#include "zonecast/base/mailbox.h"

enum {
    OUTPUT_LIMIT = 48 << 10, /* With this much unsent, nothing more is produced. */
    TRANSFER_QUEUE_MS = 2000,
};

enum transfer_turn {
    TURN_NONE,
    TURN_AWAITED,
    TURN_HELD,
};

struct connection {
    struct tcp_entry entry;
    struct connections *all;
    union address address;
    struct stream stream;
    struct event *deadline;
    bool progressed; /* It took or produced a whole message since it last settled. */

    struct transfer *transfer;
    enum transfer_turn turn;
    TAILQ_ENTRY(connection) in_queue;
    struct awaited_reply *update;
};

/* The reply to an update, on its way from the main thread. */
struct awaited_reply {
    struct letter letter;
    struct return_path path;
    struct mailbox *mailbox;
    struct buffer reply;
    struct connection *connection; /* NULL once it is closed. The TCP thread's alone. */
};

static void pump(void *argument);

/* Gives a turn to each waiting transfer that the limits have room for. */
static void start_transfers(struct connections *all)
{
    const struct server_config *config = all->site->config;
    struct connection *next = TAILQ_FIRST(&all->transfer_queue);
    while (next != NULL && all->transfer_count < config->transfers) {
        struct connection *connection = next;
        next = TAILQ_NEXT(connection, in_queue);
        if (connection->entry.client->transfer_count < config->transfers_per_client) {
            TAILQ_REMOVE(&all->transfer_queue, connection, in_queue);
            connection->turn = TURN_HELD;
            tcp_table_touch(&all->table, &connection->entry, true);
            connection->entry.client->transfer_count++;
            all->transfer_count++;
            counters_add(&all->counters, COUNTER_TRANSFERS_OPEN, 1);
            event_del(connection->deadline);
            transfer_start(connection->transfer, all->site->store, all->loop, pump, connection);
        }
    }
}

static void give_up_turn(struct connection *connection)
{
    struct connections *all = connection->all;
    if (connection->turn == TURN_AWAITED) {
        TAILQ_REMOVE(&all->transfer_queue, connection, in_queue);
    } else if (connection->turn == TURN_HELD) {
        connection->entry.client->transfer_count--;
        all->transfer_count--;
        counters_add(&all->counters, COUNTER_TRANSFERS_OPEN, -1);
        start_transfers(all);
    }
    connection->turn = TURN_NONE;
}

static void end_transfer(struct connection *connection, const char *interruption)
{
    transfer_end(connection->transfer, interruption);
    connection->transfer = NULL;
    connection->progressed = true;
    give_up_turn(connection);
}

static void connection_close(struct connection *connection, const char *cause)
{
    struct connections *all = connection->all;
    if (connection->transfer != NULL) {
        end_transfer(connection, cause);
    }
    if (connection->update != NULL) {
        connection->update->connection = NULL;
    }
    tcp_table_remove(&all->table, &connection->entry);
    counters_add(&all->counters, COUNTER_CONNECTIONS_OPEN, -1);
    stream_close(&connection->stream);
    event_free(connection->deadline);
    free(connection);
}

static void evict(struct connections *all, struct tcp_entry *entry)
{
    counters_add(&all->counters, COUNTER_CONNECTIONS_EVICTED, 1);
    log_limited(&all->evictions, LOG_LEVEL_WARNING,
                "closing idle TCP connections to keep within the limits; %zu are open, %zu of them "
                "from %s, and their buffers take %zu KiB",
                all->table.count, entry->client->count,
                address_format_host(&((struct connection *)entry)->address).text,
                all->table.memory >> 10);
    connection_close((struct connection *)entry, "there were too many connections");
}

/* May close any connection that is not spared. `client` is one that has just grown, or NULL. */
static void keep_limits(struct connections *all, const struct client *client)
{
    const struct server_config *config = all->site->config;
    struct tcp_table_limits limits = {MIN(config->tcp_connections, all->file_limit),
                                      config->tcp_connections_per_client,
                                      (size_t)config->tcp_megabytes << 20};
    for (struct tcp_entry *entry;
         (entry = tcp_table_excess(&all->table, client, limits)) != NULL;) {
        evict(all, entry);
        client = NULL;
    }
}

static void post_reply(struct return_path *path, struct bytes reply)
{
    struct awaited_reply *awaited = (void *)((char *)path - offsetof(struct awaited_reply, path));
    buffer_assign(&awaited->reply, reply);
    mailbox_post(awaited->mailbox, &awaited->letter);
}

static void on_update_reply(void *all, struct letter *letter)
{
    struct awaited_reply *awaited = (struct awaited_reply *)letter;
    struct connection *connection = awaited->connection;
    (void)all;
    if (connection != NULL) {
        stream_put(&connection->stream, buffer_view(&awaited->reply));
        connection->update = NULL;
        connection->progressed = true;
        pump(connection);
    }
    buffer_free(&awaited->reply);
    free(awaited);
}

static void hand_off_update(struct connection *connection, const struct responder *responder,
                            const struct request *request)
{
    struct awaited_reply *awaited = connection->update = NEW(struct awaited_reply);
    awaited->path.send = post_reply;
    awaited->mailbox = connection->all->update_replies;
    awaited->connection = connection;
    handoff_post_update(responder->handoff, responder->config, request, &awaited->path);
}

static void queue_transfer(struct connection *connection, const struct responder *responder,
                           const struct request *request)
{
    struct connections *all = connection->all;
    connection->transfer = transfer_new(responder, request, &all->counters);
    connection->turn = TURN_AWAITED;
    TAILQ_INSERT_TAIL(&all->transfer_queue, connection, in_queue);
    start_transfers(all);
}

static void answer(struct connection *connection, const struct responder *responder,
                   struct bytes wire)
{
    struct connections *all = connection->all;
    struct request request;
    struct reply reply;
    request.client = connection->address;
    request.stream = true;
    request_read(responder, wire, &request);
    counters_add(&all->counters, COUNTER_TCP_REQUESTS, 1);
    request_count(&request, &all->counters);
    switch (request_answer(responder, &request, all->reply, &reply)) {
    case DISPOSITION_SILENCE: /* Whatever sent this is no DNS client. */
        stream_end_input(&connection->stream);
        break;
    case DISPOSITION_REPLY:
        stream_put(&connection->stream, request_finish(&request, &reply, &all->counters));
        break;
    case DISPOSITION_TRANSFER:
        queue_transfer(connection, responder, &request);
        break;
    case DISPOSITION_UPDATE:
        hand_off_update(connection, responder, &request);
        break;
    }
}

static bool is_busy(const struct connection *connection)
{
    return connection->transfer != NULL || connection->update != NULL;
}

static bool has_room(const struct connection *connection)
{
    return connection->stream.output.size < OUTPUT_LIMIT;
}

/* Whether the next move is the server's, so that the client cannot be blamed for a pause. */
static bool is_held_up(const struct connection *connection)
{
    return connection->update != NULL ||
           (connection->transfer != NULL && !transfer_is_ready(connection->transfer) &&
            has_room(connection));
}

static void answer_requests(struct connection *connection)
{
    rcu_enter();
    struct responder responder = site_responder(connection->all->site);
    for (struct bytes wire;
         !is_busy(connection) && has_room(connection) && stream_take(&connection->stream, &wire);) {
        answer(connection, &responder, wire);
        connection->progressed = true;
    }
    rcu_leave();
}

/* Returns whether the transfer has no more messages. */
static bool continue_transfer(struct connection *connection)
{
    while (transfer_is_ready(connection->transfer) && has_room(connection)) {
        struct bytes message = transfer_next(connection->transfer, connection->all->reply);
        if (message.size == 0) {
            return true;
        }
        stream_put(&connection->stream, message);
        connection->progressed = true;
    }
    return false;
}

/* The client's time runs from its last progress, or from when the next move became its own. */
static void keep_deadline(struct connection *connection)
{
    const struct server_config *config = connection->all->site->config;
    bool queued = connection->turn == TURN_AWAITED;
    if (!queued && is_held_up(connection)) {
        event_del(connection->deadline);
    } else if (connection->progressed || !evtimer_pending(connection->deadline, NULL)) {
        timer_start(connection->deadline,
                    queued ? TRANSFER_QUEUE_MS : (int64_t)config->tcp_idle_timeout * MS_PER_SECOND);
    }
}

/* Decides what to wait for. `more` tells that there is work left which needs no further input. */
static void settle(struct connection *connection, bool more)
{
    struct connections *all = connection->all;
    struct stream *stream = &connection->stream;
    bool busy = is_busy(connection);
    bool finished = stream->ended && !more && !busy && stream->output.size == 0;
    if (finished && stream_drain(stream)) {
        connection_close(connection, NULL);
        return;
    }
    stream_watch(stream, !more && !busy,
                 finished || stream->output.size > 0 || (more && !is_held_up(connection)));
    keep_deadline(connection);
    if (connection->progressed) {
        connection->progressed = false;
        tcp_table_touch(&all->table, &connection->entry,
                        connection->turn == TURN_HELD || connection->update != NULL);
    }
    tcp_table_set_memory(&all->table, &connection->entry, stream_memory(stream));
    keep_limits(all, NULL);
}

/* Does one bounded round of work, so that connections take turns. May close the connection. */
static void pump(void *argument)
{
    struct connection *connection = argument;
    if (!is_busy(connection)) {
        answer_requests(connection);
    }
    bool transfer_written = connection->transfer != NULL && continue_transfer(connection);
    bool more = !has_room(connection);
    if (!stream_flush(&connection->stream)) {
        connection_close(connection, "the client closed the connection");
        return;
    }
    if (transfer_written && connection->stream.output.size == 0) {
        end_transfer(connection, NULL);
        more = true;
    }
    settle(connection, more);
}

static void on_wake(evutil_socket_t fd, short events, void *argument)
{
    struct connection *connection = argument;
    (void)fd;
    if ((events & EV_READ) && !stream_receive(&connection->stream)) {
        connection_close(connection, "the client closed the connection");
    } else {
        pump(connection);
    }
}

static void on_deadline(evutil_socket_t fd, short events, void *argument)
{
    struct connection *connection = argument;
    (void)fd, (void)events;
    if (connection->turn == TURN_AWAITED) {
        give_up_turn(connection);
        transfer_decline(connection->transfer, "too many transfers at once");
        connection->progressed = true;
        pump(connection);
    } else {
        counters_add(&connection->all->counters, COUNTER_CONNECTIONS_TIMED_OUT, 1);
        connection_close(connection, "the client stopped reading");
    }
}

void connection_open(struct connections *all, int fd, const union address *client)
{
    struct connection *connection = NEW(struct connection);
    connection->all = all;
    connection->address = *client;
    connection->deadline = timer_new(all->loop, on_deadline, connection);
    tcp_table_add(&all->table, &connection->entry, client);
    stream_open(&connection->stream, all->loop, fd, on_wake, connection);
    stream_watch(&connection->stream, true, false);
    keep_deadline(connection);
    counters_add(&all->counters, COUNTER_CONNECTIONS_ACCEPTED, 1);
    counters_add(&all->counters, COUNTER_CONNECTIONS_OPEN, 1);
    keep_limits(all, connection->entry.client);
}

bool connections_evict_one(struct connections *all)
{
    struct tcp_entry *entry = TAILQ_FIRST(&all->table.by_activity);
    if (entry != NULL) {
        evict(all, entry);
    }
    return entry != NULL;
}

void connections_init(struct connections *all, struct site *site, struct event_base *loop)
{
    all->site = site;
    all->loop = loop;
    tcp_table_init(&all->table);
    TAILQ_INIT(&all->transfer_queue);
    all->update_replies = mailbox_new(loop, on_update_reply, all);
}

void connections_close(struct connections *all)
{
    while (!TAILQ_EMPTY(&all->transfer_queue)) { /* First, so that none of them gets a turn. */
        give_up_turn(TAILQ_FIRST(&all->transfer_queue));
    }
    for (struct tcp_entry *entry; (entry = tcp_table_any(&all->table)) != NULL;) {
        connection_close((struct connection *)entry, "the server is stopping");
    }
}

void connections_free(struct connections *all)
{
    mailbox_free(all->update_replies, on_update_reply);
    tcp_table_free(&all->table);
}
