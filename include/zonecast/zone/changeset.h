/* The edits that an operator asks of one zone, as they travel and as they are applied.
 *
 *     changeset = edit*
 *     edit      = action:u8 owner type:u16 ttl:u32 length:u16 rdata */
#pragma once

#include "zonecast/base/memory.h"
#include "zonecast/base/problems.h"
#include "zonecast/zone/node.h"

enum edit_action {
    EDIT_ADD = 0, /* The TTL may be TTL_UNSTATED. */
    EDIT_DELETE_RECORD = 1,
    EDIT_DELETE_SET = 2, /* Has no data. TYPE_ANY deletes every set of the owner. */
    EDIT_REPLACE = 3,    /* Adds, but the first for each RRset empties that set beforehand. */
};

struct edit {
    enum edit_action action;
    struct record record;
};

void edit_write(const struct edit *edit, struct buffer *changeset);

/* Appends an edit that adds each record of the set. */
void edit_write_set(const uint8_t *owner, struct rrset set, struct buffer *changeset);

/* Consumes one edit, which borrows from the reader's bytes. Does not check its meaning. */
struct edit edit_read(struct reader *in);

/* Edits grouped by node. Borrows the bytes that it was parsed from. */
struct changeset {
    struct bytes wire;
    struct keyed_edit *edits;
    size_t count;
    struct buffer keys;
};

/* The edits of one node, in the order given. */
struct node_edits {
    enum space space;
    uint8_t owner[NAME_CAPACITY]; /* In lower case. */
    struct bytes wire;            /* Of the whole changeset. */
    const struct keyed_edit *first;
    size_t count;
};

/* Checks untrusted edits for `zone`. The changeset needs freeing either way. */
enum status changeset_parse(struct bytes wire, const uint8_t *zone, struct changeset *out,
                            struct error *error);

/* Returns each node's edits, by space and then in canonical order. Start `*cursor` at 0. */
bool changeset_next(const struct changeset *changeset, size_t *cursor, struct node_edits *out);

/* Borrows from the bytes of the changeset. */
struct edit node_edits_at(const struct node_edits *edits, size_t position);

void changeset_free(struct changeset *changeset);

/* Replaces `node` with the records that the edits list, as a master file does. */
void node_edits_build(const struct node_edits *edits, struct buffer *node,
                      struct problems *problems);

/* Applies the edits to the operator's sets in `node`. Deleting what is not there is an error. An
 * added record without a TTL takes that of its set, or else `default_ttl`. */
void node_edits_apply(const struct node_edits *edits, uint32_t default_ttl, struct buffer *node,
                      struct problems *problems);

/* Reports a problem with a set, behind its owner and type. TYPE_ANY stands for the whole node. */
PRINTF_LIKE(5)
void problems_add_for(struct problems *problems, enum severity severity, const uint8_t *owner,
                      uint16_t type, const char *format, ...);

/* The same, for a warning about the record of the set that points to `target`. */
PRINTF_LIKE(5)
void problems_warn_of_target(struct problems *problems, const uint8_t *owner, uint16_t type,
                             const uint8_t *target, const char *format, ...);
