/* Writes into a node all that is derived from its ANAME or BNAME, and removes what no longer is. */
#pragma once

#include "chase.h"
#include "zonecast/base/config.h"

struct expansion {
    const struct chase_result *results; /* Of each kind. NULL if the node depends on no target. */
    struct config_list deny;
};

void expand_node(struct bytes node, struct expansion expansion, struct buffer *out);
