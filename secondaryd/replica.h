/* The secondary's copy of the primary's store. Changes gather in the batch, and are served once it
 * has been synced. */
#pragma once

#include "zonecast/sync/stage.h"

struct replica {
    struct batch *batch;

    /* Including what is not flushed. During a resync only the identity is known. */
    struct position position;
    bool damaged; /* A delta did not fit the data, which therefore needs comparing zone by zone. */

    /* The whole zone that a resync is bringing, or NULL. Like the batch's other stages, it outlasts
     * a cut link. */
    struct stage *incoming;
    uint64_t incoming_commit;

    bool complete;           /* It holds some version of every zone. */
    uint64_t zones_received; /* Whole, since the start. */

    /* On the steady clock. The first becomes the second with the next flush. */
    int64_t vouched, confirmed, confirmed_on_disk;
};

/* Picks up the stored position, and the time that has passed since the last contact. */
void replica_open(struct replica *replica, struct batch *batch);

/* Also stops the batch. */
void replica_close(struct replica *replica);

/* Each of the changes below checks its untrusted input. After a failure, call replica_abandon(). */

enum status replica_apply(struct replica *replica, struct bytes delta, struct error *error);

/* Staged changes: each takes the body of its frame. */
enum status replica_open_stage(struct replica *replica, struct bytes body, struct error *error);
enum status replica_add_slice(struct replica *replica, struct bytes body, struct error *error);
void replica_drop_stage(struct replica *replica, struct bytes body);

/* A staged change that a step would take further, or NULL. */
struct stage *replica_stage_with_work(struct replica *replica);

/* Takes that step, and syncs it. Nothing may be waiting for a flush. */
enum status replica_step_stage(struct replica *replica, struct stage *stage, struct error *error);

/* A resync: forget the position, take zones and settings whole, and stand at the new position. */
void replica_begin_resync(struct replica *replica, const struct position *head);
enum status replica_begin_zone(struct replica *replica, struct bytes body, struct error *error);
enum status replica_add_nodes(struct replica *replica, struct bytes nodes, struct error *error);
enum status replica_end_zone(struct replica *replica, struct error *error);
enum status replica_drop_zone(struct replica *replica, struct bytes name, struct error *error);
enum status replica_set_settings(struct replica *replica, struct bytes body, struct error *error);
void replica_end_resync(struct replica *replica, const struct position *position);

/* Stores and serves the changes so far. On failure they are lost. */
enum status replica_flush(struct replica *replica, struct error *error);

/* Forgets the changes since the last flush. Stages are kept if there were none. */
void replica_abandon(struct replica *replica);

/* Gives up all staged changes, and the incoming zone. */
void replica_drop_stages(struct replica *replica);

/* Notes that the primary stood by the changes so far at a time on the steady clock. Once they are
 * flushed, the zones' expiry counts from then. */
void replica_vouch(struct replica *replica, int64_t when);

/* Stores the time of confirmation if it has moved by `interval` milliseconds. Nothing may be
 * waiting for a flush. */
void replica_save_contact(struct replica *replica, int64_t interval);
