/* Zones that were signed elsewhere. We cannot mend their signatures, so we guard them. */
#pragma once

#include "draft/draft.h"

/* For a zone that we do not sign: refuses what would break the signatures that it has. */
void foreign_check(struct draft_zone *zone);

/* Enters the first expiry among the apex's signatures in the calendar, if there is one. */
void foreign_note_expiry(struct draft_zone *zone);

/* Finds a set that only a signer makes, and that the operator wrote. Reads the whole zone. */
bool foreign_find(struct txn *txn, const struct stored_zone *zone, uint8_t *owner, uint16_t *type);

/* Removes all such sets. */
void foreign_strip(struct draft_zone *zone);
