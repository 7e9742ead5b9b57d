/* What the files of the batch share. */
#pragma once

#include "zonecast/base/log.h"
#include "zonecast/sync/batch.h"
#include "zonecast/sync/stage.h"
#include "zonecast/zone/cleanup.h"

struct callbacks {
    struct callback {
        sync_callback *call;
        void *context;
    } * all;
    size_t count;
};

/* What waits for the next sync. */
struct pending {
    struct buffer deltas, replaced;
    /* Whole zones, each of which takes effect after a number of the deltas. */
    struct publication {
        size_t deltas_before; /* In bytes. */
        struct stage *stage;  /* NULL drops the zone whose name is at `name_at` in `replaced`. */
        size_t name_at;
    } * zones;
    size_t zone_count;
    bool settings_changed;
    struct callbacks waiters;
};

struct batch {
    struct store *store;
    struct index *index;
    struct event_base *loop;
    const struct journal_limits *limits;
    struct position head;
    struct callbacks listeners;
    struct log_limit failures;
    struct stages stages; /* The open ones. */
    struct housekeeping *housekeeping;

    struct event *sync;
    bool open;
    struct txn txn;
    struct pending pending;
};

/* batch.c */

/* Takes over a committed stage. `has_delta` tells that a delta will describe it. */
void batch_put_zone(struct batch *batch, struct stage *stage, bool has_delta);

/* stage.c */

/* Ends a committed stage, and makes its zone the served one. */
void stage_publish(struct stage *stage);

/* The filter of struct cleanup_filter, for a batch. */
bool stages_use(void *batch, enum cleanup_kind kind, uint64_t id);

/* housekeeping.c: cleans up, saves the leases, and loads the zones that did not fit. */

struct housekeeping *housekeeping_start(struct batch *batch);

/* Tells that there may be something to clean up. */
void housekeeping_wake(struct housekeeping *self);

void housekeeping_stop(struct housekeeping *self);
