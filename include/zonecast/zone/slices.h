/* The nodes of staged changes, in TABLE_SLICES. Each slice is a run of nodes as a delta has them,
 * and together they are in the store's order. The journal and the zone's history share them.
 *
 *     id:u64            ->  references:u8
 *     id:u64 index:u32  ->  node+
 */
#pragma once

#include "zonecast/zone/delta.h"

enum {
    SLICE_SIZE_WANTED = 120 << 10
};

/* Counts the next slice into a description. */
void slices_count(struct slices *slices, struct bytes slice);

void slices_put(struct txn *txn, uint64_t id, uint32_t index, struct bytes slice);

/* Empty if the store lacks it. */
struct bytes slices_get(struct txn *txn, uint64_t id, uint32_t index);

/* These two take a delta that is being stored or dropped, and return what it takes in the store
 * with its slices. Slices are cleaned up once no delta refers to them. */
uint64_t slices_retain(struct txn *txn, struct bytes delta);
uint64_t slices_release(struct txn *txn, struct bytes delta);

/* Whether the store has the delta's slices as it describes them. Reads them all. */
bool slices_are_intact(struct txn *txn, struct bytes delta);

/* Reads the nodes of one zone's change, wherever they are. */
struct node_stream {
    struct txn *txn;
    struct slices staged;
    uint32_t next_slice;
    struct bytes rest;
};

struct node_stream node_stream_of(struct txn *txn, const struct delta_zone *change);
bool node_stream_next(struct node_stream *stream, struct delta_node *out);
