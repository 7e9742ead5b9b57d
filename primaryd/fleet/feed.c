/* Sends a secondary what it lacks, in the order of urgency, and no faster than its link takes it.
 */
#include "session_internal.h"

#include "zonecast/base/clock.h"
#include "zonecast/base/loop.h"

enum {
    WINDOW_LEAST = 1 << 20,
    WINDOW_MS = 500,
    NOTIFY_OVERDRAFT = 64 << 10, /* So that one that is far behind still hears how far. */
    /* Each run of deltas costs the secondary a sync, and so takes time from its queries. A few go
     * out at once. In a longer stream, a run is charged an interval for each commit, up to a few,
     * so the faster the stream, the more of it travels together. */
    RUNS_AT_ONCE = 10,
    RUN_INTERVAL_MS = 10,
    RUN_CHARGE_MAX = 5,
};

bool session_is_within(const struct session *session, uint64_t bytes)
{
    return session->phase != SESSION_NONE &&
           session->stream.sent - session->stream.acknowledged < bytes;
}

uint64_t session_window(const struct session *session)
{
    const struct stream *stream = &session->stream;
    uint64_t carried = MAX(stream->carried, stream->acknowledged - stream->acknowledged_then);
    return MIN(MAX(carried, WINDOW_LEAST), stream->credit);
}

void session_note_acknowledged(struct session *session, uint64_t sequence)
{
    struct stream *stream = &session->stream;
    stream->acknowledged = MIN(MAX(sequence, stream->acknowledged), stream->sent);
    int64_t elapsed = clock_steady_ms() - stream->measured_since;
    if (elapsed >= WINDOW_MS) {
        stream->carried =
            (stream->acknowledged - stream->acknowledged_then) * WINDOW_MS / (uint64_t)elapsed;
        stream->acknowledged_then = stream->acknowledged;
        stream->measured_since += elapsed;
    }
}

static bool has_room(const struct session *session)
{
    return session_is_within(session, session_window(session));
}

/* Whether it has been sent every commit, and may be sent more. */
static bool is_at_head(const struct session *session)
{
    return session->phase == SESSION_FOLLOWING && has_room(session) &&
           session->stream.reached.commit == batch_head(session->batch)->commit;
}

static void feed_snapshot(struct session *session)
{
    enum frame_kind kind;
    struct bytes body;
    while (session->phase == SESSION_SNAPSHOT && has_room(session)) {
        if (snapshot_next(&session->snapshot, &kind, &body)) {
            session_send(session, kind, body);
        } else if (session_snapshot_holds(session)) {
            session->phase = SESSION_FOLLOWING;
            session->stream.reached.commit = session->snapshot.position.commit;
            snapshot_free(&session->snapshot);
        }
    }
}

/* Returns whether it has sent one. */
static bool send_delta_piece(struct session *session, struct txn *txn, struct buffer *body)
{
    struct bytes delta = journal_get(txn, session->stream.reached.commit + 1);
    if (delta.size == 0) {
        session_break_off(session, "the journal no longer reaches back to it");
        return false;
    }
    if (session->stream.delta_offset == 0 && !feed_stage_of(session, txn, delta)) {
        return false;
    }
    struct bytes piece = bytes_skip(delta, session->stream.delta_offset);
    bool last = piece.size <= FRAME_BODY_WANTED;
    piece.size = MIN(piece.size, FRAME_BODY_WANTED);
    session->stream.delta_offset = last ? 0 : session->stream.delta_offset + piece.size;
    session->stream.reached.commit += last;
    body->size = 0;
    buffer_u8(body, last);
    buffer_append(body, piece);
    session_send(session, FRAME_DELTA, buffer_view(body));
    return true;
}

static void on_resume(evutil_socket_t fd, short events, void *session)
{
    (void)fd, (void)events;
    session_feed(session);
    session_notify(session);
}

static bool is_held(const struct session *session)
{
    return session->resume != NULL && evtimer_pending(session->resume, NULL);
}

/* Returns whether a run of deltas may go out now, and otherwise holds it until it may. */
static bool keep_pace(struct session *session)
{
    int64_t now = clock_steady_ms();
    int64_t early = session->pace - RUNS_AT_ONCE * RUN_INTERVAL_MS - now;
    if (early <= 0) {
        session->pace = MAX(session->pace, now);
        return true;
    }
    if (session->resume == NULL) {
        session->resume = timer_new(batch_loop(session->batch), on_resume, session);
    }
    timer_start(session->resume, early);
    return false;
}

static void feed_deltas(struct session *session, uint64_t head)
{
    if (!has_room(session) || is_held(session) || !keep_pace(session)) {
        return;
    }
    struct txn txn = txn_read(batch_store(session->batch));
    struct buffer body = {0};
    uint64_t before = session->stream.reached.commit;
    while (session->stream.reached.commit < head && has_room(session) &&
           send_delta_piece(session, &txn, &body)) {
    }
    /* A run that the window cuts short is catching up, which is not to be slowed. */
    uint64_t commits = session->stream.reached.commit == head ? head - before : 0;
    session->pace += RUN_INTERVAL_MS * (int64_t)MIN(commits, RUN_CHARGE_MAX);
    buffer_free(&body);
    txn_abort(&txn);
}

/* Works out how much of what was sent the secondary has acknowledged. */
static void track(struct session *session)
{
    struct stream *stream = &session->stream;
    if (stream->acknowledged >= stream->content_sent) {
        session->served = stream->probe = stream->reached;
    } else if (stream->acknowledged >= stream->probe_sequence) {
        session->served = stream->probe;
        stream->probe = stream->reached;
        stream->probe_sequence = stream->content_sent;
    }
}

void session_feed(struct session *session)
{
    feed_snapshot(session);
    uint64_t head = batch_head(session->batch)->commit;
    if (session->phase == SESSION_FOLLOWING && session->stream.reached.commit < head) {
        feed_deltas(session, head);
    }
    if (session->phase == SESSION_FOLLOWING) {
        feed_leases(session);
    }
    if (is_at_head(session) && session->comparison.state == COMPARISON_WANTED) {
        comparison_ask(&session->comparison, batch_store(session->batch));
        session_send(session, FRAME_VERIFY, bytes_of(NULL, 0));
    }
    if (is_at_head(session)) {
        feed_stages(session);
    }
    if (session->phase == SESSION_FOLLOWING) {
        track(session);
    }
}

void session_notify(struct session *session)
{
    if (!is_held(session) &&
        session_is_within(session, session->stream.credit + NOTIFY_OVERDRAFT)) {
        session_send_head(session, FRAME_NOTIFY);
    }
}

bool session_keeps_up(const struct session *session)
{
    return session->phase != SESSION_FOLLOWING || !session_has_spoken_lately(session) ||
           is_at_head(session);
}
