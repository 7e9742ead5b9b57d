/* Keeps a zone's NSEC3 chain (RFC 5155, 7.1) through a commit, with the settings of RFC 9276: no
 * salt, no extra iterations and no opt-out. The records that exist always form a ring, even while a
 * sweep has yet to add the rest. */
#pragma once

#include "draft/draft.h"
#include "zonecast/dns/nsec3.h"

/* The data of our NSEC3PARAM. */
struct bytes nsec3_parameters(void);

void nsec3_hash_name(const uint8_t *name, uint8_t hash[NSEC3_HASH_SIZE]);

/* Whether a zone's name leaves room for hashed owners. */
bool nsec3_fits(const uint8_t *zone);

/* Adds, changes or removes the record of one name, as the zone's data now calls for. */
void nsec3_place(struct draft_zone *zone, const uint8_t *name, uint32_t ttl);

/* The same for a touched name, and for the empty non-terminals that may depend on it. */
void nsec3_place_with_ancestors(struct draft_zone *zone, const uint8_t *name, uint32_t ttl);

/* Closes the ring around every touched record, and gives each the TTL. */
void nsec3_link(struct draft_zone *zone, uint32_t ttl);

/* Removes every touched record. */
void nsec3_drop(struct draft_zone *zone);
