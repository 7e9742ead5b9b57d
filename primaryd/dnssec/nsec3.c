#include "nsec3.h"

#include "authority.h"
#include "zonecast/base/encoding.h"
#include "zonecast/zone/node_edit.h"

static const uint8_t parameters[] = {NSEC3_HASH_SHA1, 0, 0, 0, 0};

enum {
    NEXT_HASH_AT = sizeof parameters + 1, /* Behind its length. */
    HEAD_SIZE = NEXT_HASH_AT + NSEC3_HASH_SIZE,
};

struct bytes nsec3_parameters(void)
{
    return bytes_of(parameters, sizeof parameters);
}

void nsec3_hash_name(const uint8_t *name, uint8_t hash[NSEC3_HASH_SIZE])
{
    nsec3_hash(&(struct nsec3_params){.algorithm = NSEC3_HASH_SHA1}, name, hash);
}

bool nsec3_fits(const uint8_t *zone)
{
    uint8_t owner[NAME_CAPACITY];
    return nsec3_owner((uint8_t[NSEC3_HASH_SIZE]){0}, zone, owner);
}

/* A new record points nowhere until nsec3_link(). */
static void write_head(struct bytes old_node, uint8_t head[HEAD_SIZE])
{
    struct rrset old = node_served(old_node, TYPE_NSEC3);
    if (rrset_exists(old)) {
        memcpy(head, rrset_first(old).data, HEAD_SIZE);
    } else {
        memset(head, 0, HEAD_SIZE);
        memcpy(head, parameters, sizeof parameters);
        head[sizeof parameters] = NSEC3_HASH_SIZE;
    }
}

void nsec3_place(struct draft_zone *zone, const uint8_t *name, uint32_t ttl)
{
    uint8_t hash[NSEC3_HASH_SIZE];
    uint8_t owner[NAME_CAPACITY];
    nsec3_hash_name(name, hash);
    nsec3_owner(hash, zone->stored.name, owner);

    struct buffer content = {0};
    struct bytes node = draft_get(zone, SPACE_NAMES, name);
    if (occluder_above(zone, name) == NULL &&
        (node.size > 0 || zone_has_name(zone->draft->txn, &zone->stored, name))) {
        uint8_t head[HEAD_SIZE];
        buffer_assign(&content, draft_get(zone, SPACE_HASHES, owner));
        write_head(buffer_view(&content), head);
        node_drop(&content, TYPE_NSEC3, RRSET_SIGNATURES, 0);
        chain_add_link(&content, (struct rrset){.type = TYPE_NSEC3, .ttl = ttl},
                       bytes_of(head, sizeof head), node, authority_if_visible(zone, name, node));
    }
    draft_put(zone, SPACE_HASHES, owner, buffer_view(&content));
    buffer_free(&content);
}

void nsec3_place_with_ancestors(struct draft_zone *zone, const uint8_t *name, uint32_t ttl)
{
    nsec3_place(zone, name, ttl);
    for (unsigned left = name_labels(name) - name_labels(zone->stored.name); left > 1; left--) {
        name = name_parent(name);
        if (draft_get(zone, SPACE_NAMES, name).size > 0) {
            return;
        }
        nsec3_place(zone, name, ttl);
    }
}

/* Finds the record before or after an owner, going round the ring. */
static bool seek_around(struct draft_zone *zone, const uint8_t *owner, enum neighbour which,
                        struct stored_node *out)
{
    struct txn *txn = zone->draft->txn;
    if (zone_seek(txn, &zone->stored, SPACE_HASHES, owner, which, out)) {
        return true;
    }
    return zone_seek(txn, &zone->stored, SPACE_HASHES, zone->stored.name,
                     which == NEIGHBOUR_BEFORE ? NEIGHBOUR_LAST : NEIGHBOUR_AFTER, out);
}

/* Appends the hash that an owner of ours spells out. */
static bool read_hash(const uint8_t *owner, struct buffer *out)
{
    char label[LABEL_SIZE_MAX + 1] = {0};
    struct error error;
    memcpy(label, owner + 1, owner[0]);
    return base32hex_decode(label, out, &error) == STATUS_OK && out->size == NSEC3_HASH_SIZE;
}

static void point_at(struct buffer *node, struct bytes hash, uint32_t ttl)
{
    struct bytes rest = buffer_view(node);
    for (struct rrset set; node_next(&rest, &set);) {
        if (!(set.flags & RRSET_SIGNATURES)) {
            size_t at = (size_t)(rrset_first(set).data - node->data);
            memcpy(node->data + at + NEXT_HASH_AT, hash.data, hash.size);
            set.ttl = ttl;
            node_restate(node, set);
        }
    }
}

static void touch_predecessors(struct draft_zone *zone)
{
    for (size_t i = 0, count = zone->node_count; i < count; i++) {
        const struct draft_node *node = zone->nodes[i];
        struct stored_node found;
        if (node->space == SPACE_HASHES && (node->before.size > 0) != (node->after.size > 0) &&
            seek_around(zone, node->owner, NEIGHBOUR_BEFORE, &found)) {
            draft_touch(zone, SPACE_HASHES, found.owner);
        }
    }
}

void nsec3_link(struct draft_zone *zone, uint32_t ttl)
{
    struct buffer content = {0};
    struct buffer hash = {0};
    touch_predecessors(zone);
    for (size_t i = 0; i < zone->node_count; i++) {
        struct draft_node *node = zone->nodes[i];
        struct stored_node next;
        if (node->space != SPACE_HASHES || node->after.size == 0) {
            continue;
        }
        hash.size = 0;
        if (!seek_around(zone, node->owner, NEIGHBOUR_AFTER, &next) ||
            !read_hash(next.owner, &hash)) {
            txn_damaged(zone->draft->txn);
            break;
        }
        buffer_assign(&content, node->after);
        point_at(&content, buffer_view(&hash), ttl);
        draft_update(zone, node, buffer_view(&content));
    }
    buffer_free(&content);
    buffer_free(&hash);
}

void nsec3_drop(struct draft_zone *zone)
{
    for (size_t i = 0; i < zone->node_count; i++) {
        if (zone->nodes[i]->space == SPACE_HASHES) {
            draft_update(zone, zone->nodes[i], bytes_of(NULL, 0));
        }
    }
}
