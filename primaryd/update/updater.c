#include "updater.h"

#include "changes.h"
#include "commit/commit.h"
#include "dnssec/zone_sign.h"
#include "peers/peers.h"
#include "prerequisites.h"
#include "zonecast/base/log.h"
#include "zonecast/base/loop.h"
#include "zonecast/dns/name_text.h"
#include "zonecast/dns/rcode.h"
#include "zonecast/serve/server.h"

/* One request, until it is answered. */
struct job {
    struct update_request *request;
    struct update update;
    const char *peer; /* Its name, in the update's arena. */
    enum rcode rcode;
    struct error error; /* Set unless the rcode is NOERROR. */
};

struct batch {
    struct updater *updater;
    struct job **jobs;
    size_t count;
};

struct updater {
    struct primary *primary;
    struct batch *gathering; /* Or NULL. */
    struct event *gathered;
    struct log_limit refusals, warnings;
};

static enum rcode refuse(struct job *job, enum rcode rcode, const char *reason)
{
    fail(&job->error, STATUS_INVALID, "%s", reason);
    return rcode;
}

/* A prerequisite that does not hold is the client's question answered, and no fault. */
static bool is_fault(enum rcode rcode)
{
    return rcode != RCODE_NOERROR && rcode != RCODE_NXDOMAIN && rcode != RCODE_YXDOMAIN &&
           rcode != RCODE_NXRRSET && rcode != RCODE_YXRRSET;
}

/* Ends the job. */
static void answer(struct updater *updater, struct job *job)
{
    const uint8_t *zone = job->request->query->qname;
    const char *reason = job->rcode != RCODE_NOERROR ? job->error.text : NULL;
    bool fault = is_fault(job->rcode);
    if (fault) {
        log_limited(&updater->refusals, LOG_LEVEL_WARNING, "UPDATE of %s from %s got %s: %s",
                    name_format(zone).text, address_format_host(&job->request->client).text,
                    rcode_format(job->rcode).text, reason);
    }
    if (job->peer != NULL) {
        peers_note(updater->primary->peers, job->peer, PEER_UPDATE, zone, fault ? reason : NULL);
    }
    handoff_answer(job->request, job->rcode, reason);
    update_free(&job->update);
    free(job);
}

/* Ends the batch. Unless `failure` is NULL it replaces every outcome, since even a refusal may rest
 * on changes that are now lost. */
static void answer_batch(struct batch *batch, const char *failure)
{
    for (size_t i = 0; i < batch->count; i++) {
        struct job *job = batch->jobs[i];
        if (failure != NULL) {
            job->rcode = refuse(job, RCODE_SERVFAIL, failure);
        }
        answer(batch->updater, job);
    }
    free(batch->jobs);
    free(batch);
}

static void on_synced(void *batch, const struct sync_result *result)
{
    answer_batch(batch, result->failure != NULL ? "the change could not be stored" : NULL);
}

static enum rcode apply(struct job *job, struct draft *draft)
{
    struct draft_zone *zone = draft_zone(draft, job->update.zone);
    if (zone == NULL) {
        return refuse(job, RCODE_NOTAUTH, "there is no such zone");
    }
    if (signed_elsewhere(draft_get(zone, SPACE_NAMES, zone->stored.name))) {
        return refuse(job, RCODE_REFUSED, "the zone was signed elsewhere");
    }
    enum rcode rcode = prerequisites_check(job->update.prerequisites, zone, &job->error);
    return rcode == RCODE_NOERROR ? changes_apply(job->update.changes, zone, &job->error) : rcode;
}

/* Makes one commit of the jobs. False if the zone's rules refused it. */
static bool commit_together(struct updater *updater, struct job **jobs, size_t count)
{
    struct committer *committer = updater->primary->committer;
    struct draft *draft = commit_open(committer, CAUSE_UPDATE, jobs[0]->peer);
    draft->allow_occluded = true; /* RFC 6672, 5.2. */
    for (size_t i = 0; i < count; i++) {
        jobs[i]->rcode = apply(jobs[i], draft);
    }
    bool accepted = commit_submit(committer, draft);
    if (!accepted) {
        jobs[0]->rcode =
            refuse(jobs[0], RCODE_REFUSED, problems_first(&draft->problems, SEVERITY_ERROR));
    } else if (draft->problems.warnings > 0) { /* A reply has no place for them. */
        log_limited(&updater->warnings, LOG_LEVEL_WARNING, "UPDATE from peer %s: %s", jobs[0]->peer,
                    problems_first(&draft->problems, SEVERITY_WARNING));
    }
    draft_free(draft);
    return accepted;
}

/* The serial steps once for a commit, so whoever reads or sets it needs a commit alone. */
static bool can_share(const struct job *first, const struct job *other)
{
    return strcmp(first->peer, other->peer) == 0 && !update_mentions(&first->update, TYPE_SOA) &&
           !update_mentions(&other->update, TYPE_SOA);
}

static void on_gathered(evutil_socket_t fd, short events, void *argument)
{
    struct updater *updater = argument;
    (void)fd, (void)events;
    struct batch *batch = updater->gathering;
    updater->gathering = NULL;

    for (size_t at = 0; at < batch->count;) {
        struct job **jobs = batch->jobs + at;
        size_t count = 1;
        while (at + count < batch->count && can_share(jobs[0], jobs[count])) {
            count++;
        }
        if (!commit_together(updater, jobs, count) && count > 1) {
            for (size_t i = 0; i < count; i++) {
                commit_together(updater, jobs + i, 1);
            }
        }
        at += count;
    }
    commit_await(updater->primary->committer, on_synced, batch);
}

static bool changes_name(const struct update *update, const uint8_t *owner)
{
    for (size_t i = 0; i < update->changes.count; i++) {
        if (name_equal(update->changes.all[i].record.owner, owner)) {
            return true;
        }
    }
    return false;
}

/* A prerequisite reveals what it tests, so it needs the same right as a change. But a client may
 * always ask whether a name that it changes is in use, as DHCP servers do (RFC 4703, 5.3.1). */
static enum rcode authorise(const struct policy *policy, struct sender sender, struct job *job,
                            struct steps steps)
{
    const struct update *update = &job->update;
    for (size_t i = 0; i < steps.count; i++) {
        const struct step *step = &steps.all[i];
        const struct record *record = &step->record;
        if (!policy_allows_update(policy, sender, update->zone, record->owner, record->type) &&
            !(step->kind < CHANGE_ADD && record->type == TYPE_ANY &&
              changes_name(update, record->owner))) {
            return step_fail(step, RCODE_REFUSED, "outside the peer's grant", &job->error);
        }
    }
    return RCODE_NOERROR;
}

/* All that can be decided without looking at the zone. */
static enum rcode admit(const struct policy *policy, struct job *job)
{
    const struct update_request *request = job->request;
    struct sender sender = {&request->client, request->key};
    const struct peer *peer = policy_find_peer(policy, sender, RIGHT_UPDATE, request->query->qname);
    if (peer == NULL) {
        return refuse(job, RCODE_REFUSED, "the peer has just been removed");
    }
    enum rcode rcode = update_parse(request->query->wire, &job->update, &job->error);
    job->peer =
        (const char *)arena_copy(&job->update.arena, bytes_of(peer->name, strlen(peer->name) + 1))
            .data;
    if (rcode == RCODE_NOERROR) {
        rcode = authorise(policy, sender, job, job->update.changes);
    }
    return rcode == RCODE_NOERROR ? authorise(policy, sender, job, job->update.prerequisites)
                                  : rcode;
}

static void on_request(void *argument, struct update_request *request)
{
    struct updater *updater = argument;
    struct job *job = NEW(struct job);
    job->request = request;
    job->rcode = admit(index_view(updater->primary->service.index)->policy, job);
    if (job->rcode != RCODE_NOERROR) {
        answer(updater, job);
        return;
    }
    if (updater->gathering == NULL) {
        updater->gathering = NEW(struct batch);
        updater->gathering->updater = updater;
        event_active(updater->gathered, 0, 0); /* Still in this turn of the loop. */
    }
    APPEND(updater->gathering->jobs, updater->gathering->count) = job;
}

enum status updater_start(struct primary *primary, struct error *error)
{
    (void)error;
    struct updater *updater = primary->updater = NEW(struct updater);
    updater->primary = primary;
    updater->gathered = timer_new(primary->loop, on_gathered, updater);
    handoff_take_updates(server_handoff(primary->service.server), primary->loop, on_request,
                         updater);
    return STATUS_OK;
}

void updater_stop(struct updater *updater)
{
    if (updater == NULL) {
        return;
    }
    if (updater->gathering != NULL) {
        answer_batch(updater->gathering, "the server is stopping");
    }
    event_free(updater->gathered);
    free(updater);
}
