#include "zonecast/answer/table.h"

#include "zonecast/base/cpu.h"
#include "zonecast/base/memory.h"

enum {
    SLOTS_MIN = 4,
    PREFETCH_MAX = 8 * CACHE_LINE,
};

static size_t entry_size(const struct entry *entry)
{
    size_t size = entry_data_size(entry);
    return entry->traits & ENTRY_ATTACHED ? roundup(size, sizeof(void *)) + sizeof(void *) : size;
}

struct entry *entry_new(struct bytes name, struct bytes node, uint64_t generation, void *attached)
{
    struct entry head = {
        .generation = generation,
        .node_size = (uint32_t)node.size,
        .traits = attached != NULL ? ENTRY_ATTACHED : 0,
        .name_size = (uint8_t)name.size,
    };
    struct entry *entry = mem_resize(NULL, MAX(entry_size(&head), sizeof head));
    *entry = head;
    memcpy(entry->name, name.data, name.size);
    if (node.size > 0) {
        memcpy(entry->name + name.size, node.data, node.size);
    }
    if (attached != NULL) {
        *entry_attachment(entry) = attached;
    }
    return entry;
}

void table_prefetch_slot(const struct table *table, uint32_t hash)
{
    __builtin_prefetch(&table->slots[hash & table->mask]);
}

void table_prefetch_entry(const struct table *table, uint32_t hash)
{
    for (size_t i = hash;; i++) {
        const struct table_slot *slot = &table->slots[i & table->mask];
        const struct entry *entry = atomic_load_explicit(&slot->entry, memory_order_acquire);
        if (entry == NULL) {
            return;
        }
        if (slot->hash == hash) {
            prefetch(entry, atomic_load_explicit(&slot->size, memory_order_relaxed));
            return;
        }
    }
}

/* Probing stays short while at most three slots in four are used. */
static bool has_room(size_t slots, size_t used)
{
    return 4 * used <= 3 * slots;
}

struct table *table_new(size_t expected_count)
{
    size_t slots = SLOTS_MIN;
    while (!has_room(slots, expected_count)) {
        slots *= 2;
    }
    struct table *table = mem_zeroed(1, sizeof *table + slots * sizeof table->slots[0]);
    table->mask = slots - 1;
    return table;
}

static struct entry *entry_in(const struct table_slot *slot)
{
    return atomic_load_explicit(&slot->entry, memory_order_relaxed);
}

static int compare_addresses(const void *a, const void *b)
{
    uintptr_t first = (uintptr_t)entry_in(a), second = (uintptr_t)entry_in(b);
    return (first > second) - (first < second);
}

/* Entries that are freed in the order of their addresses merge at once. In the table's order, they
 * would leave millions of free chunks, which the main thread's next allocations must sort. */
void table_free(void *table)
{
    struct table *self = table;
    size_t count = 0;
    for (size_t i = 0; i <= self->mask; i++) {
        struct entry *entry = entry_in(&self->slots[i]);
        if (entry != NULL) {
            atomic_store_explicit(&self->slots[count++].entry, entry, memory_order_relaxed);
        }
    }
    qsort(self->slots, count, sizeof *self->slots, compare_addresses);
    for (size_t i = 0; i < count; i++) {
        free(entry_in(&self->slots[i]));
    }
    free(self);
}

struct entry *table_newest(const struct table *table, struct table_key key)
{
    return (struct entry *)table_find(table, key, UINT64_MAX);
}

struct entry *table_next(const struct table *table, size_t *cursor)
{
    while (*cursor <= table->mask) {
        struct entry *entry = entry_in(&table->slots[(*cursor)++]);
        if (entry != NULL && !(entry->traits & ENTRY_GONE)) {
            return entry;
        }
    }
    return NULL;
}

/* The slot that has the entry's name, or else the free one where it belongs. */
static struct table_slot *slot_for(struct table *table, uint32_t hash, const struct entry *entry)
{
    for (size_t i = hash;; i++) {
        struct table_slot *slot = &table->slots[i & table->mask];
        const struct entry *held = entry_in(slot);
        if (held == NULL || (slot->hash == hash && held->name_size == entry->name_size &&
                             memcmp(held->name, entry->name, entry->name_size) == 0)) {
            return slot;
        }
    }
}

static void set_entry(struct table_slot *slot, struct entry *entry)
{
    atomic_store_explicit(&slot->size, (uint32_t)MIN(entry_size(entry), PREFETCH_MAX),
                          memory_order_relaxed);
    atomic_store_explicit(&slot->entry, entry, memory_order_release);
}

static void fill(struct table *table, struct table_slot *slot, uint32_t hash, struct entry *entry)
{
    slot->hash = hash;
    set_entry(slot, entry);
    table->used++;
}

/* Removed names keep their slots until this drops them. */
static struct table *rebuild(struct table *old, size_t more, struct garbage *garbage)
{
    size_t live = 0;
    for (size_t cursor = 0; table_next(old, &cursor) != NULL;) {
        live++;
    }
    struct table *table = table_new(live + MAX(live / 2 + 1, more));
    for (size_t i = 0; i <= old->mask; i++) {
        struct entry *entry = entry_in(&old->slots[i]);
        uint32_t hash = old->slots[i].hash;
        if (entry != NULL && (entry->traits & ENTRY_GONE)) {
            garbage_add(garbage, entry, free);
        } else if (entry != NULL) {
            fill(table, slot_for(table, hash, entry), hash, entry);
        }
    }
    garbage_add(garbage, old, free);
    return table;
}

void table_reserve(struct table **table, size_t count, struct garbage *garbage)
{
    if (!has_room((*table)->mask + 1, (*table)->used + count)) {
        *table = rebuild(*table, count, garbage);
    }
}

size_t table_growth(const struct table *table, size_t count)
{
    size_t slots = table->mask + 1;
    return has_room(slots, table->used + count) ? 0 : 2 * slots * sizeof table->slots[0];
}

void table_put(struct table **table, uint32_t hash, struct entry *entry, struct garbage *garbage)
{
    struct table_slot *slot = slot_for(*table, hash, entry);
    entry->older = entry_in(slot);
    if (entry->older != NULL) {
        set_entry(slot, entry);
        garbage_add(garbage, entry->older, free);
        return;
    }
    if (!has_room((*table)->mask + 1, (*table)->used + 1)) {
        *table = rebuild(*table, 1, garbage);
        slot = slot_for(*table, hash, entry);
    }
    fill(*table, slot, hash, entry);
}

void table_remove(struct table **table, struct table_key key, uint64_t generation,
                  struct garbage *garbage)
{
    struct entry *gone = entry_new(key.name, bytes_of(NULL, 0), generation, NULL);
    gone->traits = ENTRY_GONE;
    table_put(table, key.hash, gone, garbage);
}
