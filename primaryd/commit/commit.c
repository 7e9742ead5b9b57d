#include "commit.h"

#include <sodium.h>

#include "alias/aliases.h"
#include "catalog/catalog.h"
#include "check.h"
#include "dnssec/zone_sign.h"
#include "serial.h"
#include "zonecast/base/log.h"
#include "zonecast/base/loop.h"

enum {
    LEASE_SAVE_MS = 1000
};

struct callbacks {
    struct callback {
        sync_callback *call;
        void *context;
    } * all;
    size_t count;
};

struct committer {
    struct primary *primary;
    struct event *sync, *lease_save;
    struct position head;
    struct callbacks listeners;
    struct log_limit failures;

    /* What waits for the next sync. */
    struct txn txn;
    bool writing;
    struct buffer deltas;
    struct callbacks waiters;
};

struct txn *commit_txn(struct committer *committer)
{
    if (!committer->writing) {
        committer->txn = txn_write(committer->primary->service.store);
        committer->writing = true;
        timer_start(committer->sync, 0);
    }
    return &committer->txn;
}

struct draft *commit_open(struct committer *committer, enum delta_cause cause, const char *author)
{
    return draft_new(commit_txn(committer), cause, author);
}

static void erase_deleted_zones(struct draft *draft)
{
    for (size_t i = 0; i < draft->zone_count; i++) {
        struct draft_zone *zone = draft->zones[i];
        if (zone->event == ZONE_DELETED) {
            serial_remember(zone);
            zone_sign_forget(zone);
            zone_erase(draft->txn, &zone->stored);
        }
    }
}

static void write_journal(struct committer *committer, struct draft *draft)
{
    struct buffer *deltas = &committer->deltas;
    size_t start = deltas->size;
    buffer_u32(deltas, 0);
    if (!draft_seal(draft, journal_head(draft->txn).commit + 1, deltas)) {
        deltas->size = start;
        return;
    }
    struct bytes delta = bytes_skip(buffer_view(deltas), start + sizeof(uint32_t));
    store_u32(deltas->data + start, (uint32_t)delta.size);
    journal_append(draft->txn, delta, committer->primary->service.config.journal);
}

void commit_check(struct draft *draft)
{
    catalog_guard(draft);
    check_draft(draft);
}

bool commit_submit(struct committer *committer, struct draft *draft)
{
    commit_check(draft);
    if (draft->problems.errors > 0) {
        draft_undo(draft);
        return false;
    }
    catalog_follow(draft);
    aliases_note(committer->primary->aliases, draft);
    erase_deleted_zones(draft);
    aliases_expand(committer->primary->aliases, draft);
    for (size_t i = 0; i < draft->zone_count; i++) {
        struct draft_zone *zone = draft->zones[i];
        if (zone->event != ZONE_DELETED && (draft_zone_changed(zone) || zone->resigned)) {
            serial_step(zone);
            zone_sign(zone);
        }
    }
    meter_follow(draft->meter, "storing");
    write_journal(committer, draft);
    return true;
}

bool commit_close(struct committer *committer, struct draft *draft)
{
    bool accepted = commit_submit(committer, draft);
    draft_free(draft);
    return accepted;
}

static void publish(struct committer *committer, struct bytes deltas)
{
    struct service *service = &committer->primary->service;
    struct txn txn = txn_read(service->store);
    committer->head = journal_head(&txn);
    bool settings_changed = false;
    for (struct reader in = reader_of(deltas); reader_left(&in) > 0;) {
        settings_changed |= index_apply(service->index, reader_blob(&in));
    }
    if (settings_changed) {
        index_load_policy(service->index, &txn);
    }
    txn_abort(&txn);
    if (deltas.size > 0) {
        index_publish(service->index);
    }
}

static void call_all(struct callbacks callbacks, const struct sync_result *result)
{
    for (size_t i = 0; i < callbacks.count; i++) {
        callbacks.all[i].call(callbacks.all[i].context, result);
    }
}

enum status commit_sync(struct committer *committer, struct error *error)
{
    if (!committer->writing) {
        return STATUS_OK;
    }
    /* Taken out first, since a callback may start the next transaction. */
    struct buffer deltas = committer->deltas;
    struct callbacks waiters = committer->waiters;
    committer->deltas = (struct buffer){0};
    committer->waiters = (struct callbacks){0};
    committer->writing = false;

    struct sync_result result = {0};
    enum status status = service_commit(&committer->primary->service, &committer->txn, error);
    if (status == STATUS_OK) {
        result.deltas = buffer_view(&deltas);
        publish(committer, result.deltas);
    } else {
        result.failure = error;
        log_limited(&committer->failures, LOG_LEVEL_ERROR, "changes are being refused: %s",
                    error->text);
    }
    call_all(committer->listeners, &result);
    call_all(waiters, &result);
    free(waiters.all);
    buffer_free(&deltas);
    return status;
}

void commit_listen(struct committer *committer, sync_callback *callback, void *context)
{
    APPEND(committer->listeners.all, committer->listeners.count) =
        (struct callback){callback, context};
}

void commit_await(struct committer *committer, sync_callback *callback, void *context)
{
    commit_txn(committer);
    APPEND(committer->waiters.all, committer->waiters.count) = (struct callback){callback, context};
}

const struct position *commit_head(const struct committer *committer)
{
    return &committer->head;
}

static void on_sync(evutil_socket_t fd, short events, void *committer)
{
    struct error error;
    (void)fd, (void)events;
    commit_sync(committer, &error);
}

static void save_leases(struct committer *committer)
{
    struct leases *leases = index_leases(committer->primary->service.index);
    if (leases_need_saving(leases)) {
        leases_save(leases, commit_txn(committer));
    }
}

static void on_lease_save(evutil_socket_t fd, short events, void *committer)
{
    (void)fd, (void)events;
    save_leases(committer);
}

enum status committer_start(struct primary *primary, struct error *error)
{
    struct committer *committer = primary->committer = NEW(struct committer);
    committer->primary = primary;
    committer->sync = timer_new(primary->loop, on_sync, committer);
    committer->lease_save = timer_every(primary->loop, LEASE_SAVE_MS, on_lease_save, committer);

    struct position head = journal_head(commit_txn(committer));
    if (!position_has_identity(&head)) {
        randombytes_buf(head.identity, sizeof head.identity);
        journal_restart(commit_txn(committer), &head);
    }
    return commit_sync(committer, error);
}

void committer_stop(struct committer *committer)
{
    if (committer == NULL) {
        return;
    }
    struct error error;
    commit_sync(committer, &error);
    committer->listeners.count = 0;
    save_leases(committer);
    commit_sync(committer, &error);
    event_free(committer->sync);
    event_free(committer->lease_save);
    free(committer->listeners.all);
    free(committer);
}
