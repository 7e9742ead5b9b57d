/* How long the addresses taken from an ANAME's target may still be served.
 *
 * Leases are kept apart from zone data, one for each target however many owners it has, so that
 * renewing one changes no zone. Readers use only a hold's `lease` and lease_period_of(); the rest
 * is for the index's writer.
 */
#pragma once

#include <sys/queue.h>

#include "zonecast/answer/garbage.h"
#include "zonecast/base/buffer.h"
#include "zonecast/base/map.h"
#include "zonecast/base/reader.h"
#include "zonecast/zone/store.h"

enum family {
    FAMILY_A,
    FAMILY_AAAA,
    FAMILY_COUNT
};

enum {
    LEASE_SECONDS_MAX = 86400
};

/* What one good lookup grants. */
struct lease_period {
    int64_t start;   /* On the steady clock, in milliseconds. 0 if nothing was ever granted. */
    uint32_t length; /* In seconds, up to LEASE_SECONDS_MAX. */
};

/* When a period ends for an ANAME with a given TTL. */
int64_t lease_period_end(struct lease_period period, uint32_t aname_ttl, uint32_t min_lease);

/* All the ANAMEs of one TTL that share a lease. An index entry is attached to this. */
struct lease_hold {
    struct lease *lease;
    uint32_t aname_ttl;
    size_t owners;
    struct lease_hold *next; /* With a higher TTL. */
};

struct lease {
    _Atomic uint64_t periods[FAMILY_COUNT];
    struct lease_hold *holds;
    uint32_t least_ttl; /* Of the ANAMEs that hold it. */
    uint64_t stamp;     /* The table's stamp when the lease was last granted. */
    /* On the primary: the version of the addresses that it renews, as the commit that has them. A
     * secondary may get it as soon as it has been sent that one. */
    uint64_t commit;
    TAILQ_ENTRY(lease) by_stamp;
    uint8_t target[];
};

struct lease_period lease_period_of(const struct lease *lease, enum family family);

#define LEASE_UNGRANTED INT64_MAX

/* The milliseconds until the first of the granted periods ends, which are negative once it has. */
int64_t lease_periods_left(const struct lease_period periods[FAMILY_COUNT], uint32_t aname_ttl,
                           uint32_t min_lease, int64_t now);

struct leases {
    struct map by_target;
    TAILQ_HEAD(lease_queue, lease) by_stamp;
    uint64_t stamp; /* Rises with each grant. */
    uint64_t saved_stamp;
    struct buffer ended; /* The targets of leases that are gone, but still stored. */
};

void leases_init(struct leases *leases);
void leases_free(struct leases *leases);

/* A lease exists while any ANAME in the index holds it. */
struct lease_hold *leases_hold(struct leases *leases, const uint8_t *target, uint32_t aname_ttl);
void leases_release(struct leases *leases, struct lease_hold *hold, struct garbage *garbage);
struct lease *leases_find(const struct leases *leases, const uint8_t *target);

/* Sets both periods, and stamps the lease so that it is passed on and saved. */
void leases_grant(struct leases *leases, struct lease *lease,
                  const struct lease_period periods[FAMILY_COUNT]);

/* The first lease that was granted after `stamp`, or NULL. TAILQ_NEXT() gives the later ones. */
struct lease *leases_since(const struct leases *leases, uint64_t stamp);

struct lease_figures {
    size_t count;
    size_t expired;     /* For some owner and family. One that was never granted is not. */
    int64_t least_left; /* In milliseconds, among those that still run. 0 if none does. */
};

struct lease_figures leases_figures(const struct leases *leases, uint32_t min_lease, int64_t now);

/* A lease is written as its target, then for each family the period's length and the time that
 * remains of it at `now`. Reading one grants it, unless no ANAME holds it. */
void lease_write(const struct lease *lease, int64_t now, struct buffer *out);
void leases_read_one(struct leases *leases, struct reader *in, int64_t now);

/* Leases are stored against the wall clock, so that a restart neither ends nor renews them. */
bool leases_need_saving(const struct leases *leases);
void leases_save(struct leases *leases, struct txn *txn);
void leases_restore(struct leases *leases, struct txn *txn);
