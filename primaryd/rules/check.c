#include "check.h"

#include <stdio.h>

#include "dnssec/zone_sign.h"
#include "zonecast/dns/name_text.h"
#include "zonecast/zone/rules.h"

struct checked_zone {
    struct draft_zone *zone;
    struct map foreign; /* Names that are in no other hosted zone, since targets share them. */
};

static struct bytes get(void *context, const uint8_t *name)
{
    return draft_get(((struct checked_zone *)context)->zone, SPACE_NAMES, name);
}

/* An apex is never an alias, so the zone that matters is that of the name's parent. */
static bool is_alias_elsewhere(void *context, const uint8_t *name)
{
    struct checked_zone *checked = context;
    struct draft *draft = checked->zone->draft;
    if (name_is_root(name) || map_get(&checked->foreign, name_bytes(name_parent(name))) != NULL) {
        return false;
    }
    struct stored_zone other;
    if (zone_find_enclosing(draft->txn, name_parent(name), &other) &&
        other.id != checked->zone->stored.id) {
        struct stored_view stored = {draft->txn, &other};
        struct zone_view view = zone_view_of(&stored);
        return rules_is_alias(&view, name);
    }
    map_add(&checked->foreign, arena_copy(&draft->arena, name_bytes(name_parent(name))), checked);
    return false;
}

static bool after(void *context, const uint8_t *name, uint8_t *found)
{
    struct draft_zone *zone = ((struct checked_zone *)context)->zone;
    struct stored_node next;
    for (; zone_seek(zone->draft->txn, &zone->stored, SPACE_NAMES, name, NEIGHBOUR_AFTER, &next);
         name = next.owner) {
        if (node_is_written(next.node)) {
            name_copy(found, next.owner);
            return true;
        }
    }
    return false;
}

static void report_hidden_zone(const struct rules *rules, const uint8_t *blamed,
                               uint16_t blamed_type, const uint8_t *zone, const uint8_t *above,
                               uint16_t redirection)
{
    char hidden[sizeof "the zone " + sizeof(struct name_text)];
    snprintf(hidden, sizeof hidden, "the zone %s", name_format(zone).text);
    rules_report_occluded(rules, blamed, blamed_type, hidden, above, redirection);
}

/* RFC 6672, 2.4: a new zone may not be below a DNAME or BNAME of its hosted parent. */
static void check_parent(const struct rules *rules, struct txn *txn)
{
    const uint8_t *apex = rules->zone.apex;
    struct stored_zone parent;
    if (name_is_root(apex) || !zone_find_enclosing(txn, name_parent(apex), &parent)) {
        return;
    }
    struct stored_view stored = {txn, &parent};
    struct zone_view view = zone_view_of(&stored);
    struct occlusion above = occlusion_above(&view, apex);
    if (above.redirector != NULL) {
        report_hidden_zone(rules, apex, TYPE_SOA, apex, above.redirector, above.redirection.type);
    } else if (node_has_written(zone_get(txn, &parent, SPACE_NAMES, apex), TYPE_BNAME)) {
        report_hidden_zone(rules, apex, TYPE_SOA, apex, apex, TYPE_BNAME);
    }
}

/* The type of the DNAME or BNAME that the node has gained, or 0. */
static uint16_t new_redirection(const struct draft_node *node)
{
    struct rrset set = node_redirection(node->after);
    return rrset_exists(set) && !rrset_exists(node_redirection(node->before)) ? set.type : 0;
}

/* And the reverse: a new DNAME or BNAME may not have a hosted zone below it. */
static void check_children(const struct rules *rules, struct txn *txn, const uint8_t *owner,
                           uint16_t type)
{
    struct stored_zone child;
    if ((type == TYPE_BNAME && !name_equal(owner, rules->zone.apex) &&
         zone_find(txn, owner, &child)) ||
        (type != 0 && zone_find_after(txn, owner, &child) && name_is_below(child.name, owner))) {
        report_hidden_zone(rules, owner, type, child.name, owner, type);
    }
}

static void check_zone(struct draft_zone *zone)
{
    struct draft *draft = zone->draft;
    struct checked_zone checked = {.zone = zone};
    struct rules rules = {
        .zone = {zone->stored.name, &checked, get},
        .after = after,
        .allow_occluded = draft->allow_occluded,
        .all_new = zone->event == ZONE_CREATED,
        .problems = &draft->problems,
        .is_alias_elsewhere = is_alias_elsewhere,
    };
    if (draft_zone_changed(zone)) { /* Each name looks it up, and even an absent one is judged. */
        draft_touch(zone, SPACE_NAMES, zone->stored.name);
    }
    if (zone->event == ZONE_CREATED) {
        check_parent(&rules, draft->txn);
    }
    for (size_t i = 0; i < zone->node_count && !txn_has_failed(draft->txn); i++) {
        const struct draft_node *node = zone->nodes[i];
        if (node->space == SPACE_NAMES &&
            (zone->event == ZONE_CREATED || !bytes_equal(node->before, node->after))) {
            rules_check_node(&rules, node->owner, node->before, node->after);
            check_children(&rules, draft->txn, node->owner, new_redirection(node));
        }
        meter_note(draft->meter, "checking", i, zone->node_count);
    }
    map_free(&checked.foreign, NULL);
    zone_sign_check(zone);
}

void check_draft(struct draft *draft)
{
    for (size_t i = 0; i < draft->zone_count; i++) {
        if (draft->zones[i]->event != ZONE_DELETED) {
            check_zone(draft->zones[i]);
        }
    }
}

struct nesting check_note_nesting(const struct draft_zone *zone)
{
    if (zone->draft->allow_occluded) {
        return (struct nesting){0};
    }
    struct nesting nesting = {.is_new_zone = zone->event == ZONE_CREATED};
    for (size_t i = 0; i < zone->node_count; i++) {
        uint16_t type = new_redirection(zone->nodes[i]);
        if (type != 0) {
            buffer_append(&nesting.redirections, name_bytes(zone->nodes[i]->owner));
            buffer_u16(&nesting.redirections, type);
        }
    }
    return nesting;
}

void check_nesting(struct txn *txn, const uint8_t *apex, const struct nesting *nesting,
                   struct problems *problems)
{
    const struct rules rules = {.zone = {apex}, .problems = problems};
    if (nesting->is_new_zone) {
        check_parent(&rules, txn);
    }
    struct stored_zone child;
    bool has_children = zone_find_after(txn, apex, &child) && name_is_below(child.name, apex);
    for (struct reader in = reader_of(buffer_view(&nesting->redirections));
         has_children && reader_left(&in) > 0;) {
        const uint8_t *owner = name_take(&in);
        check_children(&rules, txn, owner, reader_u16(&in));
    }
}
