#include "uploads.h"

#include "zonecast/base/clock.h"
#include "zonecast/base/headroom.h"
#include "zonecast/base/loop.h"
#include "zonecast/base/memory.h"

enum {
    SLOTS = 4,
    IDLE_MS = 30000, /* After which a client is taken to have gone. */
    SWEEP_MS = 5000,
};

struct slot {
    struct buffer content; /* Empty if the slot is free. */
    struct curve_key sender;
    struct route route;
    int64_t touched;
};

struct uploads {
    struct event *sweep;
    struct slot slots[SLOTS];
};

static void on_sweep(evutil_socket_t fd, short events, void *argument)
{
    struct uploads *uploads = argument;
    (void)fd, (void)events;
    for (struct slot *slot = uploads->slots; slot < uploads->slots + SLOTS; slot++) {
        if (clock_steady_ms() - slot->touched > IDLE_MS) {
            buffer_free(&slot->content);
        }
    }
}

struct uploads *uploads_new(struct event_base *loop)
{
    struct uploads *uploads = NEW(struct uploads);
    uploads->sweep = timer_every(loop, SWEEP_MS, on_sweep, uploads);
    return uploads;
}

void uploads_free(struct uploads *uploads)
{
    for (size_t i = 0; i < SLOTS; i++) {
        buffer_free(&uploads->slots[i].content);
    }
    event_free(uploads->sweep);
    free(uploads);
}

/* Clients choose their routes, so only the key keeps one from adding to another's change. */
struct buffer uploads_take(struct uploads *uploads, const struct link_message *from)
{
    for (struct slot *slot = uploads->slots; slot < uploads->slots + SLOTS; slot++) {
        if (slot->content.size > 0 && route_equal(&slot->route, &from->route) &&
            bytes_equal(curve_bytes(&slot->sender), curve_bytes(&from->sender))) {
            struct buffer content = slot->content;
            slot->content = (struct buffer){0};
            return content;
        }
    }
    return (struct buffer){0};
}

static bool has_headroom(const struct buffer *content, size_t more)
{
    return content->size + more <= MAX(content->capacity, HEADROOM_STEP) ||
           headroom_allows(content->size + more + HEADROOM_RESERVE);
}

void uploads_add(struct uploads *uploads, const struct link_message *from, size_t at,
                 struct bytes piece, size_t limit)
{
    struct buffer content = uploads_take(uploads, from);
    size_t held = content.size + piece.size;
    struct slot *vacant = NULL;
    for (struct slot *slot = uploads->slots; slot < uploads->slots + SLOTS; slot++) {
        held += slot->content.size;
        vacant = slot->content.size == 0 ? slot : vacant;
    }
    if (vacant == NULL || at != content.size || piece.size == 0 || held > limit ||
        !has_headroom(&content, piece.size)) {
        buffer_free(&content);
        return;
    }
    buffer_append(&content, piece);
    *vacant = (struct slot){content, from->sender, from->route, clock_steady_ms()};
}
