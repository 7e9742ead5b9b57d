/* Asks the outside world, through libunbound, without blocking.
 *
 * Of several forwarders one is asked first for as long as it works, since caches in different
 * places get different addresses from a CDN, and each difference would be a commit. If it is slow
 * or fails, the next is asked as well, and the first good reply counts. */
#pragma once

#include <event2/event.h>

#include "resolver_config.h"

struct resolver;
struct resolution;

/* Gets a validated or unsigned NOERROR or NXDOMAIN reply that is not a bare referral, or else the
 * reason for the failure. */
typedef void resolver_callback(void *context, struct bytes reply, const char *failure);

/* Each has room of its own, so that names that may be dead cannot crowd out those that work. */
enum priority {
    PRIORITY_RENEWAL, /* Of what succeeded last time. */
    PRIORITY_FIRST,
    PRIORITY_RETRY,
    PRIORITY_COUNT,
};

enum status resolver_new(const struct resolver_config *config, struct event_base *loop,
                         struct resolver **out, struct error *error);

/* Every resolution must have ended. Accepts NULL. */
void resolver_free(struct resolver *resolver);

/* Calls back once, from the loop and within a few seconds of sending, which ends the resolution. */
struct resolution *resolver_ask(struct resolver *resolver, const uint8_t *name, uint16_t type,
                                enum priority priority, resolver_callback *callback, void *context);

/* Ends a resolution without calling back. Accepts NULL. */
void resolver_cancel(struct resolution *resolution);
