/* Sorted sets and overlays, each against an array that is indexed by key. */
#include "zonecast/zone/overlay.h"

#include "scratch.h"

enum {
    KEYS = 1500, /* Enough for several pages of a set. */
    NO_KEY = -1,
    RUN_MAX = 700,
    STEPS = 1500,
    LAYERS = 3,
};

static const enum store_table tables[] = {TABLE_NODES, TABLE_SIGNING};
static const enum seek directions[] = {SEEK_AT_OR_AFTER, SEEK_AFTER, SEEK_BEFORE};

struct rows {
    uint32_t values[KEYS]; /* 0 for an absent key. */
};

struct model {
    struct rows tables[COUNT_OF(tables)];
};

/* Keys sort as their numbers do, and each even one is a prefix of the next. NO_KEY is empty. */
static struct bytes key_of(int number)
{
    static uint8_t keys[KEYS][3];
    if (number == NO_KEY) {
        return bytes_of(NULL, 0);
    }
    store_u16(keys[number], (uint16_t)(number / 2));
    return bytes_of(keys[number], 2 + (size_t)number % 2);
}

static int model_seek(const struct rows *rows, int from, enum seek direction)
{
    int step = direction == SEEK_BEFORE ? -1 : 1;
    int at = direction == SEEK_AT_OR_AFTER ? MAX(from, 0) : from + step;
    while (at >= 0 && at < KEYS && rows->values[at] == 0) {
        at += step;
    }
    return at >= 0 && at < KEYS ? at : NO_KEY;
}

static int random_key(uint64_t *seed)
{
    return (int)random_below(seed, KEYS);
}

/* Neighbouring keys that are all written or all deleted. Most runs have one key. */
struct run {
    int key, step;
    uint32_t left, value;
};

static struct run random_run(uint64_t *seed)
{
    struct run run = {.key = random_key(seed)};
    run.step = random_below(seed, 2) ? 1 : -1;
    run.left = random_below(seed, 60) == 0 ? random_below(seed, RUN_MAX) : 1;
    run.value = random_below(seed, 2) ? 1 + random_below(seed, UINT32_MAX) : 0;
    return run;
}

static bool run_next(struct run *run, int *key)
{
    *key = run->key;
    run->key += run->step;
    return run->left-- > 0 && *key >= 0 && *key < KEYS;
}

static void expect_set_at(struct sorted_set *set, const struct rows *rows, struct bytes *items,
                          int key)
{
    bool present = key != NO_KEY && rows->values[key] != 0;
    assert_ptr_equal(sorted_set_get(set, key_of(key)), present ? &items[key] : NULL);
    for (size_t i = 0; i < COUNT_OF(directions); i++) {
        int found = model_seek(rows, key, directions[i]);
        assert_ptr_equal(sorted_set_seek(set, key_of(key), directions[i]),
                         found != NO_KEY ? &items[found] : NULL);
    }
}

TEST(a_sorted_set_follows_the_model)
{
    uint64_t seed = 1;
    struct bytes items[KEYS];
    struct sorted_set set = {0};
    for (int round = 0; round < 6; round++) {
        struct rows rows = {0};
        for (int step = 0; step < 2 * STEPS; step++) {
            /* Every other round starts with the full pages that appending leaves. */
            struct run run =
                step == 0 && round % 2 ? (struct run){0, 1, KEYS / 2, 1} : random_run(&seed);
            for (int key; run_next(&run, &key); rows.values[key] = run.value) {
                items[key] = key_of(key);
                if (run.value == 0) {
                    sorted_set_remove(&set, items[key]);
                } else if (rows.values[key] == 0) {
                    sorted_set_add(&set, &items[key]);
                }
            }
            expect_set_at(&set, &rows, items, random_key(&seed));
        }
        for (int key = NO_KEY; key < KEYS; key++) {
            expect_set_at(&set, &rows, items, key);
        }
        for (int key = 0; round < 3 && key < KEYS; key++) {
            sorted_set_remove(&set, key_of(key));
        }
        assert_int_equal(sorted_set_seek(&set, key_of(NO_KEY), SEEK_AFTER) == NULL, round < 3);
        sorted_set_free(&set);
    }
}

static void put(struct txn *txn, struct model *model, size_t table, int key, uint32_t value)
{
    uint8_t data[sizeof value];
    store_u32(data, value);
    model->tables[table].values[key] = value;
    if (value == 0 && key % 3 == 0) {
        txn_delete(txn, tables[table], key_of(key));
    } else {
        txn_put(txn, tables[table], key_of(key), bytes_of(data, value != 0 ? sizeof data : 0));
    }
}

static void expect_number(struct bytes found, uint32_t value)
{
    assert_int_equal(found.size, value != 0 ? sizeof value : 0);
    assert_int_equal(found.size > 0 ? load_u32(found.data) : 0, value);
}

static void expect_row(bool found, const struct row *row, const struct rows *rows, int key)
{
    assert_int_equal(found, key != NO_KEY);
    if (found && key != NO_KEY) {
        assert_true(bytes_equal(row->key, key_of(key)));
        expect_number(row->value, rows->values[key]);
    }
}

/* Each seek but the first starts at the bytes that the last one returned, as callers do. */
static void expect_seeks(struct txn *txn, const struct model *model, size_t table, int key,
                         uint64_t *seed)
{
    struct row row = {key_of(key)};
    for (int left = 4; left > 0; left--) {
        enum seek direction = directions[random_below(seed, COUNT_OF(directions))];
        key = model_seek(&model->tables[table], key, direction);
        expect_row(txn_seek(txn, tables[table], row.key, direction, &row), &row,
                   &model->tables[table], key);
        if (key == NO_KEY) {
            return;
        }
    }
}

/* Visits the keys that share a first byte, and writes just before, at and after the cursor. */
static void walk_and_write(struct txn *txn, struct model *model, size_t table, uint64_t *seed)
{
    const struct rows *rows = &model->tables[table];
    struct bytes prefix = bytes_of(key_of(random_key(seed)).data, 1);
    struct cursor cursor = cursor_open(txn, tables[table], prefix);
    for (int key = model_seek(rows, prefix.data[0] * 512, SEEK_AT_OR_AFTER);;
         key = model_seek(rows, key, SEEK_AFTER)) {
        struct row row;
        key = bytes_start_with(key_of(key), prefix) ? key : NO_KEY;
        expect_row(cursor_next(&cursor, &row), &row, rows, key);
        if (key == NO_KEY) {
            break;
        }
        int near = key - 1 + (int)random_below(seed, 4);
        put(txn, model, table, MIN(MAX(near, 0), KEYS - 1), random_below(seed, 2));
    }
    cursor_close(&cursor);
}

static void expect_all(struct txn *txn, const struct model *model)
{
    for (size_t table = 0; table < COUNT_OF(tables); table++) {
        struct cursor cursor = cursor_open(txn, tables[table], bytes_of(NULL, 0));
        int key = NO_KEY;
        do {
            struct row row;
            key = model_seek(&model->tables[table], key, SEEK_AFTER);
            expect_row(cursor_next(&cursor, &row), &row, &model->tables[table], key);
        } while (key != NO_KEY);
        cursor_close(&cursor);
    }
    assert_false(txn_has_failed(txn));
}

static void exercise(struct txn *txn, struct model *model, uint64_t *seed)
{
    for (int step = 0; step < STEPS; step++) {
        size_t table = random_below(seed, COUNT_OF(tables));
        struct run run = random_run(seed);
        for (int key; run_next(&run, &key);) {
            put(txn, model, table, key, run.value);
        }
        int key = random_key(seed);
        expect_number(txn_get(txn, tables[table], key_of(key)), model->tables[table].values[key]);
        expect_seeks(txn, model, table, step % 50 == 0 ? NO_KEY : key, seed);
        if (step % 300 == 0) {
            walk_and_write(txn, model, table, seed);
        }
    }
    expect_all(txn, model);
}

static struct txn open_unlimited(struct txn *base)
{
    return overlay_open(base, (struct overlay_limits){WORK_UNLIMITED});
}

/* Returns a write transaction in which the first table is full, and the second has gaps. */
static struct txn fill(struct store *store, struct model *model)
{
    struct txn txn = txn_write(store);
    for (int key = 0; key < KEYS; key++) {
        put(&txn, model, 0, key, 7);
        put(&txn, model, 1, key, (uint32_t)key % 5);
    }
    return txn;
}

TEST(an_overlay_on_a_snapshot_leaves_no_trace)
{
    uint64_t seed = 2;
    struct model stored = {0};
    struct txn base = fill(*state, &stored);
    scratch_commit(&base);
    base = txn_read(*state);
    for (int round = 0; round < 3; round++) {
        struct model model = stored;
        struct txn overlay = open_unlimited(&base);
        exercise(&overlay, &model, &seed);
        txn_abort(&overlay);
        expect_all(&base, &stored);
    }
    txn_abort(&base);
}

TEST(an_overlay_on_a_writer_shows_once_it_is_applied)
{
    uint64_t seed = 3;
    struct model model = {0};
    struct txn base = fill(*state, &model);
    for (int round = 0; round < 3; round++) {
        struct model before = model;
        struct txn overlay = open_unlimited(&base);
        exercise(&overlay, &model, &seed);
        expect_all(&base, &before);
        overlay_apply(&overlay);
        txn_abort(&overlay);
        expect_all(&base, &model);
    }
    scratch_commit(&base);
    base = txn_read(*state);
    expect_all(&base, &model);
    txn_abort(&base);
}

TEST(nested_overlays_are_applied_or_dropped_one_by_one)
{
    uint64_t seed = 4;
    struct model models[1 + LAYERS] = {0};
    struct txn layers[1 + LAYERS] = {fill(*state, &models[0])};
    for (size_t i = 1; i <= LAYERS; i++) {
        models[i] = models[i - 1];
        layers[i] = open_unlimited(&layers[i - 1]);
        exercise(&layers[i], &models[i], &seed);
    }
    for (size_t i = LAYERS; i > 0; i--) {
        if (i % 2 == 1) {
            overlay_apply(&layers[i]);
            models[i - 1] = models[i];
        }
        txn_abort(&layers[i]);
        expect_all(&layers[i - 1], &models[i - 1]);
        if (i > 1) {
            exercise(&layers[i - 1], &models[i - 1], &seed);
        }
    }
    txn_abort(&layers[0]);
}

/* The layer between counts the seeks that reach the base. */
TEST(a_run_of_deleted_rows_is_not_stepped_over_again_and_again)
{
    struct model model = {0};
    struct txn base = fill(*state, &model);
    struct txn counter = open_unlimited(&base);
    struct txn overlay = open_unlimited(&counter);
    for (int key = 1; key < KEYS - 1; key++) {
        struct row row;
        put(&overlay, &model, 0, key, 0);
        expect_row(txn_seek(&overlay, tables[0], key_of(key), SEEK_BEFORE, &row), &row,
                   &model.tables[0], 0);
        expect_row(txn_seek(&overlay, tables[0], key_of(0), SEEK_AFTER, &row), &row,
                   &model.tables[0], key + 1);
    }
    assert_in_range(overlay_work_done(&counter), KEYS, 8 * KEYS);
    txn_abort(&overlay);
    txn_abort(&counter);
    txn_abort(&base);
}

TEST(bytes_that_were_read_outlast_later_writes)
{
    uint64_t seed = 5;
    struct model model = {0};
    struct txn base = fill(*state, &model);
    struct txn overlay = open_unlimited(&base);
    put(&overlay, &model, 0, 1, 9);
    struct bytes of_base = txn_get(&overlay, tables[0], key_of(0));
    struct bytes own = txn_get(&overlay, tables[0], key_of(1));
    put(&overlay, &model, 0, 0, 0);
    put(&overlay, &model, 0, 1, 10);
    exercise(&overlay, &model, &seed);
    expect_number(of_base, 7);
    expect_number(own, 9);
    txn_abort(&overlay);
    txn_abort(&base);
}

TEST(a_failure_of_the_base_fails_the_overlay)
{
    struct model model = {0};
    struct txn base = fill(*state, &model);
    struct txn reading = open_unlimited(&base);
    struct txn seeking = open_unlimited(&base);
    put(&seeking, &model, 0, 0, 1);
    txn_damaged(&base);
    expect_number(txn_get(&reading, tables[0], key_of(0)), 0);
    assert_false(txn_seek(&seeking, tables[0], key_of(NO_KEY), SEEK_AFTER, &(struct row){0}));
    assert_true(txn_met_damage(&reading) && txn_met_damage(&seeking));
    txn_abort(&reading);
    txn_abort(&seeking);
    txn_abort(&base);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_sorted_set_follows_the_model),
        scratch_test(an_overlay_on_a_snapshot_leaves_no_trace),
        scratch_test(an_overlay_on_a_writer_shows_once_it_is_applied),
        scratch_test(nested_overlays_are_applied_or_dropped_one_by_one),
        scratch_test(a_run_of_deleted_rows_is_not_stepped_over_again_and_again),
        scratch_test(bytes_that_were_read_outlast_later_writes),
        scratch_test(a_failure_of_the_base_fails_the_overlay),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
