/* Carries an operator's changeset into a draft. Derived sets stay for the later steps to judge,
 * except at a name that is left with nothing else. */
#pragma once

#include "draft.h"
#include "zonecast/zone/changeset.h"

/* Makes the operator's sets in `node`, which it overwrites, all that the operator has at a name. */
void edit_put_node(struct draft_zone *zone, enum space space, const uint8_t *owner,
                   struct buffer *node);

/* Adds, replaces and deletes records. */
void edit_zone(struct draft_zone *zone, const struct changeset *edits);

/* Makes the listed records all that the operator has in the zone, touching only what differs. */
void edit_replace_zone(struct draft_zone *zone, const struct changeset *records);
