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

/* RFC 4592, 3.3.1, for a name that does not exist. */
static struct match match_wildcard(const struct view *view, const struct zone *zone,
                                   struct sized_name name)
{
    do {
        name = sized_name_parent(name);
    } while (entry_if(view, zone, name, zone->name_depths) == NULL);

    const struct entry *entry = NULL;
    if (zone->wildcard_depths & depth_bit(name.labels + 1)) {
        uint8_t wildcard[NAME_CAPACITY];
        name_wildcard(wildcard, name.wire.data);
        entry = view_entry(view, zone, bytes_of(wildcard, name.wire.size + 2));
    }
    return (struct match){entry != NULL ? MATCH_WILDCARD : MATCH_NOTHING, entry, name.wire.data};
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
        return match_wildcard(view, zone, name);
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
