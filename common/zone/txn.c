/* Transactions and cursors. */
#include "store_internal.h"

#include <assert.h>

#include "zonecast/base/memory.h"

enum {
    FREE_PAGES_DBI = 0,
    META_PAGES = 2,
};

static MDB_val to_val(struct bytes bytes)
{
    return (MDB_val){bytes.size, (void *)bytes.data};
}

static struct bytes from_val(MDB_val val)
{
    return bytes_of(val.mv_data, val.mv_size);
}

static struct txn begin(struct store *store, unsigned flags)
{
    struct txn txn = {.store = store, .read_only = flags & MDB_RDONLY};
    txn.result = mdb_txn_begin(store->env, NULL, flags, &txn.handle);
    return txn;
}

struct txn txn_read(struct store *store)
{
    return begin(store, MDB_RDONLY);
}

struct txn txn_write(struct store *store)
{
    return begin(store, 0);
}

void txn_abort(struct txn *txn)
{
    for (size_t table = 0; txn->read_only && table < TABLE_COUNT; table++) {
        mdb_cursor_close(txn->cursors[table]); /* LMDB closes those of a writer. */
    }
    overlay_free(txn->overlay);
    mdb_txn_abort(txn->handle);
    *txn = (struct txn){.store = txn->store, .result = txn->result};
}

enum status txn_check(const struct txn *txn, struct error *error)
{
    switch (txn->result) {
    case MDB_SUCCESS:
        return STATUS_OK;
    case RESULT_TOO_LARGE:
        return fail(error, STATUS_LIMIT, "a commit may hold no more than 2 GiB");
    case RESULT_NO_HEADROOM:
        return fail(error, STATUS_NO_MEMORY, "the server lacks the memory for it");
    case RESULT_OVER_BUDGET:
        return fail(error, STATUS_BUSY, "it takes too long for the main thread");
    case RESULT_CANCELLED:
        return fail(error, STATUS_BUSY, "the server is stopping");
    default:
        return fail(error, STATUS_STORE, "the store in %s failed: %s%s", txn->store->directory,
                    mdb_strerror(txn->result), txn->result == EIO ? " (is the disk full?)" : "");
    }
}

enum status txn_commit(struct txn *txn, struct error *error)
{
    assert(txn->overlay == NULL && !txn->read_only);
    if (!txn_has_failed(txn)) {
        txn_note(txn, mdb_txn_commit(txn->handle));
        txn->handle = NULL;
    }
    txn_abort(txn);
    return txn_check(txn, error);
}

void txn_damaged(struct txn *txn)
{
    txn_note(txn, MDB_CORRUPTED);
}

void txn_overflowed(struct txn *txn)
{
    txn_note(txn, RESULT_TOO_LARGE);
}

bool txn_met_damage(const struct txn *txn)
{
    return result_is_damage(txn->result);
}

struct bytes txn_get(struct txn *txn, enum store_table table, struct bytes key)
{
    if (txn->overlay != NULL) {
        return overlay_get(txn, table, key);
    }
    MDB_val wanted = to_val(key);
    MDB_val value;
    bool found = !txn_has_failed(txn) && key.size > 0 && key.size <= KEY_SIZE_MAX &&
                 txn_note(txn, mdb_get(txn->handle, txn->store->tables[table], &wanted, &value));
    return found ? from_val(value) : bytes_of(NULL, 0);
}

/* A cursor that is on the right page already needs no search from the root, and large changes come
 * in key order. So each table has one that all seeks and writes share. */
static MDB_cursor *shared_cursor(struct txn *txn, enum store_table table)
{
    if (txn->cursors[table] == NULL && !txn_has_failed(txn)) {
        txn_note(txn,
                 mdb_cursor_open(txn->handle, txn->store->tables[table], &txn->cursors[table]));
    }
    txn->found[table].size = 0;
    return !txn_has_failed(txn) ? txn->cursors[table] : NULL;
}

/* A new zone, like a new commit, comes behind all others, and appending fills pages. */
static bool put(struct txn *txn, enum store_table table, struct bytes key, MDB_val *value,
                unsigned flags)
{
    MDB_cursor *cursor = shared_cursor(txn, table);
    MDB_val next = to_val(key);
    MDB_val key_val = to_val(key);
    if (cursor != NULL && !txn_note(txn, mdb_cursor_get(cursor, &next, NULL, MDB_SET_RANGE))) {
        flags |= MDB_APPEND;
    }
    return !txn_has_failed(txn) && txn_note(txn, mdb_cursor_put(cursor, &key_val, value, flags));
}

void txn_put(struct txn *txn, enum store_table table, struct bytes key, struct bytes value)
{
    MDB_val value_val = to_val(value);
    if (txn->overlay != NULL) {
        overlay_put_copy(txn, table, key, value);
    } else if (value.size == 0) {
        txn_delete(txn, table, key);
    } else {
        put(txn, table, key, &value_val, 0);
    }
}

void txn_put_joined(struct txn *txn, enum store_table table, struct bytes key, struct bytes first,
                    struct bytes second)
{
    MDB_val room = {.mv_size = first.size + second.size};
    assert(txn->overlay == NULL && first.size > 0 && second.size > 0);
    if (put(txn, table, key, &room, MDB_RESERVE)) {
        mem_advise(room.mv_data, room.mv_size);
        memcpy(mempcpy(room.mv_data, first.data, first.size), second.data, second.size);
    }
}

void txn_delete(struct txn *txn, enum store_table table, struct bytes key)
{
    MDB_val key_val = to_val(key);
    if (txn->overlay != NULL) {
        overlay_put_copy(txn, table, key, bytes_of(NULL, 0));
    } else if (!txn_has_failed(txn)) {
        txn->found[table].size = 0;
        txn_note(txn, mdb_del(txn->handle, txn->store->tables[table], &key_val, NULL));
    }
}

size_t txn_delete_prefix(struct txn *txn, enum store_table table, struct bytes prefix, size_t most)
{
    assert(txn->overlay == NULL);
    size_t count = 0;
    struct cursor cursor = cursor_open(txn, table, prefix);
    for (struct row row; count < most && cursor_next(&cursor, &row); count++) {
        txn_note(txn, mdb_cursor_del(cursor.handle, 0));
    }
    cursor_close(&cursor);
    txn->found[table].size = 0;
    return count;
}

size_t txn_count(struct txn *txn, enum store_table table)
{
    if (txn->overlay != NULL) {
        return overlay_count(txn, table);
    }
    MDB_stat stat;
    bool known = !txn_has_failed(txn) &&
                 txn_note(txn, mdb_stat(txn->handle, txn->store->tables[table], &stat));
    return known ? stat.ms_entries : 0;
}

uint64_t txn_get_number(struct txn *txn, const char *key)
{
    struct bytes value = txn_get(txn, TABLE_META, bytes_of_string(key));
    return value.size == sizeof(uint64_t) ? load_u64(value.data) : 0;
}

void txn_put_number(struct txn *txn, const char *key, uint64_t value)
{
    uint8_t stored[sizeof value];
    store_u64(stored, value);
    txn_put(txn, TABLE_META, bytes_of_string(key), bytes_of(stored, sizeof stored));
}

struct cursor cursor_open(struct txn *txn, enum store_table table, struct bytes prefix)
{
    struct cursor cursor = {.txn = txn, .table = table, .prefix = prefix, .key = prefix};
    if (!txn_has_failed(txn) && txn->overlay == NULL) {
        txn_note(txn, mdb_cursor_open(txn->handle, txn->store->tables[table], &cursor.handle));
    }
    return cursor;
}

static bool move(struct cursor *cursor, MDB_cursor_op operation, struct row *row)
{
    MDB_val key = to_val(cursor->key);
    MDB_val value;
    if (operation == MDB_SET_RANGE && key.mv_size == 0) {
        operation = MDB_FIRST;
    }
    if (txn_has_failed(cursor->txn) ||
        !txn_note(cursor->txn, mdb_cursor_get(cursor->handle, &key, &value, operation))) {
        return false;
    }
    *row = (struct row){from_val(key), from_val(value)};
    return true;
}

bool cursor_next(struct cursor *cursor, struct row *out)
{
    bool first = !cursor->started;
    cursor->started = true;
    bool found = cursor->txn->overlay != NULL
                     ? overlay_seek(cursor->txn, cursor->table, cursor->key,
                                    first ? SEEK_AT_OR_AFTER : SEEK_AFTER, out)
                     : move(cursor, first ? MDB_SET_RANGE : MDB_NEXT, out);
    if (found) {
        cursor->key = out->key;
    }
    return found && bytes_start_with(out->key, cursor->prefix);
}

void cursor_close(struct cursor *cursor)
{
    mdb_cursor_close(cursor->handle);
}

bool txn_seek(struct txn *txn, enum store_table table, struct bytes key, enum seek direction,
              struct row *out)
{
    if (txn->overlay != NULL) {
        return overlay_seek(txn, table, key, direction, out);
    }
    bool goes_on = direction == SEEK_AFTER && txn->found[table].size > 0 &&
                   key.data == txn->found[table].data && key.size == txn->found[table].size;
    struct cursor cursor = {.txn = txn, .handle = shared_cursor(txn, table), .key = key};
    bool found = move(&cursor, goes_on ? MDB_NEXT : MDB_SET_RANGE, out);
    if (direction == SEEK_BEFORE) {
        found = move(&cursor, found ? MDB_PREV : MDB_LAST, out);
    } else if (direction == SEEK_AFTER && found && bytes_equal(out->key, key)) {
        found = move(&cursor, MDB_NEXT, out);
    }
    if (found) {
        txn->found[table] = out->key;
    }
    return found;
}

/* A list of free pages is its length and then their numbers, as native words. A writer would trust
 * it. */
static bool is_page_list(struct txn *txn, struct bytes list)
{
    MDB_envinfo info;
    size_t words = list.size / sizeof(size_t);
    size_t count = words;
    mdb_env_info(txn->store->env, &info);
    if (words > 0) {
        memcpy(&count, list.data, sizeof count);
    }
    bool valid = count < words;
    for (size_t i = 1; valid && i <= count; i++) {
        size_t page;
        memcpy(&page, list.data + i * sizeof page, sizeof page);
        valid = page >= META_PAGES && page <= info.me_last_pgno;
    }
    return valid;
}

static void visit(struct txn *txn, MDB_dbi dbi)
{
    struct cursor cursor = {.txn = txn};
    MDB_stat stat = {0};
    size_t count = 0;
    if (!txn_has_failed(txn) && txn_note(txn, mdb_stat(txn->handle, dbi, &stat))) {
        txn_note(txn, mdb_cursor_open(txn->handle, dbi, &cursor.handle));
    }
    for (struct row row; count <= stat.ms_entries && cursor_next(&cursor, &row); count++) {
        if (dbi == FREE_PAGES_DBI && !is_page_list(txn, row.value)) {
            txn_damaged(txn);
        } else if (row.value.size > 0) { /* Its end may lie beyond that of the file. */
            (void)*(const volatile uint8_t *)&row.value.data[row.value.size - 1];
        }
    }
    cursor_close(&cursor);
    if (count != stat.ms_entries) {
        txn_damaged(txn);
    }
}

void txn_visit_all(struct txn *txn)
{
    visit(txn, FREE_PAGES_DBI);
    for (size_t i = 0; i < TABLE_COUNT; i++) {
        visit(txn, txn->store->tables[i]);
    }
}
