/* Takes chance, the time of day and races between threads out of the fuzzed code, so that the seeds
 * are the same at every start and an input does the same whenever it runs. */
#pragma once

#include "zonecast/base/buffer.h"

/* Call before sodium_init(). */
void repeatable_start(void);

/* Starts the random numbers over, and hands the input to fuzz_one(). */
void repeatable_run(struct bytes input);
