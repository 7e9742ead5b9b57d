/* Runs one function on several cores at once. */
#pragma once

#include <stddef.h>

/* The cores that this process may use. */
size_t parallel_cores(void);

/* Calls `work` on up to `wanted` threads, this one among them, and returns when all have ended.
 * The calls must share the work out themselves, however few of them there are. */
void parallel_run(size_t wanted, void *(*work)(void *context), void *context);
