/* A buffer's memory with a count of references, which any thread may release. */
#pragma once

#include "zonecast/base/buffer.h"

struct shared_buffer;

/* Empties `buffer`. Views of it stay valid until the last reference is released. */
struct shared_buffer *shared_buffer_take(struct buffer *buffer);

void shared_buffer_retain(struct shared_buffer *shared);
void shared_buffer_release(struct shared_buffer *shared);
