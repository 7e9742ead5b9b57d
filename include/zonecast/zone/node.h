/* A node is all the RRsets of one owner, packed into one run of bytes. The store, the journal, the
 * link and the in-memory index all hold this same form.
 *
 *     node   = rrset*                                   by type, then by identity flags
 *     rrset  = type:u16 flags:u16 ttl:u32 size:u16 record+     `size` spans the records
 *     record = length:u16 rdata                         in canonical order
 *
 * The order puts a set's signatures straight after it. Functions here expect a node that was built
 * by node_edit.h or accepted by node_is_valid(). */
#pragma once

#include "zonecast/dns/rdata.h"
#include "zonecast/dns/record.h"

enum rrset_flag {
    /* With the type, these three tell a set from the others of its node. */
    RRSET_SIGNATURES = 1 << 0, /* Holds the RRSIGs that cover `type`. */
    RRSET_ANSWERS_ONLY = 1 << 1,
    RRSET_TRANSFERS_ONLY = 1 << 2,
    RRSET_AUDIENCE = RRSET_ANSWERS_ONLY | RRSET_TRANSFERS_ONLY,
    RRSET_IDENTITY = RRSET_SIGNATURES | RRSET_AUDIENCE,

    RRSET_DERIVED = 1 << 3, /* Made by the primary, not by the operator. */

    /* On an ANAME: what is known of the addresses beside it. */
    RRSET_LEASED = 1 << 4,  /* They come from outside, and hold only while the lease does. */
    RRSET_LACKS_A = 1 << 5, /* The target has given no result for this type. */
    RRSET_LACKS_AAAA = 1 << 6,
    RRSET_ALIAS_STATE = RRSET_LEASED | RRSET_LACKS_A | RRSET_LACKS_AAAA,
};

enum {
    RRSET_HEADER_SIZE = 10,
    /* The most that a set may take in a message, which leaves room for its signatures and TSIG. */
    RRSET_WIRE_MAX = 64000,
    /* The most that the operator's sets may take at one name. Each edit of a name copies them. */
    NODE_SIZE_MAX = 256 << 10,
    NODE_SETS_MAX = 500,
};

/* NSEC3 owners are not names of the zone (RFC 5155, 7.2.8), and so are kept apart. */
enum space {
    SPACE_NAMES,
    SPACE_HASHES,
    SPACE_COUNT,
};

/* The order of a zone's nodes in the store: by space, and then canonical. */
static inline int node_order(enum space space, const uint8_t *owner, enum space other_space,
                             const uint8_t *other_owner)
{
    return space != other_space ? (int)space - (int)other_space : name_compare(owner, other_owner);
}

/* Borrows from its node. A set without records stands for none. */
struct rrset {
    uint16_t type, flags;
    uint32_t ttl;
    struct bytes records;
};

static inline bool rrset_exists(struct rrset set)
{
    return set.records.size > 0;
}

/* The type that the set's records have in a message. */
static inline uint16_t rrset_wire_type(struct rrset set)
{
    return set.flags & RRSET_SIGNATURES ? TYPE_RRSIG : set.type;
}

/* Takes the first record off `records`. */
static inline bool rrset_next(struct bytes *records, struct bytes *rdata)
{
    if (records->size == 0) {
        return false;
    }
    *rdata = bytes_of(records->data + 2, load_u16(records->data));
    *records = bytes_skip(*records, 2 + rdata->size);
    return true;
}

/* The data of the first record of a set that exists. */
static inline struct bytes rrset_first(struct rrset set)
{
    return bytes_of(set.records.data + 2, load_u16(set.records.data));
}

/* Takes the first set off `node`. */
static inline bool node_next(struct bytes *node, struct rrset *set)
{
    if (node->size == 0) {
        return false;
    }
    const uint8_t *at = node->data;
    *set = (struct rrset){load_u16(at), load_u16(at + 2), load_u32(at + 4),
                          bytes_of(at + RRSET_HEADER_SIZE, load_u16(at + 8))};
    *node = bytes_skip(*node, RRSET_HEADER_SIZE + set->records.size);
    return true;
}

/* The first set of `type` whose flags in `mask` are `flags`. */
static inline struct rrset node_match(struct bytes node, uint16_t type, unsigned mask,
                                      unsigned flags)
{
    for (struct rrset set; node_next(&node, &set) && set.type <= type;) {
        if (set.type == type && (set.flags & mask) == flags) {
            return set;
        }
    }
    return (struct rrset){.type = type};
}

/* The set of `type` that answers show. */
static inline struct rrset node_served(struct bytes node, uint16_t type)
{
    return node_match(node, type, RRSET_SIGNATURES | RRSET_TRANSFERS_ONLY, 0);
}

/* The set of `type` that the operator wrote. */
static inline struct rrset node_written(struct bytes node, uint16_t type)
{
    return node_match(node, type, RRSET_SIGNATURES | RRSET_DERIVED, 0);
}

static inline bool node_has_written(struct bytes node, uint16_t type)
{
    return rrset_exists(node_written(node, type));
}

/* The set that has the type and the identity flags of `like`. */
static inline struct rrset node_counterpart(struct bytes node, struct rrset like)
{
    return node_match(node, like.type, RRSET_IDENTITY, like.flags & RRSET_IDENTITY);
}

static inline struct rrset node_signatures(struct bytes node, struct rrset covered)
{
    covered.flags |= RRSET_SIGNATURES;
    return node_counterpart(node, covered);
}

/* The operator's DNAME or BNAME, either of which redirects all names below the owner. */
struct rrset node_redirection(struct bytes node);

/* Whether the operator wrote any set of the node. */
bool node_is_written(struct bytes node);

/* Whether the node's ANAME is expanded here, as it is unless the operator wrote addresses beside
 * it (draft-ietf-dnsop-aname-00, 3.2). */
bool node_expands_aname(struct bytes node);

/* Whether an apex carries keys and signatures that the operator brought. */
bool signed_elsewhere(struct bytes apex);

/* The serial in an apex node, or 0 if it has no SOA. */
uint32_t node_serial(struct bytes apex);

size_t rrset_count(struct rrset set);

/* Whether both have the same TTL and records. */
bool rrset_same(struct rrset a, struct rrset b);

/* Whether the set holds the record byte for byte. */
bool rrset_holds(struct rrset set, struct bytes rdata);

/* Drops from `set` the records that come before `rdata`, and returns whether the next equals it in
 * canonical form. Asking for the records of another set in turn thus takes one pass over each. */
bool rrset_skip_to(struct rrset *set, struct bytes rdata);

/* The same, but the next must equal it byte for byte. */
static inline bool rrset_skip_to_exact(struct rrset *set, struct bytes rdata)
{
    return rrset_skip_to(set, rdata) && bytes_equal(rrset_first(*set), rdata);
}

/* The type and flags of the set that an operator's record belongs to. */
struct rrset rrset_for(const struct record *record);

static inline enum space rrset_space(struct rrset set)
{
    return set.type == TYPE_NSEC3 ? SPACE_HASHES : SPACE_NAMES;
}

/* Checks the form of untrusted bytes, record data included. */
bool node_is_valid(struct bytes node);
