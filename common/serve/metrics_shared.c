#include "metrics_shared.h"

#include "metrics_traffic.h"
#include "zonecast/base/clock.h"
#include "zonecast/serve/notifier.h"

static void report_store(struct store *store, struct metrics *out)
{
    struct txn txn = txn_read(store);
    metrics_level(out, "zones", (double)txn_count(&txn, TABLE_ZONES), "Zones in the store.");
    metrics_level(out, "commit", (double)journal_head(&txn).commit,
                  "The number of the last commit in the store.");
    metrics_level(out, "journal_commits", (double)txn_count(&txn, TABLE_JOURNAL),
                  "Commits that the journal holds.");
    metrics_level(out, "journal_size_bytes", (double)journal_size(&txn),
                  "The size of those commits.");
    txn_abort(&txn);
    metrics_level(out, "store_size_bytes", (double)store_size(store), "The store's size on disk.");
}

static void report_leases(struct index *index, struct metrics *out)
{
    struct lease_figures leases = leases_figures(
        index_leases(index), index_view(index)->policy->aliases.min_lease, clock_steady_ms());
    metrics_level(out, "leases", (double)leases.count, "Leases, one for each ANAME target.");
    metrics_level(
        out, "leases_expired", (double)leases.expired,
        "Leases that have run out, so that their owners get stale addresses or SERVFAIL.");
    metrics_gauge(out, "lease_least_left_seconds", "What is left of the next lease to run out.");
    if (leases.least_left > 0) {
        metrics_sample(out, (double)leases.least_left / MS_PER_SECOND, NULL);
    }
}

static const char *report(void *context, struct metrics *out)
{
    struct service *service = context;
    metrics_level(out, "config_reload_failed", service->reload_failed,
                  "Whether the last reload was refused.");
    metrics_level(out, "config_keys_awaiting_restart", service->keys_awaiting_restart,
                  "Keys that the last reload found changed but could not apply.");
    report_store(service->store, out);
    metrics_level(out, "zones_unloaded", (double)index_unloaded_count(service->index),
                  "Zones that get SERVFAIL because they are skipped or do not fit in memory.");
    report_leases(service->index, out);
    notifier_report(service->notifier, out);
    return service->host.report(service->host.context, out);
}

static void count(void *context, struct metrics *out)
{
    const struct service *service = context;
    struct totals totals;
    server_count(service->server, &totals);
    metrics_traffic(&totals, out);
}

struct monitor_source metrics_shared_source(struct service *service)
{
    return (struct monitor_source){report, count, service};
}
