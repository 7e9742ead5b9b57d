/* The signing step of a commit. It works on the touched nodes and their neighbours alone. */
#pragma once

#include "draft/draft.h"
#include "keyring.h"

/* The number in TABLE_META that holds the latest time, roughly, at which anything was signed. */
#define META_SIGNED_AT "signed-at"

/* Refuses the operator's changes that would spoil the zone's signatures. */
void zone_sign_check(struct draft_zone *zone);

/* Brings the apex's keys, the chain and the signatures up to date, if we sign the zone. */
void zone_sign(struct draft_zone *zone);

/* Destroys the keys of a zone that is being deleted. */
void zone_sign_forget(struct draft_zone *zone);

/* A zone's keys as a draft has left them, on their way to the draft that commits its change. */
struct key_state_copy {
    bool has_keyring;
    struct keyring keyring;
};

void zone_sign_copy_keys(struct draft_zone *zone, struct key_state_copy *out);
void zone_sign_restore_keys(struct draft_zone *zone, const struct key_state_copy *copy);
