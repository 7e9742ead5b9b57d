/* The one way in. Every change to zones is a draft that passes through the same steps:
 *
 *     check -> catalog -> expand aliases -> step serials -> sign -> journal and history
 *
 * The server's own changes are small, and come straight here. What clients ask for may be of any
 * size, and goes through change.h. All functions are for the main thread. */
#pragma once

#include "alias/aliases.h"
#include "draft/draft.h"

struct committer;

/* A reload changes these in place. */
struct commit_config {
    struct journal_limits history; /* For each zone. */
    uint32_t staging_wait;         /* For the fleet to take a staged change, in seconds. */
};

/* Gives a new store its identity. Borrows its arguments, and sets `*out` even on failure. */
enum status committer_start(struct batch *batch, struct aliases *aliases,
                            const struct alias_config *alias_config,
                            const struct commit_config *config, struct committer **out,
                            struct error *error);

/* Ends every change that is under way, and refuses further ones. Accepts NULL. */
void committer_stop(struct committer *committer);

/* Accepts NULL. */
void committer_free(struct committer *committer);

struct batch *commit_batch(const struct committer *committer);

/* Starts a draft on the batch. It must be submitted or freed before anything else is written. */
struct draft *commit_open(struct committer *committer, enum delta_cause cause, const char *author);

/* Takes the draft through its steps and into the batch. STATUS_REFUSED means that its problems hold
 * an error. Either way the draft is left to be looked at and freed. */
enum status commit_submit(struct committer *committer, struct draft *draft, struct error *error);

/* Commits and syncs one of the server's settings. Takes the reference to `value`. */
enum status commit_setting(struct committer *committer, const char *author, const char *key,
                           json_t *value, struct error *error);

/* Whether a large change has the zone to itself. Any other commit to it would make that one fail.
 */
bool commit_is_locked(const struct committer *committer, const uint8_t *zone);
struct zone_locks commit_locks(struct committer *committer);

/* What the commits need to know of the fleet. Secondaries that are away or in a resync do not
 * count. */
struct fleet_feedback {
    /* Whether no secondary has more on its way than its link carries in about half a second. */
    bool (*keeps_up)(void *context);
    /* Whether every secondary that can has built a staged change. */
    bool (*has_staged)(void *context, uint64_t id);
    void *context;
};

/* Until this is called, nothing waits for the fleet. */
void commit_set_feedback(struct committer *committer, struct fleet_feedback feedback);

/* How long some bulk work has been waiting. A zeroed one has not. */
struct pace {
    unsigned waited_ms;
};

/* Returns whether bulk work may take its next step, and otherwise starts `retry`. Edits would queue
 * behind whatever a link cannot carry. A step is never held for more than a few seconds. */
bool commit_keep_pace(struct committer *committer, struct pace *pace, struct event *retry);
