#include "authority.h"

#include "zonecast/dns/bitmap.h"
#include "zonecast/zone/node_edit.h"

static bool is_cut(const struct draft_zone *zone, const uint8_t *owner, struct bytes node)
{
    return node_has_written(node, TYPE_NS) && !name_equal(owner, zone->stored.name);
}

bool node_occludes(const struct draft_zone *zone, const uint8_t *owner, struct bytes node)
{
    return is_cut(zone, owner, node) || rrset_exists(node_redirection(node));
}

const uint8_t *occluder_above(struct draft_zone *zone, const uint8_t *name)
{
    struct zone_view view = draft_view(zone);
    return occlusion_top(occlusion_above(&view, name));
}

enum authority authority_if_visible(const struct draft_zone *zone, const uint8_t *owner,
                                    struct bytes node)
{
    if (!node_is_written(node)) {
        return AUTHORITY_NONE;
    }
    return is_cut(zone, owner, node) ? AUTHORITY_DELEGATION : AUTHORITY_FULL;
}

enum authority authority_of(struct draft_zone *zone, const struct draft_node *node)
{
    if (node->space == SPACE_HASHES) {
        return AUTHORITY_FULL;
    }
    return occluder_above(zone, node->owner) != NULL
               ? AUTHORITY_NONE
               : authority_if_visible(zone, node->owner, node->after);
}

bool authority_signs(enum authority authority, struct rrset set)
{
    if (authority == AUTHORITY_NONE || (set.flags & RRSET_SIGNATURES)) {
        return false;
    }
    return authority == AUTHORITY_FULL || set.type == TYPE_DS || set.type == TYPE_NSEC;
}

uint32_t chain_ttl(struct bytes apex)
{
    struct rrset soa = node_written(apex, TYPE_SOA);
    return rrset_exists(soa) ? MIN(soa.ttl, soa_get(rrset_first(soa), SOA_MINIMUM)) : 0;
}

/* Appends the types that one audience sees. Our own answers also claim the addresses that an ANAME
 * still lacks, or a resolver could make NODATA out of the record (RFC 8198). */
static void append_types(uint16_t link_type, struct bytes node, enum authority authority,
                         enum rrset_flag audience, struct buffer *out)
{
    size_t start = out->size;
    for (struct rrset set; node_next(&node, &set);) {
        if ((set.flags & RRSET_AUDIENCE & ~(unsigned)audience) || set.type == TYPE_NSEC) {
            continue;
        }
        if (set.type == TYPE_NS) {
            bitmap_add(out, start, TYPE_NS);
        }
        if (!authority_signs(authority, set)) {
            continue;
        }
        bitmap_add(out, start, set.type);
        bitmap_add(out, start, TYPE_RRSIG);
        if (audience == RRSET_ANSWERS_ONLY && (set.flags & RRSET_LACKS_A)) {
            bitmap_add(out, start, TYPE_A);
        }
        if (audience == RRSET_ANSWERS_ONLY && (set.flags & RRSET_LACKS_AAAA)) {
            bitmap_add(out, start, TYPE_AAAA);
        }
    }
    if (link_type == TYPE_NSEC) {
        bitmap_add(out, start, TYPE_RRSIG);
        bitmap_add(out, start, TYPE_NSEC);
    }
}

void chain_add_link(struct buffer *out, struct rrset like, struct bytes head, struct bytes node,
                    enum authority authority)
{
    struct buffer both = {0};
    buffer_append(&both, head);
    append_types(like.type, node, authority, RRSET_ANSWERS_ONLY, &both);
    size_t split = both.size;
    buffer_append(&both, head);
    append_types(like.type, node, authority, RRSET_TRANSFERS_ONLY, &both);
    struct bytes answers = bytes_of(both.data, split);
    struct bytes transfers = bytes_skip(buffer_view(&both), split);

    like.flags = RRSET_DERIVED;
    if (!bytes_equal(answers, transfers)) {
        like.flags = RRSET_DERIVED | RRSET_TRANSFERS_ONLY;
        node_add_record(out, like, transfers);
        like.flags = RRSET_DERIVED | RRSET_ANSWERS_ONLY;
    }
    node_add_record(out, like, answers);
    buffer_free(&both);
}
