/* Finds what hides a name in its zone: a delegation, or a DNAME or BNAME (RFC 5936, 3.5). Only the
 * operator's sets count. All names are in lower case. */
#pragma once

#include "zonecast/zone/zones.h"

/* A zone's names, wherever they are kept. */
struct zone_view {
    const uint8_t *apex;
    void *context;
    /* The node of a name in the zone, which is empty if there is none. */
    struct bytes (*get)(void *context, const uint8_t *name);
};

struct stored_view {
    struct txn *txn;
    const struct stored_zone *zone;
};

/* Borrows `stored`. */
struct zone_view zone_view_of(struct stored_view *stored);

/* Each name is the highest of its kind, as a part of the name that was asked about, or NULL. */
struct occlusion {
    const uint8_t *cut;        /* Not one that is itself below `redirector`. */
    const uint8_t *redirector; /* The owner of `redirection`. */
    struct rrset redirection;
};

/* Looks at the ancestors of a name within the zone, and not at the name itself. */
struct occlusion occlusion_above(const struct zone_view *zone, const uint8_t *name);

/* The one at which a query for the name stops, or NULL. */
static inline const uint8_t *occlusion_top(struct occlusion above)
{
    return above.cut != NULL ? above.cut : above.redirector;
}
