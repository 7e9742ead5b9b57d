#include "batch_internal.h"

#include <assert.h>
#include <stdlib.h>

#include "zonecast/dns/name_text.h"
#include "zonecast/zone/slices.h"

enum {
    /* A step ends at whichever comes first. */
    NODES_PER_STEP = 32768,
    BYTES_PER_STEP = 4 << 20,
};

struct stage {
    TAILQ_ENTRY(stage) link;
    struct batch *batch;
    struct stage_options options;
    struct delta_zone change;
    struct stored_zone zone;
    struct zone_load load;
    bool open, ready;

    /* The slices so far. Each is freed once it has been merged. */
    struct buffer *slices;
    size_t added;
    struct slices stored;
    struct bytes unmerged; /* What is left of the last one that was stored. */

    /* The last node that has been dealt with. */
    bool started;
    enum space space;
    uint8_t owner[NAME_CAPACITY];
};

/* One step's walk through the present version, beside the changed nodes. */
struct merge {
    struct stage *stage;
    struct txn *txn;
    struct zone_scan scan;
    bool has_old;
    struct stored_node old;
    /* Nodes for the index, which borrow from the scan and from the current slice. */
    struct stored_node ahead[NODES_AHEAD];
    size_t ahead_count;
    size_t nodes, bytes;
};

static bool has_id(const struct stage *stage)
{
    return stage->change.staged.id != 0;
}

struct stage *stage_open(struct batch *batch, const struct delta_zone *change,
                         struct stage_options options)
{
    struct txn *txn = batch_txn(batch);
    struct stage *stage = NEW(struct stage);
    *stage = (struct stage){.batch = batch, .options = options, .change = *change, .open = true};
    stage->zone = zone_start(txn, change->name);
    stage->change.name = stage->zone.name;
    struct stored_zone present;
    if (zone_find(txn, change->name, &present)) {
        stage->zone.id = present.id;
    }
    cleanup_add(txn, CLEANUP_NODES, stage->zone.version_id);
    if (has_id(stage)) {
        cleanup_add(txn, CLEANUP_SLICES, change->staged.id);
    }
    stage->load = index_begin_zone(batch->index, stage->zone.name, change->staged.zone_nodes,
                                   change->staged.zone_size);
    TAILQ_INSERT_TAIL(&batch->stages, stage, link);
    return stage;
}

void stage_add(struct stage *stage, struct buffer *slice)
{
    assert(slice->size > 0);
    APPEND(stage->slices, stage->added) = *slice;
    *slice = (struct buffer){0};
}

static bool has_all_slices(const struct stage *stage)
{
    return has_id(stage) && stage->added >= stage->change.staged.count;
}

bool stage_has_work(const struct stage *stage)
{
    return !stage->ready && (stage->unmerged.size > 0 || stage->stored.count < stage->added ||
                             has_all_slices(stage));
}

static void index_nodes(struct merge *merge)
{
    zone_load_add(&merge->stage->load, merge->ahead, merge->ahead_count);
    merge->ahead_count = 0;
}

static void put(struct merge *merge, enum space space, const uint8_t *owner, struct bytes node)
{
    struct stage *stage = merge->stage;
    stage->started = true;
    stage->space = space;
    name_copy(stage->owner, owner);
    merge->nodes++;
    merge->bytes += node.size;
    if (node.size == 0) {
        return;
    }
    zone_put(merge->txn, &stage->zone, space, owner, bytes_of(NULL, 0), node);
    struct stored_node *ahead = &merge->ahead[merge->ahead_count++];
    ahead->space = space;
    ahead->node = node;
    name_copy(ahead->owner, owner);
    if (merge->ahead_count == NODES_AHEAD) {
        index_nodes(merge);
    }
}

/* Stores the next slice once the last is used up. Returns whether a changed node is at hand. */
static bool fetch_slice(struct merge *merge)
{
    struct stage *stage = merge->stage;
    uint32_t index = stage->stored.count;
    if (stage->unmerged.size == 0 && index < stage->added) {
        index_nodes(merge);
        if (index > 0) {
            buffer_free(&stage->slices[index - 1]);
        }
        stage->unmerged = buffer_view(&stage->slices[index]);
        slices_count(&stage->stored, stage->unmerged);
        if (has_id(stage)) {
            slices_put(merge->txn, stage->change.staged.id, index, stage->unmerged);
            merge->bytes += stage->unmerged.size;
        }
    }
    return stage->unmerged.size > 0;
}

static void keep_old(struct merge *merge)
{
    put(merge, merge->old.space, merge->old.owner, merge->old.node);
    merge->has_old = zone_scan_next(&merge->scan, &merge->old);
}

/* Takes whichever comes first, the next old node or the next changed one. False if the changed
 * nodes are out of order. */
static bool merge_node(struct merge *merge)
{
    struct stage *stage = merge->stage;
    struct bytes rest = stage->unmerged;
    struct delta_node node;
    if (!delta_next_node(&rest, &node) ||
        (stage->started && node_order(stage->space, stage->owner, node.space, node.owner) >= 0)) {
        return false;
    }
    int order =
        merge->has_old ? node_order(merge->old.space, merge->old.owner, node.space, node.owner) : 1;
    if (order < 0) {
        keep_old(merge);
        return true;
    }
    if (order == 0) {
        merge->has_old = zone_scan_next(&merge->scan, &merge->old);
    }
    stage->unmerged = rest;
    put(merge, node.space, node.owner, node.after);
    if (stage->options.note_node != NULL) {
        stage->options.note_node(stage->options.context, &stage->zone, &node);
    }
    return true;
}

static bool is_as_described(const struct stage *stage)
{
    const struct slices *wanted = &stage->change.staged;
    return digest_equal(stage->zone.digest, stage->change.after.digest) &&
           (!has_id(stage) ||
            (stage->stored.count == wanted->count && stage->stored.checksum == wanted->checksum));
}

/* Returns whether the change fits the zone so far. */
static bool merge_some(struct merge *merge)
{
    struct stage *stage = merge->stage;
    bool fits = true;
    while (fits && stage_has_work(stage) && merge->nodes < NODES_PER_STEP &&
           merge->bytes < BYTES_PER_STEP) {
        if (fetch_slice(merge)) {
            fits = merge_node(merge);
        } else if (merge->has_old) {
            keep_old(merge);
        } else {
            fits = stage->ready = is_as_described(stage);
        }
    }
    index_nodes(merge);
    return fits;
}

/* Finds the zone that the change starts from. Returns whether it is as the change expects. */
static bool find_base(const struct stage *stage, struct txn *txn, struct stored_zone *base)
{
    bool exists = zone_find(txn, stage->zone.name, base);
    if (stage->change.event == ZONE_CREATED) {
        return !exists || !has_id(stage);
    }
    return exists && base->id == stage->zone.id &&
           digest_equal(base->digest, stage->change.before.digest);
}

/* The present version is read from a snapshot, whose bytes our own writes cannot move. */
static enum status merge_with_base(struct merge *merge, bool *fits, struct error *error)
{
    struct stage *stage = merge->stage;
    struct txn snapshot = txn_read(stage->batch->store);
    struct stored_zone base;
    *fits = find_base(stage, &snapshot, &base);
    if (*fits) {
        zone_scan_open(&merge->scan, &snapshot, &base);
        if (stage->started) {
            zone_scan_skip_past(&merge->scan, stage->space, stage->owner);
        }
        merge->has_old = zone_scan_next(&merge->scan, &merge->old);
        *fits = merge_some(merge);
        zone_scan_close(&merge->scan);
    }
    txn_abort(&snapshot);
    return txn_check(&snapshot, error);
}

static enum status misfit(const struct stage *stage, struct error *error)
{
    return fail(error, STATUS_INVALID, "the new version of %s does not match its digest",
                name_format(stage->zone.name).text);
}

enum status stage_step(struct stage *stage, struct error *error)
{
    struct merge merge = {.stage = stage, .txn = batch_txn(stage->batch)};
    bool fits;
    if (stage->change.event == ZONE_CREATED) {
        fits = merge_some(&merge);
    } else if (merge_with_base(&merge, &fits, error) != STATUS_OK) {
        return error->status;
    }
    if (txn_check(merge.txn, error) != STATUS_OK) {
        return error->status;
    }
    if (stage->options.must_load && stage->load.out_of_memory) {
        return fail(error, STATUS_NO_MEMORY, "the server lacks the memory to serve %s",
                    name_format(stage->zone.name).text);
    }
    return fits ? STATUS_OK : misfit(stage, error);
}

bool stage_is_ready(const struct stage *stage)
{
    return stage->ready;
}

static void close_stage(struct stage *stage)
{
    if (stage->open) {
        TAILQ_REMOVE(&stage->batch->stages, stage, link);
        stage->open = false;
    }
    for (size_t i = 0; i < stage->added; i++) {
        buffer_free(&stage->slices[i]);
    }
    free(stage->slices);
    stage->slices = NULL;
    stage->added = 0;
}

enum status stage_commit(struct stage *stage, uint64_t commit, struct error *error)
{
    struct txn *txn = batch_txn(stage->batch);
    struct stored_zone base;
    if (!find_base(stage, txn, &base) || !(has_id(stage) ? stage->ready : is_as_described(stage))) {
        return txn_check(txn, error) != STATUS_OK ? error->status : misfit(stage, error);
    }
    if (zone_find(txn, stage->zone.name, &base)) {
        cleanup_add(txn, CLEANUP_NODES, base.version_id);
    }
    cleanup_remove(txn, CLEANUP_NODES, stage->zone.version_id);
    stage->zone.last_commit = commit;
    zone_save(txn, &stage->zone);
    close_stage(stage);
    batch_put_zone(stage->batch, stage, has_id(stage));
    return STATUS_OK;
}

void stage_publish(struct stage *stage)
{
    index_put_zone(stage->batch->index, &stage->load);
    free(stage);
}

void stage_free(struct stage *stage)
{
    if (stage != NULL) {
        close_stage(stage);
        zone_builder_discard(&stage->load.builder);
        index_publish(stage->batch->index); /* Which frees what was built. */
        housekeeping_wake(stage->batch->housekeeping);
        free(stage);
    }
}

const struct delta_zone *stage_change(const struct stage *stage)
{
    return &stage->change;
}

const struct stored_zone *stage_zone(const struct stage *stage)
{
    return &stage->zone;
}

uint32_t stage_slices_added(const struct stage *stage)
{
    return (uint32_t)stage->added;
}

uint32_t stage_slices_stored(const struct stage *stage)
{
    return stage->stored.count;
}

struct stage *stage_next(struct batch *batch, const struct stage *previous)
{
    struct stage *stage =
        previous != NULL ? TAILQ_NEXT(previous, link) : TAILQ_FIRST(&batch->stages);
    while (stage != NULL && !has_id(stage)) {
        stage = TAILQ_NEXT(stage, link);
    }
    return stage;
}

struct stage *stage_find(struct batch *batch, uint64_t id)
{
    struct stage *stage = stage_next(batch, NULL);
    while (stage != NULL && stage->change.staged.id != id) {
        stage = stage_next(batch, stage);
    }
    return stage;
}

bool stages_use(void *batch, enum cleanup_kind kind, uint64_t id)
{
    for (const struct stage *stage = TAILQ_FIRST(&((struct batch *)batch)->stages); stage != NULL;
         stage = TAILQ_NEXT(stage, link)) {
        if ((kind == CLEANUP_NODES && id == stage->zone.version_id) ||
            (kind == CLEANUP_SLICES && id == stage->change.staged.id)) {
            return true;
        }
    }
    return false;
}
