#include "zonecast/answer/search.h"

#include "zonecast/base/cpu.h"

enum {
    /* The zones of a table with fewer slots stay in the cache, and are found in a single step. */
    FEW_ZONE_SLOTS = 1024,
};

/* Lists the hashes of those suffixes of the name that are at one of `depths`. */
static void probe(struct search *search, struct sized_name name, depth_set depths)
{
    while (search->probe_count < SEARCH_PROBES_MAX) {
        if (depths & depth_bit(name.labels)) {
            search->probes[search->probe_count++] = view_key(search->view, name.wire).hash;
        }
        if ((depths & (depth_bit(name.labels) - 1)) == 0) {
            return;
        }
        name = sized_name_parent(name);
    }
}

/* Asks for the slots. This is a step of its own because a prefetch waits for its page to be found,
 * and the processor overlaps those waits only if few instructions lie between them. */
static void seek_probed(const struct search *search, const struct table *table)
{
    for (unsigned i = 0; i < search->probe_count; i++) {
        table_prefetch_slot(table, search->probes[i]);
    }
}

/* Asks for the entries in those slots, and forgets the probes. */
static void fetch_probed(struct search *search, const struct table *table)
{
    for (unsigned i = 0; i < search->probe_count; i++) {
        table_prefetch_entry(table, search->probes[i]);
    }
    search->probe_count = 0;
}

/* The first probe is for the name itself. The others are for what might hide it. */
static void probe_name(struct search *search)
{
    const struct zone *zone = search->zone;
    probe(search, search->name, depth_bit(search->name.labels) | zone->occluder_depths);
}

/* Guesses that a name is in this zone, exists, and is in lower case already. A wrong guess only
 * costs time. */
static void probe_guess(struct search *search, const uint8_t *name, depth_set above)
{
    struct sized_name sized = sized_name_of(name);
    probe(search, sized, depth_bit(sized.labels) | above);
}

/* Probes where the answer goes on: at an alias's target, or at the glue of a referral. */
static void probe_targets(struct search *search)
{
    const struct entry *entry = search->match.entry;
    if (search->match.kind == MATCH_CUT) {
        struct bytes records = node_served(entry_node(entry), TYPE_NS).records;
        for (struct bytes host;
             search->probe_count < SEARCH_PROBES_MAX && rrset_next(&records, &host);) {
            probe_guess(search, host.data, 0);
        }
    } else if (search->match.kind == MATCH_REDIRECT) {
        uint8_t target[NAME_CAPACITY];
        if (match_substitute(&search->match, search->name, node_redirection(entry_node(entry)),
                             target)
                .size > 0) {
            probe_guess(search, target, search->zone->hiding_depths);
        }
    } else if (entry != NULL && (entry->traits & ENTRY_ALIAS)) {
        __builtin_prefetch(entry_attached(entry));
        struct rrset cname = node_served(entry_node(entry), TYPE_CNAME);
        if (rrset_exists(cname)) {
            probe_guess(search, rrset_first(cname).data, search->zone->hiding_depths);
        }
    }
}

static enum search_step take_step(struct search *search)
{
    const struct zone *zone = search->zone;
    switch (search->next) {
    case SEARCH_SEEK_ZONE:
        seek_probed(search, search->view->zones);
        return SEARCH_FETCH_ZONE;
    case SEARCH_FETCH_ZONE:
        fetch_probed(search, search->view->zones);
        return SEARCH_FIND_ZONE;
    case SEARCH_FIND_ZONE:
        search->zone = view_enclosing_zone(search->view, search->name);
        if (search->zone == NULL) {
            return SEARCH_DONE;
        }
        prefetch(search->zone, sizeof *search->zone);
        return SEARCH_FETCH_APEX;
    case SEARCH_FETCH_APEX:
        prefetch(zone->names, sizeof *zone->names);
        prefetch(zone->apex, CACHE_LINE);
        prefetch(zone->soa.records.data, zone->soa.records.size);
        probe_name(search);
        return SEARCH_SEEK_NAME;
    case SEARCH_SEEK_NAME:
        seek_probed(search, zone->names);
        return SEARCH_FETCH_NAME;
    case SEARCH_FETCH_NAME:
        fetch_probed(search, zone->names);
        return SEARCH_MATCH;
    case SEARCH_MATCH:
        search->match = view_match(search->view, zone, search->name, search->probes[0]);
        probe_targets(search);
        return search->probe_count > 0 ? SEARCH_SEEK_TARGET : SEARCH_DONE;
    case SEARCH_SEEK_TARGET:
        seek_probed(search, zone->names);
        return SEARCH_FETCH_TARGET;
    case SEARCH_FETCH_TARGET:
        fetch_probed(search, zone->names);
        break;
    case SEARCH_DONE:
        break;
    }
    return SEARCH_DONE;
}

bool search_step(struct search *search)
{
    search->next = take_step(search);
    return search->next != SEARCH_DONE;
}

static void begin(struct search *search, const struct view *view, const uint8_t *name)
{
    search->view = view;
    search->name = sized_name_of(name);
    search->next = SEARCH_DONE;
    search->zone = NULL;
    search->probe_count = 0;
}

void search_start(struct search *search, const struct view *view, const uint8_t *name)
{
    begin(search, view, name);
    if (view->zones->mask >= FEW_ZONE_SLOTS) {
        probe(search, search->name, view->zone_depths);
        search->next = SEARCH_SEEK_ZONE;
        return;
    }
    search->zone = view_enclosing_zone(view, search->name);
    if (search->zone != NULL) {
        probe_name(search);
        search->next = SEARCH_SEEK_NAME;
    }
}

void search_resolve(struct search *search, const struct view *view, const uint8_t *name)
{
    begin(search, view, name);
    search->zone = view_enclosing_zone(view, search->name);
    if (search->zone != NULL) {
        search->match =
            view_match(view, search->zone, search->name, view_key(view, search->name.wire).hash);
    }
}
