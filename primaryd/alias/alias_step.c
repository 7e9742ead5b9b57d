#include "alias_step.h"

#include <stdlib.h>

#include "aliases_internal.h"
#include "lookup_store.h"

enum {
    /* For the owners that follow in the same commit. */
    FOLLOW_BUDGET = 256 * OWNER_CHANGE_COST,
    DEPENDANTS_CHASED_MAX = 256,
    DELETED_NODES_READ_MAX = 4096,
    WORK_PER_CHASE = 20, /* With the second chase that accepting it takes. */
};

struct step_target {
    const uint8_t *name;
    bool has_bname;    /* Among the changed nodes. */
    size_t kind_count; /* 0 until it has been chased. */
    struct chase_result results[KIND_COUNT];
    bool to_all;      /* No owner is left with other results. */
    bool in_prepared; /* An owner was expanded by another draft. */
};

static struct step_target *add_target(struct alias_step *step, const uint8_t *name)
{
    struct step_target *target = map_get(&step->by_name, name_bytes(name));
    if (target == NULL) {
        txn_charge_memory(step->draft->txn, sizeof *target + name_size(name));
        target = arena_alloc(&step->draft->arena, sizeof *target);
        *target =
            (struct step_target){.name = arena_copy(&step->draft->arena, name_bytes(name)).data};
        map_add(&step->by_name, name_bytes(target->name), target);
        APPEND(step->targets, step->count) = target;
    }
    return target;
}

static void add_watcher(void *argument, struct watcher *watcher)
{
    struct alias_step *step = argument;
    if (step->count < DEPENDANTS_CHASED_MAX) {
        add_target(step, ((struct target *)watcher)->name);
    } else {
        step->draft->reviews_aliases = true;
    }
}

static void add_dependants(struct alias_step *step, enum watch_event event, const uint8_t *name)
{
    if (step->aliases != NULL && !step->draft->reviews_aliases) {
        watch_fire(&step->aliases->watches, event, name, add_watcher, step);
    }
}

static bool same_written(const struct draft_node *node, uint16_t type)
{
    return rrset_same(node_written(node->before, type), node_written(node->after, type));
}

static void add_node_dependants(struct alias_step *step, const struct draft_node *node)
{
    add_dependants(step, WATCH_DATA, node->owner);
    if (!same_written(node, TYPE_NS) || !same_written(node, TYPE_DNAME) ||
        !same_written(node, TYPE_BNAME)) {
        add_dependants(step, WATCH_OCCLUSION, node->owner);
    }
    if (node_is_written(node->before) != node_is_written(node->after)) {
        for (const uint8_t *name = node->owner; !name_is_root(name); name = name_parent(name)) {
            add_dependants(step, WATCH_EXISTENCE, name);
        }
    }
}

/* Off the main thread the rows are left alone, since the draft that commits the change sees to
 * them. */
static void note_node(struct alias_step *step, struct draft_zone *zone,
                      const struct draft_node *node)
{
    struct txn *txn = step->draft->txn;
    struct rrset old = owner_alias(node->owner, node->before);
    struct rrset new = owner_alias(node->owner, node->after);
    bool moved = old.type != new.type || !bytes_equal(old.records, new.records);
    if (rrset_exists(old) && moved && step->aliases != NULL) {
        owners_remove(txn, &zone->stored, node->owner, old);
        add_target(step, rrset_first(old).data);
    }
    if (rrset_exists(new)) {
        if (moved && step->aliases != NULL) {
            owners_add(txn, &zone->stored, node->owner, new);
        }
        struct step_target *target = add_target(step, rrset_first(new).data);
        target->has_bname |= new.type == TYPE_BNAME;
        target->in_prepared |= zone->prepared;
    }
    if (step->aliases != NULL && step->aliases->watches.topics.count > 0) {
        add_node_dependants(step, node);
    }
}

static void note_deleted_zone(struct alias_step *step, struct draft_zone *zone)
{
    if (zone->stored.node_count > DELETED_NODES_READ_MAX) {
        step->draft->reviews_aliases = true;
        return;
    }
    struct zone_scan scan;
    zone_scan_open(&scan, step->draft->txn, &zone->stored);
    for (struct stored_node node; zone_scan_next(&scan, &node);) {
        struct rrset alias = owner_alias(node.owner, node.node);
        if (rrset_exists(alias)) {
            owners_remove(step->draft->txn, &zone->stored, node.owner, alias);
            add_target(step, rrset_first(alias).data);
        }
    }
    zone_scan_close(&scan);
}

static bool is_changed_name(const struct draft_node *node)
{
    return node->space == SPACE_NAMES && !bytes_equal(node->before, node->after);
}

void alias_step_note(struct alias_step *step)
{
    for (size_t i = 0; i < step->draft->zone_count; i++) {
        struct draft_zone *zone = step->draft->zones[i];
        step->draft->reviews_aliases |= zone->staged.id != 0;
        if (zone->event != ZONE_CHANGED) {
            add_dependants(step, WATCH_OCCLUSION, zone->stored.name);
        }
        if (zone->event == ZONE_DELETED) {
            note_deleted_zone(step, zone);
        }
        for (size_t j = 0; j < zone->node_count && !txn_has_failed(step->draft->txn); j++) {
            if (is_changed_name(zone->nodes[j])) {
                note_node(step, zone, zone->nodes[j]);
            }
        }
    }
}

static struct outside_answer read_lookup(void *txn, const uint8_t *name, size_t kind)
{
    return lookup_store_read(txn, name, kind);
}

static void copy_result(struct chase_result *to, const struct chase_result *from)
{
    struct buffer records = to->records;
    buffer_assign(&records, buffer_view(&from->records));
    *to = *from;
    to->records = records;
}

/* Returns whether the results are those that its other owners have, or are about to get. */
static bool chase_target(struct alias_step *step, struct step_target *target)
{
    struct txn *txn = step->draft->txn;
    const struct target *held =
        step->aliases != NULL ? aliases_find(step->aliases, target->name) : NULL;
    struct chase chase = {.txn = txn, .ask = read_lookup, .context = txn};
    bool bundled = target->has_bname || owners_exist(txn, target->name, TYPE_BNAME);
    bool unchanged = held != NULL;
    target->kind_count = bundled ? KIND_COUNT : FAMILY_COUNT;
    for (size_t kind = 0; kind < target->kind_count; kind++) {
        struct chase_result *result = &target->results[kind];
        chase_run(&chase, target->name, kind, result);
        if (held != NULL && chase_result_outlives(&held->results[kind], result)) {
            copy_result(result, &held->results[kind]);
        }
        unchanged = unchanged && chase_results_agree(&held->results[kind], result);
        txn_charge_memory(txn, result->records.capacity);
    }
    txn_charge_work(txn, WORK_PER_CHASE);
    return unchanged;
}

static bool involves_alias(const struct draft_node *node)
{
    return node_has_written(node->before, TYPE_ANAME) ||
           node_has_written(node->after, TYPE_ANAME) ||
           node_has_written(node->before, TYPE_BNAME) || node_has_written(node->after, TYPE_BNAME);
}

static void expand_changed_nodes(struct alias_step *step, struct draft_zone *zone)
{
    struct buffer content = {0};
    for (size_t i = 0; i < zone->node_count && !txn_has_failed(step->draft->txn); i++) {
        struct draft_node *node = zone->nodes[i];
        if (is_changed_name(node) && involves_alias(node)) {
            struct rrset alias = owner_alias(node->owner, node->after);
            const struct step_target *target =
                rrset_exists(alias) ? map_get(&step->by_name, rrset_first(alias)) : NULL;
            struct expansion expansion = {target != NULL ? target->results : NULL, step->deny};
            expand_node(node->after, expansion, &content);
            draft_update(zone, node, buffer_view(&content));
        }
    }
    buffer_free(&content);
}

static void follow_targets(struct alias_step *step)
{
    int64_t budget = FOLLOW_BUDGET;
    for (size_t i = 0; i < step->count; i++) {
        struct step_target *target = step->targets[i];
        struct owner_walk walk = {0};
        struct expansion expansion = {target->results, step->deny};
        target->to_all = target->to_all || (owner_walk_step(&walk, step->draft, target->name,
                                                            expansion, step->locks, &budget) &&
                                            !walk.met_locked);
    }
}

/* A prepared or deleted zone may bear on thousands of targets, which are then left for later. */
static bool leaves_targets(const struct alias_step *step)
{
    const struct draft_zone *first = step->draft->zones[0];
    return first->prepared || (first->event == ZONE_DELETED && step->count > DEPENDANTS_CHASED_MAX);
}

void alias_step_expand(struct alias_step *step)
{
    struct draft *draft = step->draft;
    for (size_t i = 0; i < step->count; i++) {
        buffer_append(&draft->targets, name_bytes(step->targets[i]->name));
    }
    if (draft->zone_count == 0 || leaves_targets(step)) {
        return;
    }
    for (size_t i = 0; i < step->count && !txn_has_failed(draft->txn); i++) {
        step->targets[i]->to_all = chase_target(step, step->targets[i]);
    }
    for (size_t i = 0; i < draft->zone_count; i++) {
        expand_changed_nodes(step, draft->zones[i]);
    }
    if (step->aliases != NULL) {
        follow_targets(step);
    }
}

static void review_after_sync(void *aliases, const struct sync_result *result)
{
    (void)result;
    aliases_review(aliases);
}

void alias_step_accept(struct alias_step *step)
{
    for (size_t i = 0; i < step->count; i++) {
        const struct step_target *target = step->targets[i];
        if (target->kind_count == 0) {
            aliases_wake(step->aliases, target->name, target->in_prepared);
        } else {
            aliases_note_written(step->aliases,
                                 &(struct written_target){target->name, target->results,
                                                          target->kind_count, target->to_all});
        }
    }
    if (step->draft->reviews_aliases) {
        batch_await(step->aliases->batch, review_after_sync, step->aliases);
    }
}

void alias_step_free(struct alias_step *step)
{
    for (size_t i = 0; i < step->count; i++) {
        for (size_t kind = 0; kind < KIND_COUNT; kind++) {
            buffer_free(&step->targets[i]->results[kind].records);
        }
    }
    free(step->targets);
    map_free(&step->by_name, NULL);
}

void alias_note_staged_node(void *batch, const struct stored_zone *zone,
                            const struct delta_node *node)
{
    struct rrset alias = owner_alias(node->owner, node->after);
    if (rrset_exists(alias)) {
        owners_add(batch_txn(batch), zone, node->owner, alias);
    }
}
