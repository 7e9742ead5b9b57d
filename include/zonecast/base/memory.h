/* Allocation that does not return failure.
 *
 * Whatever was acknowledged is on disk, so the sound reply to exhausted memory is to abort and be
 * restarted. Input is bounded where it is read, a commit asks headroom.h before it grows, and the
 * query path allocates nothing. */
#pragma once

#include <stdlib.h>

#include "zonecast/base/bytes.h"

/* Makes a daemon give large blocks back to the system as it frees them, but for some megabytes, and
 * put a large heap on huge pages. Call it before any thread is started. */
void mem_init(void);

/* Asks for huge pages behind a block, if it is large. They save page faults, and misses in the TLB.
 * Only blocks from a library need this call. */
void mem_advise(void *memory, size_t size);

/* Each result is released with free(). */
__attribute__((returns_nonnull)) void *mem_zeroed(size_t count, size_t size);
__attribute__((returns_nonnull)) void *mem_resize(void *memory, size_t size);
__attribute__((returns_nonnull)) char *mem_string(const char *text);
__attribute__((returns_nonnull, format(printf, 1, 2))) char *mem_printf(const char *format, ...);

/* Passes on an object that a library allocated, and aborts if there is none. */
__attribute__((returns_nonnull)) void *mem_check(void *object);

#define NEW(type) ((type *)mem_zeroed(1, sizeof(type)))

/* Lengthens the heap array `items` by one element and evaluates to that element, uninitialised.
 * The array starts as NULL, and its capacity follows from `count`. Its elements may move. */
#define APPEND(items, count)                                                                       \
    (*((items) = mem_grow((items), (count), sizeof *(items)), &(items)[(count)++]))

__attribute__((returns_nonnull)) void *mem_grow(void *items, size_t count, size_t item_size);

/* Many allocations that end together. A zeroed arena is empty. */
struct arena {
    struct arena_block *blocks;
};

/* Returns uninitialised memory, aligned for pointers and 64-bit integers. */
__attribute__((returns_nonnull)) void *arena_alloc(struct arena *arena, size_t size);
struct bytes arena_copy(struct arena *arena, struct bytes source);
size_t arena_size(const struct arena *arena); /* Of all that was allocated. */
void arena_free(struct arena *arena);
