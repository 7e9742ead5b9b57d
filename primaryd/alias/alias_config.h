/* The `aname` and `bname` keys of the primary's configuration. A reload changes them in place. */
#pragma once

#include "zonecast/base/config.h"
#include "zonecast/zone/policy.h"

struct alias_config {
    struct alias_policy policy;
    struct config_list deny; /* Of struct prefix. */
};
