/* A pass over a whole zone, a few nodes to a commit, that touches whatever does not agree with the
 * keyring, so that the commit's signing step mends it. One kind of pass serves first signing,
 * renewal, rollovers, a change of chain and unsigning.
 *
 * Edits go on in between, and leave all that they touch in order. A sweep lives in memory alone: it
 * does no work twice, so after a restart it simply starts over. */
#pragma once

#include "keyring.h"
#include "rrsig.h"

struct sweep;

struct sweep *sweep_new(const struct stored_zone *zone, int64_t now);

/* Accepts NULL. */
void sweep_free(struct sweep *sweep);

/* Goes on until it has used up `*budget`, which counts nodes to sign. Returns whether it is done.
 */
bool sweep_step(struct sweep *sweep, struct draft_zone *zone, const struct rrsig_policy *policy,
                int64_t *budget);

/* What it has seen of the zone. The expiry allows for what was signed behind its back, and leaves
 * out what the last step's commit has yet to sign. */
struct rrsig_summary sweep_summary(const struct sweep *sweep);

/* How far it has got, from 0 to 99. */
unsigned sweep_percent(const struct sweep *sweep);
