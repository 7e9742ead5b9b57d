/* Brings a target's owners in line with its results, as many as one commit should take. */
#pragma once

#include "draft/draft.h"
#include "expand.h"
#include "owners.h"

/* Tells which zones a large change has to itself. Their owners must wait. */
struct zone_locks {
    bool (*is_locked)(void *context, const uint8_t *zone);
    void *context;
};

/* A zeroed one starts at the first owner. */
struct owner_walk {
    struct owner_row row;
    bool met_locked; /* It has passed over an owner, the last of them in `locked_zone`. */
    uint8_t locked_zone[NAME_CAPACITY];
    bool changed;    /* It has changed an owner. */
    bool met_orphan; /* It has deleted a row, so the target may have no owner left. */
};

/* The budget counts an owner that is only looked at as 1. */
enum {
    OWNER_CHANGE_COST = 16,
    OWNER_ZONE_COST = 64, /* For a further zone in the commit, whose SOA may need signing. */
};

/* Goes on until it has used up `*budget`. Returns whether it has come to the end. */
bool owner_walk_step(struct owner_walk *walk, struct draft *draft, const uint8_t *target,
                     struct expansion expansion, struct zone_locks locks, int64_t *budget);
