#include "committer.h"

#include <stdlib.h>

#include "zonecast/base/loop.h"
#include "zonecast/dns/name_text.h"

enum {
    /* In the units of overlay.h. Once the changes of a turn of the loop have used as much together,
     * further ones wait for the next turn, so that a client who sends many holds up nobody. */
    MAIN_THREAD_BUDGET = 60000,
    WORK_PER_CHANGE = 50,
    WAITING_PER_ZONE_MAX = 1024,
    JOBS_AT_ONCE = 4,
};

struct zone_queue {
    uint8_t zone[NAME_CAPACITY];
    bool locked;
    TAILQ_HEAD(, change) waiting;
    size_t count;
    TAILQ_ENTRY(zone_queue) among_runnable;
};

static struct zone_queue *find_queue(const struct committer *committer, const uint8_t *zone)
{
    return map_get(&committer->queues, name_bytes(zone));
}

static struct zone_queue *open_queue(struct committer *committer, const uint8_t *zone)
{
    struct zone_queue *queue = find_queue(committer, zone);
    if (queue == NULL) {
        queue = NEW(struct zone_queue);
        name_copy(queue->zone, zone);
        TAILQ_INIT(&queue->waiting);
        map_add(&committer->queues, name_bytes(queue->zone), queue);
        TAILQ_INSERT_TAIL(&committer->runnable, queue, among_runnable);
        timer_ensure(committer->next_turn, 0);
    }
    return queue;
}

bool commit_is_locked(const struct committer *committer, const uint8_t *zone)
{
    const struct zone_queue *queue = find_queue(committer, zone);
    return queue != NULL && queue->locked;
}

void change_await_sync(struct committer *committer, const struct change *change,
                       sync_callback *callback, void *context)
{
    if (change->is_synced) {
        callback(context, &(struct sync_result){0});
    } else {
        batch_await(committer->batch, callback, context);
    }
}

void change_release(struct change *change)
{
    problems_free(&change->problems);
    buffer_free(&change->targets);
}

enum status change_compose(struct change *change, struct txn *base, struct overlay_limits limits,
                           struct draft **out)
{
    struct draft *draft = *out = draft_new(base, limits, change->cause, change->author);
    draft->growth_max = change->growth_max;
    draft->meter = limits.work == WORK_UNLIMITED ? change->meter : NULL;
    enum status status = change->compose(change, draft);
    if (txn_check(draft->txn, &change->error) != STATUS_OK) {
        problems_free(&draft->problems);
        return change->error.status;
    }
    return status;
}

void change_take_outcome(struct change *change, struct draft *draft)
{
    problems_merge(&change->problems, &draft->problems);
    buffer_append(&change->targets, buffer_view(&draft->targets));
    change->reviews_aliases = draft->reviews_aliases;
    const struct draft_zone *zone = draft->zone_count > 0 ? draft->zones[0] : NULL;
    if (zone != NULL) {
        change->event = zone->event;
        change->changed = draft_zone_changed(zone);
        change->serial = change->dry_run ? zone->before.serial : draft_serial(zone);
        change->growth =
            (int64_t)((zone->event == ZONE_DELETED ? 0 : zone->stored.size) - zone->size_before);
    }
}

/* Returns whether the change has come to an end. */
static bool try_on_main_thread(struct committer *committer, struct change *change)
{
    struct draft *draft;
    enum status status = change_compose(change, batch_txn(committer->batch),
                                        (struct overlay_limits){MAIN_THREAD_BUDGET}, &draft);
    if (status == STATUS_OK) {
        status = change->dry_run ? steps_check(draft, &change->error)
                                 : commit_submit(committer, draft, &change->error);
    }
    bool ended = !txn_is_over_budget(draft->txn);
    committer->work_this_turn +=
        WORK_PER_CHANGE + MIN(overlay_work_done(draft->txn), MAIN_THREAD_BUDGET);
    timer_ensure(committer->next_turn, 0);
    if (ended) {
        change_take_outcome(change, draft);
    }
    draft_free(draft);
    if (ended) {
        change->done(change, status);
    }
    return ended;
}

static void run(struct committer *committer, struct change *change)
{
    if (committer->stopping) {
        change->done(change, fail(&change->error, STATUS_BUSY, "the server is stopping"));
        return;
    }
    change->growth_max = UINT64_MAX;
    enum status status = change->authorise(change);
    if (status != STATUS_OK) {
        change->done(change, status);
        return;
    }
    if (!change->large && try_on_main_thread(committer, change)) {
        return;
    }
    if (!change->dry_run) {
        struct zone_queue *queue = open_queue(committer, change->zone);
        TAILQ_REMOVE(&committer->runnable, queue, among_runnable);
        queue->locked = true;
    }
    job_start(committer, change);
}

void change_end_job(struct committer *committer, struct change *change, enum status status)
{
    if (!change->dry_run) {
        struct zone_queue *queue = find_queue(committer, change->zone);
        queue->locked = false;
        TAILQ_INSERT_TAIL(&committer->runnable, queue, among_runnable);
        aliases_resume(committer->aliases);
        timer_ensure(committer->next_turn, 0);
    }
    change->is_synced = status == STATUS_OK;
    change->done(change, status);
}

static void enqueue(struct zone_queue *queue, struct change *change)
{
    struct change *next = change->is_retry ? TAILQ_FIRST(&queue->waiting) : NULL;
    while (next != NULL && next->is_retry) {
        next = TAILQ_NEXT(next, in_queue);
    }
    if (next != NULL) {
        TAILQ_INSERT_BEFORE(next, change, in_queue);
    } else {
        TAILQ_INSERT_TAIL(&queue->waiting, change, in_queue);
    }
    queue->count++;
}

void change_submit(struct committer *committer, struct change *change)
{
    struct zone_queue *queue = find_queue(committer, change->zone);
    bool has_time = committer->work_this_turn < MAIN_THREAD_BUDGET;
    if (committer->stopping || (queue == NULL ? has_time : change->dry_run && queue->locked)) {
        run(committer, change);
        return;
    }
    queue = open_queue(committer, change->zone);
    if (queue->count == WAITING_PER_ZONE_MAX) {
        change->done(change,
                     fail(&change->error, STATUS_BUSY, "%d changes to %s are waiting already",
                          WAITING_PER_ZONE_MAX, name_format(change->zone).text));
        return;
    }
    enqueue(queue, change);
}

/* The zones take turns, a change at a time. */
static void run_next(struct committer *committer)
{
    struct zone_queue *queue = TAILQ_FIRST(&committer->runnable);
    struct change *change = TAILQ_FIRST(&queue->waiting);
    TAILQ_REMOVE(&committer->runnable, queue, among_runnable);
    if (change == NULL) {
        map_remove(&committer->queues, name_bytes(queue->zone));
        free(queue);
        return;
    }
    TAILQ_INSERT_TAIL(&committer->runnable, queue, among_runnable);
    TAILQ_REMOVE(&queue->waiting, change, in_queue);
    queue->count--;
    run(committer, change);
}

static void on_next_turn(evutil_socket_t fd, short events, void *argument)
{
    struct committer *committer = argument;
    (void)fd, (void)events;
    committer->work_this_turn = 0;
    while (!TAILQ_EMPTY(&committer->runnable) && committer->work_this_turn < MAIN_THREAD_BUDGET) {
        run_next(committer);
    }
    committer->work_this_turn = 0; /* Whoever comes new need not wait behind those. */
    if (!TAILQ_EMPTY(&committer->runnable)) {
        timer_ensure(committer->next_turn, 0);
    }
}

void changes_start(struct committer *committer)
{
    struct event_base *loop = batch_loop(committer->batch);
    TAILQ_INIT(&committer->runnable);
    committer->next_turn = timer_new(loop, on_next_turn, committer);
    committer->workers = workers_new(loop, JOBS_AT_ONCE);
}

void changes_stop(struct committer *committer)
{
    committer->stopping = true;
    jobs_stop(committer);
    while (!TAILQ_EMPTY(&committer->runnable)) {
        run_next(committer);
    }
    map_free(&committer->queues, NULL);
}
