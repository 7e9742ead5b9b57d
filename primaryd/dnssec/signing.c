#include "signing.h"

#include "apex.h"
#include "calendar.h"
#include "commit/commit.h"
#include "parallel.h"
#include "parent.h"
#include "sweep.h"
#include "zone_sign.h"
#include "zonecast/base/clock.h"
#include "zonecast/base/log.h"
#include "zonecast/base/loop.h"
#include "zonecast/dns/name_text.h"

enum {
    TICK_MS = 1000, /* The calendar is on the wall clock, which may be set at any time. */
    /* The nodes to sign in one turn of the loop, which comes to some tens of milliseconds. */
    NODES_PER_CORE = 1000,
    NODES_PER_TURN_MAX = 4000,
    NODES_PER_VISIT = 8, /* What attending to a zone at all is counted as. */
};

/* A sweep that one step did not finish. */
struct ongoing {
    uint8_t zone[NAME_CAPACITY];
    uint32_t ticket; /* The keyring's number for it. */
    struct sweep *sweep;
};

struct signing {
    struct primary *primary;
    struct event *tick, *turn;
    struct parents *parents;
    struct map ongoing;
};

static void ongoing_free(void *argument)
{
    struct ongoing *ongoing = argument;
    sweep_free(ongoing->sweep);
    free(ongoing);
}

static void end_sweep(struct signing *signing, const uint8_t *zone)
{
    struct ongoing *ongoing = map_get(&signing->ongoing, name_bytes(zone));
    if (ongoing != NULL) {
        map_remove(&signing->ongoing, name_bytes(zone));
        ongoing_free(ongoing);
    }
}

static struct sweep *find_sweep(const struct signing *signing, const uint8_t *zone, uint32_t ticket)
{
    struct ongoing *ongoing = map_get(&signing->ongoing, name_bytes(zone));
    return ongoing != NULL && ongoing->ticket == ticket ? ongoing->sweep : NULL;
}

static struct sweep *begin_sweep(struct signing *signing, const struct stored_zone *zone,
                                 const struct lifecycle *lifecycle)
{
    end_sweep(signing, zone->name);
    struct ongoing *ongoing = NEW(struct ongoing);
    name_copy(ongoing->zone, zone->name);
    ongoing->ticket = lifecycle->keyring.sweep;
    ongoing->sweep = sweep_new(zone, lifecycle->now);
    map_add(&signing->ongoing, name_bytes(ongoing->zone), ongoing);
    return ongoing->sweep;
}

static void go_on_sweeping(struct signing *signing, struct draft_zone *zone,
                           struct lifecycle *lifecycle, int64_t *budget)
{
    struct keyring *keyring = &lifecycle->keyring;
    struct sweep *sweep = find_sweep(signing, zone->stored.name, keyring->sweep);
    sweep = sweep != NULL ? sweep : begin_sweep(signing, &zone->stored, lifecycle);
    struct rrsig_policy policy = rrsig_policy_of(zone, keyring, lifecycle->now, true);
    if (!sweep_step(sweep, zone, &policy, budget)) {
        keyring->sweep_at = lifecycle->now; /* Behind every zone that has waited longer. */
        return;
    }
    struct rrsig_summary summary = sweep_summary(sweep);
    keyring->expiry = summary.expiry;
    keyring_note_ttl(keyring, summary.longest_ttl);
    end_sweep(signing, zone->stored.name);
    lifecycle_swept(lifecycle);
}

static void look_at_parent(struct signing *signing, struct txn *txn, struct lifecycle *lifecycle)
{
    struct rrset ds;
    lifecycle_put_off_parent(lifecycle);
    if (lifecycle->keyring.parent_check == NEVER) {
        return;
    }
    if (!parent_is_hosted(txn, lifecycle->zone, &ds)) {
        parents_ask(signing->parents, lifecycle->zone);
    } else if (lifecycle_accepts(lifecycle, ds)) {
        lifecycle_confirm(lifecycle, ds.ttl);
    }
}

/* Whether the apex does not show the keyring, or is not signed as it says. */
static bool apex_is_behind(struct draft_zone *zone, const struct lifecycle *lifecycle)
{
    struct bytes apex = draft_get(zone, SPACE_NAMES, zone->stored.name);
    struct buffer wanted = {0};
    buffer_assign(&wanted, apex);
    apex_publish(&lifecycle->keyring, zone->stored.name, &wanted);
    struct rrsig_policy policy = rrsig_policy_of(zone, &lifecycle->keyring, lifecycle->now, false);
    bool behind = !bytes_equal(buffer_view(&wanted), apex) ||
                  !rrsig_are_sound(&policy, zone->stored.name, apex, AUTHORITY_FULL,
                                   &(struct rrsig_summary){NEVER, 0});
    buffer_free(&wanted);
    return behind;
}

static void attend(struct signing *signing, struct draft_zone *zone, struct lifecycle *lifecycle,
                   int64_t *budget)
{
    struct txn *txn = zone->draft->txn;
    struct keyring *keyring = &lifecycle->keyring;
    lifecycle_advance(lifecycle);
    if (keyring->parent_check <= lifecycle->now) {
        look_at_parent(signing, txn, lifecycle);
    }
    if (keyring->sweep != 0) {
        go_on_sweeping(signing, zone, lifecycle, budget);
    }
    zone->resigned = zone->node_count > 0 || apex_is_behind(zone, lifecycle);
    if (keyring_is_spent(keyring) && !zone->resigned) {
        keyring_erase(txn, &zone->stored);
    } else {
        keyring_save(txn, &zone->stored, keyring);
    }
}

static int64_t turn_budget(void)
{
    return (int64_t)MIN(parallel_cores() * NODES_PER_CORE, NODES_PER_TURN_MAX);
}

void signing_apply(struct signing *signing, struct draft_zone *zone, struct lifecycle *lifecycle,
                   bool at_once)
{
    attend(signing, zone, lifecycle, &(int64_t){at_once ? INT32_MAX : turn_budget()});
}

/* Attends to a zone in a commit of its own, after showing it its parent's DS set unless that is
 * NULL. False if that could not be done. */
static bool commit_zone(struct signing *signing, const uint8_t *name, const struct rrset *ds,
                        int64_t *budget)
{
    struct committer *committer = signing->primary->committer;
    struct draft *draft = commit_open(committer, CAUSE_SIGNING, "");
    struct draft_zone *zone = draft_zone(draft, name);
    struct lifecycle lifecycle =
        lifecycle_of(name, zone != NULL ? draft_get(zone, SPACE_NAMES, name) : bytes_of(NULL, 0));
    if (zone == NULL || !keyring_load(draft->txn, name, &lifecycle.keyring)) {
        draft_free(draft);
        return false;
    }
    struct keyring before = lifecycle.keyring;
    if (ds != NULL && lifecycle_accepts(&lifecycle, *ds)) {
        lifecycle_confirm(&lifecycle, ds->ttl);
    }
    attend(signing, zone, &lifecycle, budget);
    bool accepted = commit_submit(committer, draft);
    if (!accepted) {
        log_error("%s cannot be signed: %s", name_format(name).text,
                  problems_first(&draft->problems, SEVERITY_ERROR));
        end_sweep(signing, name);
        keyring_save(draft->txn, &zone->stored, &before);
        calendar_set(draft->txn, CALENDAR_WORK, &zone->stored, lifecycle.now + MINUTE);
    }
    draft_free(draft);
    return accepted;
}

static void on_parent_seen(void *signing, const uint8_t *zone, struct rrset ds)
{
    commit_zone(signing, zone, &ds, &(int64_t){turn_budget()});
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

/* Looks without writing, since nearly always there is none. */
static bool has_work(const struct signing *signing, int64_t now)
{
    uint8_t name[NAME_CAPACITY];
    struct txn txn = txn_read(signing->primary->service.store);
    bool work = calendar_first(&txn, CALENDAR_WORK, name) <= now || clock_went_back(&txn, now);
    txn_abort(&txn);
    return work;
}

static void on_turn(evutil_socket_t fd, short events, void *argument)
{
    struct signing *signing = argument;
    int64_t now = clock_wall();
    (void)fd, (void)events;
    if (!has_work(signing, now)) {
        return;
    }
    struct txn *txn = commit_txn(signing->primary->committer);
    if (clock_went_back(txn, now)) {
        recall_zones(txn, now);
    }
    uint8_t name[NAME_CAPACITY];
    for (int64_t budget = turn_budget(); budget > 0 &&
                                         calendar_first(txn, CALENDAR_WORK, name) <= now &&
                                         commit_zone(signing, name, NULL, &budget);) {
        budget -= NODES_PER_VISIT;
    }
}

/* Frees a sweep whose zone is gone, if there is one. */
static void prune_sweeps(struct signing *signing)
{
    struct txn *txn = commit_txn(signing->primary->committer);
    const struct ongoing *ongoing;
    for (size_t cursor = 0; (ongoing = map_next(&signing->ongoing, &cursor)) != NULL;) {
        if (!keyring_exists(txn, ongoing->zone)) {
            end_sweep(signing, ongoing->zone);
            return;
        }
    }
}

static void on_tick(evutil_socket_t fd, short events, void *argument)
{
    struct signing *signing = argument;
    (void)fd, (void)events;
    if (signing->ongoing.count > 0) {
        prune_sweeps(signing);
    }
    timer_ensure(signing->turn, 0);
}

/* The steps of a failed sync are lost, so the sweeps start over, but not before the next tick. */
static void on_sync(void *argument, const struct sync_result *result)
{
    struct signing *signing = argument;
    if (result->failure != NULL) {
        map_free(&signing->ongoing, ongoing_free);
    } else {
        timer_ensure(signing->turn, 0);
    }
}

unsigned signing_percent(const struct signing *signing, const struct stored_zone *zone,
                         const struct keyring *keyring)
{
    const struct sweep *sweep = find_sweep(signing, zone->name, keyring->sweep);
    return sweep != NULL ? sweep_percent(sweep) : 0;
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

enum status signing_start(struct primary *primary, struct error *error)
{
    struct signing *signing = primary->signing = NEW(struct signing);
    (void)error;
    signing->primary = primary;
    signing->parents = parents_new(primary, on_parent_seen, signing);
    signing->tick = timer_every(primary->loop, TICK_MS, on_tick, signing);
    signing->turn = timer_new(primary->loop, on_turn, signing);
    commit_listen(primary->committer, on_sync, signing);
    timer_start(signing->turn, 0);
    return STATUS_OK;
}

void signing_stop(struct signing *signing)
{
    if (signing != NULL) {
        parents_free(signing->parents);
        map_free(&signing->ongoing, ongoing_free);
        event_free(signing->tick);
        event_free(signing->turn);
        free(signing);
    }
}
