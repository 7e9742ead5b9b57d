#include "prerequisites.h"

#include "zonecast/zone/node_edit.h"

/* Whether a client would take `set` for a set of `type`. */
static bool shows_as(struct rrset set, uint16_t type)
{
    return !(set.flags & RRSET_TRANSFERS_ONLY) &&
           (type == TYPE_ANY || rrset_wire_type(set) == type);
}

static struct bytes node_of(struct draft_zone *zone, const struct record *record)
{
    return draft_get(zone, rrset_space(rrset_for(record)), record->owner);
}

static size_t count_records(struct bytes node, uint16_t type)
{
    size_t count = 0;
    for (struct rrset set; node_next(&node, &set);) {
        count += shows_as(set, type) ? rrset_count(set) : 0;
    }
    return count;
}

static enum rcode check_presence(const struct step *step, struct draft_zone *zone,
                                 struct error *error)
{
    bool whole = step->record.type == TYPE_ANY;
    bool present = count_records(node_of(zone, &step->record), step->record.type) > 0;
    if (step->kind == REQUIRE_PRESENT && !present) {
        return step_fail(step, whole ? RCODE_NXDOMAIN : RCODE_NXRRSET, "does not exist", error);
    }
    if (step->kind == REQUIRE_ABSENT && present) {
        return step_fail(step, whole ? RCODE_YXDOMAIN : RCODE_YXRRSET, "exists", error);
    }
    return RCODE_NOERROR;
}

/* Whether the node has every record of a set, in any letter case. */
static bool holds_all(struct bytes node, struct rrset listed)
{
    struct rrset set = node_match(node, listed.type, RRSET_SIGNATURES | RRSET_TRANSFERS_ONLY,
                                  listed.flags & RRSET_SIGNATURES);
    for (struct bytes rdata; rrset_next(&listed.records, &rdata);) {
        if (!rrset_skip_to(&set, rdata)) {
            return false;
        }
    }
    return true;
}

/* Whether the records among steps of one owner and type, if there are any, are the whole set. */
static bool set_matches(struct steps steps, struct draft_zone *zone)
{
    struct bytes node = node_of(zone, &steps.all->record);
    struct buffer listed = {0}; /* As a node, in which repeats count once. */
    struct record_index index = {0};
    bool matches = true;
    for (size_t i = 0; matches && i < steps.count; i++) {
        const struct record *record = &steps.all[i].record;
        matches = steps.all[i].kind != REQUIRE_RECORD ||
                  node_add_indexed(&listed, &index, rrset_for(record), record->rdata);
    }
    record_index_free(&index);
    struct bytes rest = buffer_view(&listed);
    for (struct rrset set; matches && node_next(&rest, &set);) {
        matches = holds_all(node, set);
    }
    uint16_t type = steps.all->record.type;
    matches = matches && (listed.size == 0 ||
                          count_records(buffer_view(&listed), type) == count_records(node, type));
    buffer_free(&listed);
    return matches;
}

static bool same_set(const struct record *a, const struct record *b)
{
    return a->type == b->type && name_equal(a->owner, b->owner);
}

enum rcode prerequisites_check(struct steps prerequisites, struct draft_zone *zone,
                               struct error *error)
{
    /* The first in the message decides, and whole sets are compared last (RFC 2136, 3.2.5). */
    enum rcode rcode = RCODE_NOERROR;
    size_t failed_at = SIZE_MAX;
    for (size_t i = 0; i < prerequisites.count; i++) {
        const struct step *step = &prerequisites.all[i];
        if (step->kind != REQUIRE_RECORD && step->position < failed_at) {
            enum rcode found = check_presence(step, zone, error);
            if (found != RCODE_NOERROR) {
                rcode = found;
                failed_at = step->position;
            }
        }
    }
    for (size_t at = 0; rcode == RCODE_NOERROR && at < prerequisites.count;) {
        struct steps set = {&prerequisites.all[at], 0};
        for (;
             at < prerequisites.count && same_set(&set.all->record, &prerequisites.all[at].record);
             at++) {
            set.count++;
        }
        if (!set_matches(set, zone)) {
            rcode = step_fail(set.all, RCODE_NXRRSET, "does not have exactly these records", error);
        }
    }
    return rcode;
}
