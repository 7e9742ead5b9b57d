/* The keys that may connect, in TABLE_CLIENTS. A key has one role, so a secondary's can never edit.
 *
 *     "ROLE/NAME" -> {"key": KEY, ...} */
#pragma once

#include "zonecast/base/json.h"
#include "zonecast/link/curve.h"
#include "zonecast/zone/store.h"

/* `details` is an object with more members to store, or NULL. */
enum status roster_add(struct txn *txn, const char *role, const char *name,
                       const struct curve_key *key, const json_t *details, struct error *error);

enum status roster_remove(struct txn *txn, const char *role, const char *name, struct error *error);

/* Returns a new reference to the role's entries, by name, each with a member "name". */
json_t *roster_list(struct txn *txn, const char *role);
