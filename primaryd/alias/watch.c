#include "watch.h"

#include "zonecast/base/memory.h"
#include "zonecast/dns/name.h"

struct topic {
    LIST_HEAD(, watch) watches;
    size_t key_size;
    uint8_t key[]; /* The event, then the name. */
};

struct watch {
    struct topic *topic;
    struct watcher *watcher;
    LIST_ENTRY(watch) in_topic;
    struct watch *next; /* Of the same watcher. */
};

static struct bytes make_key(uint8_t key[1 + NAME_CAPACITY], enum watch_event event,
                             const uint8_t *name)
{
    key[0] = (uint8_t)event;
    name_copy(key + 1, name);
    return bytes_of(key, 1 + name_size(name));
}

static struct topic *find(const struct watches *watches, enum watch_event event,
                          const uint8_t *name)
{
    uint8_t key[1 + NAME_CAPACITY];
    return map_get(&watches->topics, make_key(key, event, name));
}

void watch_add(struct watches *watches, struct watcher *watcher, enum watch_event event,
               const uint8_t *name)
{
    struct topic *topic = find(watches, event, name);
    if (topic == NULL) {
        topic = mem_zeroed(1, sizeof *topic + 1 + name_size(name));
        struct bytes key = make_key(topic->key, event, name);
        topic->key_size = key.size;
        map_add(&watches->topics, key, topic);
    } else if (LIST_FIRST(&topic->watches)->watcher == watcher) {
        return; /* A watcher adds all its watches in one go, so a repeat is still in front. */
    }
    struct watch *watch = NEW(struct watch);
    *watch = (struct watch){.topic = topic, .watcher = watcher, .next = watcher->first};
    LIST_INSERT_HEAD(&topic->watches, watch, in_topic);
    watcher->first = watch;
}

void watch_clear(struct watches *watches, struct watcher *watcher)
{
    while (watcher->first != NULL) {
        struct watch *watch = watcher->first;
        struct topic *topic = watch->topic;
        watcher->first = watch->next;
        LIST_REMOVE(watch, in_topic);
        free(watch);
        if (LIST_EMPTY(&topic->watches)) {
            map_remove(&watches->topics, bytes_of(topic->key, topic->key_size));
            free(topic);
        }
    }
}

bool watch_any(const struct watches *watches, enum watch_event event, const uint8_t *name)
{
    return find(watches, event, name) != NULL;
}

void watch_fire(const struct watches *watches, enum watch_event event, const uint8_t *name,
                void (*wake)(void *context, struct watcher *watcher), void *context)
{
    const struct topic *topic = find(watches, event, name);
    for (struct watch *watch = topic != NULL ? LIST_FIRST(&topic->watches) : NULL; watch != NULL;
         watch = LIST_NEXT(watch, in_topic)) {
        wake(context, watch->watcher);
    }
}
