/* A change that is too large for the main thread.
 *
 * A worker composes it on a snapshot, takes it through the steps, and cuts the changed nodes into
 * slices. If they are few, the main thread commits them as they are. Otherwise it stages them
 * (sync/stage.h), waits for the fleet to do the same, and then makes one small commit. */
#include "committer.h"

#include <sodium.h>
#include <stdlib.h>

#include "dnssec/zone_sign.h"
#include "draft/serial.h"
#include "rules/check.h"
#include "zonecast/base/clock.h"
#include "zonecast/base/log.h"
#include "zonecast/base/loop.h"
#include "zonecast/dns/name_text.h"
#include "zonecast/sync/stage.h"
#include "zonecast/zone/slices.h"

enum {
    /* Staging copies the whole zone, so it is worth it only for a delta that would hold up the main
     * thread or a slow link for longer than this one. */
    UNSTAGED_SIZE_MAX = 2 << 20,
    FLEET_POLL_MS = 2,
    NODES_WORTH_METERING = 200000, /* Fewer are stored in a few steps. */
};

struct job {
    struct committer *committer;
    struct change *change;
    struct task task;
    struct config_list deny;

    /* What the worker leaves. */
    enum status status;
    enum delta_cause cause;
    struct delta_zone zone; /* Without a name if the change touched none. */
    struct buffer *slices;
    size_t slice_count;
    struct key_state_copy keys;
    struct nesting nesting;

    struct stage *stage;
    struct event *step, *deadline;
    LIST_ENTRY(job) among_staging;
};

static void cut_slices(struct job *job, struct draft_zone *zone)
{
    struct txn *txn = zone->draft->txn;
    struct buffer *slice = NULL;
    draft_sort_nodes(zone);
    for (size_t i = 0; i < zone->node_count && !txn_has_failed(txn); i++) {
        const struct draft_node *node = zone->nodes[i];
        if (bytes_equal(node->before, node->after)) {
            continue;
        }
        if (slice == NULL || slice->size >= SLICE_SIZE_WANTED) {
            APPEND(job->slices, job->slice_count) = (struct buffer){0};
            slice = &job->slices[job->slice_count - 1];
            buffer_reserve(slice, SLICE_SIZE_WANTED + SLICE_SIZE_WANTED / 64);
            txn_charge_memory(txn, slice->capacity);
        }
        delta_write_node(&(struct delta_node){node->space, node->owner, node->before, node->after},
                         slice);
    }
    for (size_t i = 0; i < job->slice_count; i++) {
        slices_count(&job->zone.staged, buffer_view(&job->slices[i]));
    }
}

static enum status keep_result(struct job *job, struct draft *draft)
{
    job->cause = draft->cause;
    if (draft->zone_count > 0) {
        struct draft_zone *zone = draft->zones[0];
        job->zone = draft_describe(zone);
        job->zone.name = job->change->zone;
        job->zone.staged.zone_nodes = zone->stored.node_count;
        job->zone.staged.zone_size = zone->stored.size;
        zone_sign_copy_keys(zone, &job->keys);
        job->nesting = check_note_nesting(zone);
        cut_slices(job, zone);
    }
    return txn_check(draft->txn, &job->change->error);
}

static void prepare(struct task *task)
{
    struct job *job = task->context;
    struct change *change = job->change;
    struct txn snapshot = txn_read(batch_store(job->committer->batch));
    struct draft *draft;
    job->status = change_compose(change, &snapshot,
                                 (struct overlay_limits){WORK_UNLIMITED, &task->cancelled}, &draft);
    if (job->status == STATUS_OK && change->dry_run) {
        job->status = steps_check(draft, &change->error);
    } else if (job->status == STATUS_OK) {
        struct alias_step aliases = {.draft = draft, .deny = job->deny};
        job->status = steps_run(draft, &aliases, &change->error);
        alias_step_free(&aliases);
        job->status = job->status == STATUS_OK ? keep_result(job, draft) : job->status;
    }
    change_take_outcome(change, draft);
    draft_free(draft);
    txn_abort(&snapshot);
}

static void end(struct job *job, enum status status)
{
    if (job->step != NULL) {
        LIST_REMOVE(job, among_staging);
        event_free(job->step);
        event_free(job->deadline);
    }
    stage_free(job->stage);
    if (job->step != NULL && status != STATUS_OK) {
        aliases_review(job->committer->aliases); /* Which drops the rows of its owners. */
    }
    for (size_t i = 0; i < job->slice_count; i++) {
        buffer_free(&job->slices[i]);
    }
    free(job->slices);
    buffer_free(&job->nesting.redirections);
    sodium_memzero(&job->keys, sizeof job->keys);
    change_end_job(job->committer, job->change, status);
    free(job);
}

/* Only the recovery of serials, after a restore, writes to a zone that is locked. */
static enum status conflict(struct job *job)
{
    return fail(&job->change->error, STATUS_BUSY,
                "%s was changed by the server meanwhile; try again",
                name_format(job->zone.name).text);
}

/* The lock keeps only the job's own zone as it was. */
static enum status check_again(struct job *job)
{
    struct change *change = job->change;
    if (change->authorise(change) != STATUS_OK) {
        return change->error.status;
    }
    if (change->growth > 0 && (uint64_t)change->growth > change->growth_max) {
        return steps_refuse_growth(change->zone, &change->error);
    }
    check_nesting(batch_txn(job->committer->batch), change->zone, &job->nesting, &change->problems);
    return change->problems.errors == 0 ? STATUS_OK : steps_refuse(&change->error);
}

/* Takes the steps that concern other zones, and frees the draft. */
static enum status submit(struct job *job, struct draft *draft, struct draft_zone *zone)
{
    struct change *change = job->change;
    draft->checked = true;
    if (zone != NULL && zone->event != ZONE_DELETED) {
        zone->prepared = true;
        zone_sign_restore_keys(zone, &job->keys);
    }
    if (zone != NULL && zone->event == ZONE_CREATED) {
        serial_release(zone);
    }
    enum status status = commit_submit(job->committer, draft, &change->error);
    change->reviews_aliases = draft->reviews_aliases;
    if (job->zone.staged.id == 0) {
        buffer_assign(&change->targets, buffer_view(&draft->targets));
    }
    draft_free(draft);
    return status;
}

static enum status commit_unstaged(struct job *job)
{
    if (check_again(job) != STATUS_OK) {
        return job->change->error.status;
    }
    struct draft *draft = commit_open(job->committer, job->cause, job->change->author);
    struct draft_zone *zone = draft_zone(draft, job->zone.name);
    bool created = job->zone.event == ZONE_CREATED;
    if (zone == NULL ? !created
                     : created || !digest_equal(zone->before.digest, job->zone.before.digest)) {
        draft_free(draft);
        return conflict(job);
    }
    zone = created ? draft_create_zone(draft, job->zone.name) : zone;
    if (job->zone.event == ZONE_DELETED) {
        draft_delete_zone(zone);
    }
    for (size_t i = 0; i < job->slice_count; i++) {
        struct bytes nodes = buffer_view(&job->slices[i]);
        for (struct delta_node node; delta_next_node(&nodes, &node);) {
            draft_replace(zone, node.space, node.owner, node.before, node.after);
        }
    }
    return submit(job, draft, zone);
}

static enum status commit_staged(struct job *job)
{
    struct batch *batch = job->committer->batch;
    struct error *error = &job->change->error;
    if (check_again(job) != STATUS_OK) {
        return error->status;
    }
    enum status status = stage_commit(job->stage, batch_head(batch)->commit + 1, error);
    if (status != STATUS_OK) {
        return status == STATUS_INVALID ? conflict(job) : status;
    }
    job->stage = NULL;
    struct draft *draft = commit_open(job->committer, job->cause, job->change->author);
    status = submit(job, draft, draft_add_staged_zone(draft, &job->zone));
    if (status != STATUS_OK) {
        batch_abort(batch);
        return status;
    }
    return batch_sync(batch, error);
}

static enum status take_step(struct job *job)
{
    struct error *error = &job->change->error;
    enum status status = stage_step(job->stage, error);
    if (status != STATUS_OK) {
        batch_abort(job->committer->batch);
        return status == STATUS_INVALID ? conflict(job) : status;
    }
    if (job->zone.staged.zone_nodes >= NODES_WORTH_METERING) {
        meter_note(job->change->meter, "storing", stage_zone(job->stage)->node_count,
                   job->zone.staged.zone_nodes);
    }
    return batch_sync(job->committer->batch, error);
}

/* A secondary that lacked the change at its commit could not go on with any zone until it had it.
 */
static bool fleet_is_ready(const struct job *job)
{
    const struct fleet_feedback *fleet = &job->committer->feedback;
    return fleet->has_staged == NULL || !evtimer_pending(job->deadline, NULL) ||
           fleet->has_staged(fleet->context, job->zone.staged.id);
}

static void on_step(evutil_socket_t fd, short events, void *argument)
{
    struct job *job = argument;
    (void)fd, (void)events;
    if (stage_is_ready(job->stage) && !fleet_is_ready(job)) {
        meter_follow(job->change->meter, "sending to the fleet");
        timer_start(job->step, FLEET_POLL_MS);
        return;
    }
    batch_flush(job->committer->batch);
    if (stage_is_ready(job->stage)) {
        end(job, commit_staged(job));
        return;
    }
    enum status status = take_step(job);
    if (status != STATUS_OK) {
        end(job, status);
        return;
    }
    if (stage_is_ready(job->stage)) {
        timer_start(job->deadline, (int64_t)job->committer->config->staging_wait * MS_PER_SECOND);
    }
    timer_start(job->step, 0);
}

static void on_deadline(evutil_socket_t fd, short events, void *argument)
{
    const struct job *job = argument;
    (void)fd, (void)events;
    log_info("committing the change to %s without waiting longer for the fleet",
             name_format(job->zone.name).text);
}

static enum status start_staging(struct job *job)
{
    struct committer *committer = job->committer;
    while (job->zone.staged.id == 0) {
        randombytes_buf(&job->zone.staged.id, sizeof job->zone.staged.id);
    }
    batch_flush(committer->batch);
    job->stage = stage_open(committer->batch, &job->zone,
                            (struct stage_options){true, alias_note_staged_node, committer->batch});
    for (size_t i = 0; i < job->slice_count; i++) {
        stage_add(job->stage, &job->slices[i]);
    }
    job->step = timer_new(batch_loop(committer->batch), on_step, job);
    job->deadline = timer_new(batch_loop(committer->batch), on_deadline, job);
    LIST_INSERT_HEAD(&committer->staging, job, among_staging);
    timer_start(job->step, 0);
    return batch_sync(committer->batch, &job->change->error);
}

static enum status stopped(struct job *job)
{
    return fail(&job->change->error, STATUS_BUSY, "the server is stopping");
}

static void on_prepared(struct task *task)
{
    struct job *job = task->context;
    enum status status = task->cancelled ? stopped(job) : job->status;
    if (status != STATUS_OK || job->zone.name == NULL) {
        end(job, status);
        return;
    }
    meter_follow(job->change->meter, "storing");
    if (job->zone.staged.size <= UNSTAGED_SIZE_MAX) {
        batch_flush(job->committer->batch);
        status = commit_unstaged(job);
        end(job,
            status == STATUS_OK ? batch_sync(job->committer->batch, &job->change->error) : status);
    } else if ((status = start_staging(job)) != STATUS_OK) {
        end(job, status);
    }
}

void job_start(struct committer *committer, struct change *change)
{
    struct job *job = NEW(struct job);
    job->committer = committer;
    job->change = change;
    job->deny = committer->alias_config->deny;
    job->task = (struct task){.run = prepare, .finish = on_prepared, .context = job};
    batch_flush(committer->batch); /* Its snapshot must have all that came before it. */
    workers_add(committer->workers, &job->task);
}

void jobs_stop(struct committer *committer)
{
    workers_free(committer->workers);
    committer->workers = NULL;
    for (struct job *next = LIST_FIRST(&committer->staging); next != NULL;) {
        struct job *job = next;
        next = LIST_NEXT(job, among_staging);
        end(job, stopped(job));
    }
}
