#include "zonecast/base/sorted_set.h"

#include <stdlib.h>

#include "zonecast/base/memory.h"

enum {
    PAGE_ITEMS = 250
};

/* No page is empty. */
struct sorted_page {
    size_t count;
    struct bytes *items[PAGE_ITEMS];
};

/* Where a key is, or belongs. `at` may be one past the page's last item. */
struct position_in_set {
    size_t page, at;
    bool found;
};

static bool starts_after(const struct sorted_page *page, struct bytes key)
{
    return bytes_compare(*page->items[0], key) > 0;
}

/* The last page that does not start after the key, or else the first. */
static size_t find_page(const struct sorted_set *set, struct bytes key)
{
    size_t last = set->last_page;
    if (last < set->page_count && (last == 0 || !starts_after(set->pages[last], key)) &&
        (last + 1 == set->page_count || starts_after(set->pages[last + 1], key))) {
        return last;
    }
    size_t low = 1;
    for (size_t high = set->page_count; low < high;) {
        size_t middle = (low + high) / 2;
        if (starts_after(set->pages[middle], key)) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    return low - 1;
}

/* The set must not be empty. */
static struct position_in_set locate(struct sorted_set *set, struct bytes key)
{
    set->last_page = find_page(set, key);
    const struct sorted_page *page = set->pages[set->last_page];
    size_t low = 0;
    size_t high = page->count;
    /* The last item is tried first, since most keys come behind all others. */
    for (size_t middle = high - 1; low < high; middle = (low + high) / 2) {
        int order = bytes_compare(*page->items[middle], key);
        if (order == 0) {
            return (struct position_in_set){set->last_page, middle, true};
        }
        if (order < 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return (struct position_in_set){set->last_page, low, false};
}

struct bytes *sorted_set_get(struct sorted_set *set, struct bytes key)
{
    if (set->page_count == 0) {
        return NULL;
    }
    struct position_in_set place = locate(set, key);
    return place.found ? set->pages[place.page]->items[place.at] : NULL;
}

struct bytes *sorted_set_seek(struct sorted_set *set, struct bytes key, enum seek direction)
{
    if (set->page_count == 0) {
        return NULL;
    }
    struct position_in_set place = locate(set, key);
    const struct sorted_page *page = set->pages[place.page];
    if (direction == SEEK_BEFORE) {
        if (place.at > 0) {
            return page->items[place.at - 1];
        }
        page = place.page > 0 ? set->pages[place.page - 1] : NULL;
        return page != NULL ? page->items[page->count - 1] : NULL;
    }
    size_t at = place.at + (place.found && direction == SEEK_AFTER);
    if (at < page->count) {
        return page->items[at];
    }
    return place.page + 1 < set->page_count ? set->pages[place.page + 1]->items[0] : NULL;
}

static struct sorted_page *insert_page(struct sorted_set *set, size_t at)
{
    APPEND(set->pages, set->page_count) = NULL;
    memmove(set->pages + at + 1, set->pages + at, (set->page_count - 1 - at) * sizeof *set->pages);
    set->pages[at] = mem_resize(NULL, sizeof(struct sorted_page));
    set->pages[at]->count = 0;
    return set->pages[at];
}

void sorted_set_add(struct sorted_set *set, struct bytes *item)
{
    struct position_in_set place = {0};
    if (set->page_count > 0) {
        place = locate(set, *item);
    }
    struct sorted_page *page = set->page_count > 0 ? set->pages[place.page] : insert_page(set, 0);
    if (page->count == PAGE_ITEMS) {
        /* Appending leaves full pages behind it. */
        bool appends = place.at == PAGE_ITEMS && place.page + 1 == set->page_count;
        struct sorted_page *next = insert_page(set, place.page + 1);
        page->count = appends ? PAGE_ITEMS : PAGE_ITEMS / 2;
        next->count = PAGE_ITEMS - page->count;
        memcpy(next->items, page->items + page->count, next->count * sizeof *next->items);
        if (place.at >= page->count) {
            place.at -= page->count;
            page = next;
        }
    }
    memmove(page->items + place.at + 1, page->items + place.at,
            (page->count++ - place.at) * sizeof *page->items);
    page->items[place.at] = item;
}

void sorted_set_remove(struct sorted_set *set, struct bytes key)
{
    struct position_in_set place = {0};
    if (set->page_count == 0 || !(place = locate(set, key)).found) {
        return;
    }
    struct sorted_page *page = set->pages[place.page];
    memmove(page->items + place.at, page->items + place.at + 1,
            (--page->count - place.at) * sizeof *page->items);
    if (page->count == 0) {
        free(page);
        memmove(set->pages + place.page, set->pages + place.page + 1,
                (--set->page_count - place.page) * sizeof *set->pages);
    }
}

void sorted_set_free(struct sorted_set *set)
{
    for (size_t i = 0; i < set->page_count; i++) {
        free(set->pages[i]);
    }
    free(set->pages);
    *set = (struct sorted_set){0};
}
