/* A transaction that reads through to another, its base, and keeps its own writes in memory.
 *
 * The functions of store.h work on it. It leaves no trace unless it is applied, so any thread can
 * try a change on a read snapshot. The base must not be written to while the overlay is in use, and
 * in return all bytes that are read stay valid until it is applied or ended with txn_abort().
 *
 * An overlay also bounds its user. Once it is over its budget, short of memory or cancelled, it
 * fails as any transaction does, and reads find nothing. */
#pragma once

#include "zonecast/zone/store.h"

/* Work is counted in units of about a microsecond. A read or a small write costs one. */
#define WORK_UNLIMITED UINT64_MAX

struct overlay_limits {
    uint64_t work;
    const _Atomic bool *cancelled; /* Or NULL. */
};

/* Borrows the base, which may be an overlay itself. */
struct txn overlay_open(struct txn *base, struct overlay_limits limits);

/* Does what txn_put() does, but borrows the value. */
void overlay_put(struct txn *txn, enum store_table table, struct bytes key, struct bytes value);

/* Makes the same writes to the base. Only its end may follow. */
void overlay_apply(struct txn *txn);

/* These count work and memory that the transaction cannot see, before they are spent. They return
 * whether it may go on, and do nothing for one that is not an overlay. */
bool txn_charge_work(struct txn *txn, uint64_t units);
bool txn_charge_memory(struct txn *txn, size_t size);

uint64_t overlay_work_done(const struct txn *txn);

/* Whether the transaction has failed for lack of budget, and for no other reason. */
bool txn_is_over_budget(const struct txn *txn);
