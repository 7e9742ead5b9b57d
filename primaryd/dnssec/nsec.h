/* Keeps a zone's NSEC chain (RFC 4034, 4) whole through a commit. Each record follows from the
 * zone's data alone, so it is right even while a sweep has yet to make its neighbours. */
#pragma once

#include "draft/draft.h"

/* Mends the chain at every touched name, and touches the neighbours that this affects. */
void nsec_mend(struct draft_zone *zone, uint32_t ttl);

/* Takes the NSEC from every touched name. */
void nsec_drop(struct draft_zone *zone);
