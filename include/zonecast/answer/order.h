/* Keys in sorted order, for finding the NSEC or NSEC3 that covers a name, or its closest encloser.
 *
 * A B+ tree whose pages never change. An update builds new pages along the paths that it touches
 * and shares the rest, so the old tree stays whole for its readers. NULL is the empty tree. */
#pragma once

#include "zonecast/answer/garbage.h"
#include "zonecast/base/bytes.h"

enum {
    ORDER_KEY_MAX = 512
};

struct order;

struct order_change {
    struct bytes key;      /* At most ORDER_KEY_MAX bytes. Copied. */
    const void *value;     /* NULL removes the key. */
    const void *displaced; /* Set to the value that the key had, if any. */
};

/* Returns the tree with the changes made, and retires the pages that it no longer uses. No key
 * may be listed twice. Sorts `changes`. */
const struct order *order_apply(const struct order *root, struct order_change *changes,
                                size_t count, struct garbage *garbage);

/* The value of the greatest key that is not after `key`. The order is a ring, so before the first
 * key comes the last. NULL only if the tree is empty. */
const void *order_floor(const struct order *root, struct bytes key, bool *exact);

/* The most leading bytes that `key` has in common with any key of the tree. */
size_t order_common_prefix(const struct order *root, struct bytes key);

/* Frees the pages, after passing each value to `release` unless that is NULL. */
void order_free(const struct order *root, void (*release)(void *value));
