#include "zone_sign.h"

#include "apex.h"
#include "foreign.h"
#include "nsec.h"
#include "nsec3.h"
#include "rrsig.h"
#include "zonecast/base/clock.h"
#include "zonecast/zone/changeset.h"

enum {
    RETIME_AT_ONCE_MAX = 2000, /* A chain of more nodes gets a new TTL from a sweep. */
    SIGNED_AT_GRAIN = 10 * MINUTE,
};

static void refuse_signer_sets(struct draft_zone *zone, const struct draft_node *node)
{
    bool at_apex = name_equal(node->owner, zone->stored.name);
    struct bytes rest = node->after;
    for (struct rrset set; node_next(&rest, &set);) {
        if (!(set.flags & RRSET_DERIVED) && is_signer_set(set, at_apex)) {
            problems_add_for(
                &zone->draft->problems, SEVERITY_ERROR, node->owner, rrset_wire_type(set),
                "the zone is signed here, so these records are derived; leave them out");
        }
    }
}

static bool expands_aliases(const struct draft_zone *zone)
{
    for (size_t i = 0; i < zone->node_count; i++) {
        struct bytes node = zone->nodes[i]->after;
        if (node_expands_aname(node) || node_has_written(node, TYPE_BNAME)) {
            return true;
        }
    }
    return false;
}

/* RFC 8976: the digest covers every record and the serial, and we never compute one. */
static void check_zonemd(struct draft_zone *zone, bool signed_here)
{
    const uint8_t *apex = zone->stored.name;
    if (!node_has_written(draft_get(zone, SPACE_NAMES, apex), TYPE_ZONEMD) ||
        !(draft_zone_changed(zone) || zone->resigned)) {
        return;
    }
    const struct draft_node *node = draft_touch(zone, SPACE_NAMES, apex);
    const char *cause = signed_here ? "signing" : expands_aliases(zone) ? "alias expansion" : NULL;
    if (cause == NULL && rrset_same(node_written(node->before, TYPE_ZONEMD),
                                    node_written(node->after, TYPE_ZONEMD))) {
        cause = "this change";
    }
    if (cause != NULL) {
        problems_add_for(&zone->draft->problems, SEVERITY_WARNING, apex, TYPE_ZONEMD,
                         "%s outdates the digest, which is not recomputed; "
                         "servers that check it will reject the zone",
                         cause);
    }
}

void zone_sign_check(struct draft_zone *zone)
{
    bool signed_here = keyring_exists(zone->draft->txn, zone->stored.name);
    for (size_t i = 0; signed_here && i < zone->node_count; i++) {
        refuse_signer_sets(zone, zone->nodes[i]);
    }
    if (!signed_here) {
        foreign_check(zone);
    }
    check_zonemd(zone, signed_here);
}

static void touch_below(struct draft_zone *zone, enum space space, const uint8_t *owner,
                        void (*each)(struct draft_node *node, void *context), void *context)
{
    struct stored_node next;
    for (const uint8_t *last = owner;
         zone_seek(zone->draft->txn, &zone->stored, space, last, NEIGHBOUR_AFTER, &next) &&
         name_is_below(next.owner, owner);
         last = next.owner) {
        struct draft_node *node = draft_touch(zone, space, next.owner);
        if (each != NULL) {
            each(node, context);
        }
    }
}

/* The names whose place in a chain the commit may have changed. A name may be listed twice. */
struct affected {
    const uint8_t **names;
    size_t count;
};

static void note_affected(struct draft_node *node, void *context)
{
    struct affected *affected = context;
    APPEND(affected->names, affected->count) = node->owner;
}

/* Lists the names that changed, and touches and lists those that a cut or DNAME has just hidden or
 * uncovered. Clears the names that have nothing left but derived sets. */
static struct affected widen(struct draft_zone *zone)
{
    struct affected affected = {0};
    for (size_t i = 0, count = zone->node_count; i < count; i++) {
        struct draft_node *node = zone->nodes[i];
        if (node->space != SPACE_NAMES || bytes_equal(node->before, node->after)) {
            continue;
        }
        if (!node_is_written(node->after)) {
            draft_update(zone, node, bytes_of(NULL, 0));
        }
        note_affected(node, &affected);
        if (node_occludes(zone, node->owner, node->before) !=
            node_occludes(zone, node->owner, node->after)) {
            touch_below(zone, SPACE_NAMES, node->owner, note_affected, &affected);
        }
    }
    return affected;
}

static void mend_chains(struct draft_zone *zone, const struct keyring *keyring, uint32_t ttl)
{
    struct affected affected = widen(zone);
    if (keyring_keeps_nsec(keyring)) {
        nsec_mend(zone, ttl);
    } else {
        nsec_drop(zone);
    }
    if (keyring_keeps_nsec3(keyring)) {
        for (size_t i = 0; i < affected.count; i++) {
            nsec3_place_with_ancestors(zone, affected.names[i], ttl);
        }
        nsec3_link(zone, ttl);
    } else {
        nsec3_drop(zone);
    }
    free(affected.names);
}

/* Gives the whole chain its new TTL, now or soon. Returns whether the keyring changed. */
static bool retime_chain(struct draft_zone *zone, struct keyring *keyring, int64_t now)
{
    if (zone->stored.node_count > RETIME_AT_ONCE_MAX) {
        keyring_owe_sweep(keyring, now);
        return true;
    }
    touch_below(zone, SPACE_HASHES, zone->stored.name, NULL, NULL);
    if (keyring_keeps_nsec(keyring)) {
        touch_below(zone, SPACE_NAMES, zone->stored.name, NULL, NULL);
    }
    return false;
}

static void note_signing_time(struct txn *txn, int64_t time)
{
    if (time > (int64_t)txn_get_number(txn, META_SIGNED_AT) + SIGNED_AT_GRAIN) {
        txn_put_number(txn, META_SIGNED_AT, (uint64_t)time);
    }
}

/* Returns whether the keyring changed, as for most commits it does not. */
static bool note_signatures(struct txn *txn, struct keyring *keyring, struct rrsig_summary summary,
                            int64_t now)
{
    bool changed = keyring_note_ttl(keyring, summary.longest_ttl);
    if (summary.expiry < keyring->expiry) {
        keyring->expiry = summary.expiry;
        changed = true;
    }
    if (now > keyring->signed_at + SIGNED_AT_GRAIN) {
        keyring->signed_at = now;
        changed = true;
    }
    note_signing_time(txn, now);
    return changed;
}

static void sign(struct draft_zone *zone, struct keyring *keyring)
{
    int64_t now = clock_wall();
    struct rrsig_policy policy = rrsig_policy_of(zone, keyring, now, zone->resigned);
    struct draft_node *apex = draft_touch(zone, SPACE_NAMES, zone->stored.name);
    struct buffer content = {0};
    buffer_assign(&content, apex->after);
    apex_publish(keyring, zone->stored.name, &content);
    draft_update(zone, apex, buffer_view(&content));
    buffer_free(&content);

    uint32_t ttl = chain_ttl(apex->after);
    bool changed = ttl != chain_ttl(apex->before) && retime_chain(zone, keyring, now);
    mend_chains(zone, keyring, ttl);
    changed = note_signatures(zone->draft->txn, keyring, rrsig_mend(zone, &policy), now) || changed;
    if (keyring_is_spent(keyring)) {
        keyring_erase(zone->draft->txn, &zone->stored);
    } else if (changed) {
        keyring_save(zone->draft->txn, &zone->stored, keyring);
    }
}

void zone_sign(struct draft_zone *zone)
{
    struct keyring keyring;
    if (keyring_load(zone->draft->txn, zone->stored.name, &keyring)) {
        sign(zone, &keyring);
    } else {
        foreign_note_expiry(zone);
    }
}

void zone_sign_forget(struct draft_zone *zone)
{
    keyring_erase(zone->draft->txn, &zone->stored);
}

void zone_sign_copy_keys(struct draft_zone *zone, struct key_state_copy *out)
{
    out->has_keyring = keyring_load(zone->draft->txn, zone->stored.name, &out->keyring);
}

void zone_sign_restore_keys(struct draft_zone *zone, const struct key_state_copy *copy)
{
    if (copy->has_keyring) {
        keyring_save(zone->draft->txn, &zone->stored, &copy->keyring);
        note_signing_time(zone->draft->txn, copy->keyring.signed_at);
    } else {
        zone_sign_forget(zone);
        foreign_note_expiry(zone);
    }
}
