/* The frames that a secondary sends. One that cannot be queued is dropped: the session then times
 * out, or the next tick says the same again. */
#pragma once

#include "replica.h"
#include "zonecast/link/frame.h"
#include "zonecast/link/socket.h"

struct upstream {
    struct link_socket *socket;
    uint64_t handled; /* The sequence of the last frame whose content is stored and served. */
};

void upstream_hello(struct upstream *upstream, const struct position *position,
                    const struct replica *replica);

/* An ACK or a PING. */
void upstream_position(struct upstream *upstream, enum frame_kind kind,
                       const struct replica *replica);

/* Lists every stored zone, having checked its digest against its content. */
void upstream_inventory(struct upstream *upstream, struct store *store);

/* Asks about the leases that have run out, if there are any. */
void upstream_ask_for_leases(struct upstream *upstream, struct index *index);
