#include "zonecast/zone/overlay.h"

#include <assert.h>
#include <stdlib.h>

#include "store_internal.h"
#include "zonecast/base/headroom.h"
#include "zonecast/base/memory.h"

enum {
    /* So many bytes of a value cost one more unit of work. */
    BYTES_WRITTEN_PER_UNIT = 64,
    BYTES_READ_PER_UNIT = 512,
};

struct written_row {
    struct bytes key, value;
};

/* Hides a row of the base for good. If the key is written again, that is a written_row too. */
struct tombstone {
    struct bytes key;
    /* Forwards and backwards: a tombstone up to which the base has only hidden rows, or NULL.
     * Without these, each seek beside a million deleted names would step over them all. */
    struct tombstone *run_end[2];
};

struct overlay {
    struct txn *base;
    struct overlay_limits limits;
    uint64_t work;
    size_t memory, memory_checked;
    struct arena arena;
    struct sorted_set written[TABLE_COUNT], deleted[TABLE_COUNT];
};

struct txn overlay_open(struct txn *base, struct overlay_limits limits)
{
    struct overlay *overlay = NEW(struct overlay);
    overlay->base = base;
    overlay->limits = limits;
    return (struct txn){.store = base->store, .result = base->result, .overlay = overlay};
}

void overlay_free(struct overlay *overlay)
{
    if (overlay == NULL) {
        return;
    }
    for (size_t table = 0; table < TABLE_COUNT; table++) {
        sorted_set_free(&overlay->written[table]);
        sorted_set_free(&overlay->deleted[table]);
    }
    arena_free(&overlay->arena);
    free(overlay);
}

bool txn_charge_work(struct txn *txn, uint64_t units)
{
    struct overlay *overlay = txn->overlay;
    if (overlay != NULL && (overlay->work += units) > overlay->limits.work) {
        txn_note(txn, RESULT_OVER_BUDGET);
    }
    if (overlay != NULL && overlay->limits.cancelled != NULL && *overlay->limits.cancelled) {
        txn_note(txn, RESULT_CANCELLED);
    }
    return !txn_has_failed(txn);
}

/* Arrays and arenas grow by doubling, so there must be room for a good part of the total again. */
bool txn_charge_memory(struct txn *txn, size_t size)
{
    struct overlay *overlay = txn->overlay;
    if (overlay != NULL && !txn_has_failed(txn) &&
        (overlay->memory += size) - overlay->memory_checked >= HEADROOM_STEP) {
        overlay->memory_checked = overlay->memory;
        if (!headroom_allows(HEADROOM_RESERVE + size + overlay->memory / 2)) {
            txn_note(txn, RESULT_NO_HEADROOM);
        }
    }
    return !txn_has_failed(txn);
}

uint64_t overlay_work_done(const struct txn *txn)
{
    return txn->overlay->work;
}

bool txn_is_over_budget(const struct txn *txn)
{
    return txn->result == RESULT_OVER_BUDGET;
}

struct bytes overlay_get(struct txn *txn, enum store_table table, struct bytes key)
{
    struct overlay *overlay = txn->overlay;
    if (!txn_charge_work(txn, 1)) {
        return bytes_of(NULL, 0);
    }
    const struct written_row *row = (void *)sorted_set_get(&overlay->written[table], key);
    if (row != NULL) {
        return row->value;
    }
    if (sorted_set_get(&overlay->deleted[table], key) != NULL) {
        return bytes_of(NULL, 0);
    }
    struct bytes value = txn_get(overlay->base, table, key);
    overlay->work += value.size / BYTES_READ_PER_UNIT;
    txn_note(txn, overlay->base->result);
    return value;
}

/* Finds the nearest row of the base that no tombstone hides. */
static bool seek_base(struct overlay *overlay, enum store_table table, struct bytes key,
                      enum seek direction, struct row *out)
{
    bool backwards = direction == SEEK_BEFORE;
    struct tombstone *first = NULL;
    struct tombstone *last = NULL;
    bool found = txn_seek(overlay->base, table, key, direction, out);
    for (struct tombstone *next;
         found && (next = (void *)sorted_set_get(&overlay->deleted[table], out->key)) != NULL;) {
        *(last != NULL ? &last->run_end[backwards] : &first) = next;
        for (last = next; last->run_end[backwards] != NULL;) {
            last = last->run_end[backwards];
        }
        found =
            txn_seek(overlay->base, table, last->key, backwards ? SEEK_BEFORE : SEEK_AFTER, out);
    }
    while (first != last) {
        struct tombstone *next = first->run_end[backwards];
        first->run_end[backwards] = last;
        first = next;
    }
    return found;
}

bool overlay_seek(struct txn *txn, enum store_table table, struct bytes key, enum seek direction,
                  struct row *out)
{
    struct overlay *overlay = txn->overlay;
    if (!txn_charge_work(txn, 1)) {
        return false;
    }
    const struct written_row *own =
        (void *)sorted_set_seek(&overlay->written[table], key, direction);
    bool found = seek_base(overlay, table, key, direction, out);
    if (own != NULL &&
        (!found || (direction == SEEK_BEFORE ? bytes_compare(own->key, out->key) >= 0
                                             : bytes_compare(own->key, out->key) <= 0))) {
        *out = (struct row){own->key, own->value};
        found = true;
    }
    overlay->work += found ? out->value.size / BYTES_READ_PER_UNIT : 0;
    return txn_note(txn, overlay->base->result) && found;
}

static void delete_row(struct overlay *overlay, enum store_table table, struct bytes key)
{
    sorted_set_remove(&overlay->written[table], key);
    if (sorted_set_get(&overlay->deleted[table], key) == NULL) {
        struct tombstone *tombstone = arena_alloc(&overlay->arena, sizeof *tombstone);
        *tombstone = (struct tombstone){.key = arena_copy(&overlay->arena, key)};
        sorted_set_add(&overlay->deleted[table], &tombstone->key);
    }
}

void overlay_put(struct txn *txn, enum store_table table, struct bytes key, struct bytes value)
{
    struct overlay *overlay = txn->overlay;
    assert(key.size > 0 && key.size <= KEY_SIZE_MAX);
    if (!txn_charge_work(txn, 1 + value.size / BYTES_WRITTEN_PER_UNIT) ||
        !txn_charge_memory(txn, sizeof(struct written_row) + key.size + value.size)) {
        return;
    }
    if (value.size == 0) {
        delete_row(overlay, table, key);
        return;
    }
    struct written_row *row = (void *)sorted_set_get(&overlay->written[table], key);
    if (row == NULL) {
        row = arena_alloc(&overlay->arena, sizeof *row);
        row->key = arena_copy(&overlay->arena, key);
        sorted_set_add(&overlay->written[table], &row->key);
    }
    row->value = value;
}

void overlay_put_copy(struct txn *txn, enum store_table table, struct bytes key, struct bytes value)
{
    if (!txn_has_failed(txn)) {
        overlay_put(txn, table, key, arena_copy(&txn->overlay->arena, value));
    }
}

size_t overlay_count(struct txn *txn, enum store_table table)
{
    struct overlay *overlay = txn->overlay;
    assert(overlay->written[table].page_count == 0 && overlay->deleted[table].page_count == 0);
    return txn_count(overlay->base, table);
}

void overlay_apply(struct txn *txn)
{
    struct overlay *overlay = txn->overlay;
    assert(!txn_has_failed(txn));
    const struct bytes start = {0};
    for (enum store_table table = 0; table < TABLE_COUNT; table++) {
        for (const struct bytes *key = &start;
             (key = sorted_set_seek(&overlay->deleted[table], *key, SEEK_AFTER)) != NULL;) {
            txn_delete(overlay->base, table, *key);
        }
        for (const struct bytes *key = &start;
             (key = sorted_set_seek(&overlay->written[table], *key, SEEK_AFTER)) != NULL;) {
            txn_put(overlay->base, table, *key, ((const struct written_row *)key)->value);
        }
    }
}
