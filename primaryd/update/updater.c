#include "updater.h"

#include <stdlib.h>

#include "authorise.h"
#include "catalog/catalog.h"
#include "changes.h"
#include "commit/change.h"
#include "prerequisites.h"
#include "rules/check.h"
#include "zonecast/base/log.h"
#include "zonecast/base/loop.h"
#include "zonecast/dns/name_text.h"
#include "zonecast/dns/rcode.h"

#define PEER_REMOVED "the peer has just been removed"

enum {
    /* So that those that wait for locked zones leave room for the other zones' updates. */
    UPDATES_HELD_MAX = UPDATES_PENDING_MAX / 2
};

/* One request, until it is answered. */
struct pending_update {
    struct update_request *request;
    struct update update;
    const char *peer; /* Its name, in the update's arena. */
    enum rcode rcode;
    struct error error; /* Why the rcode is not NOERROR, or else a warning if there is any text. */
};

/* The requests of one commit. */
struct group {
    struct change change;
    struct updater *updater;
    struct pending_update **updates;
    size_t count;
    bool held; /* Its zone was locked when it was submitted. */
};

struct updater {
    struct committer *committer;
    struct batch *batch;
    struct peers *peers;
    struct pending_update **gathered;
    size_t gathered_count, held_count;
    struct event *submit;
    struct log_limit refusals, warnings;
};

static enum rcode refuse(struct pending_update *pending, enum rcode rcode, const char *reason)
{
    fail(&pending->error, STATUS_INVALID, "%s", reason);
    return rcode;
}

/* A prerequisite that does not hold is the client's question answered, and no fault. */
static bool is_fault(enum rcode rcode)
{
    return rcode != RCODE_NOERROR && rcode != RCODE_NXDOMAIN && rcode != RCODE_YXDOMAIN &&
           rcode != RCODE_NXRRSET && rcode != RCODE_YXRRSET;
}

/* Answers it, and frees it. */
static void answer(struct updater *updater, struct pending_update *pending)
{
    const uint8_t *zone = pending->request->query->qname;
    const char *reason = pending->rcode != RCODE_NOERROR ? pending->error.text : NULL;
    bool fault = is_fault(pending->rcode);
    if (fault) {
        log_limited(&updater->refusals, LOG_LEVEL_WARNING, "UPDATE of %s from %s got %s: %s",
                    name_format(zone).text, address_format_host(&pending->request->client).text,
                    rcode_format(pending->rcode).text, reason);
    }
    if (reason == NULL && pending->error.text[0] != '\0') { /* A reply has no place for it. */
        log_limited(&updater->warnings, LOG_LEVEL_WARNING, "UPDATE from peer %s: %s", pending->peer,
                    pending->error.text);
    }
    if (pending->peer != NULL) {
        peers_note(updater->peers, pending->peer, PEER_UPDATE, zone, fault ? reason : NULL);
    }
    handoff_answer(pending->request, pending->rcode, reason);
    update_free(&pending->update);
    free(pending);
}

/* Answers and frees them. Unless `failure` is NULL it replaces every outcome, since even a refusal
 * may rest on changes that are now lost. */
static void answer_all(struct updater *updater, struct pending_update **updates, size_t count,
                       const char *failure)
{
    for (size_t i = 0; i < count; i++) {
        if (failure != NULL) {
            updates[i]->rcode = refuse(updates[i], RCODE_SERVFAIL, failure);
        }
        answer(updater, updates[i]);
    }
}

static void group_free(struct group *group)
{
    change_release(&group->change);
    free(group->updates);
    free(group);
}

static void on_synced(void *argument, const struct sync_result *result)
{
    struct group *group = argument;
    answer_all(group->updater, group->updates, group->count,
               result->failure != NULL ? "the change could not be stored" : NULL);
    group_free(group);
}

static enum rcode apply(struct pending_update *pending, struct draft *draft)
{
    struct draft_zone *zone = draft_zone(draft, pending->update.zone);
    if (zone == NULL) {
        return refuse(pending, RCODE_NOTAUTH, "there is no such zone");
    }
    if (signed_elsewhere(draft_get(zone, SPACE_NAMES, zone->stored.name))) {
        return refuse(pending, RCODE_REFUSED, "the zone was signed elsewhere");
    }
    enum rcode rcode = prerequisites_check(pending->update.prerequisites, zone, &pending->error);
    return rcode == RCODE_NOERROR ? changes_apply(pending->update.changes, zone, &pending->error)
                                  : rcode;
}

static enum rcode judge(struct pending_update *pending, struct draft *own)
{
    pending->error.text[0] = '\0';
    enum rcode rcode = apply(pending, own);
    if (rcode == RCODE_NOERROR) {
        catalog_guard(own);
        check_draft(own);
    }
    if (txn_check(own->txn, &pending->error) != STATUS_OK) {
        return RCODE_SERVFAIL;
    }
    if (own->problems.errors > 0) {
        return refuse(pending, RCODE_REFUSED, problems_first(&own->problems, SEVERITY_ERROR));
    }
    return own->problems.warnings > 0
               ? refuse(pending, RCODE_NOERROR, problems_first(&own->problems, SEVERITY_WARNING))
               : rcode;
}

/* Each request gets a draft of its own, on top of those that were accepted before it. */
static enum status compose(struct change *change, struct draft *shared)
{
    struct group *group = change->context;
    shared->checked = true;
    for (size_t i = 0; i < group->count; i++) {
        struct pending_update *pending = group->updates[i];
        struct draft *own =
            draft_new(shared->txn, (struct overlay_limits){WORK_UNLIMITED}, CAUSE_UPDATE, "");
        own->allow_occluded = true; /* RFC 6672, 5.2. */
        pending->rcode = judge(pending, own);
        if (pending->rcode == RCODE_NOERROR) {
            draft_absorb(shared, own);
        }
        draft_free(own);
    }
    return STATUS_OK;
}

static enum status authorise(struct change *change)
{
    struct group *group = change->context;
    const struct policy *policy = index_view(batch_index(group->updater->batch))->policy;
    for (size_t i = 0; i < group->count; i++) {
        const struct pending_update *pending = group->updates[i];
        struct sender sender = {&pending->request->client, pending->request->key};
        if (policy_find_peer(policy, sender, RIGHT_UPDATE, change->zone) == NULL ||
            update_authorise(&pending->update, policy, sender, &change->error) != RCODE_NOERROR) {
            return fail(&change->error, STATUS_FORBIDDEN, PEER_REMOVED);
        }
    }
    return STATUS_OK;
}

static void submit(struct updater *updater, struct pending_update **updates, size_t count,
                   bool is_retry);

static void on_done(struct change *change, enum status status)
{
    struct group *group = change->context;
    struct updater *updater = group->updater;
    updater->held_count -= group->held ? group->count : 0;
    if (status == STATUS_OK) {
        change_await_sync(updater->committer, change, on_synced, group);
        return;
    }
    if (group->count > 1 && status != STATUS_BUSY) {
        for (size_t i = 0; i < group->count; i++) {
            submit(updater, group->updates + i, 1, true);
        }
    } else if (status == STATUS_FORBIDDEN) {
        group->updates[0]->rcode = refuse(group->updates[0], RCODE_REFUSED, change->error.text);
        answer(updater, group->updates[0]);
    } else {
        answer_all(updater, group->updates, group->count,
                   status == STATUS_STORE ? "the change could not be stored" : change->error.text);
    }
    group_free(group);
}

static void submit(struct updater *updater, struct pending_update **updates, size_t count,
                   bool is_retry)
{
    bool held = commit_is_locked(updater->committer, updates[0]->update.zone);
    if (held && updater->held_count + count > UPDATES_HELD_MAX) {
        answer_all(updater, updates, count, "the zone is busy with a large change");
        return;
    }
    struct group *group = NEW(struct group);
    group->change = (struct change){.cause = CAUSE_UPDATE,
                                    .author = updates[0]->peer,
                                    .is_retry = is_retry,
                                    .compose = compose,
                                    .authorise = authorise,
                                    .done = on_done,
                                    .context = group};
    name_copy(group->change.zone, updates[0]->update.zone);
    group->updater = updater;
    group->updates =
        memcpy(mem_resize(NULL, count * sizeof *updates), updates, count * sizeof *updates);
    group->count = count;
    group->held = held;
    updater->held_count += held ? count : 0;
    change_submit(updater->committer, &group->change);
}

static bool meets_alias(struct txn *txn, const struct stored_zone *zone, struct steps steps)
{
    for (size_t i = 0; i < steps.count; i++) {
        struct bytes node = zone_get(txn, zone, SPACE_NAMES, steps.all[i].record.owner);
        if (node_has_written(node, TYPE_ANAME) || node_has_written(node, TYPE_BNAME)) {
            return true;
        }
    }
    return false;
}

/* Serials, aliases and signatures are brought up to date once for a commit. So an update that could
 * see them needs a commit alone. */
static bool can_share(struct txn *txn, const struct update *update)
{
    static const uint16_t types[] = {TYPE_SOA,   TYPE_ANAME, TYPE_BNAME,
                                     TYPE_RRSIG, TYPE_NSEC,  TYPE_NSEC3};
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        if (update_mentions(update, types[i])) {
            return false;
        }
    }
    struct stored_zone zone;
    return zone_find(txn, update->zone, &zone) && !meets_alias(txn, &zone, update->prerequisites) &&
           !meets_alias(txn, &zone, update->changes);
}

static size_t count_sharers(struct txn *txn, struct pending_update **updates, size_t available)
{
    size_t count = 0;
    while (available > 1 && count < available &&
           strcmp(updates[0]->peer, updates[count]->peer) == 0 &&
           name_equal(updates[0]->update.zone, updates[count]->update.zone) &&
           can_share(txn, &updates[count]->update)) {
        count++;
    }
    return MAX(count, 1);
}

static void on_submit(evutil_socket_t fd, short events, void *argument)
{
    struct updater *updater = argument;
    (void)fd, (void)events;
    for (size_t at = 0, count; at < updater->gathered_count; at += count) {
        count = count_sharers(batch_txn(updater->batch), updater->gathered + at,
                              updater->gathered_count - at);
        submit(updater, updater->gathered + at, count, false);
    }
    updater->gathered_count = 0;
}

/* All that can be decided without looking at the zone. */
static enum rcode admit(const struct policy *policy, struct pending_update *pending)
{
    const struct update_request *request = pending->request;
    struct sender sender = {&request->client, request->key};
    const struct peer *peer = policy_find_peer(policy, sender, RIGHT_UPDATE, request->query->qname);
    if (peer == NULL) {
        return refuse(pending, RCODE_REFUSED, PEER_REMOVED);
    }
    enum rcode rcode = update_parse(request->query->wire, &pending->update, &pending->error);
    pending->peer = (const char *)arena_copy(&pending->update.arena,
                                             bytes_of(peer->name, strlen(peer->name) + 1))
                        .data;
    return rcode == RCODE_NOERROR
               ? update_authorise(&pending->update, policy, sender, &pending->error)
               : rcode;
}

static void on_request(void *argument, struct update_request *request)
{
    struct updater *updater = argument;
    struct pending_update *pending = NEW(struct pending_update);
    pending->request = request;
    pending->rcode = admit(index_view(batch_index(updater->batch))->policy, pending);
    if (pending->rcode != RCODE_NOERROR) {
        answer(updater, pending);
        return;
    }
    APPEND(updater->gathered, updater->gathered_count) = pending;
    event_active(updater->submit, 0, 0); /* Still in this turn of the loop. */
}

struct updater *updater_start(struct committer *committer, struct peers *peers,
                              struct handoff *handoff)
{
    struct updater *updater = NEW(struct updater);
    *updater = (struct updater){committer, commit_batch(committer), peers};
    struct event_base *loop = batch_loop(updater->batch);
    updater->submit = timer_new(loop, on_submit, updater);
    handoff_take_updates(handoff, loop, on_request, updater);
    return updater;
}

void updater_stop(struct updater *updater)
{
    if (updater != NULL) {
        answer_all(updater, updater->gathered, updater->gathered_count, "the server is stopping");
        event_free(updater->submit);
        free(updater->gathered);
        free(updater);
    }
}
