#include "zonecast/zone/cleanup.h"

#include "zonecast/zone/history.h"

enum {
    KEY_SIZE = 1 + sizeof(uint64_t),
    /* What deleting these costs, counted in nodes. */
    SLICE_WEIGHT = 100,
    HISTORY_WEIGHT = 4,
};

struct listed {
    enum cleanup_kind kind;
    uint64_t id;
};

static void put(struct txn *txn, struct listed listed, struct bytes value)
{
    uint8_t key[KEY_SIZE] = {(uint8_t)listed.kind};
    store_u64(key + 1, listed.id);
    txn_put(txn, TABLE_CLEANUP, bytes_of(key, sizeof key), value);
}

void cleanup_add(struct txn *txn, enum cleanup_kind kind, uint64_t id)
{
    put(txn, (struct listed){kind, id}, bytes_of("", 1));
}

void cleanup_remove(struct txn *txn, enum cleanup_kind kind, uint64_t id)
{
    put(txn, (struct listed){kind, id}, bytes_of(NULL, 0));
}

static bool find_due(struct txn *txn, struct cleanup_filter filter, struct listed *out)
{
    for (struct row row = {0}; txn_seek(txn, TABLE_CLEANUP, row.key, SEEK_AFTER, &row);) {
        if (row.key.size != KEY_SIZE) {
            txn_damaged(txn);
            break;
        }
        *out = (struct listed){(enum cleanup_kind)row.key.data[0], load_u64(row.key.data + 1)};
        if (!filter.is_in_use(filter.context, out->kind, out->id)) {
            return true;
        }
    }
    return false;
}

bool cleanup_is_due(struct txn *txn, struct cleanup_filter filter)
{
    return find_due(txn, filter, &(struct listed){0});
}

/* Returns how much of `most` it has used. Less than all means that no row is left. */
static size_t delete_some(struct txn *txn, struct listed listed, size_t most)
{
    uint8_t id[sizeof listed.id];
    store_u64(id, listed.id);
    switch (listed.kind) {
    case CLEANUP_HISTORY:
        return HISTORY_WEIGHT *
               history_erase(txn, (uint32_t)listed.id, howmany(most, HISTORY_WEIGHT));
    case CLEANUP_NODES:
        return txn_delete_prefix(txn, TABLE_NODES,
                                 bytes_of(id + sizeof(uint32_t), sizeof(uint32_t)), most);
    case CLEANUP_SLICES:
        return SLICE_WEIGHT * txn_delete_prefix(txn, TABLE_SLICES, bytes_of(id, sizeof id),
                                                howmany(most, SLICE_WEIGHT));
    }
    txn_damaged(txn);
    return 0;
}

void cleanup_step(struct txn *txn, struct cleanup_filter filter, size_t most)
{
    for (struct listed listed; most > 0 && find_due(txn, filter, &listed);) {
        size_t used = delete_some(txn, listed, most);
        if (used < most) {
            cleanup_remove(txn, listed.kind, listed.id);
        }
        most -= MIN(most, used + 1);
    }
}
