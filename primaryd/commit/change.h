/* A change that a client asks of one zone, of any size.
 *
 * It is first tried on the main thread, with a budget of some tens of milliseconds, and nearly all
 * changes end there. One that runs over is dropped and composed again as a job (job.c), on another
 * thread. Its zone is locked meanwhile: later changes to that zone wait in order, and no other zone
 * notices. */
#pragma once

#include <sys/queue.h>

#include "commit.h"

struct change {
    uint8_t zone[NAME_CAPACITY];
    enum delta_cause cause;
    const char *author;
    bool dry_run;        /* It is only checked. It then neither locks its zone nor waits for it. */
    bool large;          /* It is not worth trying on the main thread. */
    bool is_retry;       /* It has had its turn, and so goes before those that wait. */
    struct meter *meter; /* Or NULL. It is used from whichever thread has the change. */

    /* Writes the change into an empty draft, and touches no other zone. It may be called twice and
     * on any thread, so it must alter only the draft and what the change alone owns. */
    enum status (*compose)(struct change *change, struct draft *draft);
    /* On the main thread, before that and again before a job is committed: whether the author still
     * has the right. It may lower `growth_max`, and explains a refusal in `error`. */
    enum status (*authorise)(struct change *change);
    /* On the main thread, perhaps before change_submit() returns. With STATUS_OK,
     * change_await_sync() tells whether it lasts. */
    void (*done)(struct change *change, enum status status);
    void *context;

    /* The outcome. */
    struct error error;
    struct problems problems;
    struct buffer targets; /* The names of the alias targets that it bears on. */
    bool reviews_aliases;  /* Other targets may follow it too, until aliases_review() is over. */
    bool is_synced;        /* It is on disk already, and a later sync cannot lose it. */
    enum zone_event event;
    bool changed;
    uint32_t serial;
    int64_t growth; /* Of the zone, in bytes. */

    uint64_t growth_max; /* The bytes that the zone may grow by. */
    TAILQ_ENTRY(change) in_queue;
};

/* Borrows the change until `done` is called. */
void change_submit(struct committer *committer, struct change *change);

/* For a change that has succeeded, or a zeroed one: calls back once it is on disk or lost. */
void change_await_sync(struct committer *committer, const struct change *change,
                       sync_callback *callback, void *context);

/* Frees the outcome. */
void change_release(struct change *change);
