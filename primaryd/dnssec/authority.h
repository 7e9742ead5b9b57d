/* What a zone is authoritative for, and so signs (RFC 4035, 2.2) and lists in its chain. */
#pragma once

#include "draft/draft.h"

enum authority {
    AUTHORITY_NONE, /* The name has no data, or a cut, DNAME or BNAME above hides it. */
    AUTHORITY_DELEGATION,
    AUTHORITY_FULL,
};

/* Whether a node hides the names below it. */
bool node_occludes(const struct draft_zone *zone, const uint8_t *owner, struct bytes node);

/* The highest cut or DNAME above a name, as a part of that name, or NULL. */
const uint8_t *occluder_above(struct draft_zone *zone, const uint8_t *name);

/* The authority of a name that nothing hides. */
enum authority authority_if_visible(const struct draft_zone *zone, const uint8_t *owner,
                                    struct bytes node);

enum authority authority_of(struct draft_zone *zone, const struct draft_node *node);

/* Whether a set of a node with that authority gets signatures. */
bool authority_signs(enum authority authority, struct rrset set);

/* The TTL of the NSEC or NSEC3 records of a zone with this apex (RFC 9077, 3). */
uint32_t chain_ttl(struct bytes apex);

/* Adds to `out` the NSEC or NSEC3 `like` that describes `node`. `head` is its data before the type
 * bitmap. Answers and transfers each get a record of their own where they show different types. */
void chain_add_link(struct buffer *out, struct rrset like, struct bytes head, struct bytes node,
                    enum authority authority);
