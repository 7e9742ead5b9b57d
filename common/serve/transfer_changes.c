#include "transfer_changes.h"

#include "zonecast/zone/journal.h"
#include "zonecast/zone/slices.h"

/* Changes may touch this many nodes more than the zone has. Up to that their size hardly matters,
 * and a client that gets them keeps its own journal. */
enum {
    SURPLUS_NODES_MAX = 1000
};

/* What one commit did to the zone. Borrows from the transaction. */
struct step {
    struct node_stream nodes;
    struct delta_node apex;
};

struct steps {
    struct step *newest_first;
    size_t count;
    uint64_t node_count;
};

/* False if the change has no place in an IXFR, as when it made the zone. */
static bool add_step(struct steps *steps, struct txn *txn, const struct delta_zone *change)
{
    struct step step = {.nodes = node_stream_of(txn, change)};
    struct node_stream nodes = step.nodes;
    for (struct delta_node node; node_stream_next(&nodes, &node); steps->node_count++) {
        if (node.space == SPACE_NAMES && name_equal(node.owner, change->name)) {
            step.apex = node;
        }
    }
    APPEND(steps->newest_first, steps->count) = step;
    return change->event == ZONE_CHANGED && step.apex.owner != NULL &&
           serial_is_after(change->after.serial, change->before.serial);
}

static bool find_steps(struct txn *txn, const struct stored_zone *zone, uint32_t serial,
                       struct steps *steps)
{
    struct journal_walk walk = journal_walk_of(txn, zone);
    while (journal_walk_next(&walk) && add_step(steps, txn, &walk.change) &&
           steps->node_count <= zone->node_count + SURPLUS_NODES_MAX) {
        if (!serial_is_after(walk.change.before.serial, serial)) {
            return walk.change.before.serial == serial;
        }
    }
    return false;
}

/* Writes the records of `set` that `other` lacks. Both are in canonical order. A record cannot
 * change its TTL in an IXFR, so with another TTL they all count as different. */
static void write_set_less(struct transfer_writer *writer, const uint8_t *owner, struct rrset set,
                           struct rrset other)
{
    struct record record = {.owner = owner, .type = rrset_wire_type(set), .ttl = set.ttl};
    while (rrset_next(&set.records, &record.rdata)) {
        if (other.ttl != set.ttl || !rrset_skip_to_exact(&other, record.rdata)) {
            transfer_write_record(writer, &record);
        }
    }
}

static void write_node_less(struct transfer_writer *writer, const uint8_t *owner, struct bytes node,
                            struct bytes other)
{
    for (struct rrset set; node_next(&node, &set);) {
        if (transfer_carries(set)) {
            write_set_less(writer, owner, set,
                           node_match(other, set.type, RRSET_SIGNATURES | RRSET_ANSWERS_ONLY,
                                      set.flags & RRSET_SIGNATURES));
        }
    }
}

static void write_step(struct transfer_writer *writer, const struct step *step)
{
    struct delta_node node;
    transfer_write_set(writer, step->apex.owner, node_written(step->apex.before, TYPE_SOA));
    for (struct node_stream nodes = step->nodes;
         !transfer_writer_stopped(writer) && node_stream_next(&nodes, &node);) {
        write_node_less(writer, node.owner, node.before, node.after);
    }
    transfer_write_set(writer, step->apex.owner, node_written(step->apex.after, TYPE_SOA));
    for (struct node_stream nodes = step->nodes;
         !transfer_writer_stopped(writer) && node_stream_next(&nodes, &node);) {
        write_node_less(writer, node.owner, node.after, node.before);
    }
}

bool transfer_write_changes(struct transfer_writer *writer, struct txn *txn,
                            const struct stored_zone *zone, uint32_t serial)
{
    struct steps steps = {0};
    bool found = find_steps(txn, zone, serial, &steps);
    for (size_t i = steps.count; found && i-- > 0;) {
        write_step(writer, &steps.newest_first[i]);
    }
    free(steps.newest_first);
    return found;
}
