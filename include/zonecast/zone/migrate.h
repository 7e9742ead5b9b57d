/* Brings a store of an older format up to STORE_FORMAT. */
#pragma once

#include "zonecast/zone/store.h"

/* Does it in one transaction, so a failure leaves the store as the older release can read it. Does
 * nothing to a store that is up to date. The store must have passed its audit. */
enum status migrate_store(struct store *store, enum store_role role, struct error *error);
