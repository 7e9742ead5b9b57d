#include "zonecast/zone/zones.h"

#include "zonecast/base/hash.h"
#include "zonecast/zone/cleanup.h"
#include "zonecast/zone/overlay.h"

enum {
    ID_SIZE = sizeof(uint32_t),
    NODE_PREFIX_SIZE = ID_SIZE + 1,
};

struct key {
    uint8_t data[NODE_PREFIX_SIZE + NAME_KEY_CAPACITY];
    size_t size;
};

static struct bytes key_bytes(const struct key *key)
{
    return bytes_of(key->data, key->size);
}

/* A key cannot be empty, as the root's would be, so each starts with a zero byte. */
static void zone_key(struct key *key, const uint8_t *name)
{
    key->data[0] = 0;
    key->size = 1 + name_to_key(key->data + 1, name, 0);
}

static void node_key(struct key *key, const struct stored_zone *zone, enum space space,
                     const uint8_t *owner)
{
    store_u32(key->data, zone->version_id);
    key->data[ID_SIZE] = (uint8_t)space;
    key->size = NODE_PREFIX_SIZE +
                name_to_key(key->data + NODE_PREFIX_SIZE, owner, name_labels(zone->name));
}

void digest_write(struct digest digest, struct buffer *out)
{
    buffer_u64(out, digest.high);
    buffer_u64(out, digest.low);
}

struct digest digest_read(struct reader *in)
{
    uint64_t high = reader_u64(in);
    return (struct digest){high, reader_u64(in)};
}

static bool read_zone(struct txn *txn, struct row row, struct stored_zone *out)
{
    struct reader in = reader_of(row.value);
    out->id = reader_u32(&in);
    out->node_count = reader_u64(&in);
    out->digest = digest_read(&in);
    out->last_commit = reader_u64(&in);
    bool migrated = reader_left(&in) > 0; /* A row of format 1 ends here. */
    out->version_id = migrated ? reader_u32(&in) : out->id;
    out->size = migrated ? reader_u64(&in) : 0;
    if (in.failed || !name_from_key(out->name, bytes_skip(row.key, 1), NAME_ROOT)) {
        txn_damaged(txn);
        return false;
    }
    return true;
}

bool zone_find(struct txn *txn, const uint8_t *name, struct stored_zone *out)
{
    struct key key;
    zone_key(&key, name);
    struct row row = {key_bytes(&key), txn_get(txn, TABLE_ZONES, key_bytes(&key))};
    return row.value.size > 0 && read_zone(txn, row, out);
}

bool zone_find_enclosing(struct txn *txn, const uint8_t *name, struct stored_zone *out)
{
    for (; !zone_find(txn, name, out); name = name_parent(name)) {
        if (name_is_root(name)) {
            return false;
        }
    }
    return true;
}

bool zone_find_after(struct txn *txn, const uint8_t *name, struct stored_zone *out)
{
    struct key key = {.size = 0};
    if (name != NULL) {
        zone_key(&key, name);
    }
    struct row row;
    return txn_seek(txn, TABLE_ZONES, key_bytes(&key), SEEK_AFTER, &row) &&
           read_zone(txn, row, out);
}

struct stored_zone zone_start(struct txn *txn, const uint8_t *name)
{
    struct stored_zone zone = {.id = (uint32_t)txn_get_number(txn, "last-zone-id") + 1};
    txn_put_number(txn, "last-zone-id", zone.id);
    zone.version_id = zone.id;
    name_copy(zone.name, name);
    return zone;
}

void zone_save(struct txn *txn, const struct stored_zone *zone)
{
    struct key key;
    struct buffer value = {0};
    zone_key(&key, zone->name);
    buffer_u32(&value, zone->id);
    buffer_u64(&value, zone->node_count);
    digest_write(zone->digest, &value);
    buffer_u64(&value, zone->last_commit);
    buffer_u32(&value, zone->version_id);
    buffer_u64(&value, zone->size);
    txn_put(txn, TABLE_ZONES, key_bytes(&key), buffer_view(&value));
    buffer_free(&value);
}

void zone_erase(struct txn *txn, const struct stored_zone *zone)
{
    struct key key;
    zone_key(&key, zone->name);
    txn_delete(txn, TABLE_ZONES, key_bytes(&key));
    cleanup_add(txn, CLEANUP_NODES, zone->version_id);
}

struct bytes zone_get(struct txn *txn, const struct stored_zone *zone, enum space space,
                      const uint8_t *owner)
{
    struct key key;
    node_key(&key, zone, space, owner);
    return txn_get(txn, TABLE_NODES, key_bytes(&key));
}

/* Counts a row in with a `sign` of 1, or out with -1. */
static void digest_add(struct digest *digest, struct bytes key, struct bytes value, int sign)
{
    uint64_t seed = XXH3_64bits(key.data, key.size);
    XXH128_hash_t hash = XXH3_128bits_withSeed(value.data, value.size, seed);
    digest->high += (uint64_t)sign * hash.high64;
    digest->low += (uint64_t)sign * hash.low64;
}

struct digest settings_digest(struct txn *txn)
{
    struct digest digest = {0};
    struct cursor cursor = cursor_open(txn, TABLE_SETTINGS, bytes_of(NULL, 0));
    for (struct row row; cursor_next(&cursor, &row);) {
        digest_add(&digest, row.key, row.value, 1);
    }
    cursor_close(&cursor);
    return digest;
}

static void account(struct stored_zone *zone, struct bytes key, struct bytes node, int sign)
{
    if (node.size > 0) {
        digest_add(&zone->digest, bytes_skip(key, ID_SIZE), node, sign);
        zone->node_count += (uint64_t)sign;
    }
}

bool zone_is_intact(struct txn *txn, const struct stored_zone *zone)
{
    struct stored_zone found = {0};
    struct zone_scan scan;
    zone_scan_open(&scan, txn, zone);
    for (struct row row; cursor_next(&scan.cursor, &row);) {
        account(&found, row.key, row.value, 1);
    }
    zone_scan_close(&scan);
    return digest_equal(found.digest, zone->digest) && found.node_count == zone->node_count;
}

static uint64_t size_of(const uint8_t *owner, struct bytes node)
{
    return node.size > 0 ? name_size(owner) + node.size : 0;
}

uint64_t zone_measure(struct txn *txn, const struct stored_zone *zone)
{
    uint64_t size = 0;
    struct zone_scan scan;
    zone_scan_open(&scan, txn, zone);
    for (struct stored_node stored; zone_scan_next(&scan, &stored);) {
        size += size_of(stored.owner, stored.node);
    }
    zone_scan_close(&scan);
    return size;
}

void zone_put(struct txn *txn, struct stored_zone *zone, enum space space, const uint8_t *owner,
              struct bytes before, struct bytes after)
{
    struct key key;
    node_key(&key, zone, space, owner);
    account(zone, key_bytes(&key), before, -1);
    account(zone, key_bytes(&key), after, 1);
    zone->size += size_of(owner, after) - size_of(owner, before);
    (txn->overlay != NULL ? overlay_put : txn_put)(txn, TABLE_NODES, key_bytes(&key), after);
}

static bool read_node(struct txn *txn, const struct stored_zone *zone, struct row row,
                      struct stored_node *out)
{
    if (row.key.size < NODE_PREFIX_SIZE || row.key.data[ID_SIZE] >= SPACE_COUNT ||
        !name_from_key(out->owner, bytes_skip(row.key, NODE_PREFIX_SIZE), zone->name)) {
        txn_damaged(txn);
        return false;
    }
    out->space = (enum space)row.key.data[ID_SIZE];
    out->node = row.value;
    return true;
}

bool zone_seek(struct txn *txn, const struct stored_zone *zone, enum space space,
               const uint8_t *owner, enum neighbour which, struct stored_node *out)
{
    static const enum seek directions[] = {
        [NEIGHBOUR_BEFORE] = SEEK_BEFORE,
        [NEIGHBOUR_AFTER] = SEEK_AFTER,
        [NEIGHBOUR_PAST_SUBTREE] = SEEK_AT_OR_AFTER,
        [NEIGHBOUR_LAST] = SEEK_BEFORE,
    };
    struct key key;
    uint8_t prefix[NODE_PREFIX_SIZE];
    node_key(&key, zone, space, owner);
    memcpy(prefix, key.data, sizeof prefix);
    if (which == NEIGHBOUR_PAST_SUBTREE || which == NEIGHBOUR_LAST) {
        key.data[key.size - 1]++; /* Now the least key that does not start with the owner's. */
    }
    struct row row;
    return txn_seek(txn, TABLE_NODES, key_bytes(&key), directions[which], &row) &&
           bytes_start_with(row.key, bytes_of(prefix, sizeof prefix)) &&
           read_node(txn, zone, row, out);
}

bool zone_has_name(struct txn *txn, const struct stored_zone *zone, const uint8_t *name)
{
    struct key key;
    struct row row;
    node_key(&key, zone, SPACE_NAMES, name);
    return txn_seek(txn, TABLE_NODES, key_bytes(&key), SEEK_AT_OR_AFTER, &row) &&
           bytes_start_with(row.key, key_bytes(&key));
}

void zone_scan_open(struct zone_scan *scan, struct txn *txn, const struct stored_zone *zone)
{
    scan->zone = zone;
    store_u32(scan->prefix, zone->version_id);
    scan->cursor = cursor_open(txn, TABLE_NODES, bytes_of(scan->prefix, sizeof scan->prefix));
}

void zone_scan_skip_past(struct zone_scan *scan, enum space space, const uint8_t *owner)
{
    struct key key;
    node_key(&key, scan->zone, space, owner);
    memcpy(scan->start, key.data, key.size);
    scan->start[key.size] = 0; /* The least key that is greater. */
    scan->cursor.key = bytes_of(scan->start, key.size + 1);
}

bool zone_scan_next(struct zone_scan *scan, struct stored_node *out)
{
    struct row row;
    return cursor_next(&scan->cursor, &row) && read_node(scan->cursor.txn, scan->zone, row, out);
}

void zone_scan_close(struct zone_scan *scan)
{
    cursor_close(&scan->cursor);
}
