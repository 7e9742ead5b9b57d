#include "zonecast/answer/order.h"

#include <assert.h>

#include "zonecast/base/cpu.h"
#include "zonecast/base/memory.h"

enum {
    PAGE_ITEMS = 32
};

/* A page. Above the leaves, each value is a page and its key is the least key below it. */
struct order {
    uint8_t height; /* 0 for a leaf. */
    uint8_t count;
    uint64_t heads[PAGE_ITEMS]; /* The first bytes of each key, which settle most searches. */
    uint16_t key_starts[PAGE_ITEMS + 1];
    const void *values[PAGE_ITEMS];
    uint8_t keys[];
};

/* The content of one level, before it is cut into pages. Keys are borrowed. */
struct items {
    struct item {
        struct bytes key;
        const void *value;
    } * all;
    size_t count;
};

struct changes {
    struct order_change *next, *end;
    struct garbage *garbage;
};

static struct bytes key_at(const struct order *page, size_t i)
{
    return bytes_of(page->keys + page->key_starts[i],
                    (size_t)(page->key_starts[i + 1] - page->key_starts[i]));
}

static void add_item(struct items *items, struct bytes key, const void *value)
{
    APPEND(items->all, items->count) = (struct item){key, value};
}

static struct order *build_page(const struct item *items, size_t count, uint8_t height)
{
    size_t key_bytes = 0;
    for (size_t i = 0; i < count; i++) {
        assert(items[i].key.size <= ORDER_KEY_MAX);
        key_bytes += items[i].key.size;
    }
    struct order *page = mem_zeroed(1, sizeof *page + key_bytes);
    page->height = height;
    page->count = (uint8_t)count;
    for (size_t i = 0; i < count; i++) {
        if (items[i].key.size > 0) {
            memcpy(page->keys + page->key_starts[i], items[i].key.data, items[i].key.size);
        }
        page->key_starts[i + 1] = (uint16_t)(page->key_starts[i] + items[i].key.size);
        page->heads[i] = bytes_head(items[i].key);
        page->values[i] = items[i].value;
    }
    return page;
}

/* Cuts `items` into as few pages as hold them, evenly, and lists the pages in `parent`. */
static void paginate(struct items items, uint8_t height, struct items *parent)
{
    size_t done = 0;
    for (size_t pages = howmany(items.count, PAGE_ITEMS); pages > 0; pages--) {
        size_t count = (items.count - done) / pages;
        const struct order *page = build_page(items.all + done, count, height);
        add_item(parent, key_at(page, 0), page);
        done += count;
    }
    free(items.all);
}

/* Whether the next change comes before `limit`. A NULL limit is past every key. */
static bool change_is_before(const struct changes *changes, const struct bytes *limit)
{
    return changes->next < changes->end &&
           (limit == NULL || bytes_compare(changes->next->key, *limit) < 0);
}

static void take_changes(struct changes *changes, const struct bytes *limit, struct items *items)
{
    for (; change_is_before(changes, limit); changes->next++) {
        if (changes->next->value != NULL) {
            add_item(items, changes->next->key, changes->next->value);
        }
    }
}

static void merge_leaf(const struct order *leaf, struct changes *changes, const struct bytes *limit,
                       struct items *items)
{
    for (size_t i = 0; i < leaf->count; i++) {
        struct bytes key = key_at(leaf, i);
        take_changes(changes, &key, items);
        if (changes->next < changes->end && bytes_equal(changes->next->key, key)) {
            changes->next->displaced = leaf->values[i];
        } else {
            add_item(items, key, leaf->values[i]);
        }
    }
    take_changes(changes, limit, items);
}

/* Applies the changes that come before `limit` to a page, and lists its new content in `items`. */
static void merge(const struct order *page, struct changes *changes, const struct bytes *limit,
                  struct items *items)
{
    garbage_add(changes->garbage, page, free);
    if (page->height == 0) {
        merge_leaf(page, changes, limit, items);
        return;
    }
    for (size_t i = 0; i < page->count; i++) {
        struct bytes next_key = i + 1 < page->count ? key_at(page, i + 1) : bytes_of(NULL, 0);
        const struct bytes *child_limit = i + 1 < page->count ? &next_key : limit;
        if (change_is_before(changes, child_limit)) {
            struct items content = {0};
            merge(page->values[i], changes, child_limit, &content);
            paginate(content, (uint8_t)(page->height - 1), items);
        } else {
            add_item(items, key_at(page, i), page->values[i]);
        }
    }
}

static int compare_changes(const void *a, const void *b)
{
    return bytes_compare(((const struct order_change *)a)->key,
                         ((const struct order_change *)b)->key);
}

static void sort_changes(struct order_change *changes, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        if (compare_changes(&changes[i - 1], &changes[i]) > 0) {
            qsort(changes, count, sizeof *changes, compare_changes);
            return;
        }
    }
}

const struct order *order_apply(const struct order *root, struct order_change *changes,
                                size_t count, struct garbage *garbage)
{
    if (count == 0) {
        return root;
    }
    sort_changes(changes, count);
    struct changes pending = {changes, changes + count, garbage};
    struct items level = {0};
    if (root != NULL) {
        merge(root, &pending, NULL, &level);
    } else {
        take_changes(&pending, NULL, &level);
    }

    for (uint8_t height = root ? root->height : 0; level.count > 1 || height == 0; height++) {
        struct items parent = {0};
        paginate(level, height, &parent);
        level = parent;
    }
    root = level.count > 0 ? level.all[0].value : NULL;
    free(level.all);
    return root;
}

/* How many of the page's keys are not after `key`. Counting the heads has no branch to guess wrong,
 * and leaves to the search only the keys that begin as this one does. */
static size_t count_up_to(const struct order *page, struct bytes key, uint64_t head)
{
    size_t low = 0;
    size_t high = 0;
    for (size_t i = 0; i < page->count; i++) {
        low += page->heads[i] < head;
        high += page->heads[i] <= head;
    }
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (bytes_compare(key_at(page, middle), key) <= 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

const void *order_floor(const struct order *root, struct bytes key, bool *exact)
{
    *exact = false;
    uint64_t head = bytes_head(key);
    for (const struct order *page = root; page != NULL;) {
        prefetch(page, sizeof *page);
        size_t count = count_up_to(page, key, head);
        size_t i = (count > 0 ? count : page->count) - 1;
        if (page->height == 0) {
            *exact = page->heads[i] == head && bytes_equal(key_at(page, i), key);
            return page->values[i];
        }
        page = page->values[i];
    }
    return NULL;
}

static size_t common_prefix(struct bytes a, struct bytes b)
{
    size_t size = 0;
    while (size < a.size && size < b.size && a.data[size] == b.data[size]) {
        size++;
    }
    return size;
}

/* No key has more in common with it than its two neighbours, and the way down passes both. */
size_t order_common_prefix(const struct order *root, struct bytes key)
{
    size_t longest = 0;
    uint64_t head = bytes_head(key);
    for (const struct order *page = root; page != NULL;) {
        size_t count = count_up_to(page, key, head);
        for (size_t i = count - (count > 0); i <= count && i < page->count; i++) {
            size_t size = common_prefix(key_at(page, i), key);
            longest = MAX(longest, size);
        }
        page = page->height > 0 && count > 0 ? page->values[count - 1] : NULL;
    }
    return longest;
}

void order_free(const struct order *root, void (*release)(void *value))
{
    for (size_t i = 0; root != NULL && i < root->count; i++) {
        if (root->height > 0) {
            order_free(root->values[i], release);
        } else if (release != NULL) {
            release((void *)root->values[i]);
        }
    }
    free((void *)root);
}
