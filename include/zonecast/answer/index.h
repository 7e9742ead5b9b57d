/* The in-memory copy of a store, from which both daemons answer.
 *
 * One thread, the one that made the index, changes it. Its changes stay unseen until it publishes
 * them, and then show all at once.
 *
 * A zone that is skipped, or that the memory cannot hold, is unloaded: it stays in the store and is
 * kept up to date there, but gets SERVFAIL. */
#pragma once

#include "zonecast/answer/zone_builder.h"
#include "zonecast/zone/zones.h"

enum {
    NODES_AHEAD = 32 /* How many nodes wait for memory together. */
};

struct index;

/* Loads and publishes all that the store holds. `skipped` is a run of lower-case names, of zones
 * that are never to be loaded. Check `txn` afterwards. */
struct index *index_load(struct txn *txn, struct bytes skipped);

/* All readers must have stopped. Accepts NULL. */
void index_free(struct index *index);

/* The published view. Other threads call this between rcu_enter() and rcu_leave(), and may use the
 * view until then. The writer may use it until it next publishes. */
const struct view *index_view(const struct index *index);

/* Applies the zones of a valid delta, apart from a staged one. Returns whether it also has
 * settings, in which case the policy needs loading again. */
bool index_apply(struct index *index, struct bytes delta);

void index_load_policy(struct index *index, struct txn *txn);

/* A whole zone that is built beside the served one, over any length of time. */
struct zone_load {
    struct zone_builder builder;

    size_t unchecked;   /* What it has taken since the last look at the headroom. */
    bool out_of_memory; /* It is being built as an unloaded zone for that reason. */
};

/* Borrows the name. The figures are those of struct stored_zone, or 0 if they are not known. End
 * the load with index_put_zone() or zone_builder_discard(). */
struct zone_load index_begin_zone(struct index *index, const uint8_t *name, uint64_t node_count,
                                  uint64_t size);

/* Adds nodes, in the store's order. Several at a time are quicker. */
void zone_load_add(struct zone_load *load, const struct stored_node *nodes, size_t count);

/* Ends the load, and makes its zone the one of that name. */
void index_put_zone(struct index *index, struct zone_load *load);

void index_drop_zone(struct index *index, const uint8_t *name);

/* Loads one of the zones that the memory could not hold, if it now can. Returns whether it tried.
 */
bool index_retry_zone(struct index *index, struct txn *txn);

size_t index_unloaded_count(const struct index *index);

void index_publish(struct index *index);

/* Leases and the time of confirmation take effect at once, without publishing. */
struct leases *index_leases(struct index *index);
void index_confirm(struct index *index, int64_t when);
