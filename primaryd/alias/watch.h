/* Which targets depend on which names, so that a change wakes only those that it can affect. */
#pragma once

#include <sys/queue.h>

#include "zonecast/base/map.h"

enum watch_event {
    WATCH_DATA,      /* The operator's records at the name change. */
    WATCH_OCCLUSION, /* A zone, cut, DNAME or BNAME at the name comes, goes or changes. */
    WATCH_EXISTENCE, /* A name at or below the name comes or goes. */
    WATCH_LOOKUP,    /* The outside lookup of the name ends a round. */
};

/* A zeroed one is empty. */
struct watches {
    struct map topics;
};

/* The watches of one subscriber. A zeroed one is empty. */
struct watcher {
    struct watch *first;
};

void watch_add(struct watches *watches, struct watcher *watcher, enum watch_event event,
               const uint8_t *name);

void watch_clear(struct watches *watches, struct watcher *watcher);

bool watch_any(const struct watches *watches, enum watch_event event, const uint8_t *name);

/* Passes `wake` each watcher of the event. It must not add or clear watches. */
void watch_fire(const struct watches *watches, enum watch_event event, const uint8_t *name,
                void (*wake)(void *context, struct watcher *watcher), void *context);
