/* A hash table of names that one writer changes while any number of readers use it without locks.
 *
 * A change never alters an entry. It puts a new one in front, stamped with the generation being
 * built, and a reader passes over entries that are newer than its own generation. That is how a
 * query sees all of a commit or none of it, at a cost that follows the size of the commit. */
#pragma once

#include <stdatomic.h>

#include "zonecast/answer/garbage.h"
#include "zonecast/base/bytes.h"

enum entry_trait {
    ENTRY_GONE = 1 << 0,     /* Says that the name was removed. */
    ENTRY_CUT = 1 << 1,      /* A delegation. */
    ENTRY_REDIRECT = 1 << 2, /* Has a DNAME or BNAME. */
    ENTRY_ALIAS = 1 << 3,    /* Has a CNAME, ANAME or BNAME. */
    ENTRY_ATTACHED = 1 << 4, /* A pointer follows the node. */
};

/* A name and its node in one allocation, so that a small answer shares a cache line with its key.
 */
struct entry {
    const struct entry *older; /* Dangles once no reader is old enough to follow it. */
    uint64_t generation;
    uint32_t node_size;
    uint32_t children; /* For the writer alone. */
    uint8_t traits;
    uint8_t name_size;
    uint8_t name[]; /* In lower case, and followed by the node. */
};

struct table {
    size_t mask, used;
    struct table_slot {
        struct entry *_Atomic entry;
        uint32_t hash;         /* Set before the slot's first entry, and never again. */
        _Atomic uint32_t size; /* Of the newest entry. It only tells how much to prefetch. */
    } slots[];
};

/* A name with its hash. */
struct table_key {
    struct bytes name;
    uint32_t hash;
};

static inline struct bytes entry_node(const struct entry *entry)
{
    return bytes_of(entry->name + entry->name_size, entry->node_size);
}

/* The entry's size up to the end of its node. */
static inline size_t entry_data_size(const struct entry *entry)
{
    return offsetof(struct entry, name) + entry->name_size + entry->node_size;
}

static inline void **entry_attachment(const struct entry *entry)
{
    return (void **)entry + howmany(entry_data_size(entry), sizeof(void *));
}

/* A zone's `struct zone`, the `struct lease_hold` of an ANAME, or NULL. */
static inline void *entry_attached(const struct entry *entry)
{
    return entry->traits & ENTRY_ATTACHED ? *entry_attachment(entry) : NULL;
}

/* Released with free(). Borrows `attached`, which may be NULL. */
struct entry *entry_new(struct bytes name, struct bytes node, uint64_t generation, void *attached);

/* Returns the name's entry as of a generation, or NULL. */
static inline const struct entry *table_find(const struct table *table, struct table_key key,
                                             uint64_t generation)
{
    for (size_t i = key.hash;; i++) {
        const struct table_slot *slot = &table->slots[i & table->mask];
        const struct entry *entry = atomic_load_explicit(&slot->entry, memory_order_acquire);
        if (entry == NULL) {
            return NULL;
        }
        if (slot->hash == key.hash &&
            bytes_equal(bytes_of(entry->name, entry->name_size), key.name)) {
            while (entry != NULL && entry->generation > generation) {
                entry = entry->older;
            }
            return entry != NULL && !(entry->traits & ENTRY_GONE) ? entry : NULL;
        }
    }
}

/* The two steps that bring a lookup's memory into the cache, best taken some time apart. */
void table_prefetch_slot(const struct table *table, uint32_t hash);
void table_prefetch_entry(const struct table *table, uint32_t hash);

/* The rest is for the writer. */

struct table *table_new(size_t expected_count);

/* Frees a table and its newest entries. */
void table_free(void *table);

/* Returns the name's newest entry, or NULL. */
struct entry *table_newest(const struct table *table, struct table_key key);

/* Makes room for `count` more names. A table that lacks it is replaced and retired, and readers of
 * older generations must go on using the old one. */
void table_reserve(struct table **table, size_t count, struct garbage *garbage);

/* The memory that a larger table takes if this one lacks room for `count` more names, or else 0. */
size_t table_growth(const struct table *table, size_t count);

/* Takes `entry`, and retires the one that it supersedes. Makes room as table_reserve() does. */
void table_put(struct table **table, uint32_t hash, struct entry *entry, struct garbage *garbage);

void table_remove(struct table **table, struct table_key key, uint64_t generation,
                  struct garbage *garbage);

/* Returns each newest entry in turn, then NULL. Start `*cursor` at 0. */
struct entry *table_next(const struct table *table, size_t *cursor);
