/* The catalog zone (RFC 9432), which tells outside secondaries what zones there are.
 *
 * It is stored, journalled and transferred like any other zone, but only the commits that create
 * and delete zones write to it. There is at most one. */
#pragma once

#include "draft/draft.h"

/* Finds the catalog's name. False if there is no catalog. */
bool catalog_find(struct txn *txn, uint8_t *name);

/* Adds to the draft a catalog of every zone. `name` is in lower case. */
enum status catalog_create(struct draft *draft, const uint8_t *name, struct error *error);

/* A step of every commit, before its check: refuses a change to the catalog's content. The server's
 * own commits pass, since it must move the serial forward after a restore. */
void catalog_guard(struct draft *draft);

/* A step of every commit, after its check: lists the zones that it creates, and unlists those that
 * it deletes. */
void catalog_follow(struct draft *draft);
