/* Brings a secondary that the journal cannot reach to the present, by sending whole the zones in
 * which it differs. */
#pragma once

#include "inventory.h"
#include "zonecast/link/frame.h"
#include "zonecast/serve/spool.h"
#include "zonecast/zone/journal.h"

/* A zeroed one has not started. */
struct snapshot {
    struct inventory held; /* The secondary's. Fill it in before the start. */
    /* The zone that the secondary has in part, if `nodes` is not 0. It is sent first, and from
     * there on if it has not changed. */
    struct partial_zone {
        uint8_t name[NAME_CAPACITY];
        struct digest digest;
        uint64_t nodes;
    } partial;
    struct spool *spool;
    void (*ready)(void *context);
    void *context;

    /* Set by the time it is ready. */
    struct position position;
    size_t zones_sent;
};

/* Takes the `partial` of a HELLO. */
void snapshot_note_partial(struct snapshot *snapshot, struct bytes partial);

/* Starts writing the frames. `ready` is called on the loop once they can be taken. */
void snapshot_start(struct snapshot *snapshot, struct store *store, struct event_base *loop,
                    void (*ready)(void *context), void *context);

bool snapshot_next(struct snapshot *snapshot, enum frame_kind *kind, struct bytes *body);

/* Leaves it zeroed. */
void snapshot_free(struct snapshot *snapshot);
