#include "zonecast/zone/migrate.h"

#include "zonecast/base/log.h"
#include "zonecast/zone/cleanup.h"
#include "zonecast/zone/history.h"

#define META_INCOMING_ZONE "incoming-zone-id"

static void measure_zones(struct txn *txn)
{
    struct stored_zone zone;
    for (const uint8_t *last = NULL; zone_find_after(txn, last, &zone); last = zone.name) {
        zone.size = zone_measure(txn, &zone);
        zone_save(txn, &zone);
    }
}

/* What the journal holds from before a zone was created is of another zone of that name. */
static void forget_namesakes(struct txn *txn, struct bytes delta)
{
    struct bytes parts = delta_read(delta).parts;
    for (struct delta_zone change; delta_next_zone(&parts, &change);) {
        struct stored_zone zone;
        if (change.event == ZONE_CREATED && zone_find(txn, change.name, &zone)) {
            history_erase(txn, zone.id, SIZE_MAX);
        }
    }
}

/* In format 1, the journal was the history. The zones' quotas apply from their next edits. */
static void copy_history(struct txn *txn)
{
    const struct journal_limits unlimited = {UINT32_MAX, UINT32_MAX};
    struct cursor cursor = cursor_open(txn, TABLE_JOURNAL, bytes_of(NULL, 0));
    struct buffer delta = {0};
    for (struct row row; cursor_next(&cursor, &row);) {
        struct reader key = reader_of(row.key);
        uint64_t commit = reader_u64(&key);
        buffer_assign(&delta, journal_get(txn, commit));
        if (delta_is_valid(buffer_view(&delta))) {
            forget_namesakes(txn, buffer_view(&delta));
            history_record(txn, commit, buffer_view(&delta), unlimited);
        }
    }
    buffer_free(&delta);
    cursor_close(&cursor);
}

static void drop_half_received_zone(struct txn *txn)
{
    uint64_t id = txn_get_number(txn, META_INCOMING_ZONE);
    if (id != 0) {
        cleanup_add(txn, CLEANUP_NODES, id);
    }
    txn_delete(txn, TABLE_META, bytes_of_string(META_INCOMING_ZONE));
}

enum status migrate_store(struct store *store, enum store_role role, struct error *error)
{
    struct txn txn = txn_write(store);
    if (txn_get_number(&txn, "format") == 1) {
        log_info("converting the store in %s from format 1 to format %d", store_directory(store),
                 STORE_FORMAT);
        measure_zones(&txn);
        if (role == STORE_PRIMARY) {
            copy_history(&txn);
        } else {
            drop_half_received_zone(&txn);
        }
        txn_put_number(&txn, "format", STORE_FORMAT);
    }
    return txn_commit(&txn, error);
}
