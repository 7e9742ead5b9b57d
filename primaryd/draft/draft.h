/* A commit in the making.
 *
 * A draft has a transaction of its own, an overlay, so each step reads the zones, keys and all
 * other tables as the steps before left them, and nothing else does. Freeing it is the only undo.
 * It belongs to one thread, which need not be the main one. It also remembers each node as it was,
 * which gives the delta. All names are in lower case. */
#pragma once

#include "zonecast/base/json.h"
#include "zonecast/base/map.h"
#include "zonecast/base/memory.h"
#include "zonecast/base/meter.h"
#include "zonecast/base/problems.h"
#include "zonecast/zone/delta.h"
#include "zonecast/zone/occlusion.h"
#include "zonecast/zone/overlay.h"

struct draft_node {
    enum space space;
    const uint8_t *owner;
    struct bytes before, after; /* Valid until the draft is freed. */
};

struct draft_zone {
    struct draft *draft;
    struct stored_zone stored;
    enum zone_event event;
    struct zone_version before;
    uint64_t size_before, previous_commit;
    bool resigned; /* Signing will change it, even if nothing else has. */
    /* Another draft has checked, expanded and signed the change, so no step may alter a node. */
    bool prepared;
    struct slices staged; /* If the nodes have gone ahead of the draft. */

    struct draft_node **nodes; /* All that were touched, in that order. */
    size_t node_count;
    /* Each node is in one of these. An import touches very many, but in canonical order, and a list
     * takes those at a fraction of a map's cost. */
    struct draft_space {
        struct map by_owner;
        struct draft_node **ascending;
        size_t ascending_count;
    } spaces[SPACE_COUNT];
};

struct draft {
    struct txn *txn; /* Points to `overlay`. */
    struct txn overlay;
    struct arena arena;
    enum delta_cause cause;
    struct bytes author;
    bool allow_occluded;
    bool checked;             /* Its changes are known to keep the rules. */
    uint64_t growth_max;      /* The bytes that it may add to its first zone. */
    struct problems problems; /* Any error among them refuses the commit. */
    struct meter *meter;      /* Borrowed, or NULL. */

    struct draft_zone **zones;
    size_t zone_count;
    struct map by_name;
    struct buffer settings; /* As parts of a delta. */
    struct buffer targets;  /* The alias targets that it has touched, as names. */
    bool reviews_aliases;   /* It changes too much to tell all of them. */
};

/* Borrows `base`, to which nothing may be written before the draft is applied or freed. */
struct draft *draft_new(struct txn *base, struct overlay_limits limits, enum delta_cause cause,
                        const char *author);
void draft_free(struct draft *draft);

/* Brings a zone into the draft. Returns NULL if there is no such zone. */
struct draft_zone *draft_zone(struct draft *draft, const uint8_t *name);

/* Adds an empty zone of a name that has none. */
struct draft_zone *draft_create_zone(struct draft *draft, const uint8_t *name);

/* Adds a zone whose staged change the base holds already. */
struct draft_zone *draft_add_staged_zone(struct draft *draft, const struct delta_zone *change);

/* Marks an untouched zone for deletion. It leaves the store once the commit has been checked. */
void draft_delete_zone(struct draft_zone *zone);

/* The zone as it is at each call. Borrows `zone`. */
struct zone_view draft_view(struct draft_zone *zone);

/* The node as it is now. */
struct bytes draft_get(struct draft_zone *zone, enum space space, const uint8_t *owner);

/* Brings a node into the draft unchanged, so that the later steps look at it. */
struct draft_node *draft_touch(struct draft_zone *zone, enum space space, const uint8_t *owner);

/* Changes a node that is in the draft. An empty node is an absent one. */
void draft_update(struct draft_zone *zone, struct draft_node *node, struct bytes content);

/* Touches and changes a node, unless it has that content already. */
void draft_put(struct draft_zone *zone, enum space space, const uint8_t *owner,
               struct bytes content);

/* The same, for a caller who has just read what is `present`. */
void draft_replace(struct draft_zone *zone, enum space space, const uint8_t *owner,
                   struct bytes present, struct bytes content);

/* Makes the changes to nodes that another draft, whose base this one is, has made. The other may
 * then only be freed. */
void draft_absorb(struct draft *draft, const struct draft *other);

/* Sets one of the fleet's settings, or removes it for NULL. Takes effect with the commit. */
void draft_set_setting(struct draft *draft, const char *key, const json_t *value);

/* The zone's serial as the draft leaves it. It may be asked after the draft has been applied. */
uint32_t draft_serial(const struct draft_zone *zone);

bool draft_zone_changed(const struct draft_zone *zone);

/* Describes what has been done to the zone, without its nodes. Borrows the name. */
struct delta_zone draft_describe(struct draft_zone *zone);

/* Puts the touched nodes in the store's order. */
void draft_sort_nodes(struct draft_zone *zone);

/* Writes the zones' rows and the settings, and appends the delta of commit number `commit` to
 * `out`. Returns false, having done neither, if nothing changed. */
bool draft_seal(struct draft *draft, uint64_t commit, struct buffer *out);
