/* The changes that an UPDATE asks for (RFC 2136, 3.4.2). */
#pragma once

#include "draft/draft.h"
#include "update.h"

/* Carries all the changes into the draft, or none of them. As the RFC has it, and unlike in dnsctl,
 * a record that clashes with an alias and the deletion of what is absent are passed over. */
enum rcode changes_apply(struct steps changes, struct draft_zone *zone, struct error *error);
