#include "report.h"

#include "zonecast/base/clock.h"

/* Such a secondary keeps saying HELLO, and never sends its inventory. */
static bool refuses_us(const struct session *session)
{
    const struct position *head = batch_head(session->batch);
    return session->phase == SESSION_INVENTORY && position_has_identity(&session->position) &&
           !position_same_identity(&session->position, head);
}

bool report_is_connected(const struct session *session)
{
    return session_has_spoken_lately(session) && !session->incompatible && !refuses_us(session);
}

static const char *state_of(const struct session *session, uint64_t head)
{
    if (!session_has_spoken_lately(session)) {
        return "offline";
    }
    if (session->incompatible) {
        return "incompatible";
    }
    if (refuses_us(session)) {
        return "refusing";
    }
    if (session->served.commit == 0) {
        return "syncing";
    }
    return session->served.commit == head ? "current" : "behind";
}

/* The age of the oldest commit that it lacks. */
static json_t *lag_seconds(struct txn *txn, uint64_t served, uint64_t head)
{
    struct bytes next = journal_get(txn, served + 1);
    if (served == 0 || (served < head && next.size == 0)) {
        return json_null();
    }
    return json_integer(served < head ? MAX(clock_wall() - delta_read(next).time, 0) : 0);
}

json_t *report_state(const struct session *session, struct txn *txn)
{
    uint64_t head = batch_head(session->batch)->commit;
    uint64_t served = session->served.commit;
    json_int_t silence = (clock_steady_ms() - session->heard) / MS_PER_SECOND;
    return json_pack("{ss ss sb so so so}", "name", session->name, "state", state_of(session, head),
                     "connected", report_is_connected(session), "lag",
                     served > 0 ? json_integer((json_int_t)(head - served)) : json_null(),
                     "lag-seconds", lag_seconds(txn, served, head), "last-contact",
                     session->heard > 0 ? json_integer(silence) : json_null());
}

static const char *verdict_of(const struct session *session)
{
    switch (session->comparison.state) {
    case COMPARISON_SAME:
        return "same";
    case COMPARISON_REPAIRED:
        return "repaired";
    case COMPARISON_DIFFERS:
        return "differs";
    default:
        return report_is_connected(session) ? "unfinished" : "unreachable";
    }
}

json_t *report_comparison(const struct session *session)
{
    const struct comparison *comparison = &session->comparison;
    return json_pack("{ss ss so sb}", "name", session->name, "verdict", verdict_of(session),
                     "zones",
                     comparison->zones != NULL ? json_incref(comparison->zones) : json_array(),
                     "settings", comparison->settings);
}
