/* One consistent version of everything that a daemon serves, as its readers see it.
 * Nothing here blocks or allocates, and all names are in lower case. */
#pragma once

#include "zonecast/answer/order.h"
#include "zonecast/answer/table.h"
#include "zonecast/base/hash.h"
#include "zonecast/dns/nsec3.h"
#include "zonecast/zone/node.h"
#include "zonecast/zone/policy.h"

/* A set of label counts at which something may be found, so that lookups skip all the others. */
typedef uint64_t depth_set;

static inline depth_set depth_bit(unsigned labels)
{
    return (depth_set)1 << MIN(labels, 63U);
}

enum denial {
    DENIAL_NONE, /* The zone is not signed. */
    DENIAL_NSEC,
    DENIAL_NSEC3,
};

enum {
    /* Down to this many labels below the apex, each empty non-terminal has an entry. Deeper ones
     * would outnumber the names of an IPv6 reverse zone ten to one, so they have none. */
    SHALLOW_LABELS = 3
};

/* One version of a zone. */
struct zone {
    struct table *names; /* Shallow empty non-terminals are in it, with empty nodes. */
    const struct entry *apex;
    struct rrset soa;
    uint32_t expire; /* From the SOA, which most answers would otherwise not need. */
    unsigned labels;
    depth_set name_depths, wildcard_depths;
    depth_set occluder_depths; /* Of cuts and redirects. */
    depth_set hiding_depths;   /* Of those that have names below them. */
    bool may_redirect;
    bool unloaded; /* It was skipped or did not fit in memory, and has only its apex. */
    enum denial denial;
    struct nsec3_params nsec3;
    const struct order *chains[SPACE_COUNT]; /* The entries that have an NSEC, or an NSEC3. */
    const struct order *deep_names; /* Their keys, which show the empty non-terminals above. */
    size_t leased_count;
};

static inline bool zone_is_deep_at(const struct zone *zone, unsigned labels)
{
    return labels > zone->labels + SHALLOW_LABELS;
}

struct view {
    uint64_t generation, seed;
    struct table *zones;
    depth_set zone_depths;
    const struct policy *policy;
    /* When a secondary last knew itself up to date, on the steady clock. INT64_MAX on a primary. */
    const _Atomic int64_t *confirmed;
};

/* A name with its measures, which make each step towards the root cheap. */
struct sized_name {
    struct bytes wire;
    unsigned labels;
};

static inline struct sized_name sized_name_of(const uint8_t *name)
{
    struct sized_name sized = {.wire = {name, 1}};
    for (; !name_is_root(name); name = name_parent(name)) {
        sized.wire.size += 1U + name[0];
        sized.labels++;
    }
    return sized;
}

static inline struct sized_name sized_name_parent(struct sized_name name)
{
    return (struct sized_name){bytes_skip(name.wire, 1U + name.wire.data[0]), name.labels - 1};
}

static inline struct table_key view_key(const struct view *view, struct bytes name)
{
    return (struct table_key){name, hash_bytes(view->seed, name)};
}

/* The entry of exactly this name, hidden or not, or NULL. */
static inline const struct entry *view_entry(const struct view *view, const struct zone *zone,
                                             struct bytes name)
{
    return table_find(zone->names, view_key(view, name), view->generation);
}

/* The zone whose apex is the name or its nearest ancestor, or NULL. */
const struct zone *view_enclosing_zone(const struct view *view, struct sized_name name);

/* The zone whose apex is the name, or NULL. */
const struct zone *view_zone(const struct view *view, const uint8_t *name);

/* Whether the zone has gone unconfirmed for longer than its SOA allows (RFC 1034, 4.3.5). */
bool view_zone_expired(const struct view *view, const struct zone *zone, int64_t now);

/* A zone that is not served gets SERVFAIL. */
static inline bool view_serves(const struct view *view, const struct zone *zone, int64_t now)
{
    return !zone->unloaded && !view_zone_expired(view, zone, now);
}

/* For a zone that is not served. */
static inline const char *zone_outage_reason(const struct zone *zone)
{
    return zone->unloaded ? "the zone is not loaded" : "the zone has expired";
}

/* Where matching a name down a zone ends (RFC 6672, 3.2, step 3). */
struct match {
    enum match_kind {
        MATCH_EXACT,
        MATCH_WILDCARD,
        MATCH_NOTHING,
        MATCH_CUT,      /* At or above the name. */
        MATCH_REDIRECT, /* Above the name. */
    } kind;
    const struct entry
        *entry; /* NULL for MATCH_NOTHING. That of an empty non-terminal may lack its name. */
    /* Within the name: the part that exists. For a wildcard or nothing, the closest encloser. */
    const uint8_t *encloser;
};

/* Writes to `out` the name that a matched DNAME or BNAME leads to (RFC 6672, 2.2). The result is
 * empty if that is too long. */
struct bytes match_substitute(const struct match *match, struct sized_name name,
                              struct rrset redirection, uint8_t *out);

/* `name` is within the zone, and `hash` is its hash from view_key(). */
struct match view_match(const struct view *view, const struct zone *zone, struct sized_name name,
                        uint32_t hash);
