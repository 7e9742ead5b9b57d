#include "calendar.h"

/* Each entry is two rows, one to find it by time and one by zone:
 *
 *     calendar 't' time:u64 id:u32  ->  name
 *     calendar 'z' id:u32           ->  time:u64
 *
 * The row `calendar 'n'` holds the number of entries. */
enum {
    PREFIX_SIZE = 2,
    ID_SIZE = sizeof(uint32_t),
    TIME_SIZE = sizeof(uint64_t),
};

struct entry_key {
    uint8_t data[PREFIX_SIZE + TIME_SIZE + ID_SIZE];
};

static struct bytes by_time(struct entry_key *key, enum calendar calendar, int64_t time,
                            uint32_t id)
{
    *key = (struct entry_key){{(uint8_t)calendar, 't'}};
    store_u64(key->data + PREFIX_SIZE, (uint64_t)time);
    store_u32(key->data + PREFIX_SIZE + TIME_SIZE, id);
    return bytes_of(key->data, sizeof key->data);
}

static struct bytes by_zone(struct entry_key *key, enum calendar calendar, uint32_t id)
{
    *key = (struct entry_key){{(uint8_t)calendar, 'z'}};
    store_u32(key->data + PREFIX_SIZE, id);
    return bytes_of(key->data, PREFIX_SIZE + ID_SIZE);
}

int64_t calendar_get(struct txn *txn, enum calendar calendar, const struct stored_zone *zone)
{
    struct entry_key key;
    struct bytes value = txn_get(txn, TABLE_SIGNING, by_zone(&key, calendar, zone->id));
    return value.size == TIME_SIZE ? (int64_t)load_u64(value.data) : NEVER;
}

uint64_t calendar_count(struct txn *txn, enum calendar calendar)
{
    const uint8_t key[PREFIX_SIZE] = {(uint8_t)calendar, 'n'};
    struct reader in = reader_of(txn_get(txn, TABLE_SIGNING, bytes_of(key, sizeof key)));
    return reader_u64(&in);
}

static void recount(struct txn *txn, enum calendar calendar, int change)
{
    const uint8_t key[PREFIX_SIZE] = {(uint8_t)calendar, 'n'};
    uint8_t value[sizeof(uint64_t)];
    store_u64(value, calendar_count(txn, calendar) + (uint64_t)change);
    txn_put(txn, TABLE_SIGNING, bytes_of(key, sizeof key), bytes_of(value, sizeof value));
}

void calendar_set(struct txn *txn, enum calendar calendar, const struct stored_zone *zone,
                  int64_t time)
{
    time = MAX(time, 0);
    int64_t old = calendar_get(txn, calendar, zone);
    if (old == time) {
        return;
    }
    if (old == NEVER || time == NEVER) {
        recount(txn, calendar, old == NEVER ? 1 : -1);
    }
    struct entry_key key;
    txn_delete(txn, TABLE_SIGNING, by_time(&key, calendar, old, zone->id));
    if (time == NEVER) {
        txn_delete(txn, TABLE_SIGNING, by_zone(&key, calendar, zone->id));
        return;
    }
    uint8_t value[TIME_SIZE];
    store_u64(value, (uint64_t)time);
    txn_put(txn, TABLE_SIGNING, by_zone(&key, calendar, zone->id), bytes_of(value, sizeof value));
    txn_put(txn, TABLE_SIGNING, by_time(&key, calendar, time, zone->id), name_bytes(zone->name));
}

/* Moves `*key` to the nearest entry by time, and returns that time or NEVER. */
static int64_t find(struct txn *txn, struct entry_key *key, enum seek direction, uint8_t *zone)
{
    struct row row;
    if (!txn_seek(txn, TABLE_SIGNING, bytes_of(key->data, sizeof key->data), direction, &row) ||
        !bytes_start_with(row.key, bytes_of(key->data, PREFIX_SIZE))) {
        return NEVER;
    }
    struct reader value = reader_of(row.value);
    name_copy(zone, name_take(&value));
    if (row.key.size != sizeof key->data || !reader_done(&value)) {
        txn_damaged(txn);
        return NEVER;
    }
    memcpy(key->data, row.key.data, sizeof key->data);
    return (int64_t)load_u64(key->data + PREFIX_SIZE);
}

bool calendar_find_due(struct txn *txn, enum calendar calendar, int64_t now,
                       bool (*is_wanted)(void *context, const uint8_t *zone), void *context,
                       uint8_t *zone)
{
    struct entry_key key;
    by_time(&key, calendar, 0, 0); /* No zone has the id 0. */
    while (find(txn, &key, SEEK_AFTER, zone) <= now) {
        if (is_wanted(context, zone)) {
            return true;
        }
    }
    return false;
}

int64_t calendar_first(struct txn *txn, enum calendar calendar, uint8_t *zone)
{
    struct entry_key key;
    by_time(&key, calendar, 0, 0);
    return find(txn, &key, SEEK_AFTER, zone);
}

int64_t calendar_last(struct txn *txn, enum calendar calendar, uint8_t *zone)
{
    struct entry_key key;
    by_time(&key, calendar, NEVER, 0);
    return find(txn, &key, SEEK_BEFORE, zone);
}
