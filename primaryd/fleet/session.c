/* The start and the end of a session, and the frames that the secondary sends. */
#include "session_internal.h"

#include "serial_recovery.h"
#include "zonecast/base/clock.h"

enum {
    CREDIT_LEAST = 64 << 10,
    CREDIT_MOST = 8 << 20,
    SILENCE_MS = 5000,
};

static bool send_raw(struct link_socket *socket, const struct route *route, enum frame_kind kind,
                     uint64_t sequence, struct bytes body)
{
    struct buffer frame = {0};
    frame_write(kind, sequence, clock_steady_ms(), body, &frame);
    struct bytes part = buffer_view(&frame);
    bool sent = link_send(socket, route, &part, 1);
    buffer_free(&frame);
    return sent;
}

static void send_reset(struct link_socket *socket, const struct route *route)
{
    send_raw(socket, route, FRAME_RESET, 0, bytes_of(NULL, 0));
}

void session_end(struct session *session)
{
    snapshot_free(&session->snapshot);
    comparison_interrupt(&session->comparison);
    session->phase = SESSION_NONE;
}

bool session_has_spoken_lately(const struct session *session)
{
    return session->heard > 0 && clock_steady_ms() - session->heard <= SILENCE_MS;
}

void session_free(struct session *session)
{
    session_end(session);
    comparison_free(&session->comparison);
    if (session->resume != NULL) {
        event_free(session->resume);
    }
}

void session_break_off(struct session *session, const char *reason)
{
    log_limited(&session->log_limit, LOG_LEVEL_INFO, "secondary %s must start over: %s",
                session->name, reason);
    send_reset(session->socket, &session->stream.route);
    session_end(session);
}

void session_send(struct session *session, enum frame_kind kind, struct bytes body)
{
    session->stream.sent += frame_cost(body);
    if (kind != FRAME_NOTIFY) {
        session->stream.content_sent = session->stream.sent;
    }
    if (!send_raw(session->socket, &session->stream.route, kind, session->stream.sent, body)) {
        log_limited(&session->log_limit, LOG_LEVEL_INFO, "secondary %s has disconnected",
                    session->name);
        session_end(session);
    }
}

void session_send_head(struct session *session, enum frame_kind kind)
{
    struct buffer body = {0};
    position_write(batch_head(session->batch), &body);
    if (kind == FRAME_WELCOME) {
        buffer_u8(&body, session->phase == SESSION_FOLLOWING);
        buffer_u32(&body, CAPABILITIES_OWN);
    }
    session_send(session, kind, buffer_view(&body));
    buffer_free(&body);
}

/* Ends the session if the snapshot could not be written or read. */
bool session_snapshot_holds(struct session *session)
{
    struct error error;
    if (spool_check(session->snapshot.spool, &error) == STATUS_OK) {
        return true;
    }
    log_limited(&session->failures, LOG_LEVEL_ERROR, "cannot send zones to secondary %s: %s",
                session->name, error.text);
    session_end(session);
    return false;
}

static void on_snapshot_ready(void *argument)
{
    struct session *session = argument;
    if (!session_snapshot_holds(session)) {
        return;
    }
    log_info("sending whole zones to secondary %s: %zu", session->name,
             session->snapshot.zones_sent);
    session->phase = SESSION_SNAPSHOT;
    session->must_resync = false;
    session_feed(session);
}

static void start_snapshot(struct session *session)
{
    session->phase = SESSION_SPOOLING;
    session->serials_known = true;
    snapshot_start(&session->snapshot, batch_store(session->batch), batch_loop(session->batch),
                   on_snapshot_ready, session);
}

void session_synced(struct session *session, bool succeeded)
{
    if (session->phase != SESSION_RECOVERING) {
        session_feed(session);
    } else if (succeeded) {
        start_snapshot(session);
    } else {
        session_end(session); /* Its next ping starts another. */
    }
}

static void take_hello(struct session *session, const struct route *route, struct reader *in)
{
    session_end(session);
    session->position = position_read(in);
    uint32_t credit = reader_u32(in);
    /* The first release sends no more, and a reader gives zeros past its end. */
    session->capabilities = reader_u32(in);
    struct bytes partial = reader_blob(in);

    struct txn txn = txn_read(batch_store(session->batch));
    bool follows = !session->must_resync && journal_continues(&txn, &session->position);
    txn_abort(&txn);
    session->phase = follows ? SESSION_FOLLOWING : SESSION_INVENTORY;
    session->served = (struct milestone){.commit = follows ? session->position.commit : 0};
    struct stream earlier = session->stream;
    session->stream = (struct stream){.route = *route,
                                      .credit = MIN(MAX(credit, CREDIT_LEAST), CREDIT_MOST),
                                      .reached = session->served,
                                      .probe = session->served,
                                      .measured_since = clock_steady_ms()};
    if (!follows) {
        snapshot_note_partial(&session->snapshot, partial);
    } else {
        stages_read_hello(session, in, &earlier);
        session->serials_known = true;
        log_limited(&session->log_limit, LOG_LEVEL_INFO, "secondary %s follows from commit %llu",
                    session->name, (unsigned long long)session->position.commit);
    }
    session_send_head(session, FRAME_WELCOME);
    session_feed(session);
    session_notify(session);
}

static void judge_inventory(struct session *session)
{
    session->must_resync = comparison_judge(&session->comparison, &session->snapshot.held);
    inventory_free(&session->snapshot.held);
    if (session->must_resync) {
        log_warning("the copy on secondary %s differs from ours; repairing it", session->name);
        session_break_off(session, "it needs repair");
    }
}

/* A primary forgets serials only while it is stopped. So each secondary is believed about them once
 * after a start, and cannot move them at will. */
static void take_inventory(struct session *session, struct reader *in)
{
    bool last = reader_u8(in) != 0;
    bool verifying = session->comparison.state == COMPARISON_ASKED;
    if ((session->phase != SESSION_INVENTORY && !verifying) ||
        !inventory_read(&session->snapshot.held, in)) {
        session_break_off(session, "its inventory is malformed or out of turn");
    } else if (last && verifying) {
        judge_inventory(session);
    } else if (last && session->serials_known) {
        start_snapshot(session);
    } else if (last) {
        serials_pass_inventory(session->committer, &session->snapshot.held, session->name);
        session->phase = SESSION_RECOVERING;
    }
}

static void take_frame(struct session *session, const struct frame *frame)
{
    struct reader in = reader_of(frame->body);

    session_note_acknowledged(session, frame->sequence);
    if (frame->kind == FRAME_ACK || frame->kind == FRAME_PING) {
        session->position = position_read(&in);
        stages_read_progress(session, &in);
    } else if (frame->kind == FRAME_INVENTORY) {
        take_inventory(session, &in);
    } else if (frame->kind == FRAME_ASK) {
        feed_asked_leases(session, &in);
    }
    session_feed(session);
    if (frame->kind == FRAME_PING) {
        session_notify(session);
    }
}

void session_receive(struct session *session, const struct route *route, struct bytes message)
{
    struct frame frame;
    struct error error;
    session->heard = clock_steady_ms();
    session->incompatible = frame_read(message, &frame, &error) != STATUS_OK;
    if (session->incompatible) {
        log_limited(&session->log_limit, LOG_LEVEL_WARNING, "secondary %s: %s", session->name,
                    error.text);
        send_reset(session->socket, route); /* Which tells it our version. */
    } else if (frame.kind == FRAME_HELLO) {
        struct reader in = reader_of(frame.body);
        take_hello(session, route, &in);
    } else if (session->phase == SESSION_NONE || !route_equal(route, &session->stream.route)) {
        send_reset(session->socket, route);
    } else {
        take_frame(session, &frame);
    }
}
