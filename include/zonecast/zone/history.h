/* What operators wrote in each zone, for `zone log` and `zone rollback`. Each zone has a quota of
 * its own, and signing and alias targets add nothing to it. Only a primary keeps it.
 *
 *     zone-id:u32 commit:u64  ->  total:u64 since:u32 delta
 *
 * The delta holds that zone alone, and only the operator's sets unless it is staged. `total` sums
 * the sizes of the zone's entries up to this one, so that the oldest and the newest tell how much
 * is kept. */
#pragma once

#include "zonecast/zone/journal.h"

struct history_entry {
    uint64_t commit;
    /* The operator's records were the same in all versions from this serial to the one before the
     * change. */
    uint32_t since;
    struct delta delta;
    struct delta_zone change;
};

/* Enters what a commit has just done to each zone. The newest entry of a zone always stays. */
void history_record(struct txn *txn, uint64_t commit, struct bytes delta,
                    struct journal_limits limits);

/* Finds the newest entry that is older than `commit`. It borrows from the transaction. */
bool history_before(struct txn *txn, uint32_t zone_id, uint64_t commit, struct history_entry *out);

/* Deletes up to `most` of a zone's oldest entries, and returns how many. */
size_t history_erase(struct txn *txn, uint32_t zone_id, size_t most);
