/* A store that lasts for one test. Include it last, in place of unit.h. */
#pragma once

#include "zonecast/answer/index.h"
#include "zonecast/zone/store_files.h"

#include "unit.h"

static inline struct store *scratch_open(void)
{
    char directory[] = "/tmp/zonecast-XXXXXX";
    struct error error;
    struct store *store;
    assert_non_null(mkdtemp(directory));
    assert_ok(store_open(directory, STORE_PRIMARY, &store, &error));
    return store;
}

static inline void scratch_close(struct store *store)
{
    char *directory = mem_string(store_directory(store));
    store_close(store);
    store_remove(directory);
    free(directory);
}

static inline void scratch_commit(struct txn *txn)
{
    struct error error;
    assert_ok(txn_commit(txn, &error));
}

/* An index of all that has been committed. */
static inline struct index *scratch_index(struct store *store)
{
    struct txn txn = txn_read(store);
    struct index *index = index_load(&txn, bytes_of(NULL, 0));
    txn_abort(&txn);
    assert_false(txn_has_failed(&txn));
    return index;
}

static inline int scratch_set_up(void **state)
{
    *state = scratch_open();
    return 0;
}

static inline int scratch_tear_down(void **state)
{
    scratch_close(*state);
    return 0;
}

/* Lists a test whose state is an empty store. */
#define scratch_test(name) cmocka_unit_test_setup_teardown(name, scratch_set_up, scratch_tear_down)
