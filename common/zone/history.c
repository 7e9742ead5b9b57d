#include "zonecast/zone/history.h"

#include "zonecast/zone/node_edit.h"
#include "zonecast/zone/slices.h"

enum {
    ID_SIZE = sizeof(uint32_t),
    HEAD_SIZE = sizeof(uint64_t) + sizeof(uint32_t),
};

struct entry_key {
    uint8_t data[ID_SIZE + sizeof(uint64_t)];
};

struct stored_entry {
    struct history_entry entry;
    uint64_t total;
    struct bytes wire; /* The delta. */
};

static struct bytes key_of(struct entry_key *key, uint32_t zone_id, uint64_t commit)
{
    store_u32(key->data, zone_id);
    store_u64(key->data + ID_SIZE, commit);
    return bytes_of(key->data, sizeof key->data);
}

static bool seek(struct txn *txn, uint32_t zone_id, uint64_t commit, enum seek direction,
                 struct stored_entry *out)
{
    struct entry_key key;
    struct row row;
    if (!txn_seek(txn, TABLE_HISTORY, key_of(&key, zone_id, commit), direction, &row) ||
        !bytes_start_with(row.key, bytes_of(key.data, ID_SIZE))) {
        return false;
    }
    struct reader in = reader_of(row.value);
    out->total = reader_u64(&in);
    out->entry.since = reader_u32(&in);
    out->wire = reader_rest(&in);
    out->entry.delta = delta_read(out->wire);
    struct bytes parts = out->entry.delta.parts;
    if (row.key.size != sizeof key.data || !delta_next_zone(&parts, &out->entry.change)) {
        txn_damaged(txn);
        return false;
    }
    out->entry.commit = load_u64(row.key.data + ID_SIZE);
    return true;
}

bool history_before(struct txn *txn, uint32_t zone_id, uint64_t commit, struct history_entry *out)
{
    struct stored_entry stored;
    bool found = seek(txn, zone_id, commit, SEEK_BEFORE, &stored);
    if (found) {
        *out = stored.entry;
    }
    return found;
}

static void drop(struct txn *txn, uint32_t zone_id, const struct stored_entry *stored)
{
    struct entry_key key;
    slices_release(txn, stored->wire);
    txn_delete(txn, TABLE_HISTORY, key_of(&key, zone_id, stored->entry.commit));
}

size_t history_erase(struct txn *txn, uint32_t zone_id, size_t most)
{
    size_t count = 0;
    for (struct stored_entry oldest;
         count < most && seek(txn, zone_id, 0, SEEK_AT_OR_AFTER, &oldest); count++) {
        drop(txn, zone_id, &oldest);
    }
    return count;
}

/* Makes room for an entry of `time` that brings the sum of sizes to `total`. */
static void trim(struct txn *txn, uint32_t zone_id, uint64_t total, int64_t time,
                 struct journal_limits limits)
{
    struct stored_entry oldest;
    for (size_t left = TRIMMED_AT_ONCE_MAX;
         left > 0 && seek(txn, zone_id, 0, SEEK_AT_OR_AFTER, &oldest); left--) {
        uint64_t size = total - oldest.total + oldest.wire.size + oldest.entry.change.staged.size;
        if (size <= (uint64_t)limits.megabytes << 20 &&
            oldest.entry.delta.time >= time - limits.age) {
            return;
        }
        drop(txn, zone_id, &oldest);
    }
}

/* Replaces `out` with the operator's sets of a node, without what the server notes on them. */
static void keep_written(struct bytes node, struct buffer *out)
{
    out->size = 0;
    for (struct rrset set; node_next(&node, &set);) {
        if (!(set.flags & RRSET_DERIVED)) {
            set.flags &= (uint16_t)~RRSET_ALIAS_STATE;
            node_append(out, set);
        }
    }
}

/* The serial steps with every commit, so it makes no difference here.  */
static bool differ(const struct buffer *before, struct buffer *after)
{
    uint32_t serial = node_serial(buffer_view(after));
    if (!node_has_written(buffer_view(after), TYPE_SOA)) {
        return !bytes_equal(buffer_view(before), buffer_view(after));
    }
    node_set_serial(after, node_serial(buffer_view(before)));
    bool different = !bytes_equal(buffer_view(before), buffer_view(after));
    node_set_serial(after, serial);
    return different;
}

/* Returns whether the operator's records differ in any node. */
static bool write_nodes(struct bytes nodes, struct buffer *out)
{
    size_t start = out->size;
    struct buffer before = {0};
    struct buffer after = {0};
    for (struct delta_node node; delta_next_node(&nodes, &node);) {
        keep_written(node.before, &before);
        keep_written(node.after, &after);
        if (differ(&before, &after)) {
            delta_write_node(&(struct delta_node){node.space, node.owner, buffer_view(&before),
                                                  buffer_view(&after)},
                             out);
        }
    }
    buffer_free(&before);
    buffer_free(&after);
    return out->size > start;
}

/* Returns whether the change needs an entry. A leap of the serial does, or the serials that it
 * skipped would pass for versions. */
static bool write_delta(const struct delta *header, const struct delta_zone *change,
                        struct buffer *out)
{
    out->size = 0;
    delta_write_header(header, out);
    size_t opened = delta_open_zone(change, out);
    bool edited = write_nodes(change->nodes, out);
    delta_close_zone(opened, out);
    return edited || change->staged.id != 0 || change->after.serial != change->before.serial + 1;
}

static void append(struct txn *txn, uint32_t zone_id, const struct history_entry *entry,
                   struct bytes delta, struct journal_limits limits)
{
    struct stored_entry newest;
    bool has_newest = seek(txn, zone_id, UINT64_MAX, SEEK_BEFORE, &newest);
    uint8_t head[HEAD_SIZE];
    store_u32(head + sizeof(uint64_t),
              has_newest ? newest.entry.change.after.serial : entry->since);
    uint64_t total = (has_newest ? newest.total : 0) + slices_retain(txn, delta);
    store_u64(head, total);
    trim(txn, zone_id, total, entry->delta.time, limits);
    struct entry_key key;
    txn_put_joined(txn, TABLE_HISTORY, key_of(&key, zone_id, entry->commit),
                   bytes_of(head, sizeof head), delta);
}

void history_record(struct txn *txn, uint64_t commit, struct bytes delta,
                    struct journal_limits limits)
{
    struct history_entry entry = {.commit = commit, .delta = delta_read(delta)};
    struct buffer own = {0};
    for (struct bytes parts = entry.delta.parts; delta_next_zone(&parts, &entry.change);) {
        struct stored_zone zone;
        if (entry.change.event != ZONE_DELETED && write_delta(&entry.delta, &entry.change, &own) &&
            zone_find(txn, entry.change.name, &zone)) {
            entry.since = entry.change.before.serial;
            append(txn, zone.id, &entry, buffer_view(&own), limits);
        }
    }
    buffer_free(&own);
}
