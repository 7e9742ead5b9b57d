#include "metrics.h"

#include "zonecast/base/clock.h"

struct zone_counts {
    size_t served, expired;
};

static struct zone_counts count_zones(const struct view *view)
{
    struct zone_counts counts = {0};
    int64_t now = clock_steady_ms();
    size_t cursor = 0;
    for (const struct entry *entry; (entry = table_next(view->zones, &cursor)) != NULL;) {
        const struct zone *zone = view_zone(view, entry->name);
        if (zone != NULL && view_zone_expired(view, zone, now)) {
            counts.expired++;
        } else if (zone != NULL && !zone->unloaded) {
            counts.served++;
        }
    }
    return counts;
}

static void report_link(const struct follower_figures *link, struct metrics *out)
{
    metrics_level(out, "primary_connected", link->connected,
                  "Whether there is a session with the primary.");
    metrics_level(out, "lag_commits", (double)link->commits_behind,
                  "Commits that the primary has announced and that are not served yet.");
    metrics_gauge(out, "unconfirmed_seconds",
                  "Time since the copy was last known to be current. It counts towards EXPIRE.");
    if (link->complete) {
        metrics_sample(out, (double)link->unconfirmed_ms / MS_PER_SECOND, NULL);
    }
    metrics_count(out, "zones_received_total", link->zones_received,
                  "Zones that came from the primary whole, not as changes.");
}

/* Losing the primary does not make a secondary unready: that would take the whole fleet out of
 * service at once, just when it is needed. */
const char *secondary_report(const struct follower *follower, const struct index *index,
                             struct metrics *out)
{
    struct follower_figures link = follower_figures(follower);
    struct zone_counts zones = count_zones(index_view(index));
    report_link(&link, out);
    metrics_level(out, "zones_expired", (double)zones.expired,
                  "Zones that get SERVFAIL because their SOA EXPIRE has run out.");
    if (!link.complete) {
        return "waiting for a first complete copy from the primary";
    }
    return zones.expired > 0 && zones.served == 0 ? "every zone has expired" : NULL;
}
