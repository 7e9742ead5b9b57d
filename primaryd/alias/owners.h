/* The owners of each target, in TABLE_ALIASES, so that a target that moves finds them at once.
 *
 *     hash(target):16 type:u16 zone-id:u32 owner -> target zone
 *     hash(target):16 0:u16                      -> target hash(records):16 changed-at:u64
 *
 * Every owner has a row, but a row may have no owner: a staged change adds its rows ahead of its
 * commit, and neither it nor the deletion of a large zone removes any. Whoever finds such a row
 * passes over it, or deletes it. */
#pragma once

#include "zonecast/zone/zones.h"

/* The set by which a node depends on a target: an ANAME that is expanded here, or a BNAME that
 * redirects its owner. Empty if there is neither. */
struct rrset owner_alias(const uint8_t *owner, struct bytes node);

void owners_add(struct txn *txn, const struct stored_zone *zone, const uint8_t *owner,
                struct rrset alias);
void owners_remove(struct txn *txn, const struct stored_zone *zone, const uint8_t *owner,
                   struct rrset alias);

/* Whether the target has an owner by an alias of `type`. */
bool owners_exist(struct txn *txn, const uint8_t *target, uint16_t type);

enum {
    OWNER_KEY_CAPACITY = 16 + 2 + 4 + NAME_CAPACITY
};

/* A row of one target. A zeroed one stands before the first. */
struct owner_row {
    uint8_t key[OWNER_KEY_CAPACITY];
    size_t key_size;
    uint8_t zone[NAME_CAPACITY];
};

/* Moves on to the target's next row. */
bool owners_next(struct txn *txn, const uint8_t *target, struct owner_row *row);

const uint8_t *owner_row_name(const struct owner_row *row);

/* The node of the row's owner. Empty if the row has none. */
struct bytes owner_row_node(struct txn *txn, const uint8_t *target, const struct owner_row *row);

void owner_row_delete(struct txn *txn, const struct owner_row *row);

/* Notes the time if `records`, all that the target gives, are not what it gave last. */
void owners_note_records(struct txn *txn, const uint8_t *target, struct bytes records);

/* When that was, on the wall clock, or NEVER. */
int64_t owners_changed_at(struct txn *txn, const uint8_t *target);

/* For a target that has lost its last owner. */
void owners_forget(struct txn *txn, const uint8_t *target);

/* Appends the name of every target that has an owner. */
void owners_list_targets(struct txn *txn, struct buffer *out);
