/* The last good results of lookups, in TABLE_LOOKUPS. With them, a restart while the resolver is
 * down changes no zone.
 *
 *     name -> (state:u8 ttl:u32 data:blob) for each kind */
#pragma once

#include "chase.h"
#include "lookup.h"

void lookup_store_write(const struct lookup *lookup, struct txn *txn);

/* What is stored for a name and kind, as a chase needs it. It has no lease period. */
struct outside_answer lookup_store_read(struct txn *txn, const uint8_t *name, size_t kind);

/* Starts a lookup for each row. */
void lookup_store_read_all(struct lookups *lookups, struct txn *txn);
