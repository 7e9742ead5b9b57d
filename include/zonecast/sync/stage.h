/* A large change to one zone, on its way into the store and the index.
 *
 * The whole new version is built beside the served one, under an id that nothing refers to: the
 * changed nodes come from slices, and the rest from the present version. That takes many short
 * steps, between which other zones change. One small commit then makes the new version visible.
 *
 * The zone must not change meanwhile. If a sync that holds a step fails, free the stage. */
#pragma once

#include <sys/queue.h>

#include "zonecast/sync/batch.h"

struct stage;
TAILQ_HEAD(stages, stage);

struct stage_options {
    /* Fails the stage if the memory cannot hold the zone. Otherwise it is stored, but unloaded. */
    bool must_load;
    /* Called for each changed node, in the transaction that stores it. May be NULL. */
    void (*note_node)(void *context, const struct stored_zone *zone, const struct delta_node *node);
    void *context;
};

/* Starts on a change, of which it keeps a copy, and takes the new version's id in the batch.
 *
 * With a `staged.id` of 0 it is a whole zone that replaces whatever has its name. Its event is then
 * ZONE_CREATED, its slices are not stored, and their number need not be known. */
struct stage *stage_open(struct batch *batch, const struct delta_zone *change,
                         struct stage_options options);

/* Takes over the next slice, which is valid, and leaves the buffer empty. */
void stage_add(struct stage *stage, struct buffer *slice);

/* Whether a step would get any further without another slice. */
bool stage_has_work(const struct stage *stage);

/* Takes a step of some milliseconds in the batch. Unless the zone is being created, what was last
 * done to it must have been synced. STATUS_INVALID means that the change does not fit the zone. */
enum status stage_step(struct stage *stage, struct error *error);

/* Whether a change with an id has been built in full, and has the digest that it should. */
bool stage_is_ready(const struct stage *stage);

/* Makes the new version the zone, in the batch, and ends the stage unless that fails. For a change
 * with an id, the delta that describes it must follow in the same batch. */
enum status stage_commit(struct stage *stage, uint64_t commit, struct error *error);

/* Gives the change up. What it has stored is cleaned up. Accepts NULL. */
void stage_free(struct stage *stage);

const struct delta_zone *stage_change(const struct stage *stage);

/* The new version, as far as it has been built. */
const struct stored_zone *stage_zone(const struct stage *stage);

uint32_t stage_slices_added(const struct stage *stage);
uint32_t stage_slices_stored(const struct stage *stage);

/* The batch's open stage after `previous`, or its first for NULL. Those without an id are left out.
 */
struct stage *stage_next(struct batch *batch, const struct stage *previous);

/* NULL if there is none. */
struct stage *stage_find(struct batch *batch, uint64_t id);
