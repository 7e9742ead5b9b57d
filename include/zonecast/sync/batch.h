/* How a change reaches the disk and the answers, on both daemons.
 *
 * Changes gather in one transaction until the loop has nothing else to do. One sync then puts them
 * all on disk, the index publishes them, and only then is anyone told. If the sync fails, they are
 * all lost. So bulk work syncs before and after each of its steps, and fails alone. */
#pragma once

#include <event2/event.h>

#include "zonecast/answer/index.h"
#include "zonecast/zone/journal.h"

struct batch;

/* Borrows all four. The limits may change at any time. */
struct batch *batch_new(struct store *store, struct index *index, struct event_base *loop,
                        const struct journal_limits *limits);

/* Syncs what is waiting and the leases, and calls no listener any more. Accepts NULL. */
void batch_stop(struct batch *batch);

/* Every stage must have been freed. Accepts NULL. */
void batch_free(struct batch *batch);

struct store *batch_store(const struct batch *batch);
struct index *batch_index(const struct batch *batch);
struct event_base *batch_loop(const struct batch *batch);

/* The transaction of the next sync, which this schedules. */
struct txn *batch_txn(struct batch *batch);

/* Whether there is such a transaction. */
bool batch_is_open(const struct batch *batch);

/* Adds to the journal a delta whose zones and settings are in the transaction, and has it published
 * with the sync. Returns the position that it leads to. */
struct position batch_append(struct batch *batch, struct bytes delta);

/* For changes that come without a delta: removes a zone, or has the settings read again. */
void batch_drop_zone(struct batch *batch, const uint8_t *name);
void batch_note_settings(struct batch *batch);

/* Syncs now, and not when the loop next turns. Ends the process if that loses the store, for the
 * service manager to start it again. */
enum status batch_sync(struct batch *batch, struct error *error);

/* The same, for a caller who has nothing in the batch. */
void batch_flush(struct batch *batch);

/* Stores the leases now, if they have changed. It is done each second anyway. */
void batch_save_leases(struct batch *batch);

/* Forgets all that has not been synced. It counts as a failed sync. */
void batch_abort(struct batch *batch);

struct sync_result {
    const struct error *failure; /* NULL if the sync succeeded. */
    bool met_damage;             /* It failed on what is in the store's file. */
    struct bytes deltas;         /* Those that it stored, as blobs. */
    struct bytes replaced;       /* The names of the zones that changed without a delta. */
    bool settings_changed;
};

typedef void sync_callback(void *context, const struct sync_result *result);

/* Calls back after every sync, in the order of registration. */
void batch_listen(struct batch *batch, sync_callback *callback, void *context);

/* Calls back once, after the next sync and its listeners. */
void batch_await(struct batch *batch, sync_callback *callback, void *context);

/* The position that is on disk and served. */
const struct position *batch_head(const struct batch *batch);
