#include "owner_walk.h"

enum {
    BYTES_PER_COST = 32
};

/* Returns what it cost. */
static int64_t expand_owner(struct owner_walk *walk, struct draft *draft, struct bytes node,
                            struct expansion expansion, struct buffer *scratch)
{
    expand_node(node, expansion, scratch);
    if (bytes_equal(node, buffer_view(scratch))) {
        return (int64_t)node.size / BYTES_PER_COST / OWNER_CHANGE_COST;
    }
    const struct owner_row *row = &walk->row;
    walk->changed = true;
    size_t zones_before = draft->zone_count;
    struct draft_zone *zone = draft_zone(draft, row->zone);
    if (zone != NULL) {
        draft_replace(zone, SPACE_NAMES, owner_row_name(row), node, buffer_view(scratch));
    }
    return OWNER_CHANGE_COST + (int64_t)(node.size + scratch->size) / BYTES_PER_COST +
           (draft->zone_count > zones_before ? OWNER_ZONE_COST : 0);
}

bool owner_walk_step(struct owner_walk *walk, struct draft *draft, const uint8_t *target,
                     struct expansion expansion, struct zone_locks locks, int64_t *budget)
{
    struct buffer scratch = {0};
    for (; *budget > 0 && owners_next(draft->txn, target, &walk->row); --*budget) {
        if (locks.is_locked(locks.context, walk->row.zone)) {
            walk->met_locked = true;
            name_copy(walk->locked_zone, walk->row.zone);
            continue;
        }
        struct bytes node = owner_row_node(draft->txn, target, &walk->row);
        if (node.size > 0) {
            *budget -= expand_owner(walk, draft, node, expansion, &scratch);
        } else {
            owner_row_delete(draft->txn, &walk->row);
            walk->met_orphan = true;
        }
    }
    buffer_free(&scratch);
    return *budget > 0;
}
