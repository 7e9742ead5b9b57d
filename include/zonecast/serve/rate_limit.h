/* Response rate limiting, which makes the server a poor amplifier for queries with forged
 * addresses. Each network gets so many alike replies a second. Takes no lock. */
#pragma once

#include "zonecast/serve/request.h"

/* Shared by all workers, since one client's queries may reach any of them. Released with free(). */
struct rate_table *rate_table_new(void);

/* Whether one more reply fits the allowance of `flow`, a keyed hash. `now` is in milliseconds. */
bool rate_table_admit(struct rate_table *table, uint64_t flow, uint32_t per_second, int64_t now);

/* One worker's use of the table. */
struct rate_limiter {
    struct rate_table *table;
    uint64_t draws;
};

enum rate_verdict {
    RATE_PASS,
    RATE_SLIP, /* The reply was cut down to one that tells a real client how to get through. */
    RATE_DROP,
};

/* Judges an unfinished UDP reply. The limit must be turned on, and the search have its result. */
enum rate_verdict rate_limit_reply(struct rate_limiter *limiter, const struct responder *responder,
                                   const struct request *request, struct reply *reply);
