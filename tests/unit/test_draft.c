/* Drafts: what they leave when dropped, what they give when applied, and how they fail. */
#include "draft/draft.h"

#include <sodium.h>

#include "dnssec/lifecycle.h"
#include "draft/serial.h"
#include "zonecast/base/log.h"

#include "zone_model.h"

enum {
    RECORD_SIZE_MAX = 40,
    COMMIT = 7,
};

static const struct zone_model no_zone;

static struct draft *open_draft(struct txn *base)
{
    return draft_new(base, (struct overlay_limits){WORK_UNLIMITED}, CAUSE_UPDATE, "author");
}

static struct zone_model random_zone(uint64_t *seed)
{
    return model_vary(no_zone, seed, 100, RECORD_SIZE_MAX);
}

/* Puts every node. A stride of 1 goes in the store's order, and any that is prime to MODEL_NODES
 * goes to and fro. */
static void put_all(struct draft_zone *zone, const struct zone_model *model, unsigned stride)
{
    struct buffer node = {0};
    for (unsigned i = 0; i < MODEL_NODES; i++) {
        unsigned number = i * stride % MODEL_NODES;
        struct model_place place = model_place(number);
        draft_put(zone, place.space, place.owner, model_node(model, number, &node));
    }
    buffer_free(&node);
}

static void expect_drafted(struct draft_zone *zone, const struct zone_model *model)
{
    struct buffer node = {0};
    for (unsigned number = 0; number < MODEL_NODES; number++) {
        struct model_place place = model_place(number);
        assert_true(bytes_equal(draft_get(zone, place.space, place.owner),
                                model_node(model, number, &node)));
    }
    model_expect_nodes(model, zone->draft->txn, &zone->stored);
    buffer_free(&node);
}

/* Every row of every table. */
static struct buffer dump(struct txn *txn)
{
    struct buffer rows = {0};
    for (enum store_table table = 0; table < TABLE_COUNT; table++) {
        struct cursor cursor = cursor_open(txn, table, bytes_of(NULL, 0));
        for (struct row row; cursor_next(&cursor, &row);) {
            buffer_u8(&rows, (uint8_t)table);
            buffer_blob(&rows, row.key);
            buffer_blob(&rows, row.value);
        }
        cursor_close(&cursor);
    }
    assert_false(txn_has_failed(txn));
    return rows;
}

static bool is_as_dumped(struct txn *txn, const struct buffer *dumped)
{
    struct buffer rows = dump(txn);
    bool same = bytes_equal(buffer_view(&rows), buffer_view(dumped));
    buffer_free(&rows);
    return same;
}

static void expect_delta(struct bytes wire, const struct zone_model *from,
                         const struct zone_model *to, struct delta_zone *change)
{
    assert_true(delta_is_valid(wire));
    struct delta delta = delta_read(wire);
    assert_int_equal(delta.cause, CAUSE_UPDATE);
    assert_true(bytes_equal(delta.author, bytes_of_string("author")));
    assert_true(delta_next_zone(&delta.parts, change));
    assert_int_equal(delta.parts.size, 0);
    assert_true(name_equal(change->name, MODEL_ZONE));
    assert_int_equal(change->event, from->sizes[0] > 0 ? ZONE_CHANGED : ZONE_CREATED);
    assert_int_equal(change->before.serial, from->serial);
    assert_int_equal(change->after.serial, to->serial);

    struct buffer nodes = {0};
    for (unsigned number = 0; number < MODEL_NODES; number++) {
        model_write_change(from, to, number, &nodes);
    }
    assert_true(bytes_equal(change->nodes, buffer_view(&nodes)));
    buffer_free(&nodes);
}

/* Seals, applies and frees a draft that has led the zone from one version to another. */
static void apply_and_check(struct draft *draft, struct txn *base, const struct zone_model *from,
                            const struct zone_model *to)
{
    struct stored_zone before = {0};
    struct stored_zone after;
    struct stored_zone direct = model_measure(to);
    struct buffer delta = {0};
    struct delta_zone change;
    zone_find(base, MODEL_ZONE, &before);
    struct draft_zone *zone = draft_zone(draft, MODEL_ZONE);
    draft_sort_nodes(zone);
    assert_true(draft_seal(draft, before.last_commit + 1, &delta));
    model_expect_stored(from, base);
    overlay_apply(draft->txn);
    assert_int_equal(draft_serial(zone), to->serial);
    draft_free(draft);

    model_expect_stored(to, base);
    assert_true(zone_find(base, MODEL_ZONE, &after));
    expect_same_figures(&after, &direct);
    assert_int_equal(after.last_commit, before.last_commit + 1);
    expect_delta(buffer_view(&delta), from, to, &change);
    assert_int_equal(change.previous_commit, before.last_commit);
    assert_true(digest_equal(change.before.digest, before.digest));
    assert_true(digest_equal(change.after.digest, direct.digest));
    buffer_free(&delta);
}

static struct key give_keys(struct txn *txn, const struct stored_zone *zone)
{
    struct lifecycle lifecycle = {.zone = MODEL_ZONE, .now = 1};
    lifecycle_begin(&lifecycle, ALGORITHM_ED25519, false);
    lifecycle_generate(&lifecycle);
    keyring_save(txn, zone, &lifecycle.keyring);
    return lifecycle.keyring.keys[0].pair;
}

static bool has_key(struct txn *txn, const struct key *key)
{
    struct keyring keyring;
    return keyring_load(txn, MODEL_ZONE, &keyring) && key_equal(&keyring.keys[0].pair, key);
}

TEST(a_dropped_draft_leaves_the_base_untouched)
{
    uint64_t seed = 1;
    struct zone_model first = random_zone(&seed);
    struct zone_model second = model_vary(first, &seed, 50, RECORD_SIZE_MAX);
    struct txn base = txn_write(*state);
    struct stored_zone stored = model_build(&first, &base);
    struct key old_key = give_keys(&base, &stored);
    struct buffer rows = dump(&base);

    struct buffer delta = {0};
    struct draft *draft = open_draft(&base);
    struct draft_zone *zone = draft_zone(draft, MODEL_ZONE);
    put_all(zone, &second, 1);
    keyring_erase(draft->txn, &zone->stored);
    assert_false(keyring_exists(draft->txn, MODEL_ZONE));
    struct key new_key = give_keys(draft->txn, &zone->stored);
    draft_create_zone(draft, (const uint8_t *)"\5other");
    serial_reserve(draft->txn, (const uint8_t *)"\4gone", 5);
    draft_set_setting(draft, "setting", json_true());
    assert_true(draft_seal(draft, COMMIT, &delta));
    assert_true(has_key(draft->txn, &new_key));
    assert_false(is_as_dumped(draft->txn, &rows));
    draft_free(draft);

    assert_true(has_key(&base, &old_key));
    assert_true(is_as_dumped(&base, &rows));
    txn_abort(&base);
    buffer_free(&rows);
    buffer_free(&delta);
}

/* Each draft goes by way of another version, of which nothing may show. */
TEST(an_applied_draft_gives_the_zone_that_is_built_directly)
{
    static const struct {
        uint32_t percent;
        unsigned strides[2];
    } rounds[] = {{100, {1, 1}}, {90, {1, 377}}, {90, {377, 1}}, {60, {999, 1}}, {2, {377, 999}}};
    uint64_t seed = 2;
    struct zone_model from = no_zone;
    struct txn base = txn_write(*state);
    for (size_t i = 0; i < COUNT_OF(rounds); i++) {
        struct zone_model detour = model_vary(from, &seed, rounds[i].percent, RECORD_SIZE_MAX);
        struct zone_model to = model_vary(from, &seed, rounds[i].percent, RECORD_SIZE_MAX);
        struct draft *draft = open_draft(&base);
        struct draft_zone *zone =
            i == 0 ? draft_create_zone(draft, MODEL_ZONE) : draft_zone(draft, MODEL_ZONE);
        put_all(zone, &detour, rounds[i].strides[0]);
        expect_drafted(zone, &detour);
        put_all(zone, &to, rounds[i].strides[1]);
        expect_drafted(zone, &to);
        apply_and_check(draft, &base, &from, &to);
        from = to;
    }
    txn_abort(&base);
}

TEST(changes_that_cancel_out_give_no_delta)
{
    uint64_t seed = 3;
    struct zone_model model = random_zone(&seed);
    struct zone_model detour = model_vary(model, &seed, 50, RECORD_SIZE_MAX);
    struct txn base = txn_write(*state);
    model_build(&model, &base);
    struct buffer rows = dump(&base);
    struct buffer delta = {0};
    buffer_text(&delta, "kept");

    struct draft *draft = open_draft(&base);
    struct draft_zone *zone = draft_zone(draft, MODEL_ZONE);
    put_all(zone, &detour, 1);
    assert_true(draft_zone_changed(zone));
    put_all(zone, &model, 377);
    assert_false(draft_zone_changed(zone));
    draft_set_setting(draft, "absent", NULL);
    assert_false(draft_seal(draft, COMMIT, &delta));
    assert_string_equal(buffer_string(&delta), "kept");
    overlay_apply(draft->txn);
    draft_free(draft);

    assert_true(is_as_dumped(&base, &rows));
    txn_abort(&base);
    buffer_free(&rows);
    buffer_free(&delta);
}

TEST(a_delta_tells_of_deleted_zones_and_of_settings)
{
    struct txn base = txn_write(*state);
    struct stored_zone stored = model_build(&(struct zone_model){9, {1}}, &base);
    struct buffer delta = {0};
    struct draft *draft = open_draft(&base);
    draft_delete_zone(draft_zone(draft, MODEL_ZONE));
    assert_null(draft_zone(draft, MODEL_ZONE));
    json_t *value = json_object();
    draft_set_setting(draft, "setting", value);
    json_decref(value);
    assert_true(draft_seal(draft, COMMIT, &delta));
    overlay_apply(draft->txn);
    draft_free(draft);

    struct delta_zone change;
    struct bytes parts = delta_read(buffer_view(&delta)).parts;
    assert_true(delta_next_zone(&parts, &change));
    assert_int_equal(change.event, ZONE_DELETED);
    assert_int_equal(change.nodes.size, 0);
    assert_int_equal(change.before.serial, 9);
    assert_true(digest_equal(change.before.digest, stored.digest));
    struct delta_setting setting;
    assert_true(delta_next_setting(&parts, &setting));
    assert_true(bytes_equal(setting.value, bytes_of_string("{}")));
    assert_true(
        bytes_equal(txn_get(&base, TABLE_SETTINGS, bytes_of_string("setting")), setting.value));
    txn_abort(&base);
    buffer_free(&delta);
}

/* The serial that a zone gets when the operator writes `written`. */
static uint32_t stepped_serial(struct draft_zone *zone, uint32_t written)
{
    struct buffer apex = {0};
    draft_put(zone, SPACE_NAMES, MODEL_ZONE,
              model_node(&(struct zone_model){written, {2}}, 0, &apex));
    serial_step(zone);
    buffer_free(&apex);
    return draft_serial(zone);
}

TEST(a_serial_moves_only_forward)
{
    static const struct {
        uint32_t last, written, held, stepped;
    } cases[] = {
        {10, 10, 10, 11},
        {10, 3, 10, 11},
        {10, 500, 500, 500},
        {10, 0x80000009, 0x80000009, 0x80000009},
        {10, 0x8000000a, 10, 11}, /* Half way round is not later (RFC 1982, 3.2). */
        {UINT32_MAX, UINT32_MAX, UINT32_MAX, 1},
        {UINT32_MAX - 1, 5, 5, 5},
    };
    struct buffer apex = {0};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct txn base = txn_write(*state);
        model_build(&(struct zone_model){cases[i].last, {1}}, &base);
        struct draft *draft = open_draft(&base);
        struct draft_zone *zone = draft_zone(draft, MODEL_ZONE);
        assert_int_equal(draft_serial(zone), cases[i].last);
        model_node(&(struct zone_model){cases[i].written, {1}}, 0, &apex);
        serial_hold(zone, &apex);
        assert_int_equal(node_serial(buffer_view(&apex)), cases[i].held);
        assert_int_equal(stepped_serial(zone, cases[i].written), cases[i].stepped);
        draft_free(draft);
        txn_abort(&base);
    }
    buffer_free(&apex);
}

static uint32_t first_serial(struct txn *base, uint32_t written)
{
    struct draft *draft = open_draft(base);
    uint32_t serial = stepped_serial(draft_create_zone(draft, MODEL_ZONE), written);
    assert_int_equal(txn_get(draft->txn, TABLE_SERIALS, name_bytes(MODEL_ZONE)).size, 0);
    draft_free(draft);
    return serial;
}

TEST(a_zone_that_is_made_again_starts_past_its_last_serial)
{
    struct txn base = txn_write(*state);
    assert_int_equal(first_serial(&base, 0x90000000), 0x90000000);
    struct stored_zone stored = model_build(&(struct zone_model){100, {1}}, &base);
    struct draft *draft = open_draft(&base);
    serial_remember(draft_zone(draft, MODEL_ZONE));
    zone_erase(draft->txn, &stored);
    overlay_apply(draft->txn);
    draft_free(draft);

    assert_int_equal(first_serial(&base, 1), 101);
    assert_int_equal(first_serial(&base, 150), 150);
    serial_reserve(&base, MODEL_ZONE, 50);
    assert_int_equal(first_serial(&base, 1), 101);
    serial_reserve(&base, MODEL_ZONE, 200);
    assert_int_equal(first_serial(&base, 150), 201);
    txn_abort(&base);
}

TEST(a_nested_draft_counts_only_once_it_is_absorbed)
{
    uint64_t seed = 4;
    struct zone_model first = random_zone(&seed);
    struct zone_model second = model_vary(first, &seed, 50, 2);
    struct txn base = txn_write(*state);
    model_build(&first, &base);
    struct draft *outer = open_draft(&base);
    put_all(draft_zone(outer, MODEL_ZONE), &second, 1);
    for (int round = 0; round < 4; round++) {
        struct zone_model third = model_vary(second, &seed, 30, 2);
        struct draft *inner = open_draft(outer->txn);
        struct draft_zone *zone = draft_zone(inner, MODEL_ZONE);
        expect_drafted(zone, &second);
        put_all(zone, &third, 377);
        if (round % 2 == 1) {
            draft_absorb(outer, inner);
            second = third;
        }
        draft_free(inner);
        expect_drafted(draft_zone(outer, MODEL_ZONE), &second);
    }
    apply_and_check(outer, &base, &first, &second);
    txn_abort(&base);
}

/* Takes all steps of a commit, whether or not the draft fails on the way. */
static void carry_on(struct draft *draft, const struct zone_model *model)
{
    struct buffer delta = {0};
    struct draft_zone *zone = draft_zone(draft, MODEL_ZONE);
    if (zone != NULL) {
        put_all(zone, model, 1);
        serial_step(zone);
        draft_sort_nodes(zone);
    }
    draft_seal(draft, COMMIT, &delta);
    buffer_free(&delta);
}

static void expect_failure(struct draft *draft, bool over_budget)
{
    struct error error;
    assert_int_equal(txn_check(draft->txn, &error), STATUS_BUSY);
    assert_int_equal(txn_is_over_budget(draft->txn), over_budget);
    assert_false(zone_find(draft->txn, MODEL_ZONE, &(struct stored_zone){0}));
}

TEST(a_draft_that_runs_over_its_budget_fails_alone)
{
    uint64_t seed = 5;
    struct zone_model first = random_zone(&seed);
    struct zone_model second = model_vary(first, &seed, 50, RECORD_SIZE_MAX);
    struct txn base = txn_write(*state);
    model_build(&first, &base);
    struct buffer rows = dump(&base);
    struct draft *draft = open_draft(&base);
    carry_on(draft, &second);
    uint64_t needed = overlay_work_done(draft->txn);
    draft_free(draft);

    const uint64_t budgets[] = {0, 1, 2, 3, 4, needed / 2, needed - 2, needed - 1, needed};
    for (size_t i = 0; i < COUNT_OF(budgets); i++) {
        draft = draft_new(&base, (struct overlay_limits){budgets[i]}, CAUSE_UPDATE, "");
        carry_on(draft, &second);
        assert_int_equal(txn_has_failed(draft->txn), budgets[i] < needed);
        if (budgets[i] < needed) {
            expect_failure(draft, true);
        }
        draft_free(draft);
        assert_true(is_as_dumped(&base, &rows));
    }
    txn_abort(&base);
    buffer_free(&rows);
}

TEST(a_cancelled_draft_fails_alone_and_for_good)
{
    uint64_t seed = 6;
    struct zone_model first = random_zone(&seed);
    struct zone_model second = model_vary(first, &seed, 50, RECORD_SIZE_MAX);
    struct txn base = txn_write(*state);
    model_build(&first, &base);
    struct buffer rows = dump(&base);
    _Atomic bool cancelled = false;
    struct draft *draft =
        draft_new(&base, (struct overlay_limits){WORK_UNLIMITED, &cancelled}, CAUSE_UPDATE, "");
    put_all(draft_zone(draft, MODEL_ZONE), &second, 1);
    assert_false(txn_has_failed(draft->txn));
    cancelled = true;
    carry_on(draft, &first);
    cancelled = false;
    expect_failure(draft, false);

    struct draft *inner = open_draft(draft->txn);
    expect_failure(inner, false);
    draft_free(inner);
    draft_free(draft);
    assert_true(is_as_dumped(&base, &rows));
    txn_abort(&base);
    buffer_free(&rows);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_dropped_draft_leaves_the_base_untouched),
        scratch_test(an_applied_draft_gives_the_zone_that_is_built_directly),
        scratch_test(changes_that_cancel_out_give_no_delta),
        scratch_test(a_delta_tells_of_deleted_zones_and_of_settings),
        scratch_test(a_serial_moves_only_forward),
        scratch_test(a_zone_that_is_made_again_starts_past_its_last_serial),
        scratch_test(a_nested_draft_counts_only_once_it_is_absorbed),
        scratch_test(a_draft_that_runs_over_its_budget_fails_alone),
        scratch_test(a_cancelled_draft_fails_alone_and_for_good),
    };
    log_set_level(LOG_LEVEL_WARNING);
    return sodium_init() < 0 || cmocka_run_group_tests(tests, NULL, NULL);
}
