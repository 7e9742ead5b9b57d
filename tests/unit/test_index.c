/* Over seeded edits, three ways to an answer must give the same bytes: the index that deltas keep
 * up to date, an index loaded afresh from the store, and a search that takes its steps one by one.
 */
#include <pthread.h>
#include <sodium.h>
#include <stdio.h>

#include "zonecast/answer/index.h"
#include "zonecast/answer/lookup.h"
#include "zonecast/dns/name_text.h"
#include "zonecast/zone/delta.h"
#include "zonecast/zone/node_edit.h"

#include "scratch.h"

enum {
    EDITED_ZONES = 3,
    QUESTIONS = 300,
    ROUNDS = 60,
};

struct world {
    struct store *store;
    struct index *index;
    unsigned short seed[3];
    struct buffer questions, replies; /* Each a run of blobs. */
};

static unsigned pick(struct world *world, unsigned count)
{
    return (unsigned)nrand48(world->seed) % count;
}

static void zone_name(unsigned number, uint8_t *out)
{
    char text[32];
    struct error error;
    snprintf(text, sizeof text, "z%u.example.", number);
    assert_ok(name_parse(text, NAME_ROOT, out, &error));
}

/* Few labels, so that names collide and aliases meet. */
static void random_name(struct world *world, unsigned zone, unsigned least_labels, uint8_t *out)
{
    zone_name(zone, out);
    for (unsigned labels = least_labels + pick(world, 3); labels > 0; labels--) {
        name_wildcard(out, out);
        out[1] = (uint8_t) "abc*"[pick(world, 4)];
    }
}

static void add(struct buffer *node, uint16_t type, uint16_t flags, struct bytes rdata)
{
    assert_true(node_add_record(node, (struct rrset){type, flags, 300, {0}}, rdata));
}

static void random_node(struct world *world, struct buffer *node)
{
    static const uint16_t types[] = {0,      0,          0,          0,       TYPE_A,
                                     TYPE_A, TYPE_CNAME, TYPE_DNAME, TYPE_NS, TYPE_BNAME};
    uint16_t type = types[pick(world, COUNT_OF(types))];
    /* Some of these no primary would send, but a secondary must answer whatever it has taken. */
    static const uint16_t flags[] = {0, 0, 0, RRSET_DERIVED, RRSET_TRANSFERS_ONLY};
    uint8_t target[NAME_CAPACITY];
    random_name(world, pick(world, EDITED_ZONES), 0, target);
    uint8_t address[] = {192, 0, 2, (uint8_t)pick(world, 256)};
    node->size = 0;
    if (type != 0) {
        add(node, type, flags[pick(world, COUNT_OF(flags))],
            type == TYPE_A ? bytes_of(address, sizeof address) : name_bytes(target));
        add(node, TYPE_NSEC, 0, name_bytes(target));
    }
}

/* Has what it takes to be served as signed. */
static void apex_node(struct buffer *node)
{
    static const uint8_t soa[22] = {[5] = 1, [15] = 1};
    static const uint8_t signature[20] = {0, TYPE_SOA};
    static const uint8_t key[5] = {1, 1, 3, 15, 1};
    node->size = 0;
    add(node, TYPE_SOA, 0, bytes_of(soa, sizeof soa));
    add(node, TYPE_SOA, RRSET_SIGNATURES, bytes_of(signature, sizeof signature));
    add(node, TYPE_DNSKEY, 0, bytes_of(key, sizeof key));
    add(node, TYPE_NSEC, 0, name_bytes(NAME_ROOT));
}

/* Sets one node in the store, and in the index by a delta. */
static void put(struct world *world, struct txn *txn, unsigned number, const uint8_t *owner,
                struct bytes node)
{
    uint8_t name[NAME_CAPACITY];
    struct stored_zone zone;
    zone_name(number, name);
    bool exists = zone_find(txn, name, &zone);
    if (!exists) {
        zone = zone_start(txn, name);
    }
    struct buffer delta = {0};
    struct bytes before = zone_get(txn, &zone, SPACE_NAMES, owner);
    delta_write_header(&(struct delta){0}, &delta);
    size_t opened = delta_open_zone(
        &(struct delta_zone){.name = name, .event = exists ? ZONE_CHANGED : ZONE_CREATED}, &delta);
    delta_write_node(&(struct delta_node){SPACE_NAMES, owner, before, node}, &delta);
    delta_close_zone(opened, &delta);
    zone_put(txn, &zone, SPACE_NAMES, owner, before, node);
    zone_save(txn, &zone);
    index_apply(world->index, buffer_view(&delta));
    buffer_free(&delta);
}

static void create_zones(struct world *world, unsigned count)
{
    struct error error;
    struct buffer node = {0};
    struct txn txn = txn_write(world->store);
    apex_node(&node);
    for (unsigned number = 0; number < count; number++) {
        uint8_t name[NAME_CAPACITY];
        zone_name(number, name);
        put(world, &txn, number, name, buffer_view(&node));
    }
    assert_ok(txn_commit(&txn, &error));
    index_publish(world->index);
    buffer_free(&node);
}

static void edit(struct world *world)
{
    struct error error;
    struct buffer node = {0};
    struct txn txn = txn_write(world->store);
    for (unsigned edits = 1 + pick(world, 30); edits > 0; edits--) {
        uint8_t owner[NAME_CAPACITY];
        unsigned number = pick(world, EDITED_ZONES);
        random_name(world, number, 1, owner);
        random_node(world, &node);
        put(world, &txn, number, owner, buffer_view(&node));
    }
    assert_ok(txn_commit(&txn, &error));
    buffer_free(&node);
}

static void make_questions(struct world *world)
{
    static const uint16_t types[] = {TYPE_A, TYPE_A, TYPE_CNAME, TYPE_NS, TYPE_DS, TYPE_ANY};
    static const uint8_t header[HEADER_SIZE] = {[5] = 1, [11] = 1};
    uint8_t opt[] = {0, 0, TYPE_OPT, 16, 0, 0, 0, 0, 0, 0, 0};
    struct buffer query = {0};
    for (size_t i = 0; i < QUESTIONS; i++) {
        uint8_t name[NAME_CAPACITY];
        random_name(world, pick(world, EDITED_ZONES + 1), pick(world, 3), name);
        store_u16(opt + 7, pick(world, 2) ? EDNS_FLAG_DO : 0);
        buffer_assign(&query, bytes_of(header, sizeof header));
        buffer_append(&query, name_bytes(name));
        buffer_u16(&query, types[pick(world, COUNT_OF(types))]);
        buffer_u16(&query, CLASS_IN);
        buffer_append(&query, bytes_of(opt, sizeof opt));
        buffer_blob(&world->questions, buffer_view(&query));
    }
    buffer_free(&query);
}

/* Replaces `out` with the replies to all questions, after at most `steps` steps of each search, or
 * with no step and no prefetching if that is negative. */
static void answer_all(const struct world *world, const struct view *view, int steps,
                       struct buffer *out)
{
    out->size = 0;
    for (struct reader in = reader_of(buffer_view(&world->questions)); reader_left(&in) > 0;) {
        uint8_t memory[4096];
        struct query query;
        struct search search;
        struct reply reply;
        query_parse(reader_blob(&in), &query);
        (steps < 0 ? search_resolve : search_start)(&search, view, query.qname);
        for (int taken = 0; taken < steps && search_step(&search); taken++) {
        }
        reply_start(&reply, &query, memory, sizeof memory, sizeof memory);
        lookup_answer(view, &search, 0, false, &reply);
        buffer_blob(out, reply_finish(&reply));
    }
}

/* An index belongs to the thread that made it, and a thread has one. */
static void *answer_from_store(void *argument)
{
    struct world *world = argument;
    struct index *fresh = scratch_index(world->store);
    answer_all(world, index_view(fresh), -1, &world->replies);
    index_free(fresh);
    return NULL;
}

static void expect_replies(const struct world *world, int steps)
{
    struct buffer replies = {0};
    answer_all(world, index_view(world->index), steps, &replies);
    assert_true(bytes_equal(buffer_view(&replies), buffer_view(&world->replies)));
    buffer_free(&replies);
}

static void run(struct world *world, unsigned zones)
{
    create_zones(world, zones);
    answer_all(world, index_view(world->index), -1, &world->replies);
    size_t size_when_empty = world->replies.size;
    for (size_t round = 0; round < ROUNDS; round++) {
        edit(world);
        expect_replies(world, -1); /* Nothing shows before it is published. */
        index_publish(world->index);

        pthread_t thread;
        assert_int_equal(pthread_create(&thread, NULL, answer_from_store, world), 0);
        pthread_join(thread, NULL);
        for (int steps = -1; steps <= SEARCH_SEEK_ZONE; steps++) {
            expect_replies(world, steps);
        }
    }
    assert_int_not_equal(world->replies.size, size_when_empty);
}

static void few_zones(void **state)
{
    run(*state, EDITED_ZONES);
}

static void many_zones(void **state)
{
    run(*state, 1000);
}

static int set_up(void **state)
{
    struct world *world = *state = NEW(struct world);
    *world = (struct world){.store = scratch_open(), .seed = {1, 2, 3}};
    world->index = scratch_index(world->store);
    make_questions(world);
    return 0;
}

static int tear_down(void **state)
{
    struct world *world = *state;
    index_free(world->index);
    scratch_close(world->store);
    buffer_free(&world->questions);
    buffer_free(&world->replies);
    free(world);
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(few_zones, set_up, tear_down),
        cmocka_unit_test_setup_teardown(many_zones, set_up, tear_down),
    };
    return sodium_init() < 0 || cmocka_run_group_tests(tests, NULL, NULL);
}
