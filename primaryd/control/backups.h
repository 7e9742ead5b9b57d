/* The backups that clients are fetching. Each waits in a spool, and is read piece by piece. */
#pragma once

#include "call.h"

struct backups *backups_new(struct event_base *loop);

/* Accepts NULL. */
void backups_free(struct backups *backups);
