#include "committer.h"

#include <sodium.h>
#include <stdlib.h>

#include "zonecast/base/headroom.h"
#include "zonecast/base/loop.h"
#include "zonecast/zone/history.h"

enum {
    PACE_POLL_MS = 5,
    PACE_WAIT_MAX_MS = 5000,
    /* A delta is copied into the batch, the journal, the history and LMDB's pages. */
    COPIES_OF_DELTA = 4,
};

struct batch *commit_batch(const struct committer *committer)
{
    return committer->batch;
}

struct draft *commit_open(struct committer *committer, enum delta_cause cause, const char *author)
{
    return draft_new(batch_txn(committer->batch), (struct overlay_limits){WORK_UNLIMITED}, cause,
                     author);
}

/* What the zone will take in the index beyond what it does now. A staged one is there already. */
static size_t index_growth(const struct view *view, const struct draft_zone *zone)
{
    if (zone->staged.id != 0 || zone->stored.size <= zone->size_before) {
        return 0;
    }
    size_t added = 0;
    for (size_t i = 0; i < zone->node_count; i++) {
        added += zone->nodes[i]->before.size == 0;
    }
    const struct zone *served = view_zone(view, zone->stored.name);
    return zone_memory_estimate(added, zone->stored.size - zone->size_before) +
           (served != NULL && added > 0 ? table_growth(served->names, added) : 0);
}

/* Small commits may use half of the reserve, so that a large one that was just let through does not
 * stop them. One that takes no more memory always passes. */
static enum status check_memory(struct committer *committer, const struct draft *draft,
                                struct bytes delta, struct error *error)
{
    size_t growth = 0;
    for (size_t i = 0; i < draft->zone_count; i++) {
        growth += index_growth(index_view(batch_index(committer->batch)), draft->zones[i]);
    }
    size_t need = growth + COPIES_OF_DELTA * delta.size;
    if (growth == 0 || committer->unchecked_memory + need < HEADROOM_STEP) {
        committer->unchecked_memory += growth;
        return STATUS_OK;
    }
    if (!headroom_allows(need + (need < HEADROOM_STEP ? HEADROOM_RESERVE / 2 : HEADROOM_RESERVE))) {
        return fail(error, STATUS_NO_MEMORY, "the server lacks the memory for it");
    }
    committer->unchecked_memory = 0;
    return STATUS_OK;
}

static enum status store(struct committer *committer, struct draft *draft, struct error *error)
{
    struct txn *txn = batch_txn(committer->batch);
    uint64_t commit = journal_head(txn).commit + 1;
    struct buffer delta = {0};
    bool changed = draft_seal(draft, commit, &delta);
    enum status status = txn_check(draft->txn, error);
    if (status == STATUS_OK) {
        status = check_memory(committer, draft, buffer_view(&delta), error);
    }
    if (status == STATUS_OK) {
        overlay_apply(draft->txn);
    }
    if (status == STATUS_OK && changed) {
        batch_append(committer->batch, buffer_view(&delta));
        history_record(txn, commit, buffer_view(&delta), committer->config->history);
    }
    buffer_free(&delta);
    return status;
}

enum status commit_submit(struct committer *committer, struct draft *draft, struct error *error)
{
    struct alias_step aliases = {draft, committer->aliases, committer->alias_config->deny,
                                 commit_locks(committer)};
    enum status status = steps_run(draft, &aliases, error);
    if (status == STATUS_OK) {
        status = store(committer, draft, error);
    }
    if (status == STATUS_OK) {
        alias_step_accept(&aliases);
    }
    alias_step_free(&aliases);
    return status;
}

enum status commit_setting(struct committer *committer, const char *author, const char *key,
                           json_t *value, struct error *error)
{
    struct draft *draft = commit_open(committer, CAUSE_SERVER, author);
    draft_set_setting(draft, key, value);
    json_decref(value);
    enum status status = commit_submit(committer, draft, error);
    draft_free(draft);
    return status == STATUS_OK ? batch_sync(committer->batch, error) : status;
}

static bool is_locked(void *committer, const uint8_t *zone)
{
    return commit_is_locked(committer, zone);
}

struct zone_locks commit_locks(struct committer *committer)
{
    return (struct zone_locks){is_locked, committer};
}

void commit_set_feedback(struct committer *committer, struct fleet_feedback feedback)
{
    committer->feedback = feedback;
}

bool commit_keep_pace(struct committer *committer, struct pace *pace, struct event *retry)
{
    const struct fleet_feedback *fleet = &committer->feedback;
    if (fleet->keeps_up == NULL || pace->waited_ms >= PACE_WAIT_MAX_MS ||
        fleet->keeps_up(fleet->context)) {
        pace->waited_ms = 0;
        return true;
    }
    pace->waited_ms += PACE_POLL_MS;
    timer_start(retry, PACE_POLL_MS);
    return false;
}

enum status committer_start(struct batch *batch, struct aliases *aliases,
                            const struct alias_config *alias_config,
                            const struct commit_config *config, struct committer **out,
                            struct error *error)
{
    struct committer *committer = *out = NEW(struct committer);
    *committer = (struct committer){batch, aliases, alias_config, config};
    changes_start(committer);
    struct position head = *batch_head(batch);
    if (!position_has_identity(&head)) {
        randombytes_buf(head.identity, sizeof head.identity);
        journal_restart(batch_txn(batch), &head);
    }
    return batch_sync(batch, error);
}

void committer_stop(struct committer *committer)
{
    if (committer != NULL) {
        changes_stop(committer);
    }
}

void committer_free(struct committer *committer)
{
    if (committer != NULL) {
        event_free(committer->next_turn);
        free(committer);
    }
}
