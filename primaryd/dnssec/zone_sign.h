/* The signing step of a commit. It works on the touched nodes and their neighbours alone. */
#pragma once

#include "commit/draft.h"

/* The number in TABLE_META that holds the latest time, roughly, at which anything was signed. */
#define META_SIGNED_AT "signed-at"

/* Whether an apex carries keys and signatures that the operator brought. */
bool signed_elsewhere(struct bytes apex);

/* Refuses the operator's changes that would spoil the zone's signatures. */
void zone_sign_check(struct draft_zone *zone);

/* Brings the apex's keys, the chain and the signatures up to date, if we sign the zone. */
void zone_sign(struct draft_zone *zone);

/* Destroys the keys of a zone that is being deleted. */
void zone_sign_forget(struct draft_zone *zone);
