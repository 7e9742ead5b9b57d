/* What aliases.c shares with the files beside it. */
#pragma once

#include "aliases.h"
#include "target.h"

/* Targets by name, since one may be gone by its turn. */
struct name_queue {
    struct buffer names;
    size_t taken; /* In bytes. */
};

struct aliases {
    const struct alias_config *config;
    struct batch *batch;
    struct map targets;
    struct watches watches;
    struct lookups lookups;
    struct event *turn, *retry;

    struct name_queue stale, to_review;
    struct name_queue unsynced; /* Chased or written since the last sync. */
    struct name_queue lost;     /* In a sync that failed. They are chased at the next retry. */
    bool writing;               /* The batch holds a draft of aliases_write_owners(). */

    /* The targets whose owners may lack their results. */
    struct target_queue urgent, bulk;
    struct target_queue blocked; /* By a locked zone. */
    struct target_queue failed;  /* Until the next retry. Each is then tried alone. */
};

/* NULL if there is no such target. */
struct target *aliases_find(const struct aliases *aliases, const uint8_t *name);

/* Has a target chased soon, and with `review` its owners looked at. It is made if need be. */
void aliases_wake(struct aliases *aliases, const uint8_t *name, bool review);

/* What a commit that is now in the batch has made of a target. */
struct written_target {
    const uint8_t *name;
    const struct chase_result *results;
    size_t kind_count;
    bool to_all; /* No owner was left with other results. */
};

/* Chases the target now, and leaves for later only what that commit has not done. */
void aliases_note_written(struct aliases *aliases, const struct written_target *written);
