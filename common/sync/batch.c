#include "batch_internal.h"

#include <stdlib.h>
#include <unistd.h>

#include "zonecast/base/daemon.h"
#include "zonecast/base/loop.h"

struct store *batch_store(const struct batch *batch)
{
    return batch->store;
}

struct index *batch_index(const struct batch *batch)
{
    return batch->index;
}

struct event_base *batch_loop(const struct batch *batch)
{
    return batch->loop;
}

const struct position *batch_head(const struct batch *batch)
{
    return &batch->head;
}

bool batch_is_open(const struct batch *batch)
{
    return batch->open;
}

struct txn *batch_txn(struct batch *batch)
{
    if (!batch->open) {
        batch->txn = txn_write(batch->store);
        batch->open = true;
        timer_start(batch->sync, 0);
    }
    return &batch->txn;
}

struct position batch_append(struct batch *batch, struct bytes delta)
{
    buffer_blob(&batch->pending.deltas, delta);
    return journal_append(batch_txn(batch), delta, *batch->limits);
}

static void add_publication(struct pending *pending, struct stage *stage)
{
    APPEND(pending->zones, pending->zone_count) =
        (struct publication){pending->deltas.size, stage, pending->replaced.size};
}

void batch_put_zone(struct batch *batch, struct stage *stage, bool has_delta)
{
    add_publication(&batch->pending, stage);
    if (!has_delta) {
        buffer_append(&batch->pending.replaced, name_bytes(stage_change(stage)->name));
    }
}

void batch_drop_zone(struct batch *batch, const uint8_t *name)
{
    struct stored_zone zone;
    if (zone_find(batch_txn(batch), name, &zone)) {
        zone_erase(batch_txn(batch), &zone);
        add_publication(&batch->pending, NULL);
        buffer_append(&batch->pending.replaced, name_bytes(name));
    }
}

void batch_note_settings(struct batch *batch)
{
    batch_txn(batch);
    batch->pending.settings_changed = true;
}

static void apply_deltas(struct index *index, struct pending *pending, struct reader *deltas,
                         size_t end)
{
    while (deltas->at < end) {
        pending->settings_changed |= index_apply(index, reader_blob(deltas));
    }
}

static void publish(struct batch *batch, struct pending *pending)
{
    struct reader deltas = reader_of(buffer_view(&pending->deltas));
    for (size_t i = 0; i < pending->zone_count; i++) {
        const struct publication *zone = &pending->zones[i];
        apply_deltas(batch->index, pending, &deltas, zone->deltas_before);
        if (zone->stage != NULL) {
            stage_publish(zone->stage);
        } else {
            index_drop_zone(batch->index, pending->replaced.data + zone->name_at);
        }
    }
    apply_deltas(batch->index, pending, &deltas, pending->deltas.size);

    struct txn txn = txn_read(batch->store);
    batch->head = journal_head(&txn);
    if (pending->settings_changed) {
        index_load_policy(batch->index, &txn);
    }
    if (txn_count(&txn, TABLE_CLEANUP) > 0) {
        housekeeping_wake(batch->housekeeping);
    }
    txn_abort(&txn);
    if (pending->deltas.size > 0 || pending->zone_count > 0 || pending->settings_changed) {
        index_publish(batch->index);
    }
}

static void call_all(struct callbacks callbacks, const struct sync_result *result)
{
    for (size_t i = 0; i < callbacks.count; i++) {
        callbacks.all[i].call(callbacks.all[i].context, result);
    }
}

/* The transaction has ended. A callback may start the next. */
static void conclude(struct batch *batch, const struct error *failure)
{
    struct pending pending = batch->pending;
    batch->pending = (struct pending){0};
    batch->open = false;

    struct sync_result result = {.failure = failure, .met_damage = txn_met_damage(&batch->txn)};
    if (failure == NULL) {
        publish(batch, &pending);
        result.deltas = buffer_view(&pending.deltas);
        result.replaced = buffer_view(&pending.replaced);
        result.settings_changed = pending.settings_changed;
    }
    for (size_t i = 0; failure != NULL && i < pending.zone_count; i++) {
        stage_free(pending.zones[i].stage);
    }
    call_all(batch->listeners, &result);
    call_all(pending.waiters, &result);
    free(pending.waiters.all);
    free(pending.zones);
    buffer_free(&pending.deltas);
    buffer_free(&pending.replaced);
}

enum status batch_sync(struct batch *batch, struct error *error)
{
    if (!batch->open) {
        return STATUS_OK;
    }
    enum status status = txn_commit(&batch->txn, error);
    if (status != STATUS_OK && store_is_lost(batch->store)) {
        log_error("%s; stopping, since it must be opened again", error->text);
        _exit(EXIT_REFUSED);
    }
    if (status != STATUS_OK) {
        log_limited(&batch->failures, LOG_LEVEL_ERROR, "changes are being refused: %s",
                    error->text);
    }
    conclude(batch, status == STATUS_OK ? NULL : error);
    return status;
}

/* What a waiter starts must not share the fate of the caller's next step either. */
void batch_flush(struct batch *batch)
{
    for (struct error error; batch->open;) {
        batch_sync(batch, &error);
    }
}

void batch_save_leases(struct batch *batch)
{
    struct leases *leases = index_leases(batch->index);
    if (leases_need_saving(leases)) {
        batch_flush(batch);
        leases_save(leases, batch_txn(batch));
        batch_flush(batch);
    }
}

void batch_abort(struct batch *batch)
{
    if (batch->open) {
        struct error error;
        txn_abort(&batch->txn);
        fail(&error, STATUS_FAILED, "the changes were given up");
        conclude(batch, &error);
    }
}

void batch_listen(struct batch *batch, sync_callback *callback, void *context)
{
    APPEND(batch->listeners.all, batch->listeners.count) = (struct callback){callback, context};
}

void batch_await(struct batch *batch, sync_callback *callback, void *context)
{
    struct callbacks *waiters = &batch->pending.waiters;
    batch_txn(batch);
    APPEND(waiters->all, waiters->count) = (struct callback){callback, context};
}

static void on_sync(evutil_socket_t fd, short events, void *batch)
{
    struct error error;
    (void)fd, (void)events;
    batch_sync(batch, &error);
}

struct batch *batch_new(struct store *store, struct index *index, struct event_base *loop,
                        const struct journal_limits *limits)
{
    struct batch *batch = NEW(struct batch);
    *batch = (struct batch){.store = store, .index = index, .loop = loop, .limits = limits};
    TAILQ_INIT(&batch->stages);
    batch->sync = timer_new(loop, on_sync, batch);
    batch->housekeeping = housekeeping_start(batch);
    struct txn txn = txn_read(store);
    batch->head = journal_head(&txn);
    txn_abort(&txn);
    return batch;
}

void batch_stop(struct batch *batch)
{
    if (batch != NULL) {
        batch_flush(batch);
        batch->listeners.count = 0;
        batch_save_leases(batch);
    }
}

void batch_free(struct batch *batch)
{
    if (batch != NULL) {
        batch->listeners.count = 0;
        batch_abort(batch);
        housekeeping_stop(batch->housekeeping);
        event_free(batch->sync);
        free(batch->listeners.all);
        free(batch);
    }
}
