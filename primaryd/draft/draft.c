#include "draft.h"

#include <assert.h>

#include "zonecast/base/clock.h"

enum {
    FEW_NODES = 256
};

struct draft *draft_new(struct txn *base, struct overlay_limits limits, enum delta_cause cause,
                        const char *author)
{
    struct draft *draft = NEW(struct draft);
    draft->overlay = overlay_open(base, limits);
    draft->txn = &draft->overlay;
    draft->cause = cause;
    draft->author = arena_copy(&draft->arena, bytes_of_string(author));
    draft->growth_max = UINT64_MAX;
    return draft;
}

void draft_free(struct draft *draft)
{
    for (size_t i = 0; i < draft->zone_count; i++) {
        free(draft->zones[i]->nodes);
        for (size_t space = 0; space < SPACE_COUNT; space++) {
            map_free(&draft->zones[i]->spaces[space].by_owner, NULL);
            free(draft->zones[i]->spaces[space].ascending);
        }
    }
    txn_abort(draft->txn);
    free(draft->zones);
    map_free(&draft->by_name, NULL);
    buffer_free(&draft->settings);
    buffer_free(&draft->targets);
    problems_free(&draft->problems);
    arena_free(&draft->arena);
    free(draft);
}

static struct zone_version version_of(struct draft_zone *zone)
{
    return (struct zone_version){zone->stored.digest,
                                 node_serial(draft_get(zone, SPACE_NAMES, zone->stored.name))};
}

static struct draft_zone *add_zone(struct draft *draft, const struct stored_zone *stored,
                                   enum zone_event event)
{
    struct draft_zone *zone = arena_alloc(&draft->arena, sizeof *zone);
    *zone = (struct draft_zone){.draft = draft,
                                .stored = *stored,
                                .event = event,
                                .size_before = stored->size,
                                .previous_commit = stored->last_commit};
    zone->before = version_of(zone);
    APPEND(draft->zones, draft->zone_count) = zone;
    map_add(&draft->by_name, name_bytes(zone->stored.name), zone);
    return zone;
}

struct draft_zone *draft_zone(struct draft *draft, const uint8_t *name)
{
    struct draft_zone *zone = map_get(&draft->by_name, name_bytes(name));
    struct stored_zone stored;
    if (zone == NULL && zone_find(draft->txn, name, &stored)) {
        zone = add_zone(draft, &stored, ZONE_CHANGED);
    }
    return zone != NULL && zone->event != ZONE_DELETED ? zone : NULL;
}

struct draft_zone *draft_create_zone(struct draft *draft, const uint8_t *name)
{
    struct stored_zone stored = zone_start(draft->txn, name);
    zone_save(draft->txn, &stored);
    return add_zone(draft, &stored, ZONE_CREATED);
}

struct draft_zone *draft_add_staged_zone(struct draft *draft, const struct delta_zone *change)
{
    struct draft_zone *zone = draft_zone(draft, change->name);
    if (zone != NULL) {
        zone->event = change->event;
        zone->before = change->before;
        zone->previous_commit = change->previous_commit;
        zone->prepared = true;
        zone->staged = change->staged;
    }
    return zone;
}

void draft_delete_zone(struct draft_zone *zone)
{
    assert(zone->node_count == 0);
    zone->event = ZONE_DELETED;
}

static bool is_past_ascending(const struct draft_space *space, const uint8_t *owner)
{
    return space->ascending_count == 0 ||
           name_compare(owner, space->ascending[space->ascending_count - 1]->owner) > 0;
}

static int compare_with_node(const void *owner, const void *node)
{
    return name_compare(owner, (*(struct draft_node *const *)node)->owner);
}

static struct draft_node *find_node(const struct draft_space *space, const uint8_t *owner)
{
    struct draft_node *node = map_get(&space->by_owner, name_bytes(owner));
    if (node != NULL || is_past_ascending(space, owner)) {
        return node;
    }
    struct draft_node **found =
        bsearch(owner, space->ascending, space->ascending_count, sizeof *found, compare_with_node);
    return found != NULL ? *found : NULL;
}

/* The overlay has every node as it is now, and finds one sooner than a search of the list would. */
struct bytes draft_get(struct draft_zone *zone, enum space space, const uint8_t *owner)
{
    const struct draft_node *node = map_get(&zone->spaces[space].by_owner, name_bytes(owner));
    return node != NULL ? node->after : zone_get(zone->draft->txn, &zone->stored, space, owner);
}

static struct bytes get_name(void *zone, const uint8_t *name)
{
    return draft_get(zone, SPACE_NAMES, name);
}

struct zone_view draft_view(struct draft_zone *zone)
{
    return (struct zone_view){zone->stored.name, zone, get_name};
}

static struct draft_node *add_node(struct draft_zone *zone, enum space space, const uint8_t *owner,
                                   struct bytes stored)
{
    struct arena *arena = &zone->draft->arena;
    txn_charge_memory(zone->draft->txn, sizeof(struct draft_node) + name_size(owner) + stored.size);
    struct bytes before = arena_copy(arena, stored);
    struct bytes name = arena_copy(arena, name_bytes(owner));
    struct draft_node *node = arena_alloc(arena, sizeof *node);
    *node = (struct draft_node){space, name.data, before, before};
    APPEND(zone->nodes, zone->node_count) = node;

    struct draft_space *list = &zone->spaces[space];
    if (list->by_owner.count >= FEW_NODES && is_past_ascending(list, owner)) {
        APPEND(list->ascending, list->ascending_count) = node;
    } else {
        map_add(&list->by_owner, name, node);
    }
    return node;
}

struct draft_node *draft_touch(struct draft_zone *zone, enum space space, const uint8_t *owner)
{
    struct draft_node *node = find_node(&zone->spaces[space], owner);
    return node != NULL ? node
                        : add_node(zone, space, owner,
                                   zone_get(zone->draft->txn, &zone->stored, space, owner));
}

void draft_update(struct draft_zone *zone, struct draft_node *node, struct bytes content)
{
    if (!bytes_equal(node->after, content) && !txn_has_failed(zone->draft->txn)) {
        struct bytes kept = arena_copy(&zone->draft->arena, content);
        zone_put(zone->draft->txn, &zone->stored, node->space, node->owner, node->after, kept);
        node->after = kept;
    }
}

void draft_replace(struct draft_zone *zone, enum space space, const uint8_t *owner,
                   struct bytes present, struct bytes content)
{
    if (!bytes_equal(present, content)) {
        struct draft_node *node = find_node(&zone->spaces[space], owner);
        draft_update(zone, node != NULL ? node : add_node(zone, space, owner, present), content);
    }
}

void draft_put(struct draft_zone *zone, enum space space, const uint8_t *owner,
               struct bytes content)
{
    draft_replace(zone, space, owner, draft_get(zone, space, owner), content);
}

void draft_absorb(struct draft *draft, const struct draft *other)
{
    for (size_t i = 0; i < other->zone_count; i++) {
        const struct draft_zone *from = other->zones[i];
        struct draft_zone *to = draft_zone(draft, from->stored.name);
        assert(from->event == ZONE_CHANGED);
        for (size_t j = 0; to != NULL && j < from->node_count; j++) {
            const struct draft_node *node = from->nodes[j];
            draft_replace(to, node->space, node->owner, node->before, node->after);
        }
    }
}

void draft_set_setting(struct draft *draft, const char *key, const json_t *value)
{
    struct buffer text = {0};
    if (value != NULL) {
        json_encode(value, &text);
    }
    struct delta_setting setting = {bytes_of_string(key), buffer_view(&text)};
    if (!bytes_equal(txn_get(draft->txn, TABLE_SETTINGS, setting.key), setting.value)) {
        delta_write_setting(&setting, &draft->settings);
    }
    buffer_free(&text);
}

uint32_t draft_serial(const struct draft_zone *zone)
{
    const struct draft_node *apex = find_node(&zone->spaces[SPACE_NAMES], zone->stored.name);
    return apex != NULL ? node_serial(apex->after) : zone->before.serial;
}

bool draft_zone_changed(const struct draft_zone *zone)
{
    return zone->event != ZONE_CHANGED || !digest_equal(zone->stored.digest, zone->before.digest);
}

struct delta_zone draft_describe(struct draft_zone *zone)
{
    return (struct delta_zone){
        .name = zone->stored.name,
        .event = zone->event,
        .previous_commit = zone->previous_commit,
        .before = zone->before,
        .after =
            zone->event == ZONE_DELETED ? (struct zone_version){.serial = 0} : version_of(zone),
        .staged = zone->staged,
    };
}

static int compare_nodes(const void *left, const void *right)
{
    const struct draft_node *a = *(struct draft_node *const *)left;
    const struct draft_node *b = *(struct draft_node *const *)right;
    return node_order(a->space, a->owner, b->space, b->owner);
}

void draft_sort_nodes(struct draft_zone *zone)
{
    for (size_t i = 1; i < zone->node_count; i++) {
        if (compare_nodes(&zone->nodes[i - 1], &zone->nodes[i]) > 0) {
            qsort(zone->nodes, zone->node_count, sizeof *zone->nodes, compare_nodes);
            return;
        }
    }
}

static void seal_zone(struct draft_zone *zone, uint64_t commit, struct buffer *out)
{
    struct delta_zone header = draft_describe(zone);
    size_t opened = delta_open_zone(&header, out);
    for (size_t i = 0; i < zone->node_count; i++) {
        const struct draft_node *node = zone->nodes[i];
        if (!bytes_equal(node->before, node->after)) {
            delta_write_node(
                &(struct delta_node){node->space, node->owner, node->before, node->after}, out);
        }
    }
    delta_close_zone(opened, out);
    if (zone->event != ZONE_DELETED) {
        zone->stored.last_commit = commit;
        zone_save(zone->draft->txn, &zone->stored);
    }
}

bool draft_seal(struct draft *draft, uint64_t commit, struct buffer *out)
{
    size_t start = out->size;
    buffer_reserve(out, arena_size(&draft->arena)); /* Which holds all that the delta will. */
    delta_write_header(
        &(struct delta){.time = clock_wall(), .cause = draft->cause, .author = draft->author}, out);
    size_t parts = out->size;
    for (size_t i = 0; i < draft->zone_count; i++) {
        if (draft_zone_changed(draft->zones[i])) {
            seal_zone(draft->zones[i], commit, out);
        }
    }
    struct bytes settings = buffer_view(&draft->settings);
    buffer_append(out, settings);
    for (struct delta_setting setting; delta_next_setting(&settings, &setting);) {
        txn_put(draft->txn, TABLE_SETTINGS, setting.key, setting.value);
    }
    if (out->size == parts) {
        out->size = start;
    }
    return out->size > start;
}
