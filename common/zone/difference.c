#include "zonecast/zone/difference.h"

static bool counts(const struct difference *difference, struct rrset set)
{
    return !(set.flags & RRSET_DERIVED) || (difference->with_derived && !rrset_is_proof(set));
}

static bool same_but_for_serial(struct bytes a, struct bytes b)
{
    size_t names = a.size - SOA_SERIAL;
    size_t timers = a.size - SOA_REFRESH;
    return a.size == b.size && memcmp(a.data, b.data, names) == 0 &&
           bytes_equal(bytes_skip(a, timers), bytes_skip(b, timers));
}

/* Records must be asked for in their order. */
static bool holds(const struct difference *difference, struct rrset *set,
                  const struct record *record)
{
    if (!rrset_exists(*set) || !counts(difference, *set) || set->ttl != record->ttl) {
        return false;
    }
    return difference->without_serial && record->type == TYPE_SOA
               ? same_but_for_serial(rrset_first(*set), record->rdata)
               : rrset_skip_to_exact(set, record->rdata);
}

/* Notes each record of `node` that `other` lacks. */
static void add_side(struct difference *difference, struct edit edit, struct bytes node,
                     struct bytes other)
{
    for (struct rrset set; node_next(&node, &set);) {
        struct rrset counterpart = node_counterpart(other, set);
        if (!counts(difference, set) ||
            (counts(difference, counterpart) && rrset_same(set, counterpart))) {
            continue;
        }
        edit.record.type = rrset_wire_type(set);
        edit.record.ttl = set.ttl;
        while (rrset_next(&set.records, &edit.record.rdata)) {
            if (holds(difference, &counterpart, &edit.record)) {
                continue;
            }
            if (difference_size(difference) < difference->edits_max) {
                edit_write(&edit, difference->edits);
            }
            ++*(edit.action == EDIT_ADD ? &difference->added : &difference->removed);
        }
    }
}

void difference_add(struct difference *difference, const uint8_t *owner, struct bytes before,
                    struct bytes after)
{
    add_side(difference, (struct edit){EDIT_DELETE_RECORD, {.owner = owner}}, before, after);
    add_side(difference, (struct edit){EDIT_ADD, {.owner = owner}}, after, before);
}
