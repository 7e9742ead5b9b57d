/* How much more memory the process can take. Running out aborts it, so work whose size is up to a
 * client asks first. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum {
    /* Kept free for all that does not ask: connections, transfers and small commits. */
    HEADROOM_RESERVE = 48 << 20,
    /* Growth by less than this may go unchecked, since a check reads several files. */
    HEADROOM_STEP = 1 << 20,
};

/* Whether `size` more bytes fit within the process's limits, those of its control groups, and the
 * machine's free memory. Any thread may ask. */
bool headroom_allows(size_t size);
