/* The recent deltas of a store, by commit number, and the store's position in history. They feed
 * secondaries and IXFR. All zones share the journal, so log and rollback use history.h. */
#pragma once

#include "zonecast/zone/delta.h"

enum {
    IDENTITY_SIZE = 16,
    HISTORY_HASH_SIZE = 16
};

/* The commit number of a copy that is part of no history, and so needs a resync. */
#define COMMIT_UNKNOWN UINT64_MAX

/* Two stores at the same position hold the same data. */
struct position {
    uint8_t identity[IDENTITY_SIZE]; /* Of the primary's store. All zero if there is none yet. */
    uint64_t commit;
    uint8_t hash[HISTORY_HASH_SIZE]; /* Runs over every delta so far. */
};

bool position_equal(const struct position *a, const struct position *b);
bool position_same_identity(const struct position *a, const struct position *b);
bool position_has_identity(const struct position *position);
void position_write(const struct position *position, struct buffer *out);
struct position position_read(struct reader *in);

enum {
    /* A commit drops at most this many older ones, and leaves the rest to those that follow it. */
    TRIMMED_AT_ONCE_MAX = 2000
};

/* How much of the past to keep. */
struct journal_limits {
    uint32_t megabytes;
    uint32_t age; /* In seconds. */
};

struct position journal_head(struct txn *txn);

/* The bytes that count against the limit. */
uint64_t journal_size(struct txn *txn);

/* Reads all of the journal, and tells whether its running hash holds from end to end. */
bool journal_is_intact(struct txn *txn);

/* Empties the journal and puts the store at `head`. */
void journal_restart(struct txn *txn, const struct position *head);

/* Adds the next commit, then trims the oldest ones, but never this one, towards the limits. */
struct position journal_append(struct txn *txn, struct bytes delta, struct journal_limits limits);

/* The delta of a commit, which is empty if the journal does not hold it. */
struct bytes journal_get(struct txn *txn, uint64_t commit);

/* Whether the journal leads from `position` to the head. */
bool journal_continues(struct txn *txn, const struct position *position);

/* Steps back through the commits that changed one zone, newest first. */
struct journal_walk {
    struct txn *txn;
    const uint8_t *zone; /* Borrowed. */
    uint64_t next_commit;
    struct digest expected;

    /* The change found last. */
    uint64_t commit;
    struct delta delta;
    struct delta_zone change;
};

struct journal_walk journal_walk_of(struct txn *txn, const struct stored_zone *zone);

/* False once the zone's creation is passed, or the journal goes back no further. */
bool journal_walk_next(struct journal_walk *walk);
