#include "metrics.h"

#include "alias/aliases.h"
#include "fleet/fleet.h"
#include "maintenance/key_scheduler.h"
#include "primary.h"
#include "zonecast/base/clock.h"

static void report_aliases(const struct aliases *aliases, struct metrics *out)
{
    struct alias_figures figures = aliases_figures(aliases);
    metrics_level(out, "alias_targets", (double)figures.targets, "Names that aliases point to.");
    metrics_level(out, "alias_targets_failing", (double)figures.failing_targets,
                  "Targets whose last lookup failed.");
    metrics_count(out, "alias_lookups_total", figures.lookups, "Lookups of one name and type.");
    metrics_count(out, "alias_lookup_failures_total", figures.failed_lookups,
                  "Lookups that failed.");
}

static void report_signing(struct store *store, struct metrics *out)
{
    struct txn txn = txn_read(store);
    struct signing_figures figures = signing_figures(&txn);
    txn_abort(&txn);
    metrics_level(out, "zones_signed", (double)figures.zones, "Zones that are served as signed.");
    metrics_level(out, "zones_awaiting_parent", (double)figures.awaiting_parent,
                  "Zones whose DS must be added, replaced or removed at the parent.");
    metrics_gauge(out, "signature_expiry_time_seconds", "No signature expires before this time.");
    if (figures.nearest_expiry != NEVER) {
        metrics_sample(out, (double)figures.nearest_expiry, NULL);
    }
}

/* What is not known of a secondary has no sample. */
static void report_fleet(const struct fleet *fleet, struct metrics *out)
{
    static const struct {
        const char *member, *name, *help;
    } columns[] = {
        {"connected", "secondary_connected", "Whether the secondary has a session."},
        {"lag", "secondary_lag_commits", "Commits that the secondary does not serve yet."},
        {"lag-seconds", "secondary_lag_seconds", "The age of the oldest of those commits."},
        {"last-contact", "secondary_silence_seconds", "Time since the secondary last spoke."},
    };
    json_t *rows = fleet_describe(fleet);
    for (size_t column = 0; column < COUNT_OF(columns); column++) {
        metrics_gauge(out, columns[column].name, columns[column].help);
        for (size_t i = 0; i < json_array_size(rows); i++) {
            const json_t *row = json_array_get(rows, i);
            const json_t *value = json_object_get(row, columns[column].member);
            if (json_is_number(value) || json_is_boolean(value)) {
                metrics_sample(out, json_is_true(value) ? 1 : json_number_value(value),
                               LABELS({"secondary", json_get_text(row, "name")}));
            }
        }
    }
    json_decref(rows);
}

const char *primary_report(void *context, struct metrics *out)
{
    const struct primary *primary = context;
    report_aliases(primary->aliases, out);
    report_signing(primary->service.store, out);
    report_fleet(primary->fleet, out);
    return NULL;
}
