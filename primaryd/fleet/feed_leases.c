/* A lease names the commit whose addresses it renews, and not the head. So it passes the deltas and
 * slices that a secondary still waits for, and it may overdraw the credit that they have used up.
 */
#include "session_internal.h"

#include "zonecast/base/clock.h"

enum {
    LEASE_OVERDRAFT = 256 << 10
};

static bool may_send(const struct session *session)
{
    return session->phase == SESSION_FOLLOWING &&
           session_is_within(session, session->stream.credit + LEASE_OVERDRAFT);
}

void feed_leases_anew(struct session *session)
{
    session->stream.leases_seen = session->stream.reached.lease_stamp = 0;
    session->stream.lease_awaits_commit = 0;
}

static void offer(struct stream *stream, const struct lease *lease, int64_t now,
                  struct buffer *body)
{
    if (lease->commit <= stream->reached.commit) {
        lease_write(lease, now, body);
    } else if (stream->lease_awaits_commit == 0 || lease->commit < stream->lease_awaits_commit) {
        stream->lease_awaits_commit = lease->commit;
    }
    stream->leases_seen = lease->stamp;
    if (stream->lease_awaits_commit == 0) {
        stream->reached.lease_stamp = lease->stamp;
    }
}

void feed_leases(struct session *session)
{
    struct stream *stream = &session->stream;
    if (stream->lease_awaits_commit != 0 && stream->lease_awaits_commit <= stream->reached.commit) {
        stream->lease_awaits_commit = 0;
        stream->leases_seen = stream->reached.lease_stamp;
    }
    const struct leases *leases = index_leases(batch_index(session->batch));
    const struct lease *lease = leases_since(leases, stream->leases_seen);
    struct buffer body = {0};
    while (lease != NULL && may_send(session)) {
        int64_t now = clock_steady_ms();
        for (body.size = 0; lease != NULL && body.size < FRAME_BODY_WANTED;
             lease = TAILQ_NEXT(lease, by_stamp)) {
            offer(stream, lease, now, &body);
        }
        if (body.size > 0) {
            session_send(session, FRAME_LEASES, buffer_view(&body));
        }
    }
    if (lease == NULL && stream->lease_awaits_commit == 0) {
        stream->leases_seen = stream->reached.lease_stamp = leases->stamp;
    }
    buffer_free(&body);
}

/* The lookups renew themselves, and retry when they fail. A secondary that asks has either missed
 * a grant, which this repeats, or is told again that there is no newer one. */
void feed_asked_leases(struct session *session, struct reader *in)
{
    const struct leases *leases = index_leases(batch_index(session->batch));
    struct buffer body = {0};
    int64_t now = clock_steady_ms();
    while (may_send(session) && reader_left(in) > 0) {
        const struct lease *lease = leases_find(leases, name_take(in));
        if (lease != NULL && lease->commit <= session->stream.reached.commit) {
            lease_write(lease, now, &body);
        }
    }
    if (body.size > 0) {
        session_send(session, FRAME_LEASES, buffer_view(&body));
    }
    buffer_free(&body);
}
