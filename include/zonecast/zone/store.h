/* The LMDB environment of a daemon: its tables, transactions and cursors.
 *
 * A transaction remembers its first failure. From then on reads find nothing and writes do nothing,
 * and ending it reports the cause, so its user checks once. Bytes read from a transaction are valid
 * until its next write or its end. */
#pragma once

#include <lmdb.h>

#include "zonecast/base/bytes.h"
#include "zonecast/base/sorted_set.h"
#include "zonecast/base/status.h"

/* Raised when older code could no longer read what is stored. */
enum {
    STORE_FORMAT = 2
};

/* docs/formats.md gives the keys and values of each. */
enum store_table {
    TABLE_META,
    TABLE_ZONES,
    TABLE_NODES,
    TABLE_JOURNAL,
    TABLE_SETTINGS, /* What the whole fleet shares, apart from zones. */
    TABLE_LEASES,
    TABLE_SLICES,
    TABLE_CLEANUP,
    /* The rest stay on the primary. */
    TABLE_CLIENTS,
    TABLE_SERIALS,
    TABLE_ALIASES,
    TABLE_LOOKUPS,
    TABLE_SIGNING,
    TABLE_HISTORY,
    TABLE_COUNT,
};

extern const char *const store_table_names[TABLE_COUNT];

enum store_role {
    STORE_PRIMARY = 1,
    STORE_SECONDARY = 2,
};

struct store;

/* Opens or creates the store in a directory, for this process alone. One of an older format still
 * needs migrate_store(). Refuses a store of the other role or of a newer format, and leaves it
 * untouched. STATUS_INVALID means that it is damaged. */
enum status store_open(const char *directory, enum store_role role, struct store **out,
                       struct error *error);

/* Every transaction must have ended. Accepts NULL. */
void store_close(struct store *store);

/* Whether LMDB has given the store up, as it does when a commit fails at its very last write. Only
 * opening it again helps. */
bool store_is_lost(struct store *store);

const char *store_directory(const struct store *store);

/* The size of its file in bytes. Free pages count, since the file never shrinks. */
uint64_t store_size(const struct store *store);

struct txn {
    struct store *store;
    int result;              /* The first failure, as LMDB or errno numbers it. */
    struct overlay *overlay; /* Set if it is one (overlay.h). The rest is then unused. */
    MDB_txn *handle;
    bool read_only;
    MDB_cursor *cursors[TABLE_COUNT]; /* Opened on first use. They end with the transaction. */
    struct bytes found[TABLE_COUNT];  /* The key that a seek has left each on, if any. */
};

/* Any thread may read. Keep a reader short: while it lasts, the file cannot reuse its pages. */
struct txn txn_read(struct store *store);

/* One thread writes, one transaction at a time. */
struct txn txn_write(struct store *store);

/* Makes the writes durable, or discards them all. Ends the transaction either way. */
enum status txn_commit(struct txn *txn, struct error *error);

/* Ends the transaction, discarding any writes. */
void txn_abort(struct txn *txn);

static inline bool txn_has_failed(const struct txn *txn)
{
    return txn->result != MDB_SUCCESS;
}

/* Reports the failure that the transaction has met, if any. */
enum status txn_check(const struct txn *txn, struct error *error);

/* Fails the transaction, for a value that does not have its table's form. */
void txn_damaged(struct txn *txn);

/* Fails the transaction, for a value that is too large for its table's form. */
void txn_overflowed(struct txn *txn);

/* Whether the transaction has failed on what is in the file, and not for want of space or the like.
 */
bool txn_met_damage(const struct txn *txn);

/* Walks a reader over every row and the list of free pages, so that it meets any damage there. */
void txn_visit_all(struct txn *txn);

/* No value is empty: an absent key reads as empty, and putting nothing deletes the key. */
struct bytes txn_get(struct txn *txn, enum store_table table, struct bytes key);
void txn_put(struct txn *txn, enum store_table table, struct bytes key, struct bytes value);
void txn_delete(struct txn *txn, enum store_table table, struct bytes key);

/* Deletes up to `most` rows, and returns how many. Not for an overlay. */
size_t txn_delete_prefix(struct txn *txn, enum store_table table, struct bytes prefix, size_t most);

/* Puts a value that comes in two parts, neither of them empty. Not for an overlay. */
void txn_put_joined(struct txn *txn, enum store_table table, struct bytes key, struct bytes first,
                    struct bytes second);

/* An overlay can count only the tables that it has not written to. */
size_t txn_count(struct txn *txn, enum store_table table);

/* Numbers in TABLE_META. An absent one is 0. */
uint64_t txn_get_number(struct txn *txn, const char *key);
void txn_put_number(struct txn *txn, const char *key, uint64_t value);

struct row {
    struct bytes key, value;
};

/* Finds the nearest row in a direction from `key`. An empty key stands before all others. */
bool txn_seek(struct txn *txn, enum store_table table, struct bytes key, enum seek direction,
              struct row *out);

/* Visits the rows that start with a prefix, in key order. It keeps its place through its own
 * transaction's writes, and so meets the rows that are added ahead of it. */
struct cursor {
    struct txn *txn;
    MDB_cursor *handle;
    enum store_table table;
    struct bytes prefix; /* Borrowed. */
    bool started;
    struct bytes key; /* Where it starts, by default at the prefix. Then the key of its last row. */
};

struct cursor cursor_open(struct txn *txn, enum store_table table, struct bytes prefix);
bool cursor_next(struct cursor *cursor, struct row *out);
void cursor_close(struct cursor *cursor);
