#include "edit.h"

#include "serial.h"
#include "zonecast/zone/node_edit.h"

/* Adds to what the operator now writes the derived sets of `old` that do not clash with it. */
static void keep_derived(struct buffer *node, struct bytes old)
{
    for (struct rrset set; node_next(&old, &set);) {
        struct rrset written = node_written(buffer_view(node), set.type);
        bool signatures = set.flags & RRSET_SIGNATURES;
        if (!(set.flags & RRSET_DERIVED)) {
            if (!signatures && rrset_same(written, set)) {
                node_restate(node, set); /* An unchanged ANAME keeps its state. */
            }
        } else if (!rrset_exists(signatures ? node_counterpart(buffer_view(node), set) : written)) {
            node_put(node, set);
        }
    }
}

static void replace_written(struct draft_zone *zone, enum space space, const uint8_t *owner,
                            struct bytes old, struct buffer *node)
{
    node_drop(node, TYPE_ANY, RRSET_DERIVED, RRSET_DERIVED);
    if (space == SPACE_NAMES && name_equal(owner, zone->stored.name)) {
        serial_hold(zone, node);
    }
    if (node->size > 0) { /* Nothing is derived from nothing. */
        keep_derived(node, old);
    }
    draft_replace(zone, space, owner, old, buffer_view(node));
}

void edit_put_node(struct draft_zone *zone, enum space space, const uint8_t *owner,
                   struct buffer *node)
{
    replace_written(zone, space, owner, draft_get(zone, space, owner), node);
}

/* At worst each edit makes another set, and each later one looks through them all. */
static bool can_afford(struct draft_zone *zone, const struct node_edits *edits)
{
    enum {
        SETS_PER_UNIT = 512
    };
    return txn_charge_work(zone->draft->txn, edits->count * (1 + edits->count / SETS_PER_UNIT));
}

void edit_zone(struct draft_zone *zone, const struct changeset *edits)
{
    uint32_t default_ttl =
        node_written(draft_get(zone, SPACE_NAMES, zone->stored.name), TYPE_SOA).ttl;
    struct buffer node = {0};
    struct node_edits group;
    for (size_t cursor = 0; changeset_next(edits, &cursor, &group) && can_afford(zone, &group);) {
        struct bytes old = draft_get(zone, group.space, group.owner);
        buffer_assign(&node, old);
        node_edits_apply(&group, default_ttl, &node, &zone->draft->problems);
        replace_written(zone, group.space, group.owner, old, &node);
        meter_note(zone->draft->meter, "applying", cursor, edits->count);
    }
    buffer_free(&node);
}

/* Goes through the nodes that a zone had, while those behind it are changed. */
struct walk {
    struct zone_scan scan;
    bool ended;
    struct stored_node next;
};

static void walk_on(struct walk *walk)
{
    walk->ended = !zone_scan_next(&walk->scan, &walk->next);
}

/* Removes the operator's nodes that come before `listed`, or for NULL all that are left. Returns
 * whether the walk has come to the listed name. */
static bool remove_up_to(struct draft_zone *zone, struct walk *walk,
                         const struct node_edits *listed)
{
    for (const struct stored_node *next = &walk->next; !walk->ended; walk_on(walk)) {
        int order = listed != NULL
                        ? node_order(next->space, next->owner, listed->space, listed->owner)
                        : -1;
        if (order >= 0) {
            return order == 0;
        }
        if (node_is_written(next->node)) {
            draft_replace(zone, next->space, next->owner, next->node, bytes_of(NULL, 0));
        }
    }
    return false;
}

void edit_replace_zone(struct draft_zone *zone, const struct changeset *records)
{
    /* Later steps touch it anyway, and here that keeps the nodes in order. */
    draft_touch(zone, SPACE_NAMES, zone->stored.name);
    struct walk walk = {0};
    zone_scan_open(&walk.scan, zone->draft->txn, &zone->stored);
    walk_on(&walk);

    struct buffer node = {0};
    struct node_edits group;
    for (size_t cursor = 0; changeset_next(records, &cursor, &group) && can_afford(zone, &group);) {
        bool existed = remove_up_to(zone, &walk, &group);
        node_edits_build(&group, &node, &zone->draft->problems);
        replace_written(zone, group.space, group.owner,
                        existed ? walk.next.node : bytes_of(NULL, 0), &node);
        if (existed) {
            walk_on(&walk);
        }
        meter_note(zone->draft->meter, "applying", cursor, records->count);
    }
    remove_up_to(zone, &walk, NULL);
    zone_scan_close(&walk.scan);

    buffer_free(&node);
}
