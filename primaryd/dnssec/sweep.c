#include "sweep.h"

#include "nsec3.h"
#include "zonecast/base/headroom.h"

enum {
    LOOKS_PER_SIGNING = 16, /* What a node that is in order costs, against one that is not. */
    BUCKET_COUNT = 4096,
};

enum stage {
    STAGE_NAMES,
    STAGE_HASHES,
    STAGE_UNHASHED,
    STAGE_DONE,
};

struct sweep {
    enum stage stage;
    bool started;
    uint8_t last[NAME_CAPACITY]; /* The owner that this stage has got to. */
    int64_t began;
    unsigned steps;
    struct rrsig_summary summary;
    uint64_t done, total;

    /* The names that lack an NSEC3, by the start of their hash, or NULL. Adding them in that order
     * signs each record once and fills the store's pages in turn. */
    struct buffer *buckets;
    size_t next_bucket;
    size_t uncharged; /* The bytes that they have grown by. */
};

/* One step's view of its zone. */
struct step {
    struct sweep *sweep;
    struct draft_zone *zone;
    const struct rrsig_policy *policy;
    uint32_t ttl;
    bool builds_nsec3;
    int64_t budget; /* In looks. */
};

struct sweep *sweep_new(const struct stored_zone *zone, int64_t now)
{
    struct sweep *sweep = NEW(struct sweep);
    sweep->began = now;
    sweep->summary.expiry = NEVER;
    sweep->total = zone->node_count;
    return sweep;
}

void sweep_free(struct sweep *sweep)
{
    if (sweep != NULL) {
        for (size_t i = 0; sweep->buckets != NULL && i < BUCKET_COUNT; i++) {
            buffer_free(&sweep->buckets[i]);
        }
        free(sweep->buckets);
        free(sweep);
    }
}

static void queue_hash(struct sweep *sweep, const uint8_t *name)
{
    uint8_t hash[NSEC3_HASH_SIZE];
    nsec3_hash_name(name, hash);
    if (sweep->buckets == NULL) {
        sweep->buckets = mem_zeroed(BUCKET_COUNT, sizeof *sweep->buckets);
    }
    buffer_append(&sweep->buckets[load_u16(hash) / (0x10000 / BUCKET_COUNT)], name_bytes(name));
    sweep->uncharged += name_size(name);
}

/* Queues a name, and the empty non-terminals above it that the name before it did not share. */
static void queue_hashes(struct step *step, const uint8_t *name)
{
    struct sweep *sweep = step->sweep;
    do {
        queue_hash(sweep, name);
        step->budget--;
        name = sweep->started ? name_parent(name) : NULL;
    } while (name != NULL && !name_is_within(sweep->last, name));
    if (sweep->uncharged >= HEADROOM_STEP) {
        txn_charge_memory(step->zone->draft->txn, sweep->uncharged);
        sweep->uncharged = 0;
    }
}

static bool link_is_sound(const struct step *step, struct bytes node, uint16_t type, bool wanted)
{
    struct rrset link = node_served(node, type);
    return wanted ? rrset_exists(link) && link.ttl == step->ttl : !rrset_exists(link);
}

static void visit(struct step *step, const struct stored_node *node)
{
    const struct keyring *keyring = step->policy->keyring;
    bool is_name = node->space == SPACE_NAMES;
    enum authority authority =
        is_name ? authority_if_visible(step->zone, node->owner, node->node) : AUTHORITY_FULL;
    bool linked = is_name
                      ? link_is_sound(step, node->node, TYPE_NSEC, keyring_keeps_nsec(keyring))
                      : link_is_sound(step, node->node, TYPE_NSEC3, keyring_keeps_nsec3(keyring));
    if (!rrsig_are_sound(step->policy, node->owner, node->node, authority, &step->sweep->summary) ||
        !linked) {
        draft_touch(step->zone, node->space, node->owner);
        step->budget -= LOOKS_PER_SIGNING;
    }
    if (is_name && step->builds_nsec3) {
        queue_hashes(step, node->owner);
    }
}

/* Finds the next name that nothing hides. An edit may have hidden the last one since. */
static bool next_name(struct step *step, bool resuming, struct stored_node *node)
{
    struct draft_zone *zone = step->zone;
    struct sweep *sweep = step->sweep;
    if (!sweep->started) {
        node->space = SPACE_NAMES;
        name_copy(node->owner, zone->stored.name);
        node->node = draft_get(zone, SPACE_NAMES, node->owner);
        return true;
    }
    const uint8_t *occluder = resuming ? occluder_above(zone, sweep->last) : NULL;
    struct bytes last = resuming ? draft_get(zone, SPACE_NAMES, sweep->last) : node->node;
    if (occluder == NULL && node_occludes(zone, sweep->last, last)) {
        occluder = sweep->last;
    }
    return zone_seek(zone->draft->txn, &zone->stored, SPACE_NAMES,
                     occluder != NULL ? occluder : sweep->last,
                     occluder != NULL ? NEIGHBOUR_PAST_SUBTREE : NEIGHBOUR_AFTER, node);
}

static bool next_hash(struct step *step, struct stored_node *node)
{
    struct draft_zone *zone = step->zone;
    return zone_seek(zone->draft->txn, &zone->stored, SPACE_HASHES,
                     step->sweep->started ? step->sweep->last : zone->stored.name, NEIGHBOUR_AFTER,
                     node);
}

/* Returns whether it reached the end of the stage. */
static bool visit_nodes(struct step *step)
{
    struct sweep *sweep = step->sweep;
    struct stored_node node;
    for (bool resuming = true; step->budget > 0; resuming = false) {
        if (!(sweep->stage == STAGE_NAMES ? next_name(step, resuming, &node)
                                          : next_hash(step, &node))) {
            return true;
        }
        visit(step, &node);
        name_copy(sweep->last, node.owner);
        sweep->started = true;
        sweep->done++;
        step->budget--;
    }
    return false;
}

static bool place_hashes(struct step *step)
{
    struct sweep *sweep = step->sweep;
    for (; sweep->buckets != NULL && sweep->next_bucket < BUCKET_COUNT; sweep->next_bucket++) {
        struct buffer *names = &sweep->buckets[sweep->next_bucket];
        if (step->budget <= 0) {
            return false;
        }
        for (struct reader in = reader_of(buffer_view(names)); reader_left(&in) > 0;) {
            nsec3_place(step->zone, name_take(&in), step->ttl);
            sweep->done++;
            step->budget -= LOOKS_PER_SIGNING;
        }
        buffer_free(names);
    }
    return true;
}

bool sweep_step(struct sweep *sweep, struct draft_zone *zone, const struct rrsig_policy *policy,
                int64_t *budget)
{
    const struct keyring *keyring = policy->keyring;
    struct step step = {
        .sweep = sweep,
        .zone = zone,
        .policy = policy,
        .ttl = chain_ttl(draft_get(zone, SPACE_NAMES, zone->stored.name)),
        .builds_nsec3 = keyring_keeps_nsec3(keyring) &&
                        (keyring->phase == PHASE_SIGNING || !keyring->serves_nsec3),
        .budget = *budget * LOOKS_PER_SIGNING,
    };
    if (sweep->steps++ == 0 && step.builds_nsec3) {
        sweep->total *= 2;
    }
    while (sweep->stage != STAGE_DONE &&
           (sweep->stage == STAGE_UNHASHED ? place_hashes(&step) : visit_nodes(&step))) {
        sweep->stage++;
        sweep->started = false;
    }
    *budget = step.budget / LOOKS_PER_SIGNING;
    return sweep->stage == STAGE_DONE;
}

struct rrsig_summary sweep_summary(const struct sweep *sweep)
{
    struct rrsig_summary summary = sweep->summary;
    if (sweep->steps > 1) {
        summary.expiry = MIN(summary.expiry, sweep->began + VALIDITY_LEAST);
    }
    return summary;
}

unsigned sweep_percent(const struct sweep *sweep)
{
    return (unsigned)MIN(100 * sweep->done / MAX(sweep->total, 1), 99);
}
