#include "target.h"

#include "deny.h"
#include "owners.h"
#include "zonecast/base/clock.h"
#include "zonecast/base/log.h"
#include "zonecast/dns/name_text.h"

struct target *target_new(const uint8_t *name)
{
    struct target *target = NEW(struct target);

    name_copy(target->name, name);
    return target;
}

void target_free(struct target *target, struct watches *watches)
{
    watch_clear(watches, &target->watcher);
    for (size_t kind = 0; kind < KIND_COUNT; kind++) {
        buffer_free(&target->results[kind].records);
    }
    buffer_free(&target->outside_names);
    free(target->last_error);
    free(target->write_error);
    free(target->walk);
    free(target);
}

/* Swaps `fresh` in as the target's result for one kind. Returns whether that is a change. */
static bool take_result(struct target *target, struct chase_result *held,
                        struct chase_result *fresh)
{
    if (fresh->fault != NULL && held->fault == NULL) {
        static struct log_limit limit;
        log_limited(&limit, LOG_LEVEL_WARNING, "cannot resolve alias target %s: %s",
                    name_format(target->name).text, fresh->fault);
    }
    if (chase_result_outlives(held, fresh)) {
        held->fault = fresh->fault;
        held->period = (struct lease_period){0};
        return false;
    }
    struct chase_result old = *held;
    *held = *fresh;
    *fresh = old;
    return !chase_results_agree(held, &old);
}

/* Returns each of the target's lookups in turn, some more than once, and then NULL. */
static struct lookup *next_lookup(struct reader *names, const struct lookups *lookups)
{
    return reader_left(names) > 0 ? lookups_find(lookups, name_take(names)) : NULL;
}

static const char *find_error(const struct target *target, const struct lookups *lookups)
{
    if (target->write_error != NULL) {
        return target->write_error;
    }
    for (size_t kind = 0; kind < target->kind_count; kind++) {
        if (target->results[kind].fault != NULL) {
            return target->results[kind].fault;
        }
    }
    struct reader names = reader_of(buffer_view(&target->outside_names));
    for (const struct lookup *lookup; (lookup = next_lookup(&names, lookups)) != NULL;) {
        if (lookup->error != NULL) {
            return lookup->error;
        }
    }
    for (size_t kind = 0; kind < FAMILY_COUNT; kind++) {
        struct rrset set = {.type = kind_type(kind),
                            .records = buffer_view(&target->results[kind].records)};
        if (deny_applies(lookups->config->deny, set)) {
            return "addresses within aname.deny are left out";
        }
    }
    return NULL;
}

static void note_error(struct target *target, const char *error)
{
    target->failing = error != NULL;
    if (error != NULL) {
        free(target->last_error);
        target->last_error = mem_string(error);
        target->last_error_at = clock_wall();
    }
}

static void note_records(const struct target *target, struct txn *txn)
{
    struct buffer records = {0};
    bool known = false;
    for (size_t kind = 0; kind < target->kind_count; kind++) {
        buffer_blob(&records, buffer_view(&target->results[kind].records));
        known |= target->results[kind].known;
    }
    if (known) {
        owners_note_records(txn, target->name, buffer_view(&records));
    }
    buffer_free(&records);
}

void target_note_write(struct target *target, const struct lookups *lookups, const char *failure)
{
    if (failure == NULL && target->write_error == NULL) {
        return;
    }
    free(target->write_error);
    target->write_error =
        failure != NULL ? mem_printf("its records cannot be stored: %s", failure) : NULL;
    note_error(target, find_error(target, lookups));
}

void target_unsave_lookups(const struct target *target, const struct lookups *lookups)
{
    struct reader names = reader_of(buffer_view(&target->outside_names));
    for (struct lookup *lookup; (lookup = next_lookup(&names, lookups)) != NULL;) {
        lookup->unsaved = true;
    }
}

/* What one chase of a target works with. */
struct chase_context {
    struct target *target;
    struct txn *txn;
    struct lookups *lookups;
    struct watches *watches;
};

static void depend(void *context, enum watch_event event, const uint8_t *name)
{
    struct chase_context *own = context;
    watch_add(own->watches, &own->target->watcher, event, name);
}

static struct outside_answer ask(void *context, const uint8_t *name, size_t kind)
{
    struct chase_context *own = context;
    buffer_append(&own->target->outside_names, name_bytes(name));
    struct lookup *lookup = lookups_want(own->lookups, name, own->target->kind_count);
    lookup_save(lookup, own->txn);
    const struct knowledge *known = &lookup->known[kind];
    return (struct outside_answer){known->finding.state, known->finding.ttl,
                                   buffer_view(&known->finding.data), known->period};
}

bool target_chase(struct target *target, struct txn *txn, struct lookups *lookups,
                  struct watches *watches, size_t kind_count)
{
    bool changed = kind_count > target->kind_count;
    watch_clear(watches, &target->watcher);
    target->outside_names.size = 0;
    for (size_t kind = kind_count; kind < target->kind_count; kind++) {
        buffer_free(&target->results[kind].records);
        target->results[kind] = (struct chase_result){0};
    }
    target->kind_count = kind_count;

    struct chase_context own = {target, txn, lookups, watches};
    struct chase chase = {txn, lookups->config->policy.min_lease, ask, depend, &own};
    struct chase_result fresh = {0};
    for (size_t kind = 0; kind < kind_count; kind++) {
        chase_run(&chase, target->name, kind, &fresh);
        changed |= take_result(target, &target->results[kind], &fresh);
    }
    buffer_free(&fresh.records);
    note_error(target, find_error(target, lookups));
    if (changed || target->unserved) {
        note_records(target, txn);
    }
    return changed;
}

void target_grant(const struct target *target, struct lookups *lookups, bool is_new)
{
    struct leases *leases = index_leases(batch_index(lookups->batch));
    struct lease *lease = leases_find(leases, target->name);
    uint32_t ttl_limit = lease != NULL ? lease->least_ttl : UINT32_MAX;
    struct lease_period periods[FAMILY_COUNT];
    bool renewed = false;
    for (enum family family = 0; lease != NULL && family < FAMILY_COUNT; family++) {
        const struct chase_result *result = &target->results[family];
        struct lease_period held = lease_period_of(lease, family);
        periods[family] = result->known && result->period.start != 0 ? result->period : held;
        renewed |= periods[family].start != held.start || periods[family].length != held.length;
        ttl_limit = MIN(ttl_limit, result->local_ttl);
    }
    if (lease != NULL && (is_new || lease->stamp == 0)) {
        lease->commit = batch_head(lookups->batch)->commit;
    }
    if (renewed) {
        leases_grant(leases, lease, periods);
    }
    struct reader names = reader_of(buffer_view(&target->outside_names));
    for (struct lookup *lookup; (lookup = next_lookup(&names, lookups)) != NULL;) {
        lookup_limit_ttl(lookup, ttl_limit);
    }
}

bool target_is_awaited(const struct target *target, const struct lookups *lookups)
{
    if (target->write_error != NULL) {
        return false;
    }
    bool awaited = target->stale || target->ungranted || target->queue != NULL;
    struct reader names = reader_of(buffer_view(&target->outside_names));
    for (struct lookup *lookup; !awaited && (lookup = next_lookup(&names, lookups)) != NULL;) {
        awaited = lookup_is_awaited(lookup);
    }
    return awaited;
}

void target_hurry(const struct target *target, const struct lookups *lookups)
{
    struct reader names = reader_of(buffer_view(&target->outside_names));
    for (struct lookup *lookup; (lookup = next_lookup(&names, lookups)) != NULL;) {
        lookup_hurry(lookup);
    }
}
