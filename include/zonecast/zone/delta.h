/* A delta is all that one commit changed. The journal keeps it, the link carries it, and both
 * daemons update their index from it. It holds each node as it was and as it is, so that IXFR needs
 * nothing else. The nodes of a large change are too many for one commit. They are stored ahead of
 * it, as slices (slices.h), and the delta has only their description.
 *
 *     delta   = time:u64 cause:u8 author:blob (kind:u8 part:blob)*
 *     zone    = name event:u8 previous:u64 (digest serial:u32){2} node*
 *     staged  = name event:u8 previous:u64 (digest serial:u32){2} slices
 *     slices  = id:u64 count:u32 size:u64 checksum:u64 zone-nodes:u64 zone-size:u64
 *     node    = space:u8 owner before:blob after:blob
 *     setting = key:blob value:blob
 *
 * All that is read from a delta borrows from it. */
#pragma once

#include "zonecast/zone/zones.h"

enum delta_cause {
    CAUSE_OPERATOR = 0,
    CAUSE_UPDATE = 1,
    CAUSE_ALIAS = 2,
    CAUSE_SIGNING = 3,
    CAUSE_SERVER = 4,
};

enum zone_event {
    ZONE_CHANGED = 0,
    ZONE_CREATED = 1,
    ZONE_DELETED = 2, /* Lists no nodes. */
};

struct delta {
    int64_t time;
    enum delta_cause cause;
    struct bytes author;
    struct bytes parts;
};

struct zone_version {
    struct digest digest;
    uint32_t serial;
};

/* The nodes of a staged change. All zero for a change that has its nodes with it. */
struct slices {
    uint64_t id; /* Random, and never 0. */
    uint32_t count;
    uint64_t size, checksum;
    uint64_t zone_nodes, zone_size; /* Of the whole zone afterwards, for planning its memory. */
};

struct delta_zone {
    const uint8_t *name;
    enum zone_event event;
    uint64_t previous_commit; /* The last one before this that changed the zone. */
    struct zone_version before, after;
    struct bytes nodes;
    struct slices staged;
};

struct delta_node {
    enum space space;
    const uint8_t *owner;
    struct bytes before, after;
};

struct delta_setting {
    struct bytes key;
    struct bytes value; /* Empty if it was removed. */
};

/* Writing: the header, whose `parts` is ignored, then zones and settings in any order. A zone's
 * nodes go between delta_open_zone(), which ignores `nodes`, and delta_close_zone(). */
void delta_write_header(const struct delta *delta, struct buffer *out);
size_t delta_open_zone(const struct delta_zone *zone, struct buffer *out);
void delta_write_node(const struct delta_node *node, struct buffer *out);
void delta_close_zone(size_t opened, struct buffer *out);
void delta_write_setting(const struct delta_setting *setting, struct buffer *out);

/* Reading: each `next` takes one item off the front of its first argument, and returns false at
 * the end or at a malformed item. Zones and settings each skip the other. */
struct delta delta_read(struct bytes wire);
bool delta_next_zone(struct bytes *parts, struct delta_zone *out);
bool delta_next_node(struct bytes *nodes, struct delta_node *out);
bool delta_next_setting(struct bytes *parts, struct delta_setting *out);

/* Finds a zone whose change is staged. A delta has at most one. */
bool delta_find_staged(struct bytes wire, struct delta_zone *out);

/* Check the form of untrusted bytes, down to the record data. */
bool delta_is_valid(struct bytes wire);
bool delta_nodes_are_valid(struct bytes nodes, const uint8_t *zone);
