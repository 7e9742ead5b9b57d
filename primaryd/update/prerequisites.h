/* The conditions that an UPDATE sets (RFC 2136, 3.2). */
#pragma once

#include "draft/draft.h"
#include "update.h"

/* Returns the rcode of the first that does not hold. They see the sets that answers show, derived
 * ones included, and also those that a cut, DNAME or BNAME hides. */
enum rcode prerequisites_check(struct steps prerequisites, struct draft_zone *zone,
                               struct error *error);
