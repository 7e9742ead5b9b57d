/* Edits of a node give the same results with a record index as without. */
#include "zonecast/zone/node_edit.h"

#include "zonecast/dns/protocol.h"

#include "unit.h"

struct twins {
    struct buffer plain, indexed;
    struct record_index index;
};

/* Makes an edit to both nodes, and returns its result. */
static bool edit(struct twins *twins, bool adds, struct rrset like, struct bytes rdata)
{
    bool plain = adds ? node_add_record(&twins->plain, like, rdata)
                      : node_remove_record(&twins->plain, NULL, like, rdata);
    bool indexed =
        (adds ? node_add_indexed : node_remove_record)(&twins->indexed, &twins->index, like, rdata);
    assert_int_equal(indexed, plain);
    assert_true(bytes_equal(buffer_view(&twins->indexed), buffer_view(&twins->plain)));
    return plain;
}

static void twins_free(struct twins *twins)
{
    assert_true(twins->index.count > 0);
    assert_true(node_is_valid(buffer_view(&twins->indexed)));
    buffer_free(&twins->plain);
    buffer_free(&twins->indexed);
    record_index_free(&twins->index);
}

/* Names come in either letter case, and opaque data in all sizes from 0. */
static struct bytes random_rdata(uint64_t *seed, uint16_t type, uint32_t variety, uint8_t *room)
{
    uint32_t number = random_below(seed, variety);
    if (type == TYPE_NS) {
        uint8_t letter = random_below(seed, 2) ? 'a' : 'A';
        uint8_t name[] = {3, letter, (uint8_t)('0' + number % 10), (uint8_t)(number / 10), 0};
        return bytes_of(memcpy(room, name, sizeof name), sizeof name);
    }
    memset(room, (int)(number / 20), 20);
    return bytes_of(room, number % 20);
}

/* Sets grow and shrink by turns, and so pass the size at which they are indexed again and again. */
TEST(random_edits_give_the_same_node)
{
    static const struct rrset sets[] = {
        {TYPE_NS}, {65280, RRSET_ANSWERS_ONLY}, {65280, RRSET_TRANSFERS_ONLY}};
    uint64_t seed = 1;
    for (uint32_t variety = 40; variety <= 320; variety *= 2) {
        struct twins twins = {0};
        for (uint32_t step = 0; step < 8000; step++) {
            uint8_t room[20];
            struct rrset like = sets[random_below(&seed, COUNT_OF(sets))];
            like.ttl = random_below(&seed, 3);
            bool adds = random_below(&seed, 10) < (step / 1000 % 2 == 0 ? 9 : 1);
            struct bytes rdata = random_rdata(&seed, like.type, variety, room);
            edit(&twins, adds, like, rdata);
            struct rrset set = node_counterpart(buffer_view(&twins.indexed), like);
            assert_int_equal(rrset_skip_to(&set, rdata), adds);
            if (random_below(&seed, 400) == 0) {
                node_put(&twins.plain, like);
                node_put(&twins.indexed, like);
            }
        }
        twins_free(&twins);
    }
}

static bool edit_number(struct twins *twins, bool adds, uint32_t number, size_t size)
{
    uint8_t rdata[200] = {0};
    store_u32(rdata, number);
    return edit(twins, adds, (struct rrset){.type = 65280}, bytes_of(rdata, size));
}

TEST(a_set_that_is_emptied_and_regains_its_size_is_indexed_anew)
{
    struct twins twins = {0};
    for (size_t size = 14; size <= 30; size += 16) { /* Both sizes of record divide 256. */
        node_drop(&twins.plain, TYPE_ANY, 0, 0);
        node_drop(&twins.indexed, TYPE_ANY, 0, 0);
        for (uint32_t number = 256 / (2 + (uint32_t)size); number > 0; number--) {
            assert_true(edit_number(&twins, true, number, size));
        }
        for (uint32_t number = 1; number <= 8; number++) {
            assert_true(edit_number(&twins, true, number, size));
        }
    }
    twins_free(&twins);
}

TEST(a_set_is_full_at_the_same_record)
{
    struct twins twins = {0};
    uint32_t count = 0;
    while (edit_number(&twins, true, count * 7919 % 1000, 200)) {
        count++;
    }
    assert_int_equal(count, RRSET_WIRE_MAX / (2 + 200 + RECORD_FIXED_SIZE));
    assert_true(edit_number(&twins, true, 0, 200)); /* It is there already. */
    while (count > 0) {
        assert_true(edit_number(&twins, false, --count * 7919 % 1000, 200));
    }
    assert_int_equal(twins.indexed.size, 0);
    twins_free(&twins);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_edits_give_the_same_node),
        cmocka_unit_test(a_set_that_is_emptied_and_regains_its_size_is_indexed_anew),
        cmocka_unit_test(a_set_is_full_at_the_same_record),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
