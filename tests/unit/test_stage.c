/* Staged changes: when they show, which are refused, and that they leave no row behind. */
#include "zonecast/sync/stage.h"

#include <sodium.h>

#include "zonecast/base/loop.h"
#include "zonecast/zone/cleanup.h"
#include "zonecast/zone/history.h"
#include "zonecast/zone/slices.h"

#include "zone_model.h"

enum {
    RECORD_SIZE_MAX = 40,
    SLICES = 4,
    LIMIT_AGE = 1000,
    LOOP_TURNS_MAX = 100,
};

struct world {
    struct store *store;
    struct index *index;
    struct event_base *loop;
    struct batch *batch;
    struct journal_limits limits; /* Of the journal, and of the history. */
    int64_t now;
    uint64_t seed;
    struct zone_model zone; /* What has been committed. */
};

/* A change as its sender has it. */
struct plan {
    struct zone_model zone;
    struct stored_zone direct;
    struct delta_zone change;
    struct buffer slices[SLICES];
    uint32_t count;
};

static void describe_slices(struct plan *plan)
{
    struct slices *staged = &plan->change.staged;
    *staged = (struct slices){staged->id, .zone_nodes = plan->direct.node_count,
                              .zone_size = plan->direct.size};
    for (uint32_t i = 0; i < plan->count; i++) {
        slices_count(staged, buffer_view(&plan->slices[i]));
    }
}

/* With an id of 0 the plan is for a whole zone. */
static struct plan plan_for(struct world *world, struct zone_model to, uint64_t id)
{
    const struct zone_model from = id != 0 ? world->zone : (struct zone_model){0};
    struct stored_zone present = {0};
    struct txn txn = txn_read(world->store);
    bool changes = id != 0 && zone_find(&txn, MODEL_ZONE, &present);
    txn_abort(&txn);
    struct plan plan = {to, model_measure(&to)};
    plan.change = (struct delta_zone){.name = MODEL_ZONE,
                                      .event = changes ? ZONE_CHANGED : ZONE_CREATED,
                                      .previous_commit = present.last_commit,
                                      .before = {present.digest, from.serial},
                                      .after = {plan.direct.digest, to.serial},
                                      .staged.id = id};
    for (unsigned number = 0; number < MODEL_NODES; number++) {
        model_write_change(&from, &to, number, &plan.slices[plan.count]);
        plan.count +=
            (number + 1) % (MODEL_NODES / SLICES) == 0 && plan.slices[plan.count].size > 0;
    }
    if (id != 0) {
        describe_slices(&plan);
    }
    return plan;
}

static struct plan random_plan(struct world *world, uint64_t id)
{
    return plan_for(world, model_vary(world->zone, &world->seed, 50, RECORD_SIZE_MAX), id);
}

static void plan_free(struct plan *plan)
{
    for (size_t i = 0; i < SLICES; i++) {
        buffer_free(&plan->slices[i]);
    }
}

static void sync_batch(struct world *world)
{
    struct error error;
    assert_ok(batch_sync(world->batch, &error));
}

static size_t rows(struct world *world, enum store_table table)
{
    struct txn txn = txn_read(world->store);
    size_t count = txn_count(&txn, table);
    txn_abort(&txn);
    return count;
}

/* Lets the batch's housekeeping do all that it will. */
static void run_loop(struct world *world)
{
    for (int turn = 0; turn < LOOP_TURNS_MAX; turn++) {
        event_base_loop(world->loop, EVLOOP_NONBLOCK);
    }
}

/* Both the store and the index have the committed version. */
static void expect_served(struct world *world)
{
    struct txn txn = txn_read(world->store);
    model_expect_stored(&world->zone, &txn);
    txn_abort(&txn);

    struct buffer node = {0};
    const struct view *view = index_view(world->index);
    const struct zone *zone = view_zone(view, MODEL_ZONE);
    assert_int_equal(zone != NULL, world->zone.sizes[0] > 0);
    for (unsigned number = 0; zone != NULL && number < MODEL_FIRST_HASH; number++) {
        struct model_place place = model_place(number);
        const struct entry *entry = view_entry(view, zone, name_bytes(place.owner));
        assert_true(bytes_equal(entry != NULL ? entry_node(entry) : bytes_of(NULL, 0),
                                model_node(&world->zone, number, &node)));
    }
    buffer_free(&node);
}

/* After cleanup the store has the committed nodes, and the slices of so many changes. */
static void expect_tidy(struct world *world, size_t changes_kept)
{
    size_t nodes = 0;
    for (unsigned number = 0; number < MODEL_NODES; number++) {
        nodes += world->zone.sizes[number] > 0;
    }
    run_loop(world);
    assert_int_equal(rows(world, TABLE_CLEANUP), 0);
    assert_int_equal(rows(world, TABLE_NODES), nodes);
    assert_int_equal(rows(world, TABLE_SLICES), changes_kept * (1 + SLICES));
    expect_served(world);
}

static struct stage *open_stage(struct world *world, const struct plan *plan)
{
    return stage_open(world->batch, &plan->change, (struct stage_options){.must_load = true});
}

static void add_slice(struct stage *stage, const struct buffer *slice)
{
    struct buffer copy = {0};
    buffer_assign(&copy, buffer_view(slice));
    stage_add(stage, &copy);
}

/* Adds the plan's slices up to `end`, and takes all the steps that each allows. */
static enum status feed(struct stage *stage, const struct plan *plan, uint32_t end)
{
    struct error error;
    enum status status = STATUS_OK;
    while (status == STATUS_OK && (stage_has_work(stage) || stage_slices_added(stage) < end)) {
        if (stage_has_work(stage)) {
            status = stage_step(stage, &error);
        } else {
            add_slice(stage, &plan->slices[stage_slices_added(stage)]);
        }
    }
    return status;
}

/* Puts the commit in the batch, with its delta in the journal and in the history. */
static void commit(struct world *world, struct stage *stage, const struct plan *plan)
{
    struct error error;
    uint64_t number = batch_head(world->batch)->commit + 1;
    expect_same_figures(stage_zone(stage), &plan->direct);
    assert_ok(stage_commit(stage, number, &error));
    if (plan->change.staged.id != 0) {
        struct buffer delta = {0};
        delta_write_header(&(struct delta){.time = world->now}, &delta);
        delta_close_zone(delta_open_zone(&plan->change, &delta), &delta);
        batch_append(world->batch, buffer_view(&delta));
        history_record(batch_txn(world->batch), number, buffer_view(&delta), world->limits);
        buffer_free(&delta);
    }
}

static void finish(struct world *world, struct stage *stage, struct plan *plan)
{
    assert_ok(feed(stage, plan, plan->count));
    commit(world, stage, plan);
    sync_batch(world);
    world->zone = plan->zone;
    plan_free(plan);
}

static void make_version(struct world *world, uint64_t id)
{
    struct plan plan = random_plan(world, id);
    finish(world, open_stage(world, &plan), &plan);
}

static struct stored_zone stored_zone(struct world *world)
{
    struct stored_zone zone;
    struct txn txn = txn_read(world->store);
    assert_true(zone_find(&txn, MODEL_ZONE, &zone));
    txn_abort(&txn);
    return zone;
}

TEST(a_staged_version_is_the_direct_one_and_shows_only_with_its_commit)
{
    struct world *world = *state;
    for (uint64_t id = 1; id <= 2; id++) { /* A creation, and a change. */
        struct plan plan = random_plan(world, id);
        struct stage *stage = open_stage(world, &plan);
        assert_ptr_equal(stage_find(world->batch, id), stage);
        for (uint32_t end = 1; end <= plan.count; end++) {
            assert_ok(feed(stage, &plan, end));
            assert_int_equal(stage_slices_stored(stage), end);
            assert_int_equal(stage_is_ready(stage), end == plan.count);
            sync_batch(world);
            index_publish(world->index);
            expect_served(world);
        }
        commit(world, stage, &plan);
        assert_null(stage_find(world->batch, id));
        expect_served(world);
        sync_batch(world);
        world->zone = plan.zone;
        expect_tidy(world, id);

        struct stored_zone zone = stored_zone(world);
        expect_same_figures(&zone, &plan.direct);
        assert_int_equal(zone.id, 1);
        assert_int_equal(zone.last_commit, id);
        plan_free(&plan);
    }
}

TEST(a_whole_zone_replaces_the_present_one_and_stores_no_slices)
{
    struct world *world = *state;
    make_version(world, 0);
    expect_tidy(world, 0);
    make_version(world, 0);
    expect_tidy(world, 0);
}

/* Only the apex changes, so the steps end among the nodes that are kept. */
TEST(a_large_zone_is_copied_in_several_steps)
{
    struct world *world = *state;
    struct plan plan = plan_for(world, model_vary(world->zone, &world->seed, 100, 14000), 0);
    finish(world, open_stage(world, &plan), &plan);
    plan = plan_for(world, model_vary(world->zone, &world->seed, 0, 1), 1);
    struct stage *stage = open_stage(world, &plan);
    struct error error;
    add_slice(stage, &plan.slices[0]);
    assert_ok(stage_step(stage, &error));
    assert_false(stage_is_ready(stage));
    assert_int_equal(stage_commit(stage, 1, &error), STATUS_INVALID);
    finish(world, stage, &plan);
    expect_served(world);
}

enum flaw {
    FLAW_SLICES_SWAPPED,
    FLAW_NODE_REPEATED,
    FLAW_SLICE_CUT_SHORT,
    FLAW_SLICE_MISSING,
    FLAW_DIGEST_AFTER,
    FLAW_DIGEST_BEFORE,
    FLAW_CHECKSUM,
    FLAW_COUNT,
};

/* Unless it is the flaw, the checksum fits the slices, so that another check must catch it. */
static void spoil(struct plan *plan, enum flaw flaw)
{
    struct buffer first = plan->slices[0];
    switch (flaw) {
    case FLAW_SLICES_SWAPPED:
        plan->slices[0] = plan->slices[1];
        plan->slices[1] = first;
        break;
    case FLAW_NODE_REPEATED: /* A deletion, which leaves the digest right however often it comes. */
        for (int i = 0; i < 2; i++) {
            delta_write_node(&(struct delta_node){SPACE_HASHES, (const uint8_t *)"\1z\7example"},
                             &plan->slices[SLICES - 1]);
        }
        break;
    case FLAW_SLICE_CUT_SHORT:
        plan->slices[1].size--;
        break;
    case FLAW_SLICE_MISSING:
        plan->count--;
        break;
    default:
        plan->change.after.digest.low ^= flaw == FLAW_DIGEST_AFTER;
        plan->change.before.digest.high ^= flaw == FLAW_DIGEST_BEFORE;
    }
    describe_slices(plan);
    plan->change.staged.checksum ^= flaw == FLAW_CHECKSUM;
}

TEST(a_change_that_does_not_fit_is_refused_and_cleaned_up)
{
    struct world *world = *state;
    make_version(world, 0);
    for (enum flaw flaw = 0; flaw < FLAW_COUNT; flaw++) {
        struct error error;
        struct plan plan = random_plan(world, 1 + flaw);
        spoil(&plan, flaw);
        struct stage *stage = open_stage(world, &plan);
        assert_int_equal(feed(stage, &plan, plan.count), STATUS_INVALID);
        assert_false(stage_is_ready(stage));
        assert_int_equal(stage_commit(stage, 1, &error), STATUS_INVALID);
        stage_free(stage);
        plan_free(&plan);
        sync_batch(world);
        expect_tidy(world, 0);
    }
}

TEST(a_ready_stage_is_refused_if_the_zone_has_come_or_changed_meanwhile)
{
    struct world *world = *state;
    for (uint64_t id = 1; id <= 2; id++) {
        struct error error;
        struct plan plan = random_plan(world, id);
        struct stage *stage = open_stage(world, &plan);
        assert_ok(feed(stage, &plan, plan.count));
        assert_true(stage_is_ready(stage));
        make_version(world, 0);
        assert_int_equal(stage_commit(stage, 1, &error), STATUS_INVALID);
        stage_free(stage);
        plan_free(&plan);
        expect_tidy(world, 0);
    }
}

TEST(cleanup_spares_an_open_stage_and_takes_a_freed_one)
{
    struct world *world = *state;
    make_version(world, 0);
    struct plan plan = random_plan(world, 1);
    struct stage *stage = open_stage(world, &plan);
    assert_ok(feed(stage, &plan, 2));
    sync_batch(world);
    run_loop(world);
    assert_int_equal(rows(world, TABLE_SLICES), 2);
    stage_free(stage);
    expect_tidy(world, 0);

    stage = open_stage(world, &plan);
    assert_ok(feed(stage, &plan, 3));
    sync_batch(world);
    stage_free(stage);
    stage = open_stage(world, &plan); /* While the rows of the last try are still there. */
    assert_ok(feed(stage, &plan, 1));
    sync_batch(world);
    run_loop(world);
    finish(world, stage, &plan);
    expect_tidy(world, 1);
}

TEST(a_commit_whose_sync_fails_leaves_the_old_version)
{
    struct world *world = *state;
    make_version(world, 0);
    struct plan plan = random_plan(world, 1);
    struct stage *stage = open_stage(world, &plan);
    assert_ok(feed(stage, &plan, plan.count));
    sync_batch(world);
    commit(world, stage, &plan);
    batch_abort(world->batch);
    expect_tidy(world, 0);
    assert_int_equal(rows(world, TABLE_JOURNAL) + rows(world, TABLE_HISTORY), 0);
    plan_free(&plan);
}

static void empty_journal(struct world *world)
{
    journal_restart(batch_txn(world->batch), batch_head(world->batch));
    sync_batch(world);
}

static void empty_history(struct world *world)
{
    cleanup_add(batch_txn(world->batch), CLEANUP_HISTORY, stored_zone(world).id);
    sync_batch(world);
}

TEST(slices_stay_until_both_the_journal_and_the_history_drop_them)
{
    struct world *world = *state;
    make_version(world, 1);
    empty_history(world);
    expect_tidy(world, 1);
    assert_int_equal(rows(world, TABLE_HISTORY), 0);
    struct txn txn = txn_read(world->store);
    assert_true(journal_is_intact(&txn));
    txn_abort(&txn);
    empty_journal(world);
    expect_tidy(world, 0);

    struct plan plan = random_plan(world, 2);
    struct buffer sent = {0};
    for (uint32_t i = 0; i < plan.count; i++) {
        buffer_append(&sent, buffer_view(&plan.slices[i]));
    }
    finish(world, open_stage(world, &plan), &plan);
    empty_journal(world);
    expect_tidy(world, 1);

    struct history_entry entry;
    struct buffer kept = {0};
    txn = txn_read(world->store);
    assert_true(history_before(&txn, stored_zone(world).id, UINT64_MAX, &entry));
    struct node_stream stream = node_stream_of(&txn, &entry.change);
    for (struct delta_node node; node_stream_next(&stream, &node);) {
        delta_write_node(&node, &kept);
    }
    txn_abort(&txn);
    assert_true(bytes_equal(buffer_view(&kept), buffer_view(&sent)));
    empty_history(world);
    expect_tidy(world, 0);
    buffer_free(&sent);
    buffer_free(&kept);
}

TEST(entries_that_pass_a_limit_take_their_slices_with_them)
{
    struct world *world = *state;
    make_version(world, 1);
    world->now += LIMIT_AGE;
    make_version(world, 2);
    expect_tidy(world, 2);
    world->now++;
    make_version(world, 3);
    expect_tidy(world, 2);
    world->limits.megabytes = 0;
    make_version(world, 4);
    expect_tidy(world, 1);
    assert_int_equal(rows(world, TABLE_JOURNAL), 1);
    assert_int_equal(rows(world, TABLE_HISTORY), 1);
}

static bool is_never_in_use(void *context, enum cleanup_kind kind, uint64_t id)
{
    (void)context, (void)kind, (void)id;
    return false;
}

TEST(the_smallest_steps_of_cleanup_leave_nothing_of_a_dropped_zone)
{
    struct world *world = *state;
    make_version(world, 1);
    make_version(world, 2);
    empty_journal(world);
    empty_history(world);
    batch_drop_zone(world->batch, MODEL_ZONE);
    world->zone = (struct zone_model){0};

    struct txn *txn = batch_txn(world->batch);
    struct cleanup_filter filter = {is_never_in_use};
    for (size_t steps = 0; cleanup_is_due(txn, filter); steps++) {
        size_t nodes = txn_count(txn, TABLE_NODES);
        cleanup_step(txn, filter, 1 + steps % 3);
        assert_in_range(nodes - txn_count(txn, TABLE_NODES), 0, 1 + steps % 3);
        assert_true(steps < 2 * (size_t)MODEL_NODES);
    }
    sync_batch(world);
    assert_int_equal(rows(world, TABLE_ZONES) + rows(world, TABLE_HISTORY), 0);
    expect_tidy(world, 0);
}

static int set_up(void **state)
{
    struct world *world = *state = NEW(struct world);
    *world = (struct world){
        .store = scratch_open(), .loop = loop_new(), .limits = {100, LIMIT_AGE}, .seed = 1};
    world->index = scratch_index(world->store);
    world->batch = batch_new(world->store, world->index, world->loop, &world->limits);
    return 0;
}

static int tear_down(void **state)
{
    struct world *world = *state;
    batch_free(world->batch);
    index_free(world->index);
    event_base_free(world->loop);
    scratch_close(world->store);
    free(world);
    return 0;
}

#define world_test(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        world_test(a_staged_version_is_the_direct_one_and_shows_only_with_its_commit),
        world_test(a_whole_zone_replaces_the_present_one_and_stores_no_slices),
        world_test(a_large_zone_is_copied_in_several_steps),
        world_test(a_change_that_does_not_fit_is_refused_and_cleaned_up),
        world_test(a_ready_stage_is_refused_if_the_zone_has_come_or_changed_meanwhile),
        world_test(cleanup_spares_an_open_stage_and_takes_a_freed_one),
        world_test(a_commit_whose_sync_fails_leaves_the_old_version),
        world_test(slices_stay_until_both_the_journal_and_the_history_drop_them),
        world_test(entries_that_pass_a_limit_take_their_slices_with_them),
        world_test(the_smallest_steps_of_cleanup_leave_nothing_of_a_dropped_zone),
    };
    return sodium_init() < 0 || cmocka_run_group_tests(tests, NULL, NULL);
}
