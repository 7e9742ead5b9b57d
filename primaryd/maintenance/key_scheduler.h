/* Looks after the signed zones over time. It takes each from the calendar when it is due, moves its
 * keys on, and sweeps it in short commits, at the pace of the fleet. */
#pragma once

#include "commit/commit.h"
#include "resolver/resolver_config.h"

struct key_scheduler *key_scheduler_start(struct committer *committer,
                                          const struct resolver_config *resolver);

/* Accepts NULL. */
void key_scheduler_stop(struct key_scheduler *self);

/* Returns a new reference to an object that tells how far each sweep under way has got. Under the
 * zone's name are the keyring's number for it, as "ticket", and a "percent" from 0 to 99. */
json_t *key_scheduler_progress(const struct key_scheduler *self);

struct signing_figures {
    uint64_t zones;           /* That are served as signed, whoever signs them. */
    uint64_t awaiting_parent; /* Those whose DS must be added, replaced or removed. */
    int64_t nearest_expiry;   /* Of our signatures and those at foreign apexes, or NEVER. */
};

/* Costs three lookups, however many zones there are. */
struct signing_figures signing_figures(struct txn *txn);
