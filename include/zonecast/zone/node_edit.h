/* Changes a node that is held in a buffer. Each change outdates the sets found in it before, and
 * no argument may point into it. */
#pragma once

#include "zonecast/zone/node.h"

/* Replaces the set's counterpart, adds the set, or removes the counterpart if the set is empty. */
void node_put(struct buffer *node, struct rrset set);

/* Adds a set that belongs behind all that the node has. */
void node_append(struct buffer *node, struct rrset set);

/* Removes every set of `type`, or of any type for TYPE_ANY, whose flags in `mask` are `flags`.
 * Returns whether there was one. */
bool node_drop(struct buffer *node, uint16_t type, unsigned mask, unsigned flags);

/* Gives the counterpart of `like`, which must exist, the flags and TTL of `like`. */
void node_restate(struct buffer *node, struct rrset like);

/* Sets the serial of the node's SOA, which must exist. */
void node_set_serial(struct buffer *node, uint32_t serial);

/* Adds a record to the counterpart of `like`, which takes the flags and TTL of `like`. A record
 * that differs only in letter case is kept. False if the set would pass RRSET_WIRE_MAX. */
bool node_add_record(struct buffer *node, struct rrset like, struct bytes rdata);

/* Remembers where the records of one node's large sets are, so that each of many edits is a binary
 * search. While it is in use, other functions may only empty or restate the sets. A zeroed one is
 * empty. */
struct record_index {
    struct indexed_set *sets;
    size_t count;
};

/* Does what node_add_record() does. */
bool node_add_indexed(struct buffer *node, struct record_index *index, struct rrset like,
                      struct bytes rdata);

/* Removes a record from the counterpart of `like`. False if it is not there. */
bool node_remove_record(struct buffer *node, struct record_index *index, struct rrset like,
                        struct bytes rdata);

void record_index_free(struct record_index *index);
