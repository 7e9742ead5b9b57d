/* What the files of the store share. */
#pragma once

#include <errno.h>

#include "zonecast/zone/store.h"

enum {
    KEY_SIZE_MAX = 511,

    /* A transaction's failures that are not LMDB's. */
    RESULT_TOO_LARGE = E2BIG,
    RESULT_NO_HEADROOM = ENOBUFS,
    RESULT_OVER_BUDGET = ETIME,
    RESULT_CANCELLED = ECANCELED,
};

struct store {
    char *directory;
    int lock;
    MDB_env *env;
    MDB_dbi tables[TABLE_COUNT];
};

/* Notes a result, and returns whether it was a success. Not finding a key is no failure. */
static inline bool txn_note(struct txn *txn, int result)
{
    if (result != MDB_NOTFOUND && txn->result == MDB_SUCCESS) {
        txn->result = result;
    }
    return result == MDB_SUCCESS;
}

static inline bool result_is_damage(int result)
{
    return result == MDB_CORRUPTED || result == MDB_PAGE_NOTFOUND || result == MDB_INVALID ||
           result == MDB_CURSOR_FULL || result == MDB_INCOMPATIBLE;
}

/* overlay.c: what the functions of store.h do for a transaction that is an overlay. */
struct bytes overlay_get(struct txn *txn, enum store_table table, struct bytes key);
bool overlay_seek(struct txn *txn, enum store_table table, struct bytes key, enum seek direction,
                  struct row *out);
void overlay_put_copy(struct txn *txn, enum store_table table, struct bytes key,
                      struct bytes value);
size_t overlay_count(struct txn *txn, enum store_table table);
void overlay_free(struct overlay *overlay);
