/* Applies the rules to a zone that is held only in memory. */
#include "zonecast/base/map.h"
#include "zonecast/zone/rules.h"

struct built_node {
    struct bytes owner, node;
    const struct built_node *next; /* In canonical order. */
};

static struct bytes get(void *nodes, const uint8_t *name)
{
    const struct built_node *found = map_get(nodes, name_bytes(name));
    return found != NULL ? found->node : bytes_of(NULL, 0);
}

void rules_check_zone(const uint8_t *apex, const struct changeset *records,
                      struct problems *problems, struct meter *meter)
{
    struct arena arena = {0};
    struct map nodes = {0};
    struct buffer node = {0};
    const struct built_node *first = NULL;
    const struct built_node **link = &first;
    struct node_edits edits;
    for (size_t cursor = 0; changeset_next(records, &cursor, &edits);) {
        node_edits_build(&edits, &node, problems);
        if (edits.space == SPACE_NAMES) {
            struct built_node *built = arena_alloc(&arena, sizeof *built);
            *built = (struct built_node){arena_copy(&arena, name_bytes(edits.owner)),
                                         arena_copy(&arena, buffer_view(&node)), NULL};
            map_add(&nodes, built->owner, built);
            *link = built;
            link = &built->next;
        }
        meter_note(meter, "collecting", cursor, records->count);
    }

    struct rules rules = {.zone = {apex, &nodes, get}, .all_new = true, .problems = problems};
    struct bytes none = {0};
    if (get(&nodes, apex).size == 0) {
        rules_check_node(&rules, apex, none, none);
    }
    size_t done = 0;
    for (const struct built_node *built = first; built != NULL; built = built->next) {
        rules_check_node(&rules, built->owner.data, none, built->node);
        meter_note(meter, "checking", done++, nodes.count);
    }
    buffer_free(&node);
    map_free(&nodes, NULL);
    arena_free(&arena);
}
