/* Finds out which DS records a zone's parent has: from the store if the delegation is hosted here,
 * and otherwise through the resolver. */
#pragma once

#include "resolver/resolver.h"
#include "zonecast/zone/zones.h"

struct parents;

/* Gets the DS set, which is empty if there is none. A lookup that fails calls nothing. */
typedef void parent_callback(void *context, const uint8_t *zone, struct rrset ds);

struct parents *parents_new(const struct resolver_config *config, struct event_base *loop,
                            parent_callback *callback, void *context);
void parents_free(struct parents *parents);

/* Whether the zone's delegation is in a zone of ours. `*ds` is then valid until the next write. */
bool parent_is_hosted(struct txn *txn, const uint8_t *zone, struct rrset *ds);

/* Starts a lookup, unless one is under way. Calls back from the loop. */
void parents_ask(struct parents *parents, const uint8_t *zone);
