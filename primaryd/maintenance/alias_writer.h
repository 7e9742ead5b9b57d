/* Makes the commits in which owners follow their targets, and renews the leases of the rest. */
#pragma once

#include "commit/commit.h"

/* Brings every owner up to date before it returns, as far as the store lets it. */
struct alias_writer *alias_writer_start(struct committer *committer, struct aliases *aliases);

/* Takes a turn now, and not when the loop next does. */
void alias_writer_run(struct alias_writer *self);

/* Accepts NULL. */
void alias_writer_stop(struct alias_writer *self);
