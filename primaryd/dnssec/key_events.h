/* Takes the steps that are due in a signed zone, within a draft: moves its keys on, and takes a
 * sweep further. It changes nothing but the draft and its own argument. */
#pragma once

#include "lifecycle.h"
#include "sweep.h"

struct key_events {
    int64_t budget; /* The nodes that it may sign. It is lowered by what is used. */
    /* The sweep that is under way, or NULL, and the keyring's number for it. They are replaced as
     * needed, and the caller frees what is left. */
    struct sweep *sweep;
    uint32_t ticket;
    bool may_ask_parent; /* The caller can look the parent's DS set up. */
    bool ask_parent;     /* It should. */
};

/* Saves the keyring in the draft. */
void key_events_run(struct key_events *events, struct draft_zone *zone,
                    struct lifecycle *lifecycle);
