/* Whether the peers' grants cover all that an UPDATE asks. */
#pragma once

#include "update.h"
#include "zonecast/zone/policy.h"

/* Returns REFUSED, and describes the first step that they do not cover, or else NOERROR. */
enum rcode update_authorise(const struct update *update, const struct policy *policy,
                            struct sender sender, struct error *error);
