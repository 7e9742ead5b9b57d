#include "aliases_internal.h"

#include <stdlib.h>

#include "zonecast/base/log.h"
#include "zonecast/base/loop.h"
#include "zonecast/dns/name_text.h"

enum {
    GATHER_MS = 10, /* Lookups that end this close together share a commit. */
    RETRY_MS = 1000,
    /* Each of these comes to some tens of milliseconds. */
    CHASES_PER_TURN = 1000,
    REVIEWS_PER_TURN = 500,
    WRITE_BUDGET = 512 * OWNER_CHANGE_COST,
};

static void push(struct name_queue *queue, const uint8_t *name)
{
    buffer_append(&queue->names, name_bytes(name));
}

static bool pop(struct name_queue *queue, uint8_t *name)
{
    if (queue->names.size == 0) {
        return false;
    }
    name_copy(name, queue->names.data + queue->taken);
    queue->taken += name_size(name);
    if (queue->taken > queue->names.size / 2) {
        buffer_splice(&queue->names, 0, queue->taken, bytes_of(NULL, 0));
        queue->taken = 0;
    }
    return true;
}

static void ask_for_turn(const struct aliases *aliases, int64_t ms)
{
    if (aliases->turn != NULL) {
        timer_ensure(aliases->turn, ms);
    }
}

struct target *aliases_find(const struct aliases *aliases, const uint8_t *name)
{
    return map_get(&aliases->targets, name_bytes(name));
}

static struct target *find_or_add(struct aliases *aliases, const uint8_t *name)
{
    struct target *target = aliases_find(aliases, name);
    if (target == NULL) {
        target = target_new(name);
        map_add(&aliases->targets, name_bytes(target->name), target);
    }
    return target;
}

/* Puts the target at the end of a queue, or in none for NULL. */
static void requeue(struct target *target, struct target_queue *queue)
{
    if (target->queue != NULL) {
        TAILQ_REMOVE(target->queue, target, in_queue);
    }
    target->queue = queue;
    if (queue != NULL) {
        TAILQ_INSERT_TAIL(queue, target, in_queue);
    }
}

static void end_walk(struct target *target, struct target_queue *queue)
{
    free(target->walk);
    target->walk = NULL;
    requeue(target, queue);
}

/* Has all its owners looked at, from the first. */
static void restart_walk(struct aliases *aliases, struct target *target)
{
    end_walk(target, target->unserved ? &aliases->urgent : &aliases->bulk);
    ask_for_turn(aliases, 0);
}

static void mark_stale(void *argument, struct watcher *watcher)
{
    struct aliases *aliases = argument;
    struct target *target = (struct target *)watcher;
    if (!target->stale) {
        target->stale = true;
        push(&aliases->stale, target->name);
    }
}

void aliases_wake(struct aliases *aliases, const uint8_t *name, bool review)
{
    struct target *target = find_or_add(aliases, name);
    mark_stale(aliases, &target->watcher);
    target->needs_review |= review;
    ask_for_turn(aliases, 0);
}

static void await_sync(struct aliases *aliases, struct target *target)
{
    if (!target->ungranted) {
        target->ungranted = true;
        push(&aliases->unsynced, target->name);
    }
}

/* Returns whether the target still has owners. It is freed if not. */
static bool chase(struct aliases *aliases, struct target *target)
{
    struct txn *txn = batch_txn(aliases->batch);
    bool bundled = owners_exist(txn, target->name, TYPE_BNAME);
    bool owned = bundled || owners_exist(txn, target->name, TYPE_ANAME);
    target->stale = false;
    await_sync(aliases, target);
    if (txn_has_failed(txn)) {
        return true;
    }
    if (!owned) {
        owners_forget(txn, target->name);
        requeue(target, NULL);
        map_remove(&aliases->targets, name_bytes(target->name));
        target_free(target, &aliases->watches);
        return false;
    }
    bool changed = target_chase(target, txn, &aliases->lookups, &aliases->watches,
                                bundled ? KIND_COUNT : FAMILY_COUNT);
    if (changed) {
        target->unserved = true;
        target->in_commit = false;
    }
    if (changed || target->needs_review) {
        target->needs_review = false;
        restart_walk(aliases, target);
    }
    return true;
}

static bool has_results(const struct target *target, const struct written_target *written)
{
    bool same = written->kind_count >= target->kind_count;
    for (size_t kind = 0; same && kind < target->kind_count; kind++) {
        same = chase_results_agree(&target->results[kind], &written->results[kind]);
    }
    return same;
}

void aliases_note_written(struct aliases *aliases, const struct written_target *written)
{
    struct target *target = find_or_add(aliases, written->name);
    bool was_behind = target->queue != NULL || target->needs_review;
    if (!chase(aliases, target)) {
        return;
    }
    bool agrees = has_results(target, written);
    target->in_commit = agrees && !was_behind;
    if (!agrees || !written->to_all) {
        restart_walk(aliases, target);
    } else if (!was_behind) {
        end_walk(target, NULL);
    }
}

bool aliases_chase(struct aliases *aliases)
{
    uint8_t name[NAME_CAPACITY];
    for (size_t left = CHASES_PER_TURN; left > 0 && pop(&aliases->stale, name); left--) {
        struct target *target = aliases_find(aliases, name);
        if (target != NULL && target->stale) {
            chase(aliases, target);
        }
    }
    for (size_t left = REVIEWS_PER_TURN; left > 0 && pop(&aliases->to_review, name); left--) {
        struct target *target = find_or_add(aliases, name);
        target->needs_review = true;
        chase(aliases, target);
    }
    return aliases->stale.names.size > 0 || aliases->to_review.names.size > 0;
}

void aliases_review(struct aliases *aliases)
{
    struct txn txn = txn_read(batch_store(aliases->batch));
    aliases->to_review.names.size = aliases->to_review.taken = 0;
    owners_list_targets(&txn, &aliases->to_review.names);
    txn_abort(&txn);
    ask_for_turn(aliases, 0);
}

void aliases_reconfigure(struct aliases *aliases)
{
    struct lookup *lookup;
    for (size_t cursor = 0; (lookup = map_next(&aliases->lookups.by_name, &cursor)) != NULL;) {
        lookup_schedule(lookup);
    }
    aliases_review(aliases);
}

bool aliases_are_under_review(const struct aliases *aliases)
{
    return aliases->to_review.names.size > 0 || aliases_backlog(aliases) != BACKLOG_NONE;
}

static void restart_all(struct aliases *aliases, struct target_queue *queue)
{
    while (!TAILQ_EMPTY(queue)) {
        restart_walk(aliases, TAILQ_FIRST(queue));
    }
}

void aliases_resume(struct aliases *aliases)
{
    restart_all(aliases, &aliases->blocked);
}

enum alias_backlog aliases_backlog(const struct aliases *aliases)
{
    if (!TAILQ_EMPTY(&aliases->urgent)) {
        return BACKLOG_URGENT;
    }
    return TAILQ_EMPTY(&aliases->bulk) ? BACKLOG_NONE : BACKLOG_BULK;
}

static void write_target(struct aliases *aliases, struct target *target, struct draft *draft,
                         struct zone_locks locks, int64_t *budget)
{
    if (target->walk == NULL) {
        target->walk = NEW(struct owner_walk);
    }
    struct owner_walk *walk = target->walk;
    struct expansion expansion = {target->results, aliases->config->deny};
    bool ended = owner_walk_step(walk, draft, target->name, expansion, locks, budget);
    target->in_commit = true;
    target->owners_changed = walk->changed;
    await_sync(aliases, target);
    if (!ended) {
        requeue(target, &aliases->bulk);
        return;
    }
    if (walk->met_orphan) {
        aliases_wake(aliases, target->name, false);
    }
    if (!walk->met_locked) {
        end_walk(target, NULL);
    } else if (locks.is_locked(locks.context, walk->locked_zone)) {
        end_walk(target, &aliases->blocked);
    } else {
        end_walk(target, &aliases->bulk);
    }
}

void aliases_write_owners(struct aliases *aliases, struct draft *draft, struct zone_locks locks)
{
    struct target_queue *queue = !TAILQ_EMPTY(&aliases->urgent) ? &aliases->urgent : &aliases->bulk;
    int64_t budget = WRITE_BUDGET;
    aliases->writing = true;
    for (struct target *target; budget > 0 && (target = TAILQ_FIRST(queue)) != NULL; budget--) {
        bool suspect = target->write_error != NULL;
        if (suspect && budget < WRITE_BUDGET) {
            break;
        }
        write_target(aliases, target, draft, locks, &budget);
        budget = suspect ? 0 : budget;
    }
}

static void fail_write(struct aliases *aliases, struct target *target, const struct error *error)
{
    static struct log_limit limit;
    log_limited(&limit, LOG_LEVEL_ERROR, "the owners of alias target %s cannot follow it: %s",
                name_format(target->name).text, error->text);
    target_note_write(target, &aliases->lookups, error->text);
    end_walk(target, &aliases->failed);
}

/* A lease speaks for the addresses that are served, so it is granted only once they are. That
 * needs no disk if they have not changed. */
static void settle(struct aliases *aliases, struct target *target, const struct error *failure)
{
    bool was_unserved = target->unserved;
    if (target->in_commit && failure == NULL) {
        /* After a failure, the first owners prove nothing, since they may have been written before.
         */
        if (target->queue == NULL || target->queue == &aliases->blocked) {
            target_note_write(target, &aliases->lookups, NULL);
        }
        target->unserved &= target->write_error != NULL;
    } else if (target->in_commit && aliases->writing) {
        target->unserved |= target->owners_changed;
        fail_write(aliases, target, failure);
    }
    target->ungranted = target->in_commit = false;
    if (!target->unserved) {
        target_grant(target, &aliases->lookups, was_unserved);
    }
}

/* A target may have been chased through changes that are now lost. Its owners are not written
 * before it has been chased again, which waits, since the disk may fail for long. */
static void note_lost(struct aliases *aliases, const uint8_t *name, struct target *target,
                      const struct error *failure)
{
    push(&aliases->lost, name);
    if (target != NULL && target->unserved) {
        target_unsave_lookups(target, &aliases->lookups);
        fail_write(aliases, target, failure);
    } else if (target != NULL && target->queue != NULL) {
        end_walk(target, &aliases->failed);
    }
}

static void settle_all(struct aliases *aliases, const struct error *failure)
{
    for (uint8_t name[NAME_CAPACITY]; pop(&aliases->unsynced, name);) {
        struct target *target = aliases_find(aliases, name);
        if (failure != NULL && !aliases->writing) {
            note_lost(aliases, name, target, failure);
        }
        if (target != NULL && target->ungranted) {
            settle(aliases, target, failure);
        }
    }
    aliases->writing = false;
    if (failure != NULL) {
        timer_ensure(aliases->retry, RETRY_MS);
    }
}

void aliases_note_refusal(struct aliases *aliases, const struct error *error)
{
    settle_all(aliases, error);
}

static void on_sync(void *aliases, const struct sync_result *result)
{
    settle_all(aliases, result->failure);
}

static void on_retry(evutil_socket_t fd, short events, void *argument)
{
    struct aliases *aliases = argument;
    (void)fd, (void)events;
    for (uint8_t name[NAME_CAPACITY]; pop(&aliases->lost, name);) {
        aliases_wake(aliases, name, false);
    }
    for (struct target *target; (target = TAILQ_FIRST(&aliases->failed)) != NULL;) {
        requeue(target, NULL);
        aliases_wake(aliases, target->name, true);
    }
}

static bool lookup_is_used(void *argument, const struct lookup *lookup)
{
    struct aliases *aliases = argument;
    return watch_any(&aliases->watches, WATCH_LOOKUP, lookup->name);
}

static void on_lookup_updated(void *argument, const struct lookup *lookup)
{
    struct aliases *aliases = argument;
    watch_fire(&aliases->watches, WATCH_LOOKUP, lookup->name, mark_stale, aliases);
    ask_for_turn(aliases, GATHER_MS);
}

void aliases_set_turn(struct aliases *aliases, struct event *turn)
{
    aliases->turn = turn;
}

enum status aliases_start(struct batch *batch, const struct alias_config *config,
                          const struct resolver_config *resolver, struct aliases **out,
                          struct error *error)
{
    struct aliases *aliases = *out = NEW(struct aliases);
    aliases->config = config;
    aliases->batch = batch;
    aliases->retry = timer_new(batch_loop(batch), on_retry, aliases);
    TAILQ_INIT(&aliases->urgent);
    TAILQ_INIT(&aliases->bulk);
    TAILQ_INIT(&aliases->blocked);
    TAILQ_INIT(&aliases->failed);
    batch_listen(batch, on_sync, aliases);
    struct lookups_handler handler = {lookup_is_used, on_lookup_updated, aliases};
    enum status status = lookups_start(&aliases->lookups, batch, config, resolver, handler, error);
    if (status != STATUS_OK) {
        return status;
    }
    /* All of them now, since a stored lookup that no target uses is dropped when the loop starts.
     */
    aliases_review(aliases);
    while (aliases_chase(aliases)) {
    }
    return batch_sync(batch, error);
}

void aliases_stop(struct aliases *aliases)
{
    if (aliases == NULL) {
        return;
    }
    struct target *target;
    for (size_t cursor = 0; (target = map_next(&aliases->targets, &cursor)) != NULL;) {
        target_free(target, &aliases->watches);
    }
    map_free(&aliases->targets, NULL);
    map_free(&aliases->watches.topics, NULL);
    lookups_stop(&aliases->lookups);
    event_free(aliases->retry);
    buffer_free(&aliases->stale.names);
    buffer_free(&aliases->to_review.names);
    buffer_free(&aliases->unsynced.names);
    buffer_free(&aliases->lost.names);
    free(aliases);
}
