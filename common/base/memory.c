#include "zonecast/base/memory.h"

#include <malloc.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    ARRAY_MIN_CAPACITY = 8,
    ARENA_FIRST_BLOCK = 2048,
    ARENA_LARGEST_BLOCK = 32 << 20,
    LARGE_SIZE = 4 << 20,
    HEAP_STEP = 16 << 20,
    THREAD_STACK_SIZE = 1 << 20,
};

/* Where the heap starts to be worth huge pages, or NULL, and where it was last seen to end. */
static char *heap_floor;
static char *_Atomic heap_end;

struct arena_block {
    struct arena_block *previous;
    size_t used, capacity;
    uint64_t data[];
};

void *mem_check(void *object)
{
    if (object == NULL) {
        fputs("error: out of memory\n", stderr);
        abort();
    }
    return object;
}

static bool is_limited(unsigned resource)
{
    struct rlimit limit;
    return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

/* A resource limit counts the whole of each stack as used, and the default is 8 MiB. */
static void shrink_thread_stacks(void)
{
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) == 0) {
        pthread_attr_setstacksize(&attributes, THREAD_STACK_SIZE);
        pthread_setattr_default_np(&attributes);
        pthread_attr_destroy(&attributes);
    }
}

void mem_init(void)
{
    shrink_thread_stacks();
#ifdef M_MMAP_THRESHOLD
    mallopt(M_MMAP_THRESHOLD, LARGE_SIZE);
    mallopt(M_TRIM_THRESHOLD, LARGE_SIZE);
    mallopt(M_TOP_PAD, HEAP_STEP);

    /* Fast bins put off merging free chunks until the next large request. After a large zone has
     * been freed, that would hold up the main thread for a second. */
    mallopt(M_MXFAST, 0);
    heap_floor = (char *)sbrk(0) + LARGE_SIZE;

    /* Each further arena reserves many megabytes, which a limit would count as used. */
    if (is_limited(RLIMIT_AS) || is_limited(RLIMIT_DATA)) {
        mallopt(M_ARENA_MAX, 1);
    }
#endif
}

void mem_advise(void *memory, size_t size)
{
    if (size >= LARGE_SIZE) {
        size_t before = (uintptr_t)memory % (size_t)getpagesize();
        madvise((char *)memory - before, before + size, MADV_HUGEPAGE);
    }
}

/* Small blocks, LMDB's dirty pages among them, lie in glibc's heap. Each step that it grows by is a
 * new mapping, which has not been advised. Looking takes no system call. */
static void follow_heap(void)
{
    char *end = heap_floor != NULL ? sbrk(0) : NULL;
    if (end != atomic_load_explicit(&heap_end, memory_order_relaxed)) {
        heap_end = end;
        if (end > heap_floor) {
            mem_advise(heap_floor, (size_t)(end - heap_floor));
        }
    }
}

static void *prepare(void *memory, size_t size)
{
    mem_check(memory);
    follow_heap();
    if (size >= LARGE_SIZE) {
        mem_advise(memory, malloc_usable_size(memory));
    }
    return memory;
}

void *mem_zeroed(size_t count, size_t size)
{
    return prepare(calloc(MAX(count, 1), size), count * size);
}

void *mem_resize(void *memory, size_t size)
{
    return prepare(realloc(memory, MAX(size, 1)), size);
}

char *mem_string(const char *text)
{
    return mem_check(strdup(text));
}

char *mem_printf(const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return mem_check(length < 0 ? NULL : text);
}

void *mem_grow(void *items, size_t count, size_t item_size)
{
    bool full = count >= ARRAY_MIN_CAPACITY && powerof2(count);
    if (items != NULL && !full) {
        return items;
    }
    size_t capacity = MAX(2 * count, ARRAY_MIN_CAPACITY);
    return prepare(reallocarray(items, capacity, item_size), capacity * item_size);
}

void *arena_alloc(struct arena *arena, size_t size)
{
    follow_heap();
    size = roundup(size, sizeof(uint64_t));
    struct arena_block *block = arena->blocks;
    if (block == NULL || block->capacity - block->used < size) {
        size_t step = block ? MIN(2 * block->capacity, ARENA_LARGEST_BLOCK) : ARENA_FIRST_BLOCK;
        size_t capacity = MAX(step, size);
        block = mem_resize(NULL, sizeof *block + capacity);
        *block = (struct arena_block){.previous = arena->blocks, .capacity = capacity};
        arena->blocks = block;
    }
    void *memory = (uint8_t *)block->data + block->used;
    block->used += size;
    return memory;
}

struct bytes arena_copy(struct arena *arena, struct bytes source)
{
    if (source.size == 0) {
        return bytes_of(NULL, 0);
    }
    return bytes_of(memcpy(arena_alloc(arena, source.size), source.data, source.size), source.size);
}

size_t arena_size(const struct arena *arena)
{
    size_t size = 0;
    for (const struct arena_block *block = arena->blocks; block != NULL; block = block->previous) {
        size += block->used;
    }
    return size;
}

void arena_free(struct arena *arena)
{
    while (arena->blocks != NULL) {
        struct arena_block *block = arena->blocks;
        arena->blocks = block->previous;
        free(block);
    }
}
