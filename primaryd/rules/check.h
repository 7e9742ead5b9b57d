/* The first step of a commit: whether the zones may be as the draft leaves them. */
#pragma once

#include "draft/draft.h"

/* Adds what is wrong or doubtful to the draft's problems. */
void check_draft(struct draft *draft);

/* What of a change must fit the hosted zones above and below its own (RFC 6672, 2.4). */
struct nesting {
    bool is_new_zone;
    struct buffer redirections; /* (owner type:u16)*, for each new DNAME or BNAME. */
};

/* For a change that is committed some time after its check. Empty if hidden data is allowed. */
struct nesting check_note_nesting(const struct draft_zone *zone);

/* Checks that again, against the zones as they are now. */
void check_nesting(struct txn *txn, const uint8_t *apex, const struct nesting *nesting,
                   struct problems *problems);
