/* A zone as an array, to hold the store against. Nodes are numbered in the store's order, from the
 * apex at 0 to the hashes at the end. Include it last, in place of scratch.h. */
#pragma once

#include <stdio.h>

#include "zonecast/zone/delta.h"
#include "zonecast/zone/node_edit.h"

#include "scratch.h"

#define MODEL_ZONE ((const uint8_t *)"\7example")

enum {
    MODEL_NODES = 1000,
    MODEL_FIRST_HASH = 900,
    MODEL_TYPE = 65280, /* For private use, so any data is valid. */
};

/* A zeroed one is a zone that does not exist. */
struct zone_model {
    uint32_t serial;
    uint16_t sizes[MODEL_NODES]; /* Of each node's record, or 0 if the node is absent. */
};

struct model_place {
    enum space space;
    uint8_t owner[NAME_CAPACITY];
};

static inline struct model_place model_place(unsigned number)
{
    struct model_place place = {number < MODEL_FIRST_HASH ? SPACE_NAMES : SPACE_HASHES};
    size_t at = number > 0 ? (size_t)sprintf((char *)place.owner, "\4%04u", number) : 0;
    name_copy(place.owner + at, MODEL_ZONE);
    return place;
}

/* Replaces `out` with a node, and returns its bytes. */
static inline struct bytes model_node(const struct zone_model *model, unsigned number,
                                      struct buffer *out)
{
    static const uint8_t data[RRSET_WIRE_MAX];
    static const uint8_t soa[22];
    out->size = 0;
    if (model->sizes[number] == 0) {
        return buffer_view(out);
    }
    assert_true(node_add_record(out, (struct rrset){.type = MODEL_TYPE, .ttl = number},
                                bytes_of(data, model->sizes[number])));
    if (number == 0) {
        node_add_record(out, (struct rrset){.type = TYPE_SOA}, bytes_of(soa, sizeof soa));
        node_set_serial(out, model->serial);
    }
    return buffer_view(out);
}

/* The next version, in which about `percent` of the nodes are drawn anew. */
static inline struct zone_model model_vary(struct zone_model model, uint64_t *seed,
                                           uint32_t percent, uint32_t size_max)
{
    model.serial++;
    model.sizes[0] = 1;
    for (unsigned number = 1; number < MODEL_NODES; number++) {
        if (random_below(seed, 100) < percent) {
            bool exists = random_below(seed, 4) > 0;
            model.sizes[number] = exists ? (uint16_t)(1 + random_below(seed, size_max)) : 0;
        }
    }
    return model;
}

/* Appends a node as a delta has it, unless it is the same in both versions. */
static inline void model_write_change(const struct zone_model *from, const struct zone_model *to,
                                      unsigned number, struct buffer *out)
{
    struct buffer before = {0};
    struct buffer after = {0};
    struct model_place place = model_place(number);
    struct delta_node node = {place.space, place.owner, model_node(from, number, &before),
                              model_node(to, number, &after)};
    if (!bytes_equal(node.before, node.after)) {
        delta_write_node(&node, out);
    }
    buffer_free(&before);
    buffer_free(&after);
}

/* Writes the zone directly, under a new id. */
static inline struct stored_zone model_build(const struct zone_model *model, struct txn *txn)
{
    struct buffer node = {0};
    struct stored_zone zone = zone_start(txn, MODEL_ZONE);
    for (unsigned number = 0; number < MODEL_NODES; number++) {
        struct model_place place = model_place(number);
        zone_put(txn, &zone, place.space, place.owner, bytes_of(NULL, 0),
                 model_node(model, number, &node));
    }
    zone_save(txn, &zone);
    buffer_free(&node);
    return zone;
}

/* The row that the zone has when it is written directly into an empty store. */
static inline struct stored_zone model_measure(const struct zone_model *model)
{
    struct store *store = scratch_open();
    struct txn txn = txn_write(store);
    struct stored_zone zone = model_build(model, &txn);
    txn_abort(&txn);
    scratch_close(store);
    return zone;
}

static inline void model_expect_nodes(const struct zone_model *model, struct txn *txn,
                                      const struct stored_zone *zone)
{
    struct buffer node = {0};
    struct zone_scan scan;
    struct stored_node stored;
    zone_scan_open(&scan, txn, zone);
    for (unsigned number = 0; number < MODEL_NODES; number++) {
        if (model->sizes[number] > 0) {
            struct model_place place = model_place(number);
            assert_true(zone_scan_next(&scan, &stored));
            assert_int_equal(node_order(stored.space, stored.owner, place.space, place.owner), 0);
            assert_true(bytes_equal(stored.node, model_node(model, number, &node)));
        }
    }
    assert_false(zone_scan_next(&scan, &stored));
    zone_scan_close(&scan);
    buffer_free(&node);
}

/* Checks the nodes of the saved zone, and that its row describes them. */
static inline void model_expect_stored(const struct zone_model *model, struct txn *txn)
{
    struct stored_zone zone;
    bool exists = zone_find(txn, MODEL_ZONE, &zone);
    assert_int_equal(exists, model->sizes[0] > 0);
    if (exists) {
        model_expect_nodes(model, txn, &zone);
        assert_true(zone_is_intact(txn, &zone));
        assert_int_equal(zone.size, zone_measure(txn, &zone));
    }
}

static inline void expect_same_figures(const struct stored_zone *a, const struct stored_zone *b)
{
    assert_true(digest_equal(a->digest, b->digest));
    assert_int_equal(a->node_count, b->node_count);
    assert_int_equal(a->size, b->size);
}
