/* Follows a target to its records: through our own zones as the transaction has them, and through
 * what the lookups know wherever the chain is outside. It reads only what the operator wrote, so
 * no expansion ever depends on another. */
#pragma once

#include "finding.h"
#include "kinds.h"
#include "watch.h"

enum {
    CHASE_LINKS_MAX = 16,
    /* Of each type. Every owner gets a copy of them. */
    TARGET_RECORDS_MAX = 1000,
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

/* What is known of a name outside our zones, for one kind. */
struct outside_answer {
    enum finding_state state;
    uint32_t ttl;
    struct bytes data;
    struct lease_period period;
};

struct chase {
    struct txn *txn;
    uint32_t min_lease;
    struct outside_answer (*ask)(void *context, const uint8_t *name, size_t kind);
    /* Is told all that the result depends on. May be NULL. */
    void (*depend)(void *context, enum watch_event event, const uint8_t *name);
    void *context;
};

/* Fills in `result`, reusing its buffer. */
void chase_run(const struct chase *chase, const uint8_t *target, size_t kind,
               struct chase_result *result);

/* Whether owners would get the same from both. */
bool chase_results_agree(const struct chase_result *a, const struct chase_result *b);

/* Whether `held` stays in force all the same. When an outside chain breaks or turns, the last good
 * result serves out its lease. */
static inline bool chase_result_outlives(const struct chase_result *held,
                                         const struct chase_result *fresh)
{
    return !fresh->known && fresh->outside && held->known && held->outside;
}
