/* The search for a name's zone, and for its best match there (RFC 1034, 4.3.2, steps 2 and 3).
 *
 * In a large index nearly every step of that misses the processor's caches, and costs more than all
 * the rest of the answer. So the searches of a batch take each step together: one asks for memory,
 * the next uses it, and the batch waits once and not once for each query. */
#pragma once

#include "zonecast/answer/view.h"

enum {
    SEARCH_PROBES_MAX = 8
};

/* A zeroed search has no steps to take, and finds no zone. */
struct search {
    const struct view *view;
    struct sized_name name;
    enum search_step {
        SEARCH_DONE,
        SEARCH_FETCH_TARGET,
        SEARCH_SEEK_TARGET,
        /* From here up, the steps that come before the result. */
        SEARCH_MATCH,
        SEARCH_FETCH_NAME,
        SEARCH_SEEK_NAME,
        SEARCH_FETCH_APEX,
        SEARCH_FIND_ZONE,
        SEARCH_FETCH_ZONE,
        SEARCH_SEEK_ZONE,
    } next;

    /* The result. */
    const struct zone *zone; /* NULL if the name is in none of ours, and `match` is then unset. */
    struct match match;

    /* The hashes that the next steps seek. */
    unsigned probe_count;
    uint32_t probes[SEARCH_PROBES_MAX];
};

/* Takes the first step. Borrows the name, which is in lower case. */
void search_start(struct search *search, const struct view *view, const uint8_t *name);

/* Takes one more step, if there is any. Returns whether there are more. */
bool search_step(struct search *search);

static inline bool search_has_result(const struct search *search)
{
    return search->next < SEARCH_MATCH;
}

/* Gives the same result at once, with no regard for the caches. */
void search_resolve(struct search *search, const struct view *view, const uint8_t *name);
