/* What the files of the pipeline share. */
#pragma once

#include "alias/alias_step.h"
#include "change.h"
#include "zonecast/base/workers.h"

struct committer {
    struct batch *batch;
    struct aliases *aliases;
    const struct alias_config *alias_config;
    const struct commit_config *config;
    struct fleet_feedback feedback;
    size_t unchecked_memory; /* What the index has grown by since the last look at the headroom. */

    /* change.c */
    struct map queues; /* Of the zones that are locked or have changes waiting, by name. */
    TAILQ_HEAD(, zone_queue) runnable; /* Those that are not locked. */
    struct event *next_turn;
    uint64_t work_this_turn;
    bool stopping;

    /* job.c */
    struct workers *workers;
    LIST_HEAD(, job) staging;
};

/* steps.c: they change nothing but the draft, so any thread may take them. */

enum status steps_check(struct draft *draft, struct error *error);

/* These describe a change that breaks a rule, and one that adds more than its author may. */
enum status steps_refuse(struct error *error);
enum status steps_refuse_growth(const uint8_t *zone, struct error *error);

/* All the steps from the check to signing. `aliases` needs alias_step_free() either way. */
enum status steps_run(struct draft *draft, struct alias_step *aliases, struct error *error);

/* change.c */

void changes_start(struct committer *committer);
void changes_stop(struct committer *committer);

/* Starts a draft of the change, and has it composed. */
enum status change_compose(struct change *change, struct txn *base, struct overlay_limits limits,
                           struct draft **out);

/* Takes the outcome from a draft that has gone as far as it will. */
void change_take_outcome(struct change *change, struct draft *draft);

/* Ends a change that has had a job, and unlocks its zone. */
void change_end_job(struct committer *committer, struct change *change, enum status status);

/* job.c */

/* Carries out a change off the main thread. Its zone is locked, unless it is a dry run. */
void job_start(struct committer *committer, struct change *change);

void jobs_stop(struct committer *committer);
