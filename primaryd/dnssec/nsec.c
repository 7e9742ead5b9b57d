#include "nsec.h"

#include "authority.h"
#include "zonecast/zone/node_edit.h"

/* Touches the member of the chain that comes before a name. */
static void touch_predecessor(struct draft_zone *zone, const uint8_t *owner)
{
    struct stored_node found;
    if (zone_seek(zone->draft->txn, &zone->stored, SPACE_NAMES, owner, NEIGHBOUR_BEFORE, &found)) {
        const uint8_t *occluder = occluder_above(zone, found.owner);
        draft_touch(zone, SPACE_NAMES, occluder != NULL ? occluder : found.owner);
    }
}

/* A name that a cut or DNAME hides comes after that cut or DNAME, so skipping its subtree is
 * enough. */
static void add_nsec(struct draft_zone *zone, const struct draft_node *node,
                     enum authority authority, uint32_t ttl, struct buffer *content)
{
    bool occluder = node_occludes(zone, node->owner, node->after);
    struct stored_node next;
    bool found = zone_seek(zone->draft->txn, &zone->stored, SPACE_NAMES, node->owner,
                           occluder ? NEIGHBOUR_PAST_SUBTREE : NEIGHBOUR_AFTER, &next);
    chain_add_link(content, (struct rrset){.type = TYPE_NSEC, .ttl = ttl},
                   name_bytes(found ? next.owner : zone->stored.name), node->after, authority);
}

/* A name that a cut or DNAME hides or uncovers needs no such care: its predecessor is that cut or
 * DNAME or another name below it, and all of those are touched. */
static void touch_predecessors(struct draft_zone *zone)
{
    for (size_t i = 0, count = zone->node_count; i < count; i++) {
        const struct draft_node *node = zone->nodes[i];
        if (node->space == SPACE_NAMES &&
            node_is_written(node->before) != node_is_written(node->after)) {
            touch_predecessor(zone, node->owner);
        }
    }
}

void nsec_mend(struct draft_zone *zone, uint32_t ttl)
{
    struct buffer content = {0};
    touch_predecessors(zone);
    for (size_t i = 0; i < zone->node_count; i++) {
        struct draft_node *node = zone->nodes[i];
        if (node->space != SPACE_NAMES) {
            continue;
        }
        enum authority authority = authority_of(zone, node);
        buffer_assign(&content, node->after);
        node_drop(&content, TYPE_NSEC, RRSET_SIGNATURES, 0);
        if (authority != AUTHORITY_NONE) {
            add_nsec(zone, node, authority, ttl, &content);
        }
        draft_update(zone, node, buffer_view(&content));
    }
    buffer_free(&content);
}

void nsec_drop(struct draft_zone *zone)
{
    struct buffer content = {0};
    for (size_t i = 0; i < zone->node_count; i++) {
        struct draft_node *node = zone->nodes[i];
        if (rrset_exists(node_served(node->after, TYPE_NSEC))) {
            buffer_assign(&content, node->after);
            node_drop(&content, TYPE_NSEC, 0, 0);
            draft_update(zone, node, buffer_view(&content));
        }
    }
    buffer_free(&content);
}
