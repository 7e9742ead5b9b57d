/* The `control` keys of the primary's configuration. A reload changes some of them in place. */
#pragma once

#include "zonecast/base/address.h"
#include "zonecast/link/curve.h"

struct control_config {
    const char *socket;
    union address address; /* Its family is AF_UNSPEC unless it is set. */
    const char *admin_key_text;
    struct curve_key admin_key;
    uint32_t changeset_megabytes, limited_key_megabytes;
};
