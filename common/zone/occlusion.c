#include "zonecast/zone/occlusion.h"

#include <assert.h>

static struct bytes get_stored(void *context, const uint8_t *name)
{
    const struct stored_view *stored = context;
    return zone_get(stored->txn, stored->zone, SPACE_NAMES, name);
}

struct zone_view zone_view_of(struct stored_view *stored)
{
    return (struct zone_view){stored->zone->name, stored, get_stored};
}

struct occlusion occlusion_above(const struct zone_view *zone, const uint8_t *name)
{
    unsigned labels = name_labels(name);
    unsigned apex_labels = name_labels(zone->apex);
    assert(labels >= apex_labels);
    struct occlusion above = {0};
    while (labels-- > apex_labels) {
        name = name_parent(name);
        struct bytes node = zone->get(zone->context, name);
        struct rrset set = node_redirection(node);
        if (rrset_exists(set)) {
            above = (struct occlusion){.redirector = name, .redirection = set};
        }
        if (labels > apex_labels && node_has_written(node, TYPE_NS)) {
            above.cut = name;
        }
    }
    return above;
}
