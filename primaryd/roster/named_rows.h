/* Things that the operator names, such as secondaries and peers. Each is a JSON object in a table,
 * under the key "KIND/NAME". */
#pragma once

#include "zonecast/base/json.h"
#include "zonecast/base/memory.h"
#include "zonecast/zone/store.h"

struct row_key {
    char text[96];
};

/* Makes the key of a name, and checks that the name is well formed and that the row `exists`. */
enum status named_row_expect(struct txn *txn, enum store_table table, const char *kind,
                             const char *name, bool exists, struct row_key *key,
                             struct error *error);

/* Returns a new reference to the rows under a prefix, each with the rest of its key as "name". */
json_t *named_rows_list(struct txn *txn, enum store_table table, const char *prefix);

/* Returns the next such row from a cursor that was opened on `prefix`, or NULL. */
json_t *named_rows_next(struct cursor *cursor, const char *prefix);
