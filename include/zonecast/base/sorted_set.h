/* Items in the order of their keys, for one thread. A zeroed set is empty. It is quickest where
 * each key is near the one before, as the names of a zone file are. */
#pragma once

#include "zonecast/base/bytes.h"

enum seek {
    SEEK_AT_OR_AFTER,
    SEEK_AFTER,
    SEEK_BEFORE,
};

/* An item is a pointer to its key, which is usually the first member of something larger. Items are
 * borrowed, and their keys must not change. */
struct sorted_set {
    struct sorted_page **pages;
    size_t page_count;
    size_t last_page; /* Where the last search ended. */
};

/* Both return NULL if there is no such item. */
struct bytes *sorted_set_get(struct sorted_set *set, struct bytes key);
struct bytes *sorted_set_seek(struct sorted_set *set, struct bytes key, enum seek direction);

/* Adds an item whose key is absent. */
void sorted_set_add(struct sorted_set *set, struct bytes *item);

void sorted_set_remove(struct sorted_set *set, struct bytes key);

/* Leaves the set empty and usable. */
void sorted_set_free(struct sorted_set *set);
