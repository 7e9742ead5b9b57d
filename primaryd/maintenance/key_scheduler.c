#include "key_scheduler.h"

#include <stdlib.h>

#include "dnssec/calendar.h"
#include "dnssec/key_events.h"
#include "dnssec/parallel.h"
#include "dnssec/parent.h"
#include "dnssec/zone_sign.h"
#include "zonecast/base/clock.h"
#include "zonecast/base/log.h"
#include "zonecast/base/loop.h"
#include "zonecast/dns/name_text.h"

enum {
    TICK_MS = 1000, /* The calendar is on the wall clock, which may be set at any time. */
    /* The nodes to sign in one turn of the loop. That takes some tens of milliseconds, and their
     * delta under half a second at 20 Mbit/s. */
    NODES_PER_CORE = 750,
    NODES_PER_TURN_MAX = 1500,
    NODES_PER_VISIT = 8, /* What attending to a zone at all is counted as. */
};

/* A sweep that one step did not finish. */
struct ongoing {
    uint8_t zone[NAME_CAPACITY];
    uint32_t ticket;
    struct sweep *sweep;
};

struct key_scheduler {
    struct committer *committer;
    struct batch *batch;
    struct event *tick, *turn;
    struct pace pace;
    struct parents *parents;
    struct map ongoing;
};

static void ongoing_free(void *argument)
{
    struct ongoing *ongoing = argument;
    sweep_free(ongoing->sweep);
    free(ongoing);
}

/* Takes the zone's sweep out of the scheduler, if there is one. */
static struct key_events take_sweep(struct key_scheduler *self, const uint8_t *zone)
{
    struct key_events events = {0};
    struct ongoing *ongoing = map_get(&self->ongoing, name_bytes(zone));
    if (ongoing != NULL) {
        events = (struct key_events){.sweep = ongoing->sweep, .ticket = ongoing->ticket};
        map_remove(&self->ongoing, name_bytes(zone));
        free(ongoing);
    }
    return events;
}

static void keep_sweep(struct key_scheduler *self, const uint8_t *zone,
                       const struct key_events *events)
{
    struct ongoing *ongoing = NEW(struct ongoing);
    *ongoing = (struct ongoing){.ticket = events->ticket, .sweep = events->sweep};
    name_copy(ongoing->zone, zone);
    map_add(&self->ongoing, name_bytes(ongoing->zone), ongoing);
}

static void put_off(struct key_scheduler *self, const struct draft_zone *zone,
                    const struct error *error)
{
    const struct problems *problems = &zone->draft->problems;
    log_error("%s cannot be signed: %s", name_format(zone->stored.name).text,
              error->status == STATUS_REFUSED ? problems_first(problems, SEVERITY_ERROR)
                                              : error->text);
    calendar_set(batch_txn(self->batch), CALENDAR_WORK, &zone->stored, clock_wall() + MINUTE);
}

/* Attends to a zone in a commit of its own, after showing it its parent's DS set unless that is
 * NULL. False if we do not sign such a zone. */
static bool commit_zone(struct key_scheduler *self, const uint8_t *name, const struct rrset *ds,
                        int64_t *budget)
{
    struct draft *draft = commit_open(self->committer, CAUSE_SIGNING, "");
    struct draft_zone *zone = draft_zone(draft, name);
    struct lifecycle lifecycle =
        lifecycle_of(name, zone != NULL ? draft_get(zone, SPACE_NAMES, name) : bytes_of(NULL, 0));
    if (zone == NULL || !keyring_load(draft->txn, name, &lifecycle.keyring)) {
        draft_free(draft);
        return false;
    }
    if (ds != NULL && lifecycle_accepts(&lifecycle, *ds)) {
        lifecycle_confirm(&lifecycle, ds->ttl);
    }
    struct key_events events = take_sweep(self, name);
    events.budget = *budget;
    events.may_ask_parent = true;
    key_events_run(&events, zone, &lifecycle);
    *budget = events.budget;

    struct error error;
    bool accepted = commit_submit(self->committer, draft, &error) == STATUS_OK;
    if (!accepted) {
        put_off(self, zone, &error);
    } else if (events.ask_parent) {
        parents_ask(self->parents, name);
    }
    if (accepted && events.sweep != NULL) {
        keep_sweep(self, name, &events);
    } else {
        sweep_free(events.sweep);
    }
    draft_free(draft);
    return true;
}

static int64_t turn_budget(void)
{
    return (int64_t)MIN(parallel_cores() * NODES_PER_CORE, NODES_PER_TURN_MAX);
}

/* The steps of a failed sync are lost, so the sweeps start over, but not before the next tick. */
static void end_turn(struct key_scheduler *self)
{
    struct error error;
    if (batch_sync(self->batch, &error) != STATUS_OK) {
        map_free(&self->ongoing, ongoing_free);
        timer_start(self->turn, TICK_MS);
    }
}

/* If the zone is locked, the next look at its parent will show the same. */
static void on_parent_seen(void *argument, const uint8_t *zone, struct rrset ds)
{
    struct key_scheduler *self = argument;
    if (!commit_is_locked(self->committer, zone)) {
        batch_flush(self->batch);
        commit_zone(self, zone, &ds, &(int64_t){turn_budget()});
        end_turn(self);
    }
}

static bool clock_went_back(struct txn *txn, int64_t now)
{
    return (int64_t)txn_get_number(txn, META_SIGNED_AT) > now + CLOCK_SLIP;
}

/* Makes every zone due, so that each looks at its own dates. */
static void recall_zones(struct txn *txn, int64_t now)
{
    log_warning("the clock has gone back; signatures that are not valid yet will be replaced");
    txn_put_number(txn, META_SIGNED_AT, (uint64_t)now);
    uint8_t name[NAME_CAPACITY];
    struct stored_zone zone;
    for (int64_t last; (last = calendar_last(txn, CALENDAR_WORK, name)) != NEVER && last > now &&
                       zone_find(txn, name, &zone);) {
        calendar_set(txn, CALENDAR_WORK, &zone, now);
    }
}

static bool is_unlocked(void *committer, const uint8_t *zone)
{
    return !commit_is_locked(committer, zone);
}

static bool find_due(const struct key_scheduler *self, struct txn *txn, int64_t now, uint8_t *zone)
{
    return calendar_find_due(txn, CALENDAR_WORK, now, is_unlocked, self->committer, zone);
}

/* Looks without writing, since nearly always there is none. */
static bool has_work(const struct key_scheduler *self, int64_t now)
{
    uint8_t name[NAME_CAPACITY];
    struct txn txn = txn_read(batch_store(self->batch));
    bool work = find_due(self, &txn, now, name) || clock_went_back(&txn, now);
    txn_abort(&txn);
    return work;
}

static void on_turn(evutil_socket_t fd, short events, void *argument)
{
    struct key_scheduler *self = argument;
    int64_t now = clock_wall();
    (void)fd, (void)events;
    if (!has_work(self, now) || !commit_keep_pace(self->committer, &self->pace, self->turn)) {
        return;
    }
    batch_flush(self->batch);
    struct txn *txn = batch_txn(self->batch);
    if (clock_went_back(txn, now)) {
        recall_zones(txn, now);
    }
    uint8_t name[NAME_CAPACITY];
    for (int64_t budget = turn_budget();
         budget > 0 && find_due(self, txn, now, name) && commit_zone(self, name, NULL, &budget);) {
        budget -= NODES_PER_VISIT;
    }
    end_turn(self);
}

/* Frees a sweep whose zone is gone, if there is one. */
static void prune_sweeps(struct key_scheduler *self)
{
    struct txn txn = txn_read(batch_store(self->batch));
    const struct ongoing *ongoing;
    for (size_t cursor = 0; (ongoing = map_next(&self->ongoing, &cursor)) != NULL;) {
        if (!keyring_exists(&txn, ongoing->zone)) {
            sweep_free(take_sweep(self, ongoing->zone).sweep);
            break;
        }
    }
    txn_abort(&txn);
}

static void on_tick(evutil_socket_t fd, short events, void *argument)
{
    struct key_scheduler *self = argument;
    (void)fd, (void)events;
    if (self->ongoing.count > 0) {
        prune_sweeps(self);
    }
    timer_ensure(self->turn, 0);
}

static void on_sync(void *argument, const struct sync_result *result)
{
    struct key_scheduler *self = argument;
    if (result->failure == NULL) {
        timer_ensure(self->turn, 0);
    }
}

json_t *key_scheduler_progress(const struct key_scheduler *self)
{
    json_t *progress = json_object();
    const struct ongoing *ongoing;
    for (size_t cursor = 0; (ongoing = map_next(&self->ongoing, &cursor)) != NULL;) {
        json_object_set_new(progress, name_format(ongoing->zone).text,
                            json_pack("{sI si}", "ticket", (json_int_t)ongoing->ticket, "percent",
                                      (int)sweep_percent(ongoing->sweep)));
    }
    return progress;
}

struct signing_figures signing_figures(struct txn *txn)
{
    uint8_t name[NAME_CAPACITY];
    return (struct signing_figures){
        .zones = calendar_count(txn, CALENDAR_EXPIRY),
        .awaiting_parent = calendar_count(txn, CALENDAR_PARENT),
        .nearest_expiry = calendar_first(txn, CALENDAR_EXPIRY, name),
    };
}

struct key_scheduler *key_scheduler_start(struct committer *committer,
                                          const struct resolver_config *resolver)
{
    struct key_scheduler *self = NEW(struct key_scheduler);
    self->committer = committer;
    self->batch = commit_batch(committer);
    struct event_base *loop = batch_loop(self->batch);
    self->parents = parents_new(resolver, loop, on_parent_seen, self);
    self->tick = timer_every(loop, TICK_MS, on_tick, self);
    self->turn = timer_new(loop, on_turn, self);
    batch_listen(self->batch, on_sync, self);
    timer_start(self->turn, 0);
    return self;
}

void key_scheduler_stop(struct key_scheduler *self)
{
    if (self != NULL) {
        parents_free(self->parents);
        map_free(&self->ongoing, ongoing_free);
        event_free(self->tick);
        event_free(self->turn);
        free(self);
    }
}
