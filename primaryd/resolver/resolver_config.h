/* The `resolver` keys of the primary's configuration. */
#pragma once

#include "zonecast/base/config.h"

struct resolver_config {
    struct config_list forwarders; /* Of union address. None means full recursion. */
    bool validate;
    const char *trust_anchor_file, *root_hints_file;
    struct config_list insecure_domains; /* Of const char *. */
};
