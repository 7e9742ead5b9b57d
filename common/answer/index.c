#include "zonecast/answer/index.h"

#include <sodium.h>

#include "zonecast/answer/zone_builder.h"
#include "zonecast/zone/delta.h"

enum {
    NODES_AHEAD = 32 /* How many nodes wait for memory together. */
};

struct index {
    const struct view *_Atomic published;
    _Atomic int64_t confirmed;
    struct view next; /* The view being built. */
    struct leases leases;
    struct garbage garbage;
};

static struct build_context context_of(struct index *index)
{
    return (struct build_context){&index->next, &index->leases, &index->garbage};
}

/* Makes `zone`, or nothing if that is NULL, the zone of a name. Retires no zone. */
static void set_zone(struct index *index, const uint8_t *name, struct zone *zone)
{
    struct view *view = &index->next;
    struct table_key key = view_key(view, name_bytes(name));
    if (zone == NULL) {
        table_remove(&view->zones, key, view->generation, &index->garbage);
        return;
    }
    struct entry *entry = entry_new(key.name, bytes_of(NULL, 0), view->generation, zone);
    table_put(&view->zones, key.hash, entry, &index->garbage);
    view->zone_depths |= depth_bit(zone->labels);
}

/* The old zone goes last, so that the leases that both hold live on. */
static void replace_zone(struct index *index, const uint8_t *name, struct zone *zone)
{
    const struct zone *old = view_zone(&index->next, name);
    set_zone(index, name, zone);
    if (old != NULL) {
        zone_retire(context_of(index), old);
    }
}

static struct zone *build_from_store(struct index *index, struct txn *txn,
                                     const struct stored_zone *stored)
{
    struct zone_builder builder =
        zone_builder_new(context_of(index), stored->name, stored->node_count);
    struct zone_scan scan;
    zone_scan_open(&scan, txn, stored);
    for (size_t count = NODES_AHEAD; count == NODES_AHEAD;) {
        struct stored_node nodes[NODES_AHEAD];
        for (count = 0; count < NODES_AHEAD && zone_scan_next(&scan, &nodes[count]); count++) {
            if (!node_is_valid(nodes[count].node)) {
                txn_damaged(txn);
                break;
            }
        }
        for (size_t i = 0; i < count; i++) {
            zone_builder_expect(&builder, nodes[i].owner);
        }
        for (size_t i = 0; i < count; i++) {
            zone_builder_put(&builder, nodes[i].space, nodes[i].owner, nodes[i].node);
        }
    }
    zone_scan_close(&scan);
    return zone_builder_finish(&builder);
}

void index_load_zone(struct index *index, struct txn *txn, const uint8_t *name)
{
    struct stored_zone stored;
    replace_zone(index, name,
                 zone_find(txn, name, &stored) ? build_from_store(index, txn, &stored) : NULL);
}

static struct zone *build_from_delta(struct zone_builder builder, struct bytes nodes)
{
    for (size_t count = NODES_AHEAD; count == NODES_AHEAD;) {
        struct delta_node batch[NODES_AHEAD];
        for (count = 0; count < NODES_AHEAD && delta_next_node(&nodes, &batch[count]);) {
            count++;
        }
        for (size_t i = 0; i < count; i++) {
            zone_builder_expect(&builder, batch[i].owner);
        }
        for (size_t i = 0; i < count; i++) {
            zone_builder_put(&builder, batch[i].space, batch[i].owner, batch[i].after);
        }
    }
    return zone_builder_finish(&builder);
}

static size_t count_new_names(struct bytes nodes)
{
    size_t count = 0;
    for (struct delta_node node; delta_next_node(&nodes, &node);) {
        count += node.space == SPACE_NAMES && node.before.size == 0;
    }
    return count;
}

static void apply_zone(struct index *index, const struct delta_zone *change)
{
    struct build_context context = context_of(index);
    const uint8_t *name = change->name;
    const struct zone *current = view_zone(&index->next, name);
    if (change->event == ZONE_DELETED) {
        replace_zone(index, name, NULL);
    } else if (change->event == ZONE_CREATED) {
        struct zone_builder builder =
            zone_builder_new(context, name, count_new_names(change->nodes));
        replace_zone(index, name, build_from_delta(builder, change->nodes));
    } else if (current != NULL) {
        struct zone_builder builder =
            zone_builder_from(context, name, current, count_new_names(change->nodes));
        set_zone(index, name, build_from_delta(builder, change->nodes));
    }
}

bool index_apply(struct index *index, struct bytes delta)
{
    struct bytes parts = delta_read(delta).parts;
    struct bytes zones = parts;
    for (struct delta_zone change; delta_next_zone(&zones, &change);) {
        apply_zone(index, &change);
    }
    struct delta_setting setting;
    return delta_next_setting(&parts, &setting);
}

static void release_policy(void *policy)
{
    policy_free(policy);
}

void index_load_policy(struct index *index, struct txn *txn)
{
    if (index->next.policy != NULL) {
        garbage_add(&index->garbage, index->next.policy, release_policy);
    }
    index->next.policy = policy_load(txn);
}

void index_publish(struct index *index)
{
    struct view *view = NEW(struct view);
    *view = index->next;
    index->next.generation++;
    garbage_add(&index->garbage, atomic_exchange(&index->published, view), free);
    garbage_hand_over(&index->garbage);
}

const struct view *index_view(const struct index *index)
{
    return atomic_load_explicit(&index->published, memory_order_acquire);
}

struct leases *index_leases(struct index *index)
{
    return &index->leases;
}

void index_confirm(struct index *index, int64_t when)
{
    index->confirmed = when;
}

struct index *index_load(struct txn *txn)
{
    rcu_thread_start();
    struct index *index = NEW(struct index);
    index->confirmed = INT64_MAX;
    index->next = (struct view){.zones = table_new(0), .confirmed = &index->confirmed};
    randombytes_buf(&index->next.seed, sizeof index->next.seed);
    leases_init(&index->leases);

    index_load_policy(index, txn);
    struct stored_zone stored;
    for (const uint8_t *last = NULL; zone_find_after(txn, last, &stored); last = stored.name) {
        set_zone(index, stored.name, build_from_store(index, txn, &stored));
    }
    leases_restore(&index->leases, txn);
    index_publish(index);
    return index;
}

void index_free(struct index *index)
{
    if (index == NULL) {
        return;
    }
    const struct entry *entry;
    for (size_t cursor = 0; (entry = table_next(index->next.zones, &cursor)) != NULL;) {
        zone_retire(context_of(index), entry_attached(entry));
    }
    garbage_add(&index->garbage, index->next.zones, table_free);
    garbage_add(&index->garbage, index->next.policy, release_policy);
    garbage_add(&index->garbage, index->published, free);
    garbage_hand_over(&index->garbage);
    garbage_wait();
    leases_free(&index->leases);
    free(index);
    rcu_thread_stop();
}
