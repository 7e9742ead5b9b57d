#include "owners.h"

#include <assert.h>
#include <sodium.h>

#include "zonecast/base/clock.h"

enum {
    HASH_SIZE = 16,
    TYPED_SIZE = HASH_SIZE + 2,
    FIXED_SIZE = TYPED_SIZE + 4
};

struct key {
    uint8_t data[FIXED_SIZE + NAME_CAPACITY];
};

struct rrset owner_alias(const uint8_t *owner, struct bytes node)
{
    if (node_expands_aname(node)) {
        return node_written(node, TYPE_ANAME);
    }
    return name_is_wildcard(owner) ? (struct rrset){0} : node_written(node, TYPE_BNAME);
}

static void start_key(struct key *key, const uint8_t *target, uint16_t type)
{
    crypto_generichash(key->data, HASH_SIZE, target, name_size(target), NULL, 0);
    store_u16(key->data + HASH_SIZE, type);
}

static struct bytes make_key(struct key *key, const struct stored_zone *zone, const uint8_t *owner,
                             struct rrset alias)
{
    start_key(key, rrset_first(alias).data, alias.type);
    store_u32(key->data + TYPED_SIZE, zone->id);
    name_copy(key->data + FIXED_SIZE, owner);
    return bytes_of(key->data, FIXED_SIZE + name_size(owner));
}

void owners_add(struct txn *txn, const struct stored_zone *zone, const uint8_t *owner,
                struct rrset alias)
{
    struct key key;
    struct buffer value = {0};
    buffer_append(&value, rrset_first(alias));
    buffer_append(&value, name_bytes(zone->name));
    txn_put(txn, TABLE_ALIASES, make_key(&key, zone, owner, alias), buffer_view(&value));
    buffer_free(&value);
}

void owners_remove(struct txn *txn, const struct stored_zone *zone, const uint8_t *owner,
                   struct rrset alias)
{
    struct key key;
    txn_delete(txn, TABLE_ALIASES, make_key(&key, zone, owner, alias));
}

bool owners_exist(struct txn *txn, const uint8_t *target, uint16_t type)
{
    struct key key;
    struct row row;
    start_key(&key, target, type);
    struct bytes prefix = bytes_of(key.data, TYPED_SIZE);
    return txn_seek(txn, TABLE_ALIASES, prefix, SEEK_AT_OR_AFTER, &row) &&
           bytes_start_with(row.key, prefix);
}

static_assert(sizeof(struct key) == OWNER_KEY_CAPACITY, "a row holds a whole key");

bool owners_next(struct txn *txn, const uint8_t *target, struct owner_row *row)
{
    if (row->key_size == 0) { /* Starts at the row that has no owner, to pass over it. */
        struct key key;
        start_key(&key, target, 0);
        row->key_size = TYPED_SIZE;
        memcpy(row->key, key.data, row->key_size);
    }
    struct row next;
    if (!txn_seek(txn, TABLE_ALIASES, bytes_of(row->key, row->key_size), SEEK_AFTER, &next) ||
        !bytes_start_with(next.key, bytes_of(row->key, HASH_SIZE))) {
        return false;
    }
    struct reader key = reader_of(next.key);
    struct reader value = reader_of(next.value);
    reader_bytes(&key, FIXED_SIZE);
    const uint8_t *owner = name_take(&key);
    name_take(&value);
    name_copy(row->zone, name_take(&value));
    if (!reader_done(&key) || !reader_done(&value) || !name_is_within(owner, row->zone)) {
        txn_damaged(txn);
        return false;
    }
    row->key_size = next.key.size;
    memcpy(row->key, next.key.data, row->key_size);
    return true;
}

const uint8_t *owner_row_name(const struct owner_row *row)
{
    return row->key + FIXED_SIZE;
}

struct bytes owner_row_node(struct txn *txn, const uint8_t *target, const struct owner_row *row)
{
    struct stored_zone zone;
    if (!zone_find(txn, row->zone, &zone) || zone.id != load_u32(row->key + TYPED_SIZE)) {
        return bytes_of(NULL, 0);
    }
    struct bytes node = zone_get(txn, &zone, SPACE_NAMES, owner_row_name(row));
    struct rrset alias = owner_alias(owner_row_name(row), node);
    bool matches = rrset_exists(alias) && alias.type == load_u16(row->key + HASH_SIZE) &&
                   name_equal(rrset_first(alias).data, target);
    return matches ? node : bytes_of(NULL, 0);
}

void owner_row_delete(struct txn *txn, const struct owner_row *row)
{
    txn_delete(txn, TABLE_ALIASES, bytes_of(row->key, row->key_size));
}

static struct bytes history_key(struct key *key, const uint8_t *target)
{
    start_key(key, target, 0);
    return bytes_of(key->data, TYPED_SIZE);
}

void owners_note_records(struct txn *txn, const uint8_t *target, struct bytes records)
{
    struct key key;
    struct bytes row_key = history_key(&key, target);
    struct buffer value = {0};
    buffer_append(&value, name_bytes(target));
    crypto_generichash(buffer_extend(&value, HASH_SIZE), HASH_SIZE, records.data, records.size,
                       NULL, 0);
    if (!bytes_start_with(txn_get(txn, TABLE_ALIASES, row_key), buffer_view(&value))) {
        buffer_u64(&value, (uint64_t)clock_wall());
        txn_put(txn, TABLE_ALIASES, row_key, buffer_view(&value));
    }
    buffer_free(&value);
}

int64_t owners_changed_at(struct txn *txn, const uint8_t *target)
{
    struct key key;
    struct reader in = reader_of(txn_get(txn, TABLE_ALIASES, history_key(&key, target)));
    name_take(&in);
    reader_bytes(&in, HASH_SIZE);
    int64_t time = (int64_t)reader_u64(&in);
    return in.failed ? NEVER : time;
}

void owners_forget(struct txn *txn, const uint8_t *target)
{
    struct key key;
    txn_delete(txn, TABLE_ALIASES, history_key(&key, target));
}

void owners_list_targets(struct txn *txn, struct buffer *out)
{
    struct key past = {0};
    struct row row;
    while (txn_seek(txn, TABLE_ALIASES, bytes_of(past.data, TYPED_SIZE), SEEK_AT_OR_AFTER, &row)) {
        struct reader value = reader_of(row.value);
        struct reader key = reader_of(row.key);
        buffer_append(out, name_bytes(name_take(&value)));
        reader_copy(&key, past.data, HASH_SIZE);
        store_u16(past.data + HASH_SIZE, UINT16_MAX);
        if (key.failed || value.failed) {
            txn_damaged(txn);
        }
    }
}
