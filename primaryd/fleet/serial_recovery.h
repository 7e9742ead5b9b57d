/* A primary that was restored or replaced has forgotten serials that the world has seen. These move
 * its serials past them, so that no server's serial goes back or names two versions. */
#pragma once

#include "commit/commit.h"
#include "inventory.h"

/* Moves past the serials of a secondary. Takes effect with the next sync. */
void serials_pass_inventory(struct committer *committer, const struct inventory *inventory,
                            const char *secondary);

/* Advances every serial as far as `dnsctl restore` was told to, once. */
enum status serials_advance_after_restore(struct committer *committer, struct error *error);
