/* view_match() against a search of a plain list of names, by the rules of RFC 4592. Most names are
 * so deep that their empty non-terminals have no entries. */
#include <sodium.h>

#include "zonecast/dns/name_text.h"
#include "zonecast/zone/delta.h"
#include "zonecast/zone/node_edit.h"

#include "scratch.h"

enum {
    NAMES_MAX = 400,
    QUESTIONS = 150,
    KINDS = MATCH_REDIRECT + 1,
};

/* Some hold the bytes that keys escape, and many are prefixes of others. */
static const char *const labels[] = {"\1*",    "\1a",    "\2aa",   "\1\0",  "\1\1",
                                     "\2\0\0", "\2\1\1", "\2\1\2", "\2a\0", "\2*\0"};

struct listed_name {
    uint8_t wire[NAME_CAPACITY];
    size_t size;
    uint16_t type; /* Of its only set, or 0 once it is deleted. */
};

struct world {
    const uint8_t *apex;
    uint32_t labels_added_max, occluders_in_100;
    uint64_t seed;
    struct index *index;
    struct listed_name names[NAMES_MAX]; /* The first is the apex. */
    size_t count;
    /* The matches so far: by kind, deep or not, and at an empty non-terminal or not. */
    unsigned seen[KINDS][2][2];
};

static struct listed_name *find(struct world *world, const uint8_t *name)
{
    size_t size = name_size(name);
    for (size_t i = 0; i < world->count; i++) {
        if (world->names[i].size == size && memcmp(world->names[i].wire, name, size) == 0) {
            return &world->names[i];
        }
    }
    return NULL;
}

static uint16_t type_at(struct world *world, const uint8_t *name)
{
    const struct listed_name *listed = find(world, name);
    return listed != NULL ? listed->type : 0;
}

/* RFC 4592, 2.2.2: a name exists if it or a name below it has records. */
static bool exists(const struct world *world, const uint8_t *name)
{
    size_t size = name_size(name);
    for (size_t i = 0; i < world->count; i++) {
        const struct listed_name *listed = &world->names[i];
        if (listed->type != 0 && listed->size >= size &&
            memcmp(listed->wire + listed->size - size, name, size) == 0 &&
            name_is_within(listed->wire, name)) {
            return true;
        }
    }
    return false;
}

struct expected_match {
    enum match_kind kind;
    const uint8_t *encloser;
    uint8_t source[NAME_CAPACITY]; /* The name whose node is used. */
};

/* Goes down from the apex label by label (RFC 4592, 3.3.1; RFC 6672, 3.2). */
static struct expected_match model_match(struct world *world, const uint8_t *name)
{
    struct expected_match match = {MATCH_EXACT};
    for (unsigned depth = name_labels(world->apex);; depth++) {
        match.encloser = name_suffix(name, depth);
        name_copy(match.source, match.encloser);
        uint16_t type = type_at(world, match.encloser);
        if (type == TYPE_NS || match.encloser == name || type == TYPE_DNAME) {
            match.kind = type == TYPE_NS          ? MATCH_CUT
                         : match.encloser == name ? MATCH_EXACT
                                                  : MATCH_REDIRECT;
            return match;
        }
        if (!exists(world, name_suffix(name, depth + 1))) {
            name_wildcard(match.source, match.encloser);
            match.kind = exists(world, match.source) ? MATCH_WILDCARD : MATCH_NOTHING;
            return match;
        }
    }
}

/* Branches off from a name of the list, which may have been deleted. */
static void random_name(struct world *world, uint8_t *out)
{
    const uint8_t *name = world->names[random_below(&world->seed, (uint32_t)world->count)].wire;
    uint32_t depth = name_labels(name) - name_labels(world->apex);
    for (uint32_t up = random_below(&world->seed, depth + 1); up > 0; up--) {
        name = name_parent(name);
    }
    name_copy(out, name);
    uint32_t most = random_below(&world->seed, 2) ? 1 : world->labels_added_max;
    for (uint32_t down = random_below(&world->seed, most + 1); down > 0; down--) {
        const char *label = labels[random_below(&world->seed, COUNT_OF(labels))];
        size_t size = 1 + (size_t)label[0];
        if (name_size(out) + size <= NAME_CAPACITY) {
            name_copy(out + size, out);
            memcpy(out, label, size);
        }
    }
}

/* The data of the set is the owner's name, which tells each node from all others. */
static struct bytes node_of(const uint8_t *owner, uint16_t type, struct buffer *out)
{
    static const uint8_t soa[22];
    out->size = 0;
    if (type != 0) {
        node_add_record(out, (struct rrset){.type = type},
                        type == TYPE_SOA ? bytes_of(soa, sizeof soa) : name_bytes(owner));
    }
    return buffer_view(out);
}

/* Publishes what differs from `old_types` as one delta. */
static void publish(struct world *world, const uint16_t *old_types, enum zone_event event)
{
    struct buffer delta = {0};
    struct buffer before = {0};
    struct buffer after = {0};
    delta_write_header(&(struct delta){0}, &delta);
    size_t opened = delta_open_zone(&(struct delta_zone){world->apex, event}, &delta);
    for (size_t i = 0; i < world->count; i++) {
        const struct listed_name *name = &world->names[i];
        if (name->type != old_types[i]) {
            delta_write_node(&(struct delta_node){SPACE_NAMES, name->wire,
                                                  node_of(name->wire, old_types[i], &before),
                                                  node_of(name->wire, name->type, &after)},
                             &delta);
        }
    }
    delta_close_zone(opened, &delta);
    index_apply(world->index, buffer_view(&delta));
    index_publish(world->index);
    buffer_free(&delta);
    buffer_free(&before);
    buffer_free(&after);
}

static struct listed_name *enlist(struct world *world, const uint8_t *name)
{
    struct listed_name *listed = find(world, name);
    if (listed == NULL) {
        assert_true(world->count < NAMES_MAX);
        listed = &world->names[world->count++];
        name_copy(listed->wire, name);
        listed->size = name_size(name);
    }
    return listed;
}

static void edit(struct world *world, unsigned additions, uint32_t deletions_in_100)
{
    uint16_t old_types[NAMES_MAX] = {TYPE_SOA};
    for (size_t i = 1; i < world->count; i++) {
        old_types[i] = world->names[i].type;
        if (random_below(&world->seed, 100) < deletions_in_100) {
            world->names[i].type = 0;
        }
    }
    for (; additions > 0; additions--) {
        uint8_t name[NAME_CAPACITY];
        random_name(world, name);
        uint16_t occluder = random_below(&world->seed, 2) ? TYPE_NS : TYPE_DNAME;
        bool occludes = random_below(&world->seed, 100) < world->occluders_in_100;
        if (!name_equal(name, world->apex)) {
            enlist(world, name)->type = occludes ? occluder : TYPE_PTR;
        }
    }
    publish(world, old_types, ZONE_CHANGED);
}

static void expect_match(struct world *world, const uint8_t *name)
{
    const struct view *view = index_view(world->index);
    const struct zone *zone = view_zone(view, world->apex);
    struct match match =
        view_match(view, zone, sized_name_of(name), view_key(view, name_bytes(name)).hash);
    struct expected_match expected = model_match(world, name);
    if (match.kind != expected.kind || match.encloser != expected.encloser) {
        fail_msg("%s: kind %d at %s, but should be %d at %s", name_format(name).text, match.kind,
                 name_format(match.encloser).text, expected.kind,
                 name_format(expected.encloser).text);
    }
    uint16_t type = type_at(world, expected.source);
    assert_int_equal(match.entry == NULL, expected.kind == MATCH_NOTHING);
    if (match.entry != NULL) {
        struct buffer node = {0};
        assert_true(bytes_equal(entry_node(match.entry), node_of(expected.source, type, &node)));
        buffer_free(&node);
    }
    bool deep = zone_is_deep_at(zone, name_labels(expected.source));
    if (deep && type == 0) {
        assert_null(view_entry(view, zone, name_bytes(expected.source)));
    }
    world->seen[expected.kind][deep][type == 0]++;
}

/* Lets a zone grow and then shrink to its apex. */
static void grow_and_shrink(struct world *world, unsigned additions)
{
    static const uint32_t deletions_in_100[] = {0, 5, 20, 50, 80, 100};
    memset(world->names, 0, sizeof world->names);
    world->count = 0;
    enlist(world, world->apex)->type = TYPE_SOA;
    publish(world, (uint16_t[NAMES_MAX]){0}, ZONE_CREATED);
    for (size_t round = 0; round < COUNT_OF(deletions_in_100); round++) {
        edit(world, deletions_in_100[round] < 80 ? additions : 0, deletions_in_100[round]);
        for (int i = 0; i < QUESTIONS; i++) {
            uint8_t name[NAME_CAPACITY];
            random_name(world, name);
            expect_match(world, name);
        }
    }
    assert_null(view_zone(index_view(world->index), world->apex)->deep_names);
}

static void expect_all_kinds_seen(const struct world *world)
{
    for (int deep = 0; deep < 2; deep++) {
        for (int kind = 0; kind < KINDS; kind++) {
            assert_true(kind == MATCH_NOTHING || world->seen[kind][deep][false] > 0);
            assert_true(kind >= MATCH_CUT || world->seen[kind][deep][true] > 0);
        }
    }
}

/* A zone notes the depths at which it has each kind of name, so small ones show other faults than
 * large ones. */
TEST(small_zones_match_as_the_model_does)
{
    struct world world = {(const uint8_t *)"\7example", 6, 15, 1, scratch_index(*state)};
    for (unsigned i = 0; i < 30; i++) {
        grow_and_shrink(&world, 1 + i % 6);
    }
    expect_all_kinds_seen(&world);
    index_free(world.index);
}

TEST(large_root_zones_match_as_the_model_does)
{
    struct world world = {NAME_ROOT, 7, 6, 2, scratch_index(*state)};
    for (int i = 0; i < 3; i++) {
        grow_and_shrink(&world, NAMES_MAX / 4 - 1);
    }
    expect_all_kinds_seen(&world);
    index_free(world.index);
}

/* They have more labels than a set of depths has bits. */
TEST(the_longest_names_match_as_the_model_does)
{
    struct world world = {(const uint8_t *)"\3ip6\4arpa", 110, 10, 3, scratch_index(*state)};
    for (int i = 0; i < 2; i++) {
        grow_and_shrink(&world, 10);
    }
    index_free(world.index);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(small_zones_match_as_the_model_does),
        scratch_test(large_root_zones_match_as_the_model_does),
        scratch_test(the_longest_names_match_as_the_model_does),
    };
    return sodium_init() < 0 || cmocka_run_group_tests(tests, NULL, NULL);
}
