/* Judges signatures, and makes those that the touched nodes of a zone lack, on every core. */
#pragma once

#include "authority.h"
#include "keyring.h"

/* What a signature must meet in order to be kept. */
struct rrsig_policy {
    const uint8_t *zone;
    const struct keyring *keyring;
    int64_t now;
    int64_t horizon; /* It must last beyond this. */
};

/* What was seen of a zone's signatures. Start it with `expiry` at NEVER. */
struct rrsig_summary {
    int64_t expiry;       /* The earliest, of those that are kept or made. */
    uint32_t longest_ttl; /* Of the sets that are to be signed. */
};

/* An edit keeps all that it can. A sweep also renews what would soon call for another. */
struct rrsig_policy rrsig_policy_of(const struct draft_zone *zone, const struct keyring *keyring,
                                    int64_t now, bool sweeping);

/* When valid RRSIG data ends, taking the time that is nearest to `now` (RFC 4034, 3.1.5). */
int64_t rrsig_expiry(struct bytes rdata, int64_t now);

/* Whether a node has all the signatures that it should have, and no others. */
bool rrsig_are_sound(const struct rrsig_policy *policy, const uint8_t *owner, struct bytes node,
                     enum authority authority, struct rrsig_summary *summary);

/* Signs each set that is new, changed or not soundly signed, and drops all other signatures. */
struct rrsig_summary rrsig_mend(struct draft_zone *zone, const struct rrsig_policy *policy);
