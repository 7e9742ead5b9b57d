/* Follows a target to its records: through our own zones as the transaction has them, and through
 * what the lookups know wherever the chain is outside. It reads only what the operator wrote, so
 * no expansion ever depends on another. */
#pragma once

#include "lookup.h"
#include "watch.h"

enum {
    CHASE_LINKS_MAX = 16
};

struct chase_result {
    bool known;            /* Whether the chain led to an end. If so, the next two tell which. */
    uint32_t ttl;          /* The least on the chain. */
    struct buffer records; /* Those of an RRset. None means that the target has none. */
    bool outside;          /* Part of the chain is outside our zones, so it is leased. */
    struct lease_period period; /* What the lookups on the chain grant together. */
    uint32_t local_ttl;         /* The least on the links within our zones. */
    const char *fault;          /* Why the chain can have no end, or NULL. A constant. */
};

struct chase {
    struct txn *txn;
    struct lookups *lookups;
    struct watches *watches;
    struct watcher *watcher;      /* Comes to watch all that the result depends on. */
    size_t kind_count;            /* How many kinds the target needs in all. */
    struct buffer *outside_names; /* Gains the name of each lookup that is used. */
};

/* Fills in `result`, reusing its buffer. */
void chase_run(const struct chase *chase, const uint8_t *target, size_t kind,
               struct chase_result *result);
