#include "lookup.h"

#include <sodium.h>

#include "lookup_store.h"
#include "zonecast/base/clock.h"
#include "zonecast/base/log.h"
#include "zonecast/base/loop.h"
#include "zonecast/dns/name_text.h"

enum {
    ROUND_GAP_MS = 1000,
    /* Replies that come this close together are taken up together, and so make one commit. */
    GRACE_MS = 300,
    MARGIN_LEAST_MS = 2000, /* Leaves time for a lost packet, or for the next forwarder. */
    MARGIN_MOST_MS = 30000,
    BACKOFF_STEP_MS = 500,
    BACKOFF_MOST_MS = 8000,
    TICK_MS = 1000,
};

/* When a good result needs renewing: a fifth of its life before the end, and a little sooner. */
static int64_t renewal_time(const struct lookup *lookup, struct lease_period period)
{
    int64_t end =
        lease_period_end(period, lookup->ttl_limit, lookup->all->config->policy.min_lease);
    int64_t margin = MIN(MAX((end - period.start) / 5, MARGIN_LEAST_MS), MARGIN_MOST_MS);
    return end - margin - margin / 4 * lookup->jitter / UINT16_MAX;
}

static int64_t retry_time(const struct question *question)
{
    return question->ended_at + MIN((int64_t)question->failures * BACKOFF_STEP_MS, BACKOFF_MOST_MS);
}

/* The question whose answer decides a kind. */
static struct question *decider(struct lookup *lookup, size_t kind)
{
    return lookup->redirected && kind < FAMILY_COUNT ? &lookup->probe : &lookup->questions[kind];
}

static int64_t due_time(struct lookup *lookup, size_t kind)
{
    const struct question *question = decider(lookup, kind);
    if (question_is_open(question)) {
        return INT64_MAX;
    }
    if (question->met != lookup->demand) {
        return 0;
    }
    return question->failures > 0 ? retry_time(question)
                                  : renewal_time(lookup, lookup->known[kind].period);
}

void lookup_schedule(struct lookup *lookup)
{
    int64_t due = INT64_MAX;
    for (size_t kind = 0; kind < lookup->kind_count; kind++) {
        due = MIN(due, due_time(lookup, kind));
    }
    if (due != INT64_MAX) {
        timer_start(lookup->refresh, MAX(due, lookup->asked_at + ROUND_GAP_MS) - clock_steady_ms());
    }
}

static void learn(struct lookup *lookup, size_t kind, const struct finding *answer, int64_t now)
{
    struct knowledge *known = &lookup->known[kind];
    if (known->finding.state == answer->state &&
        bytes_equal(buffer_view(&known->finding.data), buffer_view(&answer->data))) {
        steady_ttl_observe(&known->steady, answer->ttl, now);
    } else {
        known->finding.state = answer->state;
        buffer_assign(&known->finding.data, buffer_view(&answer->data));
        steady_ttl_reset(&known->steady, answer->ttl, now);
        lookup->unsaved = true;
    }
    lookup->unsaved |= known->finding.ttl != known->steady.value;
    known->finding.ttl = known->steady.value;
    known->period = (struct lease_period){now, answer->ttl};
}

/* An empty first answer may only mean that the name is an ANAME which its server does not expand.
 */
static bool must_wait_for_probe(const struct lookup *lookup, size_t kind)
{
    const struct question *question = &lookup->questions[kind];
    const struct finding *known = &lookup->known[kind].finding;
    return kind < FAMILY_COUNT && lookup->probe.in_flight != NULL &&
           question->answer.state == FINDING_RECORDS && question->answer.data.size == 0 &&
           (known->state != FINDING_RECORDS || known->data.size > 0);
}

static bool any_in_flight(const struct lookup *lookup)
{
    bool any = lookup->probe.in_flight != NULL;
    for (size_t kind = 0; kind < lookup->kind_count; kind++) {
        any |= lookup->questions[kind].in_flight != NULL;
    }
    return any;
}

/* Only deciding questions count, since some servers fail on types that they do not know. */
static void update_error(struct lookup *lookup)
{
    static struct log_limit limit;
    bool was_failing = lookup->error != NULL;
    free(lookup->error);
    lookup->error = NULL;
    for (size_t kind = 0; lookup->error == NULL && kind < lookup->kind_count; kind++) {
        const struct question *question = decider(lookup, kind);
        if (question->failures > 0) {
            lookup->error = mem_printf("%s %s: %s", name_format(lookup->name).text,
                                       rrtype_format(question->type).text, question->failure);
        }
    }
    if (lookup->error != NULL) {
        log_limited(&limit, LOG_LEVEL_WARNING, "cannot look up alias target %s", lookup->error);
    } else if (was_failing) {
        log_debug("alias target %s resolves again", name_format(lookup->name).text);
    }
}

static void take_up(struct question *question)
{
    if (question->arrived) {
        question->arrived = false;
        question->met = question->asked_for;
    }
}

/* Takes up the replies that have arrived. */
static void settle(struct lookup *lookup)
{
    if (lookup->probe.arrived && lookup->probe.answer.state != FINDING_NONE) {
        lookup->redirected = lookup->probe.answer.state == FINDING_ONWARD;
    }
    for (size_t kind = 0; kind < lookup->kind_count; kind++) {
        const struct question *question = decider(lookup, kind);
        if (must_wait_for_probe(lookup, kind)) {
            continue;
        }
        if (question->arrived && question->answer.state != FINDING_NONE) {
            learn(lookup, kind, &question->answer, question->ended_at);
        }
        take_up(&lookup->questions[kind]);
    }
    take_up(&lookup->probe);
    lookup->ttl_limit = UINT32_MAX;
    lookup->kinds_wanted = 0;
    lookup->jitter = (uint16_t)randombytes_random();
    update_error(lookup);
    event_del(lookup->grace);
    lookup_schedule(lookup);
    lookup->all->handler.updated(lookup->all->handler.context, lookup);
}

void lookup_take_reply(struct lookup *lookup, const struct question *question)
{
    if (question != &lookup->probe) {
        lookup->all->ended++;
        lookup->all->failed += question->failures > 0;
    }
    if (any_in_flight(lookup)) {
        timer_ensure(lookup->grace, GRACE_MS);
    } else {
        settle(lookup);
    }
}

static void on_grace(evutil_socket_t fd, short events, void *lookup)
{
    (void)fd, (void)events;
    settle(lookup);
}

static void drop_kinds(struct lookup *lookup, size_t kept)
{
    for (size_t kind = kept; kind < KIND_COUNT; kind++) {
        question_clear(&lookup->questions[kind]);
        buffer_free(&lookup->known[kind].finding.data);
        lookup->known[kind] = (struct knowledge){0};
    }
    lookup->kind_count = kept;
}

static void lookup_free(void *object)
{
    struct lookup *lookup = object;
    drop_kinds(lookup, 0);
    question_clear(&lookup->probe);
    event_free(lookup->refresh);
    event_free(lookup->grace);
    free(lookup->error);
    free(lookup);
}

/* All kinds are renewed together, so that a target that moves makes one commit. A retry asks only
 * what failed. */
static void start_round(struct lookup *lookup)
{
    lookup->asked_at = clock_steady_ms();
    bool renewing = lookup->error == NULL;
    for (size_t kind = 0; kind < lookup->kind_count; kind++) {
        renewing |= decider(lookup, kind)->failures == 0 &&
                    due_time(lookup, kind) <= lookup->asked_at + ROUND_GAP_MS;
    }
    for (size_t kind = 0; kind < lookup->kind_count; kind++) {
        if (renewing || lookup->questions[kind].failures > 0) {
            question_ask(&lookup->questions[kind], lookup, kind_type(kind));
        }
    }
    question_ask(&lookup->probe, lookup, TYPE_ANAME);
}

static void on_refresh(evutil_socket_t fd, short events, void *argument)
{
    struct lookup *lookup = argument;
    struct lookups *all = lookup->all;
    (void)fd, (void)events;
    if (!all->handler.is_used(all->handler.context, lookup)) {
        txn_delete(batch_txn(all->batch), TABLE_LOOKUPS, name_bytes(lookup->name));
        map_remove(&all->by_name, name_bytes(lookup->name));
        lookup_free(lookup);
        return;
    }
    if (lookup->kinds_wanted > 0 && lookup->kinds_wanted < lookup->kind_count) {
        drop_kinds(lookup, lookup->kinds_wanted);
        lookup->unsaved = true;
    }
    start_round(lookup);
}

struct lookup *lookups_find(const struct lookups *lookups, const uint8_t *name)
{
    return map_get(&lookups->by_name, name_bytes(name));
}

struct lookup *lookups_want(struct lookups *lookups, const uint8_t *name, size_t kind_count)
{
    struct lookup *lookup = lookups_find(lookups, name);
    if (lookup == NULL) {
        lookup = NEW(struct lookup);
        lookup->all = lookups;
        lookup->ttl_limit = UINT32_MAX;
        lookup->refresh = timer_new(batch_loop(lookups->batch), on_refresh, lookup);
        lookup->grace = timer_new(batch_loop(lookups->batch), on_grace, lookup);
        name_copy(lookup->name, name);
        map_add(&lookups->by_name, name_bytes(lookup->name), lookup);
    }
    lookup->kinds_wanted = MAX(lookup->kinds_wanted, kind_count);
    if (lookup->kind_count < kind_count) {
        lookup->kind_count = kind_count;
        lookup_hurry(lookup);
    }
    return lookup;
}

void lookup_hurry(struct lookup *lookup)
{
    lookup->demand++;
    lookup_schedule(lookup);
}

bool lookup_is_awaited(struct lookup *lookup)
{
    bool awaited = false;
    for (size_t kind = 0; kind < lookup->kind_count; kind++) {
        awaited |= decider(lookup, kind)->met != lookup->demand;
    }
    return awaited;
}

void lookup_limit_ttl(struct lookup *lookup, uint32_t ttl)
{
    if (ttl >= lookup->ttl_limit) {
        return;
    }
    lookup->ttl_limit = ttl;
    uint32_t min_lease = lookup->all->config->policy.min_lease;
    bool run_out = false;
    for (size_t kind = 0; kind < FAMILY_COUNT; kind++) {
        run_out |=
            decider(lookup, kind)->failures == 0 &&
            lease_period_end(lookup->known[kind].period, ttl, min_lease) <= clock_steady_ms();
    }
    lookup->demand += run_out && !lookup_is_awaited(lookup);
    lookup_schedule(lookup);
}

void lookup_save(struct lookup *lookup, struct txn *txn)
{
    if (lookup->unsaved) {
        lookup_store_write(lookup, txn);
        lookup->unsaved = false;
    }
}

/* Timers stand still while the machine is suspended, but leases do not. */
static void on_tick(evutil_socket_t fd, short events, void *argument)
{
    struct lookups *lookups = argument;
    (void)fd, (void)events;
    int64_t now = clock_steady_ms();
    bool leapt = now - lookups->ticked_at > TICK_MS + TICK_MS / 2;
    lookups->ticked_at = now;
    struct lookup *lookup;
    for (size_t cursor = 0; leapt && (lookup = map_next(&lookups->by_name, &cursor)) != NULL;) {
        lookup_schedule(lookup);
    }
}

enum status lookups_start(struct lookups *lookups, struct batch *batch,
                          const struct alias_config *config, const struct resolver_config *resolver,
                          struct lookups_handler handler, struct error *error)
{
    *lookups = (struct lookups){
        .config = config, .batch = batch, .handler = handler, .ticked_at = clock_steady_ms()};
    lookups->tick = timer_every(batch_loop(batch), TICK_MS, on_tick, lookups);
    enum status status = resolver_new(resolver, batch_loop(batch), &lookups->resolver, error);
    if (status == STATUS_OK) {
        lookup_store_read_all(lookups, batch_txn(batch));
    }
    return status;
}

void lookups_stop(struct lookups *lookups)
{
    map_free(&lookups->by_name, lookup_free);
    event_free(lookups->tick);
    resolver_free(lookups->resolver);
}
