/* A name that ANAMEs or BNAMEs point to, with what it resolves to. All its owners share it. */
#pragma once

#include <sys/queue.h>

#include "lookup.h"
#include "owner_walk.h"

TAILQ_HEAD(target_queue, target);

struct target {
    struct watcher watcher; /* First, so that it stands for the target. */
    uint8_t name[NAME_CAPACITY];
    size_t kind_count;
    struct chase_result results[KIND_COUNT];
    struct buffer outside_names; /* Of the lookups that it depends on. */
    char *last_error;            /* Outlasts the failure. NULL if there has been none. */
    int64_t last_error_at;       /* On the wall clock. */
    bool failing;

    bool stale;        /* It must be chased again. */
    bool needs_review; /* Its owners must be looked at then, even if it has not changed. */
    bool unserved;     /* No owner is known to serve its results, so its lease is not renewed. */
    bool ungranted;    /* Its lease waits for the next sync. */

    /* While its owners may not all have its results. */
    struct target_queue *queue; /* The one that it waits in, or NULL if they have. */
    TAILQ_ENTRY(target) in_queue;
    struct owner_walk *walk; /* Once it has begun. */
    bool in_commit;          /* Owners get its results with the next sync. */
    bool owners_changed;     /* Some of them had other records. */
    char *write_error;       /* Why the last try to give them failed, or NULL. */
};

struct target *target_new(const uint8_t *name);
void target_free(struct target *target, struct watches *watches);

/* Chases the first `kind_count` kinds again, and returns whether its owners would see a change.
 * Also brings its watches, its lookups, `failing` and the last error up to date. */
bool target_chase(struct target *target, struct txn *txn, struct lookups *lookups,
                  struct watches *watches, size_t kind_count);

/* Notes why its owners could not be written, or for NULL that they have been. */
void target_note_write(struct target *target, const struct lookups *lookups, const char *failure);

/* Has the results of its lookups stored again, after a sync that lost them. */
void target_unsave_lookups(const struct target *target, const struct lookups *lookups);

/* Grants the lease that its results carry, and has its lookups renewed in time. `is_new` tells that
 * the last commit brought those results. */
void target_grant(const struct target *target, struct lookups *lookups, bool is_new);

/* Whether a first lookup is still under way, or owners are still being written. */
bool target_is_awaited(const struct target *target, const struct lookups *lookups);

/* Has its lookups repeated at once. */
void target_hurry(const struct target *target, const struct lookups *lookups);
