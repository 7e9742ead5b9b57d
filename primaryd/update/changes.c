#include "changes.h"

#include "zonecast/zone/node_edit.h"

#define DERIVED_REASON "derived records cannot be edited"

enum {
    NODE_BYTES_PER_UNIT = 2048 /* Of work: each step looks through the sets, and moves records. */
};

/* One name while it is being changed. */
struct subject {
    struct buffer node;
    struct record_index index;
    bool is_apex;
};

static bool stands_alone(uint16_t type)
{
    return type == TYPE_CNAME || type == TYPE_BNAME;
}

/* RFC 4035, 2.5. */
static bool may_join_alias(uint16_t type)
{
    return type == TYPE_RRSIG || type == TYPE_NSEC || type == TYPE_KEY;
}

/* RFC 2136, 3.4.2.2 and RFC 6672, 5.2. */
static bool clashes(struct bytes node, uint16_t type)
{
    for (struct rrset set; !may_join_alias(type) && node_next(&node, &set);) {
        uint16_t other = rrset_wire_type(set);
        if (!(set.flags & RRSET_DERIVED) && other != type && !may_join_alias(other) &&
            (stands_alone(type) || stands_alone(other))) {
            return true;
        }
    }
    return false;
}

static bool is_singleton(uint16_t type)
{
    return stands_alone(type) || type == TYPE_DNAME || type == TYPE_ANAME || type == TYPE_SOA;
}

static bool comes_from_signing(uint16_t type)
{
    return type == TYPE_RRSIG || type == TYPE_NSEC || type == TYPE_NSEC3PARAM ||
           type == TYPE_DNSKEY || type == TYPE_CDS || type == TYPE_CDNSKEY;
}

/* Whether records of `type` are derived here. Those of an alias that this update has deleted are
 * still in the node, but only until the commit's later steps. */
static bool is_derived(struct bytes node, uint16_t type)
{
    if (!comes_from_signing(type) && !node_has_written(node, TYPE_ANAME) &&
        !node_has_written(node, TYPE_BNAME)) {
        return false;
    }
    for (struct rrset set; node_next(&node, &set);) {
        if ((set.flags & RRSET_DERIVED) && rrset_wire_type(set) == type) {
            return true;
        }
    }
    return false;
}

static bool is_ignored(const struct subject *subject, const struct record *added)
{
    struct bytes node = buffer_view(&subject->node);
    if (added->type == TYPE_SOA) {
        return !subject->is_apex ||
               !serial_is_after(soa_get(added->rdata, SOA_SERIAL), node_serial(node));
    }
    return clashes(node, added->type);
}

static const char *add(struct subject *subject, const struct record *record)
{
    struct buffer *node = &subject->node;
    if (is_ignored(subject, record)) {
        return NULL;
    }
    if (record->type == TYPE_RRSIG || record->type == TYPE_NSEC ||
        (comes_from_signing(record->type) && is_derived(buffer_view(node), record->type))) {
        return DERIVED_REASON;
    }
    struct rrset like = rrset_for(record);
    if (is_singleton(record->type)) {
        node_put(node, like);
    }
    /* Addresses beside an ANAME take the place of its own. Their signatures are mended later. */
    node_drop(node, like.type, RRSET_DERIVED | RRSET_SIGNATURES, RRSET_DERIVED);
    return node_add_indexed(node, &subject->index, like, record->rdata)
               ? NULL
               : "the RRset would be too large";
}

/* A zone keeps its SOA and at least one NS (RFC 2136, 3.4.2.3 and 3.4.2.4). */
static bool is_vital(const struct subject *subject, uint16_t type)
{
    return subject->is_apex && (type == TYPE_SOA || type == TYPE_NS);
}

static void delete_record(struct subject *subject, const struct record *record)
{
    struct rrset set = node_counterpart(buffer_view(&subject->node), rrset_for(record));
    if (!(set.flags & RRSET_DERIVED) &&
        (!is_vital(subject, record->type) ||
         (rrset_exists(set) && set.records.size > 2 + rrset_first(set).size))) {
        node_remove_record(&subject->node, &subject->index, set, record->rdata);
    }
}

static void delete_sets(struct subject *subject, uint16_t type)
{
    struct buffer kept = {0};
    struct bytes rest = buffer_view(&subject->node);
    for (struct rrset set; node_next(&rest, &set);) {
        uint16_t own = rrset_wire_type(set);
        if ((type != TYPE_ANY && own != type) || (set.flags & RRSET_DERIVED) ||
            is_vital(subject, own)) {
            node_append(&kept, set);
        }
    }
    buffer_free(&subject->node);
    subject->node = kept;
}

/* Returns the reason for a refusal, or NULL. */
static const char *take_step(struct subject *subject, const struct step *step)
{
    const struct record *record = &step->record;
    if (rrset_space(rrset_for(record)) != SPACE_NAMES) {
        return DERIVED_REASON;
    }
    if (step->kind == CHANGE_ADD) {
        return add(subject, record);
    }
    if (is_derived(buffer_view(&subject->node), record->type)) {
        return DERIVED_REASON;
    }
    if (step->kind == CHANGE_DELETE_RECORD) {
        delete_record(subject, record);
    } else {
        delete_sets(subject, record->type);
    }
    return NULL;
}

static void settle(struct buffer *node, struct bytes before)
{
    /* A DS that outlived its delegation would make the name's next one bogus. */
    if (node_has_written(before, TYPE_NS) && !node_has_written(buffer_view(node), TYPE_NS)) {
        node_drop(node, TYPE_DS, RRSET_SIGNATURES, 0);
    }
    /* An ANAME that was deleted and added again keeps what is known of its addresses. */
    struct rrset old = node_written(before, TYPE_ANAME);
    struct rrset aname = node_written(buffer_view(node), TYPE_ANAME);
    if (rrset_exists(aname) && bytes_equal(aname.records, old.records)) {
        aname.flags = old.flags;
        node_restate(node, aname);
    }
    if (!node_is_written(buffer_view(node))) {
        node->size = 0;
    }
}

/* Takes the steps of one owner from `*at` on, and appends that owner and its node to `staged`. */
static enum rcode stage_node(struct steps changes, size_t *at, struct draft_zone *zone,
                             struct buffer *staged, struct error *error)
{
    const uint8_t *owner = changes.all[*at].record.owner;
    struct bytes before = draft_get(zone, SPACE_NAMES, owner);
    struct subject subject = {.is_apex = name_equal(owner, zone->stored.name)};
    buffer_assign(&subject.node, before);

    enum rcode rcode = RCODE_NOERROR;
    while (rcode == RCODE_NOERROR && *at < changes.count &&
           name_equal(changes.all[*at].record.owner, owner)) {
        txn_charge_work(zone->draft->txn, 1 + subject.node.size / NODE_BYTES_PER_UNIT);
        const struct step *step = &changes.all[(*at)++];
        const char *refusal = txn_has_failed(zone->draft->txn) ? NULL : take_step(&subject, step);
        if (refusal != NULL) {
            rcode = step_fail(step, RCODE_REFUSED, refusal, error);
        }
    }
    settle(&subject.node, before);
    buffer_append(staged, name_bytes(owner));
    buffer_blob(staged, buffer_view(&subject.node));
    buffer_free(&subject.node);
    record_index_free(&subject.index);
    return rcode;
}

enum rcode changes_apply(struct steps changes, struct draft_zone *zone, struct error *error)
{
    enum rcode rcode = RCODE_NOERROR;
    struct buffer staged = {0};
    for (size_t at = 0; rcode == RCODE_NOERROR && at < changes.count;) {
        rcode = stage_node(changes, &at, zone, &staged, error);
    }
    struct reader in = reader_of(buffer_view(&staged));
    while (rcode == RCODE_NOERROR && reader_left(&in) > 0) {
        const uint8_t *owner = name_take(&in);
        draft_put(zone, SPACE_NAMES, owner, reader_blob(&in));
    }
    buffer_free(&staged);
    return rcode;
}
