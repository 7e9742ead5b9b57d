#include "zonecast/base/shared_buffer.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "zonecast/base/memory.h"

struct shared_buffer {
    struct buffer buffer;
    atomic_size_t references;
};

struct shared_buffer *shared_buffer_take(struct buffer *buffer)
{
    struct shared_buffer *shared = NEW(struct shared_buffer);
    shared->buffer = *buffer;
    atomic_init(&shared->references, 1);
    *buffer = (struct buffer){0};
    return shared;
}

void shared_buffer_retain(struct shared_buffer *shared)
{
    atomic_fetch_add(&shared->references, 1);
}

void shared_buffer_release(struct shared_buffer *shared)
{
    if (atomic_fetch_sub(&shared->references, 1) == 1) {
        buffer_free(&shared->buffer);
        free(shared);
    }
}
