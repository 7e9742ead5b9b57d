#include "zonecast/answer/index.h"

#include <sodium.h>

#include "zonecast/base/clock.h"
#include "zonecast/base/headroom.h"
#include "zonecast/base/log.h"
#include "zonecast/dns/name_text.h"
#include "zonecast/zone/delta.h"

enum {
    /* A zone or a change that takes less is loaded without a look at the headroom, so that a large
     * zone can never crowd out small ones. */
    SMALL_MEMORY = HEADROOM_STEP,
    NAMES_PER_CHECK_MAX = 1 << 16, /* With their empty non-terminals. */
    RETRY_PAUSE_MS = 60000,
};

struct index {
    const struct view *_Atomic published;
    _Atomic int64_t confirmed;
    struct view next; /* The view being built. */
    struct leases leases;
    struct garbage garbage;
    struct buffer skipped;
    struct map unloaded; /* Of names. */
    int64_t next_retry;
};

static struct build_context context_of(struct index *index)
{
    return (struct build_context){&index->next, &index->leases, &index->garbage};
}

static bool is_skipped(const struct index *index, const uint8_t *name)
{
    for (struct reader in = reader_of(buffer_view(&index->skipped)); reader_left(&in) > 0;) {
        if (name_equal(name_take(&in), name)) {
            return true;
        }
    }
    return false;
}

static void note_unloaded(struct index *index, const uint8_t *name, bool unloaded)
{
    uint8_t *noted = map_get(&index->unloaded, name_bytes(name));
    if (noted != NULL && !unloaded) {
        map_remove(&index->unloaded, name_bytes(name));
        free(noted);
    } else if (noted == NULL && unloaded) {
        noted = mem_resize(NULL, name_size(name));
        name_copy(noted, name);
        map_add(&index->unloaded, name_bytes(noted), noted);
        log_line(is_skipped(index, name) ? LOG_LEVEL_WARNING : LOG_LEVEL_ERROR,
                 "the zone %s is not loaded and gets SERVFAIL, %s", name_format(name).text,
                 is_skipped(index, name) ? "as --skip-zone asks"
                                         : "since the memory cannot hold it");
    }
}

/* Makes `zone`, or nothing if that is NULL, the zone of a name. Retires no zone. */
static void set_zone(struct index *index, const uint8_t *name, struct zone *zone)
{
    struct view *view = &index->next;
    struct table_key key = view_key(view, name_bytes(name));
    note_unloaded(index, name, zone != NULL && zone->unloaded);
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

static bool can_hold(size_t memory)
{
    return memory < SMALL_MEMORY || headroom_allows(memory + HEADROOM_RESERVE);
}

struct zone_load index_begin_zone(struct index *index, const uint8_t *name, uint64_t node_count,
                                  uint64_t size)
{
    struct zone_load load = {0};
    bool skipped = is_skipped(index, name);
    load.out_of_memory = !skipped && !can_hold(zone_memory_estimate(node_count, size));
    bool unloaded = skipped || load.out_of_memory;
    load.builder = zone_builder_new(context_of(index), name, unloaded ? 1 : node_count);
    if (unloaded) {
        zone_builder_unload(&load.builder);
    }
    return load;
}

/* The estimate leaves out empty non-terminals, so the headroom is watched all the way. */
void zone_load_add(struct zone_load *load, const struct stored_node *nodes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        zone_builder_expect(&load->builder, nodes[i].owner);
    }
    for (size_t i = 0; i < count; i++) {
        zone_builder_put(&load->builder, nodes[i].space, nodes[i].owner, nodes[i].node);
        load->unchecked += zone_memory_estimate(1, name_size(nodes[i].owner) + nodes[i].node.size);
    }
    if (load->unchecked >= HEADROOM_STEP && !load->builder.zone->unloaded) {
        load->unchecked = 0;
        load->out_of_memory = !headroom_allows(
            HEADROOM_RESERVE + table_growth(load->builder.zone->names, NAMES_PER_CHECK_MAX));
        if (load->out_of_memory) {
            zone_builder_unload(&load->builder);
        }
    }
}

void index_put_zone(struct index *index, struct zone_load *load)
{
    replace_zone(index, load->builder.name, zone_builder_finish(&load->builder));
}

void index_drop_zone(struct index *index, const uint8_t *name)
{
    replace_zone(index, name, NULL);
}

/* Returns whether the memory could hold it. */
static bool load_from_store(struct index *index, struct txn *txn, const struct stored_zone *stored)
{
    struct zone_load load = index_begin_zone(index, stored->name, stored->node_count, stored->size);
    struct zone_scan scan;
    zone_scan_open(&scan, txn, stored);
    size_t count;
    do {
        struct stored_node nodes[NODES_AHEAD];
        for (count = 0; count < NODES_AHEAD && zone_scan_next(&scan, &nodes[count]); count++) {
            if (!node_is_valid(nodes[count].node)) {
                txn_damaged(txn);
                break;
            }
        }
        zone_load_add(&load, nodes, count);
    } while (count == NODES_AHEAD && !load.builder.zone->unloaded);
    zone_scan_close(&scan);
    index_put_zone(index, &load);
    return !load.out_of_memory;
}

bool index_retry_zone(struct index *index, struct txn *txn)
{
    const uint8_t *name;
    for (size_t cursor = 0; clock_steady_ms() >= index->next_retry &&
                            (name = map_next(&index->unloaded, &cursor)) != NULL;) {
        struct stored_zone stored;
        if (!is_skipped(index, name) && zone_find(txn, name, &stored) &&
            can_hold(zone_memory_estimate(stored.node_count, stored.size))) {
            if (load_from_store(index, txn, &stored)) {
                log_info("the zone %s is loaded now", name_format(stored.name).text);
            } else {
                index->next_retry = clock_steady_ms() + RETRY_PAUSE_MS;
            }
            return true;
        }
    }
    return false;
}

size_t index_unloaded_count(const struct index *index)
{
    return index->unloaded.count;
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
    const uint8_t *name = change->name;
    const struct zone *current = view_zone(&index->next, name);
    bool created = change->event == ZONE_CREATED;
    if (change->event == ZONE_DELETED || (current == NULL && !created)) {
        index_drop_zone(index, name);
        return;
    }
    size_t added = count_new_names(change->nodes);
    bool unloaded = (created ? is_skipped(index, name) : current->unloaded) ||
                    !can_hold(zone_memory_estimate(added, change->nodes.size));
    size_t expected = unloaded ? 0 : added;
    struct zone_builder builder =
        created ? zone_builder_new(context_of(index), name, expected)
                : zone_builder_from(context_of(index), name, current, expected);
    if (unloaded && !builder.zone->unloaded) {
        zone_builder_unload(&builder);
    }
    (created ? replace_zone : set_zone)(index, name, build_from_delta(builder, change->nodes));
}

bool index_apply(struct index *index, struct bytes delta)
{
    struct bytes parts = delta_read(delta).parts;
    struct bytes zones = parts;
    for (struct delta_zone change; delta_next_zone(&zones, &change);) {
        if (change.staged.id == 0) {
            apply_zone(index, &change);
        }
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

/* Returns whether it has passed over any zone. */
static bool load_zones(struct index *index, struct txn *txn, bool small)
{
    bool others = false;
    struct stored_zone stored;
    for (const uint8_t *last = NULL; zone_find_after(txn, last, &stored); last = stored.name) {
        if ((zone_memory_estimate(stored.node_count, stored.size) < SMALL_MEMORY) != small) {
            others = true;
        } else if (!load_from_store(index, txn, &stored)) {
            garbage_hand_over(&index->garbage); /* The next zone may need what this one took. */
            garbage_wait();
        }
    }
    return others;
}

struct index *index_load(struct txn *txn, struct bytes skipped)
{
    rcu_thread_start();
    struct index *index = NEW(struct index);
    index->confirmed = INT64_MAX;
    index->next = (struct view){.zones = table_new(0), .confirmed = &index->confirmed};
    randombytes_buf(&index->next.seed, sizeof index->next.seed);
    leases_init(&index->leases);

    buffer_assign(&index->skipped, skipped);
    index_load_policy(index, txn);
    if (load_zones(index, txn, true)) {
        load_zones(index, txn, false);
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
    map_free(&index->unloaded, free);
    buffer_free(&index->skipped);
    free(index);
    rcu_thread_stop();
}
