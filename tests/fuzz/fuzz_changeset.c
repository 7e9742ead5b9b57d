/* Changesets and deltas alone, which is far quicker than through a daemon.
 *
 * Whatever is accepted must build valid nodes, and print as text that reads back the same. */
#include "sample.h"
#include "zonecast/dns/zonefile.h"
#include "zonecast/zone/delta.h"
#include "zonecast/zone/rules.h"

static void compare(void *wanted, const struct record *record, struct place place)
{
    (void)place;
    expect(rdata_compare(record->type, record->rdata, *(struct bytes *)wanted) == 0 ||
           record->type == TYPE_ANAME || record->type == TYPE_BNAME); /* These are lower-cased. */
}

static void check_node(const uint8_t *owner, struct bytes node)
{
    struct buffer text = {0};
    struct problems problems = {0};
    expect(node_is_valid(node));
    for (struct rrset set; node_next(&node, &set);) {
        struct record record = {owner, rrset_wire_type(set)};
        bool writable = record.type != TYPE_POWERDNS_ALIAS;
        while (writable && rrset_next(&set.records, &record.rdata)) {
            text.size = 0;
            record_print(&record, RECORD_NATIVE, &text);
            struct zonefile reader = {NAME_ROOT, &problems, compare, &record.rdata};
            expect(zonefile_read_text(&reader, "text", buffer_view(&text)) == STATUS_OK);
        }
    }
    problems_free(&problems);
    buffer_free(&text);
}

static void try_changeset(struct bytes wire)
{
    struct changeset edits;
    struct error error;
    struct problems problems = {0};
    struct buffer node = {0};
    if (changeset_parse(wire, NAME_ROOT, &edits, &error) == STATUS_OK) {
        struct node_edits group;
        for (size_t cursor = 0; changeset_next(&edits, &cursor, &group); node.size = 0) {
            node_edits_apply(&group, 300, &node, &problems);
            check_node(group.owner, buffer_view(&node));
        }
        rules_check_zone(NAME_ROOT, &edits, &problems, NULL);
    }
    buffer_free(&node);
    problems_free(&problems);
    changeset_free(&edits);
}

static void try_delta(struct bytes wire)
{
    struct bytes parts = delta_is_valid(wire) ? delta_read(wire).parts : bytes_of(NULL, 0);
    for (struct delta_zone zone; delta_next_zone(&parts, &zone);) {
        for (struct delta_node node; delta_next_node(&zone.nodes, &node);) {
            expect(name_is_within(node.owner, zone.name));
            check_node(node.owner, node.after);
        }
    }
}

void fuzz_one(struct bytes input)
{
    try_changeset(input);
    try_delta(input);
}

static void save_delta(struct bytes changeset)
{
    struct changeset edits;
    struct error error;
    struct problems problems = {0};
    struct buffer node = {0};
    struct buffer seed = {0};
    expect(changeset_parse(changeset, NAME_ROOT, &edits, &error) == STATUS_OK);
    delta_write_header(&(struct delta){.author = bytes_of_string("a")}, &seed);
    size_t opened = delta_open_zone(&(struct delta_zone){NAME_ROOT, ZONE_CREATED}, &seed);
    struct node_edits group;
    for (size_t cursor = 0; changeset_next(&edits, &cursor, &group);) {
        node_edits_build(&group, &node, &problems);
        delta_write_node(&(struct delta_node){group.space, group.owner, {0}, buffer_view(&node)},
                         &seed);
    }
    delta_close_zone(opened, &seed);
    struct delta_zone staged = {(const uint8_t *)"\1s", .staged = {.id = 1, .count = 1, .size = 1}};
    delta_close_zone(delta_open_zone(&staged, &seed), &seed);
    delta_write_setting(&(struct delta_setting){bytes_of_string("k"), bytes_of_string("{}")},
                        &seed);
    seed_save(&seed);
    buffer_free(&node);
    problems_free(&problems);
    changeset_free(&edits);
}

void fuzz_seeds(void)
{
    for (const char *const *records = sample_types; *records != NULL; records++) {
        struct buffer seed = {0};
        sample_changeset(".", EDIT_ADD, *records, &seed);
        save_delta(buffer_view(&seed));
        seed_save(&seed);
    }
}
