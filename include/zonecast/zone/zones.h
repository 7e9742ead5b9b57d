/* Zones and their nodes in the store. All names are in lower case. */
#pragma once

#include "zonecast/zone/node.h"
#include "zonecast/zone/store.h"

/* The sum of a hash of each node. Equal zones have equal digests, whatever their history, and a
 * change updates the digest without reading the rest of the zone. */
struct digest {
    uint64_t high, low;
};

static inline bool digest_equal(struct digest a, struct digest b)
{
    return a.high == b.high && a.low == b.low;
}

void digest_write(struct digest digest, struct buffer *out);
struct digest digest_read(struct reader *in);

/* A digest of TABLE_SETTINGS, made by reading it. */
struct digest settings_digest(struct txn *txn);

struct stored_zone {
    uint8_t name[NAME_CAPACITY];
    /* Each store gives its own ids. The first stands for the zone as long as it exists. The second
     * starts the keys of its nodes, and changes when a staged version replaces them all. */
    uint32_t id, version_id;
    uint64_t node_count;
    uint64_t size; /* Of its owners and nodes, in bytes. */
    struct digest digest;
    uint64_t last_commit; /* The commit that changed it last. */
};

bool zone_find(struct txn *txn, const uint8_t *name, struct stored_zone *out);

/* Finds the zone whose apex is `name` or its nearest ancestor. */
bool zone_find_enclosing(struct txn *txn, const uint8_t *name, struct stored_zone *out);

/* Finds the first zone after `name` in canonical order, or the first of all for NULL. `name` may
 * point into `out`. */
bool zone_find_after(struct txn *txn, const uint8_t *name, struct stored_zone *out);

/* Starts an empty zone, which nothing finds by name until it is saved. */
struct stored_zone zone_start(struct txn *txn, const uint8_t *name);

/* Stores the zone's own row. Needed after its nodes change. */
void zone_save(struct txn *txn, const struct stored_zone *zone);

/* Removes a saved zone. Its nodes are left to cleanup.h. */
void zone_erase(struct txn *txn, const struct stored_zone *zone);

/* The node of a name within the zone, which is empty if there is none. */
struct bytes zone_get(struct txn *txn, const struct stored_zone *zone, enum space space,
                      const uint8_t *owner);

/* Replaces the node that now holds `before`. An empty node is an absent one. An overlay borrows
 * `after`. */
void zone_put(struct txn *txn, struct stored_zone *zone, enum space space, const uint8_t *owner,
              struct bytes before, struct bytes after);

struct stored_node {
    enum space space;
    uint8_t owner[NAME_CAPACITY];
    struct bytes node;
};

enum neighbour {
    NEIGHBOUR_BEFORE,
    NEIGHBOUR_AFTER,
    NEIGHBOUR_PAST_SUBTREE, /* The first that is after the owner and not below it. */
    NEIGHBOUR_LAST,         /* The last that is the owner or below it. */
};

/* Finds a node of the space by its canonical position. `owner` may point into `out`. */
bool zone_seek(struct txn *txn, const struct stored_zone *zone, enum space space,
               const uint8_t *owner, enum neighbour which, struct stored_node *out);

/* Whether the name has a node, or is an empty non-terminal. */
bool zone_has_name(struct txn *txn, const struct stored_zone *zone, const uint8_t *name);

/* Reads all of the zone, and tells whether it still has the digest that was stored with it. */
bool zone_is_intact(struct txn *txn, const struct stored_zone *zone);

/* Reads all of the zone, and returns what its `size` should be. */
uint64_t zone_measure(struct txn *txn, const struct stored_zone *zone);

/* Visits all nodes, by space and then in canonical order. The zone may be written meanwhile. */
struct zone_scan {
    const struct stored_zone *zone;
    uint8_t prefix[sizeof(uint32_t)];
    uint8_t start[sizeof(uint32_t) + 1 + NAME_KEY_CAPACITY + 1];
    struct cursor cursor;
};

void zone_scan_open(struct zone_scan *scan, struct txn *txn, const struct stored_zone *zone);

/* Makes a scan that has not started begin behind a node, which need not exist. */
void zone_scan_skip_past(struct zone_scan *scan, enum space space, const uint8_t *owner);

bool zone_scan_next(struct zone_scan *scan, struct stored_node *out);
void zone_scan_close(struct zone_scan *scan);
