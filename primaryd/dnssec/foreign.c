#include "foreign.h"

#include "apex.h"
#include "calendar.h"
#include "rrsig.h"
#include "zone_sign.h"
#include "zonecast/base/clock.h"
#include "zonecast/dns/nsec3.h"
#include "zonecast/zone/changeset.h"
#include "zonecast/zone/node_edit.h"

#define ADVICE "import a newly signed file, or take the zone over with 'dnsctl dnssec import'"

enum {
    ITERATIONS_TOLERATED = 100
};

static int64_t apex_expiry(struct bytes apex, int64_t now)
{
    int64_t expiry = NEVER;
    for (struct rrset set; node_next(&apex, &set);) {
        for (struct bytes rdata;
             (set.flags & RRSET_SIGNATURES) && rrset_next(&set.records, &rdata);) {
            expiry = MIN(expiry, rrsig_expiry(rdata, now));
        }
    }
    return expiry;
}

static bool set_changed(const struct draft_node *node, struct rrset like)
{
    return !rrset_same(node_counterpart(node->before, like), node_counterpart(node->after, like));
}

/* Whether the change comes from a signer, as far as we can tell. */
static bool brings_signatures(const struct draft_zone *zone)
{
    for (size_t i = 0; i < zone->node_count; i++) {
        const struct draft_node *node = zone->nodes[i];
        struct bytes rest = node->after;
        for (struct rrset set; node_next(&rest, &set);) {
            struct rrset old = node_counterpart(node->before, set);
            for (struct bytes rdata;
                 (set.flags & RRSET_SIGNATURES) && rrset_next(&set.records, &rdata);) {
                if (!rrset_skip_to_exact(&old, rdata)) {
                    return true;
                }
            }
        }
    }
    return false;
}

static void refuse(struct draft_zone *zone, const struct draft_node *node, uint16_t type)
{
    problems_add_for(
        &zone->draft->problems, SEVERITY_ERROR, node->owner, type,
        "the zone is signed elsewhere, and this change would break its signatures; " ADVICE);
}

/* A signer's change is trusted, unless it leaves a changed set with its old signatures or none. */
static void check_signed_change(struct draft_zone *zone, const struct draft_node *node)
{
    enum authority authority = authority_of(zone, node);
    struct bytes rest = node->after;
    for (struct rrset set; node_next(&rest, &set);) {
        struct rrset signatures = node_signatures(node->after, set);
        if (authority_signs(authority, set) && set_changed(node, set) &&
            (!rrset_exists(signatures) ||
             bytes_equal(signatures.records, node_signatures(node->before, set).records))) {
            refuse(zone, node, set.type);
        }
    }
}

/* Finds a changed set of one version of a node that is signed, or that the chain must list. */
static bool find_breaking_set(const struct draft_node *node, struct bytes version, bool stays_cut,
                              struct rrset *out)
{
    while (node_next(&version, out)) {
        bool unsigned_set = stays_cut && !(out->flags & RRSET_SIGNATURES) &&
                            !authority_signs(AUTHORITY_DELEGATION, *out);
        if (!unsigned_set && set_changed(node, *out)) {
            return true;
        }
    }
    return false;
}

/* With no new signature, only glue and the NS set of a lasting delegation can change. */
static void check_unsigned_change(struct draft_zone *zone, const struct draft_node *node)
{
    bool is_name = node->space == SPACE_NAMES;
    if (is_name && occluder_above(zone, node->owner) != NULL) {
        return;
    }
    bool stays_cut =
        is_name && authority_if_visible(zone, node->owner, node->before) == AUTHORITY_DELEGATION &&
        authority_if_visible(zone, node->owner, node->after) == AUTHORITY_DELEGATION;
    struct rrset set;
    if (find_breaking_set(node, node->after, stays_cut, &set) ||
        find_breaking_set(node, node->before, stays_cut, &set)) {
        refuse(zone, node, rrset_wire_type(set));
    }
}

static void check_aliases(struct draft_zone *zone, const struct draft_node *node)
{
    if (node_expands_aname(node->after)) {
        problems_add_for(&zone->draft->problems, SEVERITY_ERROR, node->owner, TYPE_ANAME,
                         "the zone is signed elsewhere, so the addresses of this ANAME could not "
                         "be signed; sign it here, or have its signer add the A and AAAA records");
    }
    if (node_has_written(node->after, TYPE_BNAME)) {
        problems_add_for(&zone->draft->problems, SEVERITY_ERROR, node->owner, TYPE_BNAME,
                         "the zone is signed elsewhere, so the CNAME and DNAME that go with this "
                         "BNAME could not be signed; sign it here");
    }
}

static void check_changes(struct draft_zone *zone, bool was_signed)
{
    bool from_signer = !was_signed || brings_signatures(zone);
    for (size_t i = 0; i < zone->node_count; i++) {
        const struct draft_node *node = zone->nodes[i];
        if (bytes_equal(node->before, node->after)) {
            continue;
        }
        check_aliases(zone, node);
        if (!from_signer) {
            check_unsigned_change(zone, node);
        } else if (was_signed) {
            check_signed_change(zone, node);
        }
    }
}

static bool hash_alike(struct nsec3_params a, struct nsec3_params b)
{
    return a.algorithm == b.algorithm && a.iterations == b.iterations &&
           bytes_equal(a.salt, b.salt);
}

/* Answers look for proofs among all of a zone's hashes, so those must form one chain. */
static void check_hashing(struct draft_zone *zone, const struct draft_node *apex)
{
    struct rrset announced = node_written(apex->after, TYPE_NSEC3PARAM);
    if (!rrset_exists(announced)) {
        return;
    }
    struct problems *problems = &zone->draft->problems;
    struct nsec3_params params = nsec3_params_of(rrset_first(announced));
    if (params.algorithm != NSEC3_HASH_SHA1) { /* RFC 5155, 7.4. */
        problems_add_for(problems, SEVERITY_ERROR, apex->owner, TYPE_NSEC3PARAM,
                         "the hash algorithm %u is unknown, so no denial could be proved",
                         params.algorithm);
        return;
    }
    if (params.flags != 0) { /* RFC 5155, 4.1.2. */
        problems_add_for(problems, SEVERITY_ERROR, apex->owner, TYPE_NSEC3PARAM,
                         "its flags are %u and not 0, so it must be ignored, and no denial could "
                         "be proved",
                         params.flags);
        return;
    }
    if (params.iterations > ITERATIONS_TOLERATED) {
        problems_add_for(problems, SEVERITY_WARNING, apex->owner, TYPE_NSEC3PARAM,
                         "%u iterations slow down every denial, and validators may reject them; "
                         "RFC 9276 asks for 0",
                         params.iterations);
    }
    for (size_t i = 0; i < zone->node_count; i++) {
        struct rrset link = node_written(zone->nodes[i]->after, TYPE_NSEC3);
        if (rrset_exists(link) && !hash_alike(nsec3_params_of(rrset_first(link)), params)) {
            problems_add_for(problems, SEVERITY_ERROR, zone->nodes[i]->owner, TYPE_NSEC3,
                             "its salt or iterations are not those of the NSEC3PARAM, and only one "
                             "chain can be served; let the signer finish changing them");
            return;
        }
    }
}

static void warn_of_staleness(struct draft_zone *zone, const struct draft_node *apex)
{
    struct problems *problems = &zone->draft->problems;
    uint32_t serial = node_serial(apex->after);
    if (zone->event == ZONE_CHANGED && !serial_is_after(serial, zone->before.serial)) {
        problems_add_for(problems, SEVERITY_WARNING, apex->owner, TYPE_SOA,
                         "a zone that is signed elsewhere keeps its own serial, and %u is not "
                         "after %u, so outside secondaries will not fetch this change",
                         serial, zone->before.serial);
    }
    int64_t now = clock_wall();
    int64_t expiry = apex_expiry(apex->after, now);
    if (expiry < now) {
        problems_add_for(problems, SEVERITY_WARNING, apex->owner, TYPE_RRSIG,
                         "a signature expired at %s", clock_format(expiry).text);
    }
}

void foreign_check(struct draft_zone *zone)
{
    if (!draft_zone_changed(zone)) {
        return;
    }
    const struct draft_node *apex = draft_touch(zone, SPACE_NAMES, zone->stored.name);
    struct problems *problems = &zone->draft->problems;
    bool was_signed = signed_elsewhere(apex->before);
    if (signed_elsewhere(apex->after)) {
        size_t errors = problems->errors;
        check_changes(zone, was_signed);
        check_hashing(zone, apex);
        if (problems->errors == errors) {
            warn_of_staleness(zone, apex);
        }
    } else if (was_signed) {
        uint8_t owner[NAME_CAPACITY];
        uint16_t type;
        if (foreign_find(zone->draft->txn, &zone->stored, owner, &type)) {
            refuse(zone, apex, TYPE_ANY);
        } else {
            problems_add_for(problems, SEVERITY_WARNING, apex->owner, TYPE_ANY,
                             "the zone is no longer signed, and fails validation for as long as "
                             "its parent has a DS for it");
        }
    }
}

void foreign_note_expiry(struct draft_zone *zone)
{
    struct bytes apex = draft_get(zone, SPACE_NAMES, zone->stored.name);
    calendar_set(zone->draft->txn, CALENDAR_EXPIRY, &zone->stored,
                 signed_elsewhere(apex) ? apex_expiry(apex, clock_wall()) : NEVER);
}

/* Takes sets off `node` up to the next that a signer made and the operator wrote. */
static bool next_foreign(struct bytes *node, bool at_apex, struct rrset *set)
{
    while (node_next(node, set)) {
        if (!(set->flags & RRSET_DERIVED) && is_signer_set(*set, at_apex)) {
            return true;
        }
    }
    return false;
}

bool foreign_find(struct txn *txn, const struct stored_zone *zone, uint8_t *owner, uint16_t *type)
{
    struct zone_scan scan;
    struct stored_node stored;
    struct rrset set;
    bool found = false;
    zone_scan_open(&scan, txn, zone);
    while (!found && zone_scan_next(&scan, &stored)) {
        found = next_foreign(&stored.node, name_equal(stored.owner, zone->name), &set);
    }
    zone_scan_close(&scan);
    if (found) {
        name_copy(owner, stored.owner);
        *type = rrset_wire_type(set);
    }
    return found;
}

void foreign_strip(struct draft_zone *zone)
{
    struct zone_scan scan;
    struct rrset set;
    zone_scan_open(&scan, zone->draft->txn, &zone->stored);
    for (struct stored_node stored; zone_scan_next(&scan, &stored);) {
        if (next_foreign(&stored.node, name_equal(stored.owner, zone->stored.name), &set)) {
            draft_touch(zone, stored.space, stored.owner);
        }
    }
    zone_scan_close(&scan);

    struct buffer content = {0};
    for (size_t i = 0; i < zone->node_count; i++) {
        struct draft_node *node = zone->nodes[i];
        struct bytes rest = node->after;
        buffer_assign(&content, rest);
        while (next_foreign(&rest, name_equal(node->owner, zone->stored.name), &set)) {
            node_put(&content, (struct rrset){.type = set.type, .flags = set.flags});
        }
        draft_update(zone, node, buffer_view(&content));
    }
    buffer_free(&content);
}
