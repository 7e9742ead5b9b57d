#include "zonecast/zone/slices.h"

#include "zonecast/base/hash.h"
#include "zonecast/zone/cleanup.h"
#include "zonecast/zone/overlay.h"

struct slice_key {
    uint8_t data[sizeof(uint64_t) + sizeof(uint32_t)];
};

static struct bytes key_of(struct slice_key *key, uint64_t id, uint32_t index)
{
    store_u64(key->data, id);
    store_u32(key->data + sizeof id, index);
    return bytes_of(key->data, sizeof key->data);
}

void slices_count(struct slices *slices, struct bytes slice)
{
    slices->count++;
    slices->size += slice.size;
    slices->checksum = XXH3_64bits_withSeed(slice.data, slice.size, slices->checksum);
}

void slices_put(struct txn *txn, uint64_t id, uint32_t index, struct bytes slice)
{
    struct slice_key key;
    txn_put(txn, TABLE_SLICES, key_of(&key, id, index), slice);
}

struct bytes slices_get(struct txn *txn, uint64_t id, uint32_t index)
{
    struct slice_key key;
    return txn_get(txn, TABLE_SLICES, key_of(&key, id, index));
}

static uint64_t add_references(struct txn *txn, struct bytes delta, int change)
{
    struct delta_zone zone;
    if (!delta_find_staged(delta, &zone)) {
        return delta.size;
    }
    uint8_t id[sizeof zone.staged.id];
    store_u64(id, zone.staged.id);
    struct reader stored = reader_of(txn_get(txn, TABLE_SLICES, bytes_of(id, sizeof id)));
    uint8_t references = (uint8_t)(reader_u8(&stored) + change);
    txn_put(txn, TABLE_SLICES, bytes_of(id, sizeof id), bytes_of(&references, 1));
    (references == 0 ? cleanup_add : cleanup_remove)(txn, CLEANUP_SLICES, zone.staged.id);
    return delta.size + zone.staged.size;
}

uint64_t slices_retain(struct txn *txn, struct bytes delta)
{
    return add_references(txn, delta, 1);
}

uint64_t slices_release(struct txn *txn, struct bytes delta)
{
    return add_references(txn, delta, -1);
}

bool slices_are_intact(struct txn *txn, struct bytes delta)
{
    struct delta_zone zone;
    if (!delta_find_staged(delta, &zone)) {
        return true;
    }
    struct slices found = {0};
    for (struct bytes slice; (slice = slices_get(txn, zone.staged.id, found.count)).size > 0;) {
        slices_count(&found, slice);
    }
    return found.count == zone.staged.count && found.checksum == zone.staged.checksum;
}

struct node_stream node_stream_of(struct txn *txn, const struct delta_zone *change)
{
    return (struct node_stream){.txn = txn, .staged = change->staged, .rest = change->nodes};
}

bool node_stream_next(struct node_stream *stream, struct delta_node *out)
{
    if (stream->rest.size == 0 && stream->next_slice < stream->staged.count) {
        stream->rest = slices_get(stream->txn, stream->staged.id, stream->next_slice++);
        if (stream->rest.size == 0) {
            txn_damaged(stream->txn);
        }
    }
    return delta_next_node(&stream->rest, out) &&
           txn_charge_work(stream->txn, 1 + out->after.size / 64);
}
