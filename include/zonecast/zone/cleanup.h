/* Rows that nothing refers to any more. There may be millions, so a commit only lists them, in
 * TABLE_CLEANUP, and they are deleted a few at a time afterwards.
 *
 * What is being staged is listed from its start, so a crash leaves nothing behind. */
#pragma once

#include "zonecast/zone/store.h"

/* The values are stored. */
enum cleanup_kind {
    CLEANUP_HISTORY = 'h', /* By zone id. */
    CLEANUP_NODES = 'n',   /* By version id. */
    CLEANUP_SLICES = 's',  /* By the id of their staged change. */
};

void cleanup_add(struct txn *txn, enum cleanup_kind kind, uint64_t id);
void cleanup_remove(struct txn *txn, enum cleanup_kind kind, uint64_t id);

/* Tells which of the listed rows must stay for now. */
struct cleanup_filter {
    bool (*is_in_use)(void *context, enum cleanup_kind kind, uint64_t id);
    void *context;
};

bool cleanup_is_due(struct txn *txn, struct cleanup_filter filter);

/* Deletes about `most` rows of the size of a node, or fewer that are larger. */
void cleanup_step(struct txn *txn, struct cleanup_filter filter, size_t most);
