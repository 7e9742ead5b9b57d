/* Slices travel outside the order of commits, and take only half of the window, so that deltas pass
 * them. A secondary tells in its HELLO how many it holds, so a cut link loses only those in flight.
 */
#include "session_internal.h"

#include <assert.h>

#include "zonecast/sync/stage.h"
#include "zonecast/zone/slices.h"

static struct sent_stage *find(const struct session *session, uint64_t id)
{
    for (size_t i = 0; i < session->stream.stage_count; i++) {
        if (session->stream.stages[i].id == id) {
            return (struct sent_stage *)&session->stream.stages[i];
        }
    }
    return NULL;
}

static void forget(struct session *session, struct sent_stage *stage)
{
    *stage = session->stream.stages[--session->stream.stage_count];
}

static struct sent_stage read_stage(struct reader *in)
{
    struct sent_stage stage = {.id = reader_u64(in)};
    stage.slices = reader_u32(in);
    stage.ready = reader_u8(in) != 0;
    return stage;
}

void stages_read_hello(struct session *session, struct reader *in, const struct stream *earlier)
{
    struct stream *stream = &session->stream;
    while (reader_left(in) > 0 && stream->stage_count < STAGES_HELD_MAX) {
        stream->stages[stream->stage_count++] = read_stage(in);
    }
    for (size_t i = 0; i < earlier->stage_count; i++) {
        if (find(session, earlier->stages[i].id) == NULL) {
            session->lost_stage = earlier->stages[i].id;
        }
    }
}

void stages_read_progress(struct session *session, struct reader *in)
{
    while (reader_left(in) > 0) {
        struct sent_stage held = read_stage(in);
        struct sent_stage *known = find(session, held.id);
        if (known != NULL) {
            known->ready = held.ready;
        }
    }
}

static bool can_stage(const struct session *session)
{
    return session->capabilities & CAPABILITY_STAGING;
}

bool session_lacks_stage(const struct session *session, uint64_t id)
{
    const struct sent_stage *stage = find(session, id);
    return can_stage(session) && session_has_spoken_lately(session) && session->served.commit > 0 &&
           id != session->lost_stage && (stage == NULL || !stage->ready);
}

static void unstage(struct session *session, struct sent_stage *stage)
{
    uint8_t id[sizeof stage->id];
    store_u64(id, stage->id);
    forget(session, stage);
    session_send(session, FRAME_UNSTAGE, bytes_of(id, sizeof id));
}

/* Sends what the secondary lacks of the first `count` slices, as far as there is room. */
static void send_slices(struct session *session, struct txn *txn, const struct delta_zone *change,
                        uint32_t count)
{
    struct buffer body = {0};
    struct sent_stage *sent = find(session, change->staged.id);
    if (sent == NULL) {
        assert(session->stream.stage_count < STAGES_HELD_MAX);
        sent = &session->stream.stages[session->stream.stage_count++];
        *sent = (struct sent_stage){.id = change->staged.id};
        delta_close_zone(delta_open_zone(change, &body), &body);
        session_send(session, FRAME_STAGE, buffer_view(&body));
    }
    while (sent->slices < count && session_is_within(session, session_window(session) / 2)) {
        body.size = 0;
        buffer_u64(&body, sent->id);
        buffer_u32(&body, sent->slices);
        buffer_append(&body, slices_get(txn, sent->id, sent->slices++));
        session_send(session, FRAME_SLICE, buffer_view(&body));
    }
    buffer_free(&body);
}

void feed_stages(struct session *session)
{
    struct stream *stream = &session->stream;
    for (size_t i = stream->stage_count; i-- > 0 && session->phase == SESSION_FOLLOWING;) {
        if (stage_find(session->batch, stream->stages[i].id) == NULL) {
            unstage(session, &stream->stages[i]);
        }
    }
    for (struct stage *stage = NULL; can_stage(session) && session->phase == SESSION_FOLLOWING &&
                                     (stage = stage_next(session->batch, stage)) != NULL;) {
        const struct delta_zone *change = stage_change(stage);
        if (change->staged.id != session->lost_stage &&
            (stream->stage_count < STAGES_HELD_MAX || find(session, change->staged.id) != NULL)) {
            struct txn txn = txn_read(batch_store(session->batch));
            uint32_t count = stage_slices_stored(stage);
            /* A step that has failed counts slices that are lost, until its job closes the stage.
             */
            if (count == 0 || slices_get(&txn, change->staged.id, count - 1).size > 0) {
                send_slices(session, &txn, change, count);
            }
            txn_abort(&txn);
        }
    }
}

static bool resync(struct session *session, const char *reason)
{
    session->must_resync = true;
    session_break_off(session, reason);
    return false;
}

bool feed_stage_of(struct session *session, struct txn *txn, struct bytes delta)
{
    struct delta_zone change;
    if (!delta_find_staged(delta, &change)) {
        return true;
    }
    struct sent_stage *sent = find(session, change.staged.id);
    if (sent != NULL && sent->ready) {
        forget(session, sent);
        feed_leases_anew(session); /* It had no use for those of the new owners so far. */
        return true;
    }
    if (!can_stage(session)) {
        return resync(session, "its release takes a large change only as a whole zone");
    }
    /* The zone may be what it cannot hold, and it need not try. */
    if (!zone_find(txn, change.name, &(struct stored_zone){0})) {
        return resync(session, "it is behind a large change to a zone that has since been deleted");
    }
    if (sent == NULL && session->stream.stage_count == STAGES_HELD_MAX) {
        unstage(session, &session->stream.stages[0]);
    }
    if (session->phase == SESSION_FOLLOWING) {
        send_slices(session, txn, &change, change.staged.count);
    }
    return false;
}
