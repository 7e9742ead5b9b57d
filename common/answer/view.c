#include "zonecast/answer/view.h"

#include "zonecast/base/clock.h"

static const struct zone *zone_at(const struct view *view, struct bytes name)
{
    const struct entry *entry = table_find(view->zones, view_key(view, name), view->generation);
    return entry != NULL ? entry_attached(entry) : NULL;
}

const struct zone *view_zone(const struct view *view, const uint8_t *name)
{
    return zone_at(view, name_bytes(name));
}

const struct zone *view_enclosing_zone(const struct view *view, struct sized_name name)
{
    for (;; name = sized_name_parent(name)) {
        const struct zone *zone =
            view->zone_depths & depth_bit(name.labels) ? zone_at(view, name.wire) : NULL;
        if (zone != NULL || name.labels == 0) {
            return zone;
        }
    }
}

bool view_zone_expired(const struct view *view, const struct zone *zone, int64_t now)
{
    int64_t expire = (int64_t)zone->expire * MS_PER_SECOND;
    return now - expire > atomic_load_explicit(view->confirmed, memory_order_relaxed);
}

static const struct entry *entry_if(const struct view *view, const struct zone *zone,
                                    struct sized_name name, depth_set depths)
{
    if (!(depths & depth_bit(name.labels))) {
        return NULL;
    }
    return name.labels == zone->labels ? zone->apex : view_entry(view, zone, name.wire);
}

/* The highest cut or redirect above the name hides all below it. */
static struct match match_occluder(const struct view *view, const struct zone *zone,
                                   struct sized_name name, depth_set depths)
{
    struct match match = {.kind = MATCH_NOTHING};
    while (depths != 0 && name.labels > zone->labels) {
        name = sized_name_parent(name);
        const struct entry *entry = entry_if(view, zone, name, depths);
        if (entry != NULL && (entry->traits & (ENTRY_CUT | ENTRY_REDIRECT))) {
            match = (struct match){entry->traits & ENTRY_CUT ? MATCH_CUT : MATCH_REDIRECT, entry,
                                   name.wire.data};
        }
    }
    return match;
}

static const struct entry empty_non_terminal;

/* The labels of the longest ancestor that the name shares with a deep name, itself included. */
static unsigned deep_encloser_labels(const struct zone *zone, const uint8_t *name)
{
    uint8_t key[NAME_KEY_CAPACITY];
    size_t size = name_to_key(key, name, zone->labels);
    unsigned labels = zone->labels;
    for (size_t shared = order_common_prefix(zone->deep_names, bytes_of(key, size)); shared > 0;) {
        labels += key[--shared] == 0; /* Which ends each label, and occurs nowhere else. */
    }
    return labels;
}

/* For a name without an entry. It is its own encloser if it is a deep empty non-terminal. */
static struct sized_name closest_encloser(const struct view *view, const struct zone *zone,
                                          struct sized_name name)
{
    bool deep = zone->deep_names != NULL && zone_is_deep_at(zone, name.labels);
    unsigned known = deep ? deep_encloser_labels(zone, name.wire.data) : zone->labels;
    while (name.labels > known) {
        name = sized_name_parent(name);
        if (!zone_is_deep_at(zone, name.labels) &&
            entry_if(view, zone, name, zone->name_depths) != NULL) {
            break;
        }
    }
    return name;
}

/* RFC 4592, 3.3.1. The wildcard may be an empty non-terminal (2.2.1). */
static const struct entry *wildcard_below(const struct view *view, const struct zone *zone,
                                          struct sized_name encloser)
{
    unsigned labels = encloser.labels + 1;
    if (!(zone->wildcard_depths & depth_bit(labels))) {
        return NULL;
    }
    uint8_t wildcard[NAME_CAPACITY];
    name_wildcard(wildcard, encloser.wire.data);
    const struct entry *entry = view_entry(view, zone, bytes_of(wildcard, encloser.wire.size + 2));
    if (entry == NULL && zone_is_deep_at(zone, labels) &&
        deep_encloser_labels(zone, wildcard) == labels) {
        return &empty_non_terminal;
    }
    return entry;
}

static struct match match_without_entry(const struct view *view, const struct zone *zone,
                                        struct sized_name name)
{
    struct sized_name encloser = closest_encloser(view, zone, name);
    if (encloser.labels == name.labels) {
        return (struct match){MATCH_EXACT, &empty_non_terminal, name.wire.data};
    }
    const struct entry *entry = wildcard_below(view, zone, encloser);
    return (struct match){entry != NULL ? MATCH_WILDCARD : MATCH_NOTHING, entry,
                          encloser.wire.data};
}

struct match view_match(const struct view *view, const struct zone *zone, struct sized_name name,
                        uint32_t hash)
{
    const struct entry *entry =
        table_find(zone->names, (struct table_key){name.wire, hash}, view->generation);
    struct match occluder = match_occluder(
        view, zone, name, entry != NULL ? zone->hiding_depths : zone->occluder_depths);
    if (occluder.entry != NULL) {
        return occluder;
    }
    if (entry == NULL) {
        return match_without_entry(view, zone, name);
    }
    return (struct match){entry->traits & ENTRY_CUT ? MATCH_CUT : MATCH_EXACT, entry,
                          name.wire.data};
}

struct bytes match_substitute(const struct match *match, struct sized_name name,
                              struct rrset redirection, uint8_t *out)
{
    size_t kept = (size_t)(match->encloser - name.wire.data);
    struct bytes target = rrset_first(redirection);
    if (kept + target.size > NAME_CAPACITY) {
        return bytes_of(NULL, 0);
    }
    memcpy(out, name.wire.data, kept);
    memcpy(out + kept, target.data, target.size);
    return bytes_of(out, kept + target.size);
}
