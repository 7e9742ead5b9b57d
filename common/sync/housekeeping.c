/* What a store needs done between commits. */
#include "batch_internal.h"

#include <stdlib.h>

#include "zonecast/base/loop.h"

enum {
    TICK_MS = 1000,
    ROWS_PER_STEP = 32768, /* Some tens of milliseconds. */
    ROWS_PER_STEP_LEAST = 16,
};

struct housekeeping {
    struct batch *batch;
    struct event *tick, *cleanup;
    size_t rows_per_step;
};

/* Deleting needs some room too. On a full disk, smaller steps win it back. */
static void on_cleanup(evutil_socket_t fd, short events, void *argument)
{
    struct housekeeping *self = argument;
    struct batch *batch = self->batch;
    struct cleanup_filter filter = {stages_use, batch};
    (void)fd, (void)events;
    struct txn txn = txn_read(batch->store);
    bool due = cleanup_is_due(&txn, filter);
    txn_abort(&txn);
    if (!due) {
        return;
    }
    struct error error;
    batch_flush(batch);
    cleanup_step(batch_txn(batch), filter, self->rows_per_step);
    if (batch_sync(batch, &error) == STATUS_OK) {
        self->rows_per_step = MIN(2 * self->rows_per_step, ROWS_PER_STEP);
    } else {
        self->rows_per_step = MAX(self->rows_per_step / 16, ROWS_PER_STEP_LEAST);
        timer_start(self->cleanup, TICK_MS);
    }
}

void housekeeping_wake(struct housekeeping *self)
{
    timer_ensure(self->cleanup, 0);
}

static void retry_zone(struct batch *batch)
{
    struct txn txn = txn_read(batch->store);
    if (index_retry_zone(batch->index, &txn)) {
        index_publish(batch->index);
    }
    txn_abort(&txn);
}

static void on_tick(evutil_socket_t fd, short events, void *argument)
{
    struct batch *batch = ((struct housekeeping *)argument)->batch;
    (void)fd, (void)events;
    if (index_unloaded_count(batch->index) > 0) {
        retry_zone(batch);
    }
    batch_save_leases(batch);
}

struct housekeeping *housekeeping_start(struct batch *batch)
{
    struct housekeeping *self = NEW(struct housekeeping);
    self->batch = batch;
    self->rows_per_step = ROWS_PER_STEP;
    self->tick = timer_every(batch->loop, TICK_MS, on_tick, self);
    self->cleanup = timer_new(batch->loop, on_cleanup, self);
    housekeeping_wake(self);
    return self;
}

void housekeeping_stop(struct housekeeping *self)
{
    event_free(self->tick);
    event_free(self->cleanup);
    free(self);
}
