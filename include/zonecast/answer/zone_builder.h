/* Makes the next version of one zone in the index, node by node. */
#pragma once

#include "zonecast/answer/lease.h"
#include "zonecast/answer/view.h"

/* What building needs from the index. */
struct build_context {
    const struct view *view; /* The one being built. */
    struct leases *leases;
    struct garbage *garbage;
};

struct zone_builder {
    struct build_context context;
    const uint8_t *name; /* Borrowed. */
    struct zone *zone;
    /* What has yet to go into the zone's ordered trees. */
    struct order_changes {
        struct order_change *all;
        size_t count;
    } chains[SPACE_COUNT], deep_names;
    struct arena keys;
};

/* Starts an empty zone, with room for about `expected_count` names. */
struct zone_builder zone_builder_new(struct build_context context, const uint8_t *name,
                                     size_t expected_count);

/* Starts from the zone's current version, and retires that. Has room for about `expected_count`
 * more names. */
struct zone_builder zone_builder_from(struct build_context context, const uint8_t *name,
                                      const struct zone *current, size_t expected_count);

/* Starts fetching the memory that putting a name will need. Calls that follow closely on each
 * other overlap their misses in the TLB. */
void zone_builder_expect(const struct zone_builder *builder, const uint8_t *owner);

/* Sets a node, or removes it if it is empty. Each may be put once. */
void zone_builder_put(struct zone_builder *builder, enum space space, const uint8_t *owner,
                      struct bytes node);

/* Gives up all names but the apex, those that are put later too. The zone is then not served. */
void zone_builder_unload(struct zone_builder *builder);

/* Retires all that has been built, in place of zone_builder_finish(). */
void zone_builder_discard(struct zone_builder *builder);

/* About how much memory the names of a zone take. Empty non-terminals come on top. */
size_t zone_memory_estimate(uint64_t node_count, uint64_t size);

/* Returns the new version. If that has no SOA it is retired whole, and the result is NULL. */
struct zone *zone_builder_finish(struct zone_builder *builder);

/* Retires a zone's current version and all its content. */
void zone_retire(struct build_context context, const struct zone *zone);
