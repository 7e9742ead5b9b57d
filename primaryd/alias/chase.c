#include "chase.h"

#include "zonecast/base/clock.h"
#include "zonecast/dns/protocol.h"
#include "zonecast/zone/occlusion.h"

enum step {
    STEP_END,
    STEP_ONWARD,
    STEP_OUTSIDE
};

struct walk {
    const struct chase *chase;
    size_t kind;
    struct chase_result *result;
    uint8_t name[NAME_CAPACITY];
};

static void watch(const struct walk *walk, enum watch_event event, const uint8_t *name)
{
    if (walk->chase->depend != NULL) {
        walk->chase->depend(walk->chase->context, event, name);
    }
}

static void limit_local_ttl(struct walk *walk, uint32_t ttl)
{
    walk->result->ttl = MIN(walk->result->ttl, ttl);
    walk->result->local_ttl = MIN(walk->result->local_ttl, ttl);
}

static enum step end_with(struct walk *walk, struct bytes records)
{
    if (rrset_count((struct rrset){.records = records}) > TARGET_RECORDS_MAX) {
        walk->result->fault = "it has more than 1000 records of one type";
        return STEP_END;
    }
    walk->result->known = true;
    buffer_assign(&walk->result->records, records);
    return STEP_END;
}

/* Replaces `owner`, which ends the name, with the target of an alias. */
static enum step follow(struct walk *walk, const uint8_t *owner, struct rrset alias)
{
    limit_local_ttl(walk, alias.ttl);
    if (!name_substitute(walk->name, walk->name, owner, rrset_first(alias).data)) {
        walk->result->fault = "a DNAME or BNAME makes the target too long";
        return STEP_END;
    }
    name_lower(walk->name, walk->name);
    return STEP_ONWARD;
}

/* A name that has just been deleted keeps its derived sets until later steps of the commit. */
static bool name_exists(struct txn *txn, const struct stored_zone *zone, const uint8_t *name)
{
    struct stored_node next = {.node = zone_get(txn, zone, SPACE_NAMES, name)};
    name_copy(next.owner, name);
    while (!node_is_written(next.node)) {
        if (!zone_seek(txn, zone, SPACE_NAMES, next.owner, NEIGHBOUR_AFTER, &next) ||
            !name_is_below(next.owner, name)) {
            return false;
        }
    }
    return true;
}

/* The wildcard that stands for a name without a node, if there is one (RFC 4592, 3.3.1). */
static struct bytes wildcard_for(const struct walk *walk, const struct stored_zone *zone)
{
    struct txn *txn = walk->chase->txn;
    const uint8_t *encloser = walk->name;
    const uint8_t *next_closer = NULL;
    while (!name_exists(txn, zone, encloser) && name_is_below(encloser, zone->name)) {
        next_closer = encloser;
        encloser = name_parent(encloser);
    }
    bool has_data = node_is_written(zone_get(txn, zone, SPACE_NAMES, encloser));
    watch(walk, WATCH_EXISTENCE, has_data && next_closer != NULL ? next_closer : encloser);
    watch(walk, WATCH_DATA, encloser);
    if (next_closer == NULL) {
        return bytes_of(NULL, 0);
    }
    uint8_t wildcard[NAME_CAPACITY];
    name_wildcard(wildcard, encloser);
    watch(walk, WATCH_DATA, wildcard);
    return zone_get(txn, zone, SPACE_NAMES, wildcard);
}

static enum step take_node(struct walk *walk, const struct stored_zone *zone)
{
    watch(walk, WATCH_DATA, walk->name);
    struct bytes node = zone_get(walk->chase->txn, zone, SPACE_NAMES, walk->name);
    struct rrset alias = node_written(node, TYPE_BNAME);
    if (!node_is_written(node)) {
        node = wildcard_for(walk, zone);
    }
    if (!rrset_exists(alias) || name_is_wildcard(walk->name)) {
        bool flattened = walk->kind < FAMILY_COUNT && node_expands_aname(node);
        alias = node_written(node, flattened ? TYPE_ANAME : TYPE_CNAME);
    }
    if (rrset_exists(alias)) {
        return follow(walk, walk->name, alias);
    }
    struct rrset set = node_written(node, kind_type(walk->kind));
    if (rrset_exists(set)) {
        limit_local_ttl(walk, set.ttl);
    }
    return end_with(walk, set.records);
}

static enum step step_inside(struct walk *walk)
{
    const uint8_t *name = walk->name;
    unsigned labels = name_labels(name);
    for (unsigned i = 0; i <= labels; i++) {
        watch(walk, WATCH_OCCLUSION, name_suffix(name, i));
    }
    struct stored_zone zone;
    if (!zone_find_enclosing(walk->chase->txn, name, &zone)) {
        return STEP_OUTSIDE;
    }
    struct stored_view stored = {walk->chase->txn, &zone};
    struct zone_view view = zone_view_of(&stored);
    struct occlusion above = occlusion_above(&view, name);
    if (above.cut != NULL) {
        return STEP_OUTSIDE;
    }
    if (above.redirector != NULL) {
        return follow(walk, above.redirector, above.redirection);
    }
    bool is_cut = !name_equal(name, zone.name) &&
                  node_has_written(zone_get(walk->chase->txn, &zone, SPACE_NAMES, name), TYPE_NS);
    return is_cut ? STEP_OUTSIDE : take_node(walk, &zone);
}

/* Two periods together start with the earlier, and end with whichever ends first. */
static struct lease_period combine(struct lease_period a, struct lease_period b, uint32_t min_lease)
{
    if (a.start == 0 || b.start == 0) {
        return (struct lease_period){0};
    }
    int64_t start = MIN(a.start, b.start);
    int64_t end =
        MIN(lease_period_end(a, a.length, min_lease), lease_period_end(b, b.length, min_lease));
    return (struct lease_period){start, (uint32_t)((end - start) / MS_PER_SECOND)};
}

static enum step step_outside(struct walk *walk)
{
    struct chase_result *result = walk->result;
    watch(walk, WATCH_LOOKUP, walk->name);
    struct outside_answer known = walk->chase->ask(walk->chase->context, walk->name, walk->kind);
    result->period = result->outside ? combine(result->period, known.period, walk->chase->min_lease)
                                     : known.period;
    result->outside = true;
    result->ttl = MIN(result->ttl, known.ttl);
    switch (known.state) {
    case FINDING_RECORDS:
        return end_with(walk, known.data);
    case FINDING_ONWARD:
        name_copy(walk->name, known.data.data);
        return STEP_ONWARD;
    case FINDING_NONE:
        break;
    }
    return STEP_END;
}

void chase_run(const struct chase *chase, const uint8_t *target, size_t kind,
               struct chase_result *result)
{
    *result =
        (struct chase_result){.ttl = TTL_MAX, .local_ttl = TTL_MAX, .records = result->records};
    result->records.size = 0;
    struct walk walk = {.chase = chase, .kind = kind, .result = result};
    name_copy(walk.name, target);
    for (unsigned links = 0; links <= CHASE_LINKS_MAX; links++) {
        enum step step = step_inside(&walk);
        if ((step == STEP_OUTSIDE ? step_outside(&walk) : step) == STEP_END) {
            result->period.length = MIN(result->period.length, result->local_ttl);
            return;
        }
    }
    result->fault = "the aliases form a loop, or a chain of more than 16";
}

bool chase_results_agree(const struct chase_result *a, const struct chase_result *b)
{
    return a->known == b->known && a->outside == b->outside &&
           bytes_equal(buffer_view(&a->records), buffer_view(&b->records)) &&
           (a->records.size == 0 || a->ttl == b->ttl);
}
