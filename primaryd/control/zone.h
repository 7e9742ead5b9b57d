/* What the commands about zones share. */
#pragma once

#include "call.h"
#include "zonecast/zone/changeset.h"

/* Brings the call's zone into its draft. Returns NULL, with the call's error set, if the zone is
 * not at the serial that the argument "if-serial" gives, or if it does not exist and is not to be
 * created. */
struct draft_zone *zone_change_open(struct call *call, bool may_create);

/* Counts the records that the draft adds and removes, and with the argument "diff" lists them. */
enum status zone_change_describe(struct call *call, struct draft_zone *zone);

/* The `finish` of every such change. */
void zone_change_finish(struct call *call, enum status status);

/* Reads the call's changeset, which needs freeing either way. */
enum status zone_change_parse(struct call *call, struct changeset *out);

enum status zone_import(struct call *call);
enum status zone_import_many(struct call *call);

/* Makes the call an import that can only be a dry run, and so is open to read-only keys. */
void zone_diff_arguments(struct call *call);

enum status zone_log(struct call *call);
enum status zone_rollback(struct call *call);
