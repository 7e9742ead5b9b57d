/* The first step of a commit: whether the zones may be as the draft leaves them. */
#pragma once

#include "draft/draft.h"

/* Adds what is wrong or doubtful to the draft's problems. */
void check_draft(struct draft *draft);
