#include "zonecast/zone/journal.h"

#include <sodium.h>

#include "zonecast/zone/overlay.h"
#include "zonecast/zone/slices.h"

/* A journal row is the running hash after the commit, then the delta. */

struct commit_key {
    uint8_t data[sizeof(uint64_t)];
};

static struct bytes key_for(struct commit_key *key, uint64_t commit)
{
    store_u64(key->data, commit);
    return bytes_of(key->data, sizeof key->data);
}

bool position_same_identity(const struct position *a, const struct position *b)
{
    return memcmp(a->identity, b->identity, sizeof a->identity) == 0;
}

bool position_equal(const struct position *a, const struct position *b)
{
    return a->commit == b->commit && position_same_identity(a, b) &&
           memcmp(a->hash, b->hash, sizeof a->hash) == 0;
}

bool position_has_identity(const struct position *position)
{
    return !sodium_is_zero(position->identity, sizeof position->identity);
}

void position_write(const struct position *position, struct buffer *out)
{
    buffer_append(out, bytes_of(position->identity, sizeof position->identity));
    buffer_u64(out, position->commit);
    buffer_append(out, bytes_of(position->hash, sizeof position->hash));
}

struct position position_read(struct reader *in)
{
    struct position position;
    reader_copy(in, position.identity, sizeof position.identity);
    position.commit = reader_u64(in);
    reader_copy(in, position.hash, sizeof position.hash);
    return position;
}

/* The position after one more delta. */
static struct position position_advance(struct position position, struct bytes delta)
{
    struct position next = position;
    next.commit++;
    crypto_generichash(next.hash, sizeof next.hash, delta.data, delta.size, position.hash,
                       sizeof position.hash);
    return next;
}

struct position journal_head(struct txn *txn)
{
    struct reader in = reader_of(txn_get(txn, TABLE_META, bytes_of_string("position")));
    return position_read(&in);
}

uint64_t journal_size(struct txn *txn)
{
    return txn_get_number(txn, "journal-size");
}

static void set_head(struct txn *txn, const struct position *head, uint64_t size)
{
    struct buffer value = {0};
    position_write(head, &value);
    txn_put(txn, TABLE_META, bytes_of_string("position"), buffer_view(&value));
    txn_put_number(txn, "journal-size", size);
    buffer_free(&value);
}

static struct bytes delta_in(struct bytes row)
{
    return row.size > HISTORY_HASH_SIZE ? bytes_skip(row, HISTORY_HASH_SIZE) : bytes_of(NULL, 0);
}

void journal_restart(struct txn *txn, const struct position *head)
{
    struct cursor cursor = cursor_open(txn, TABLE_JOURNAL, bytes_of(NULL, 0));
    for (struct row row; cursor_next(&cursor, &row);) {
        slices_release(txn, delta_in(row.value));
    }
    cursor_close(&cursor);
    txn_delete_prefix(txn, TABLE_JOURNAL, bytes_of(NULL, 0), SIZE_MAX);
    set_head(txn, head, 0);
}

/* Removes old commits to make room for one of `time`. Returns the size that is left. */
static uint64_t trim(struct txn *txn, uint64_t size, int64_t time, struct journal_limits limits)
{
    struct row oldest;
    for (size_t left = TRIMMED_AT_ONCE_MAX;
         left > 0 && txn_seek(txn, TABLE_JOURNAL, bytes_of(NULL, 0), SEEK_AT_OR_AFTER, &oldest) &&
         (size > (uint64_t)limits.megabytes << 20 ||
          delta_read(delta_in(oldest.value)).time < time - limits.age);
         left--) {
        struct commit_key key;
        struct reader number = reader_of(oldest.key);
        uint64_t freed = HISTORY_HASH_SIZE + slices_release(txn, delta_in(oldest.value));
        size -= MIN(size, freed);
        txn_delete(txn, TABLE_JOURNAL, key_for(&key, reader_u64(&number)));
    }
    return size;
}

struct position journal_append(struct txn *txn, struct bytes delta, struct journal_limits limits)
{
    if (delta.size > INT32_MAX) { /* Its blobs would soon outgrow their lengths. */
        txn_overflowed(txn);
        return journal_head(txn);
    }
    struct position head = position_advance(journal_head(txn), delta);
    uint64_t size = journal_size(txn) + sizeof head.hash + slices_retain(txn, delta);
    set_head(txn, &head, trim(txn, size, delta_read(delta).time, limits));
    struct commit_key key;
    txn_put_joined(txn, TABLE_JOURNAL, key_for(&key, head.commit),
                   bytes_of(head.hash, sizeof head.hash), delta);
    return head;
}

struct bytes journal_get(struct txn *txn, uint64_t commit)
{
    struct commit_key key;
    return delta_in(txn_get(txn, TABLE_JOURNAL, key_for(&key, commit)));
}

bool journal_continues(struct txn *txn, const struct position *position)
{
    struct position head = journal_head(txn);
    if (position->commit >= head.commit || !position_same_identity(position, &head)) {
        return position_equal(position, &head);
    }
    struct commit_key key;
    struct bytes row = txn_get(txn, TABLE_JOURNAL, key_for(&key, position->commit + 1));
    struct position next = position_advance(*position, delta_in(row));
    return bytes_start_with(row, bytes_of(next.hash, sizeof next.hash));
}

/* No hash leads to the oldest row, so only its form can be checked. */
bool journal_is_intact(struct txn *txn)
{
    struct position head = journal_head(txn);
    struct position at = head;
    bool intact = true;
    bool oldest = true;
    struct cursor cursor = cursor_open(txn, TABLE_JOURNAL, bytes_of(NULL, 0));
    for (struct row row; intact && cursor_next(&cursor, &row); oldest = false) {
        struct position expected = position_advance(at, delta_in(row.value));
        struct reader key = reader_of(row.key);
        struct reader value = reader_of(row.value);
        at.commit = reader_u64(&key);
        reader_copy(&value, at.hash, sizeof at.hash);
        intact = oldest ? delta_is_valid(reader_rest(&value)) : position_equal(&at, &expected);
        intact = intact && slices_are_intact(txn, delta_in(row.value));
    }
    cursor_close(&cursor);
    return intact && position_equal(&at, &head);
}

struct journal_walk journal_walk_of(struct txn *txn, const struct stored_zone *zone)
{
    return (struct journal_walk){
        .txn = txn, .zone = zone->name, .next_commit = zone->last_commit, .expected = zone->digest};
}

bool journal_walk_next(struct journal_walk *walk)
{
    walk->commit = walk->next_commit;
    walk->delta = delta_read(journal_get(walk->txn, walk->commit));
    struct delta_zone *change = &walk->change;
    for (struct bytes parts = walk->delta.parts;
         delta_next_zone(&parts, change) && txn_charge_work(walk->txn, 1);) {
        /* The digest tells a commit of this history from one that took its number later. */
        if (name_equal(change->name, walk->zone) && change->previous_commit < walk->commit &&
            digest_equal(change->after.digest, walk->expected)) {
            walk->next_commit = change->previous_commit;
            walk->expected = change->before.digest;
            return true;
        }
    }
    return false;
}
