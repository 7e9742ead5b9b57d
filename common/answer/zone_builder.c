#include "zonecast/answer/zone_builder.h"

enum {
    TREE_CHANGES_AT_ONCE = 8192, /* Bounds both their memory and the time that they take. */
    BYTES_PER_ENTRY = 96,        /* Its header, its slot, and its place in a tree. */
};

size_t zone_memory_estimate(uint64_t node_count, uint64_t size)
{
    return MIN(node_count, UINT32_MAX) * BYTES_PER_ENTRY + MIN(size, SIZE_MAX / 4);
}

struct zone_builder zone_builder_new(struct build_context context, const uint8_t *name,
                                     size_t expected_count)
{
    struct zone *zone = NEW(struct zone);
    zone->names = table_new(expected_count);
    zone->labels = name_labels(name);
    return (struct zone_builder){.context = context, .name = name, .zone = zone};
}

struct zone_builder zone_builder_from(struct build_context context, const uint8_t *name,
                                      const struct zone *current, size_t expected_count)
{
    struct zone *zone = NEW(struct zone);
    *zone = *current;
    table_reserve(&zone->names, expected_count, context.garbage);
    garbage_add(context.garbage, current, free);
    return (struct zone_builder){.context = context, .name = name, .zone = zone};
}

static uint8_t traits_of(struct bytes node, bool is_apex)
{
    unsigned traits = 0;
    for (struct rrset set; node_next(&node, &set);) {
        if (set.flags & (RRSET_SIGNATURES | RRSET_TRANSFERS_ONLY)) {
            continue;
        }
        if (set.type == TYPE_NS && !is_apex) {
            traits |= ENTRY_CUT;
        }
        /* As node_redirection() sees it: a BNAME's companion DNAME redirects nothing by itself. */
        if ((set.type == TYPE_DNAME || set.type == TYPE_BNAME) && !(set.flags & RRSET_DERIVED)) {
            traits |= ENTRY_REDIRECT;
        }
        if (set.type == TYPE_CNAME || set.type == TYPE_ANAME || set.type == TYPE_BNAME) {
            traits |= ENTRY_ALIAS;
        }
    }
    return (uint8_t)traits;
}

static void change_tree(struct zone_builder *builder, struct order_changes *changes,
                        const uint8_t *owner, const void *value)
{
    uint8_t key[NAME_KEY_CAPACITY];
    size_t size = name_to_key(key, owner, builder->zone->labels);
    APPEND(changes->all, changes->count) =
        (struct order_change){arena_copy(&builder->keys, bytes_of(key, size)), value, NULL};
}

static void update_tree(struct zone_builder *builder, const struct order **tree,
                        struct order_changes *changes, bool owns_values)
{
    *tree = order_apply(*tree, changes->all, changes->count, builder->context.garbage);
    for (size_t i = 0; owns_values && i < changes->count; i++) {
        if (changes->all[i].displaced != NULL) {
            garbage_add(builder->context.garbage, changes->all[i].displaced, free);
        }
    }
    free(changes->all);
    *changes = (struct order_changes){0};
}

static void update_trees(struct zone_builder *builder)
{
    struct zone *zone = builder->zone;
    update_tree(builder, &zone->chains[SPACE_NAMES], &builder->chains[SPACE_NAMES], false);
    update_tree(builder, &zone->chains[SPACE_HASHES], &builder->chains[SPACE_HASHES], true);
    update_tree(builder, &zone->deep_names, &builder->deep_names, false);
    arena_free(&builder->keys);
}

static struct lease_hold *hold_lease(struct zone_builder *builder, struct bytes node)
{
    struct rrset aname = node_served(node, TYPE_ANAME);
    if (!(aname.flags & RRSET_LEASED)) {
        return NULL;
    }
    builder->zone->leased_count++;
    return leases_hold(builder->context.leases, rrset_first(aname).data, aname.ttl);
}

static bool has_nsec(const struct entry *entry)
{
    return entry != NULL && rrset_exists(node_served(entry_node(entry), TYPE_NSEC));
}

/* Ends an entry's hold on its lease, and gives its place in the NSEC chain to its successor. Either
 * may be NULL. */
static void hand_over(struct zone_builder *builder, const uint8_t *owner, const struct entry *old,
                      const struct entry *entry)
{
    if (old != NULL && entry_attached(old) != NULL) {
        leases_release(builder->context.leases, entry_attached(old), builder->context.garbage);
        builder->zone->leased_count--;
    }
    if (has_nsec(entry)) {
        change_tree(builder, &builder->chains[SPACE_NAMES], owner, entry);
    } else if (has_nsec(old)) {
        change_tree(builder, &builder->chains[SPACE_NAMES], owner, NULL);
    }
}

/* The sets only grow: a depth that is no longer in use costs a lookup, and nothing else. */
static void note_depth(struct zone *zone, const struct entry *entry, unsigned labels)
{
    depth_set depth = depth_bit(labels);
    bool occludes = entry->traits & (ENTRY_CUT | ENTRY_REDIRECT);
    zone->name_depths |= depth;
    zone->occluder_depths |= occludes ? depth : 0;
    zone->hiding_depths |=
        occludes && (entry->children > 0 || zone_is_deep_at(zone, labels)) ? depth : 0;
    zone->wildcard_depths |= name_is_wildcard(entry->name) ? depth : 0;
    zone->may_redirect |= (entry->traits & ENTRY_REDIRECT) != 0;
}

static struct entry *put_entry(struct zone_builder *builder, struct sized_name name, uint32_t hash,
                               struct bytes node, uint32_t children)
{
    struct zone *zone = builder->zone;
    struct entry *entry =
        entry_new(name.wire, node, builder->context.view->generation, hold_lease(builder, node));
    entry->traits |= traits_of(node, name.labels == zone->labels);
    entry->children = children;
    table_put(&zone->names, hash, entry, builder->context.garbage);
    note_depth(zone, entry, name.labels);
    return entry;
}

/* Enters a deep name in its tree or takes it out. Returns its highest deep ancestor, whose parent
 * counts it as a child. Any other name is returned as it is. */
static struct sized_name note_deep_name(struct zone_builder *builder, struct sized_name name,
                                        bool exists)
{
    static const char present = 1;
    struct zone *zone = builder->zone;
    if (zone_is_deep_at(zone, name.labels)) {
        change_tree(builder, &builder->deep_names, name.wire.data, exists ? &present : NULL);
    }
    while (name.labels > 0 && zone_is_deep_at(zone, name.labels - 1)) {
        name = sized_name_parent(name);
        zone->wildcard_depths |= name_is_wildcard(name.wire.data) ? depth_bit(name.labels) : 0;
    }
    return name;
}

/* Counts a new name at its parent, making the empty non-terminals that it needs. */
static void link_to_parent(struct zone_builder *builder, struct sized_name name)
{
    name = note_deep_name(builder, name, true);
    while (name.labels > builder->zone->labels) {
        name = sized_name_parent(name);
        struct table_key key = view_key(builder->context.view, name.wire);
        struct entry *parent = table_newest(builder->zone->names, key);
        if (parent != NULL) {
            parent->children++;
            note_depth(builder->zone, parent, name.labels);
            return;
        }
        put_entry(builder, name, key.hash, bytes_of(NULL, 0), 1);
    }
}

/* Removes a name, and the empty non-terminals that existed for it alone. */
static void remove_name(struct zone_builder *builder, struct sized_name name)
{
    struct zone *zone = builder->zone;
    const struct view *view = builder->context.view;
    struct garbage *garbage = builder->context.garbage;
    table_remove(&zone->names, view_key(view, name.wire), view->generation, garbage);
    for (name = note_deep_name(builder, name, false); name.labels > zone->labels;) {
        name = sized_name_parent(name);
        struct table_key key = view_key(view, name.wire);
        struct entry *parent = table_newest(zone->names, key);
        if (--parent->children > 0 || parent->node_size > 0) {
            return;
        }
        table_remove(&zone->names, key, view->generation, garbage);
    }
}

static void put_name(struct zone_builder *builder, const uint8_t *owner, struct bytes node)
{
    struct sized_name name = sized_name_of(owner);
    struct table_key key = view_key(builder->context.view, name.wire);
    const struct entry *old = table_newest(builder->zone->names, key);
    uint32_t children = old != NULL ? old->children : 0;
    struct entry *entry = NULL;
    if (node.size > 0 || children > 0) {
        entry = put_entry(builder, name, key.hash, node, children);
    }
    hand_over(builder, owner, old, entry);

    if (old == NULL && entry != NULL) {
        link_to_parent(builder, name);
    } else if (old != NULL && entry == NULL) {
        remove_name(builder, name);
    }
}

void zone_builder_expect(const struct zone_builder *builder, const uint8_t *owner)
{
    table_prefetch_slot(builder->zone->names,
                        view_key(builder->context.view, name_bytes(owner)).hash);
}

void zone_builder_put(struct zone_builder *builder, enum space space, const uint8_t *owner,
                      struct bytes node)
{
    if (builder->zone->unloaded && (space != SPACE_NAMES || !name_equal(owner, builder->name))) {
        return;
    }
    if (space == SPACE_NAMES) {
        put_name(builder, owner, node);
    } else { /* Hashes are only ever looked up in order, so their chain alone holds them. */
        bool has_nsec3 = rrset_exists(node_served(node, TYPE_NSEC3));
        change_tree(builder, &builder->chains[space], owner,
                    has_nsec3 ? entry_new(name_bytes(owner), node, 0, NULL) : NULL);
    }
    if (builder->chains[space].count + builder->deep_names.count >= TREE_CHANGES_AT_ONCE) {
        update_trees(builder);
    }
}

static const struct entry *find_apex(const struct zone_builder *builder)
{
    return table_newest(builder->zone->names,
                        view_key(builder->context.view, name_bytes(builder->name)));
}

void zone_builder_discard(struct zone_builder *builder)
{
    update_trees(builder);
    zone_retire(builder->context, builder->zone);
}

void zone_builder_unload(struct zone_builder *builder)
{
    struct zone_builder fresh = zone_builder_new(builder->context, builder->name, 1);
    const struct entry *apex = find_apex(builder);
    fresh.zone->unloaded = true;
    if (apex != NULL) {
        zone_builder_put(&fresh, SPACE_NAMES, builder->name, entry_node(apex));
        update_trees(&fresh); /* The apex may be put again. */
    }
    zone_builder_discard(builder);
    *builder = fresh;
}

static enum denial choose_denial(struct zone *zone)
{
    struct bytes apex = entry_node(zone->apex);
    if (!rrset_exists(node_served(apex, TYPE_DNSKEY)) ||
        !rrset_exists(node_signatures(apex, zone->soa))) {
        return DENIAL_NONE;
    }
    struct bytes records = node_served(apex, TYPE_NSEC3PARAM).records;
    for (struct bytes rdata; zone->chains[SPACE_HASHES] != NULL && rrset_next(&records, &rdata);) {
        zone->nsec3 = nsec3_params_of(rdata);
        if (zone->nsec3.algorithm == NSEC3_HASH_SHA1 && zone->nsec3.flags == 0) {
            return DENIAL_NSEC3; /* RFC 5155, 4.1.2. */
        }
    }
    return DENIAL_NSEC;
}

struct zone *zone_builder_finish(struct zone_builder *builder)
{
    struct zone *zone = builder->zone;
    update_trees(builder);

    zone->apex = find_apex(builder);
    zone->soa = node_served(zone->apex ? entry_node(zone->apex) : bytes_of(NULL, 0), TYPE_SOA);
    if (!rrset_exists(zone->soa)) {
        zone_retire(builder->context, zone);
        return NULL;
    }
    zone->expire = soa_get(rrset_first(zone->soa), SOA_EXPIRE);
    zone->denial = choose_denial(zone);
    return zone;
}

static void zone_free(void *object)
{
    struct zone *zone = object;
    order_free(zone->chains[SPACE_NAMES], NULL);
    order_free(zone->chains[SPACE_HASHES], free);
    order_free(zone->deep_names, NULL);
    table_free(zone->names);
    free(zone);
}

void zone_retire(struct build_context context, const struct zone *zone)
{
    const struct entry *entry;
    for (size_t cursor = 0; zone->leased_count > 0 && (entry = table_next(zone->names, &cursor));) {
        if (entry_attached(entry) != NULL) {
            leases_release(context.leases, entry_attached(entry), context.garbage);
        }
    }
    garbage_add(context.garbage, zone, zone_free);
}
