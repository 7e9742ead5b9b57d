#include "zonecast/zone/node_edit.h"

#include <assert.h>
#include <stdlib.h>

#include "zonecast/base/memory.h"
#include "zonecast/dns/protocol.h"

/* Where a set stands in its node, or would stand. `size` is 0 if it is absent. */
struct extent {
    size_t at, size;
};

static uint32_t rank(struct rrset set)
{
    return (uint32_t)set.type << 16 | (set.flags & RRSET_IDENTITY);
}

static struct extent locate(const struct buffer *node, struct rrset like)
{
    struct extent extent = {0};
    struct bytes rest = buffer_view(node);
    for (struct rrset set; node_next(&rest, &set) && rank(set) <= rank(like);) {
        if (rank(set) == rank(like)) {
            extent.size = RRSET_HEADER_SIZE + set.records.size;
            break;
        }
        extent.at = node->size - rest.size;
    }
    return extent;
}

static void write_header(uint8_t *at, struct rrset set, size_t size)
{
    store_u16(at, set.type);
    store_u16(at + 2, set.flags);
    store_u32(at + 4, set.ttl);
    store_u16(at + 8, (uint16_t)size);
}

void node_put(struct buffer *node, struct rrset set)
{
    struct extent old = locate(node, set);
    uint8_t header[RRSET_HEADER_SIZE];
    write_header(header, set, set.records.size);
    buffer_splice(node, old.at, old.size, set.records);
    if (rrset_exists(set)) {
        buffer_splice(node, old.at, 0, bytes_of(header, sizeof header));
    }
}

void node_append(struct buffer *node, struct rrset set)
{
    assert(rrset_exists(set) && set.records.size <= UINT16_MAX);
    write_header(buffer_extend(node, RRSET_HEADER_SIZE), set, set.records.size);
    buffer_append(node, set.records);
}

bool node_drop(struct buffer *node, uint16_t type, unsigned mask, unsigned flags)
{
    size_t kept = 0;
    struct bytes rest = buffer_view(node);
    for (struct rrset set; node_next(&rest, &set);) {
        if ((type != TYPE_ANY && set.type != type) || (set.flags & mask) != flags) {
            size_t size = RRSET_HEADER_SIZE + set.records.size;
            memmove(node->data + kept, set.records.data - RRSET_HEADER_SIZE, size);
            kept += size;
        }
    }
    bool dropped = kept < node->size;
    node->size = kept;
    return dropped;
}

void node_restate(struct buffer *node, struct rrset like)
{
    struct extent set = locate(node, like);
    assert(set.size > 0);
    write_header(node->data + set.at, like, set.size - RRSET_HEADER_SIZE);
}

void node_set_serial(struct buffer *node, uint32_t serial)
{
    struct extent soa = locate(node, (struct rrset){.type = TYPE_SOA});
    assert(soa.size > SOA_SERIAL);
    store_u32(node->data + soa.at + soa.size - SOA_SERIAL, serial);
}

enum {
    INDEXED_SIZE_LEAST = 256
};

struct indexed_set {
    uint32_t rank;
    size_t size; /* Of the records that `starts` describes. 0 if it is out of date. */
    uint16_t *starts;
    size_t count;
};

/* Where a record is among a set's records, or belongs. */
struct record_place {
    struct extent extent;
    size_t position, count;
    struct indexed_set *indexed; /* Or NULL. */
};

void record_index_free(struct record_index *index)
{
    for (size_t i = 0; i < index->count; i++) {
        free(index->sets[i].starts);
    }
    free(index->sets);
    *index = (struct record_index){0};
}

/* Returns NULL for a small set. One that has been emptied is small before it is large again, and
 * that outdates its entry. */
static struct indexed_set *index_set(struct record_index *index, struct rrset set,
                                     uint32_t set_rank)
{
    struct indexed_set *indexed = NULL;
    for (size_t i = 0; i < index->count && indexed == NULL; i++) {
        indexed = index->sets[i].rank == set_rank ? &index->sets[i] : NULL;
    }
    if (set.records.size < INDEXED_SIZE_LEAST) {
        if (indexed != NULL) {
            indexed->size = 0;
        }
        return NULL;
    }
    if (indexed == NULL) {
        APPEND(index->sets, index->count) = (struct indexed_set){.rank = set_rank};
        indexed = &index->sets[index->count - 1];
    }
    if (indexed->size != set.records.size) {
        indexed->size = set.records.size;
        indexed->count = 0;
        for (size_t at = 0; at < set.records.size; at += 2U + load_u16(set.records.data + at)) {
            APPEND(indexed->starts, indexed->count) = (uint16_t)at;
        }
    }
    return indexed;
}

static struct record_place search_indexed(struct indexed_set *indexed, struct rrset set,
                                          struct bytes rdata)
{
    size_t low = 0;
    size_t size = 0;
    for (size_t high = indexed->count; low < high && size == 0;) {
        size_t middle = (low + high) / 2;
        assert(indexed->starts[middle] < set.records.size && set.records.data != NULL);
        const uint8_t *record = set.records.data + indexed->starts[middle];
        int order =
            rdata_compare(rrset_wire_type(set), bytes_of(record + 2, load_u16(record)), rdata);
        if (order > 0) {
            high = middle;
        } else {
            low = middle + (order < 0);
            size = order == 0 ? 2U + load_u16(record) : 0;
        }
    }
    size_t at = low < indexed->count ? indexed->starts[low] : set.records.size;
    return (struct record_place){{at, size}, low, indexed->count, indexed};
}

static struct record_place locate_record(struct record_index *index, struct rrset set,
                                         uint32_t set_rank, struct bytes rdata)
{
    struct indexed_set *indexed = index != NULL ? index_set(index, set, set_rank) : NULL;
    if (indexed != NULL) {
        return search_indexed(indexed, set, rdata);
    }
    struct record_place place = {.count = rrset_count(set)};
    struct bytes rest = set.records;
    for (struct bytes held; rrset_next(&rest, &held);) {
        int order = rdata_compare(rrset_wire_type(set), held, rdata);
        if (order >= 0) {
            place.extent.size = order == 0 ? 2 + held.size : 0;
            break;
        }
        place.extent.at = set.records.size - rest.size;
    }
    return place;
}

/* Notes that the record at the place has come, with a positive `change` in size, or gone. */
static void update_index(struct record_place place, int change)
{
    struct indexed_set *indexed = place.indexed;
    if (indexed == NULL) {
        return;
    }
    indexed->size += (size_t)change;
    if (change > 0) {
        APPEND(indexed->starts, indexed->count) = 0;
        for (size_t i = indexed->count - 1; i > place.position; i--) {
            indexed->starts[i] = (uint16_t)(indexed->starts[i - 1] + change);
        }
        indexed->starts[place.position] = (uint16_t)place.extent.at;
    } else {
        indexed->count--;
        for (size_t i = place.position; i < indexed->count; i++) {
            indexed->starts[i] = (uint16_t)(indexed->starts[i + 1] + change);
        }
    }
}

bool node_add_indexed(struct buffer *node, struct record_index *index, struct rrset like,
                      struct bytes rdata)
{
    struct rrset set = node_counterpart(buffer_view(node), like);
    struct record_place place = locate_record(index, set, rank(like), rdata);
    if (place.extent.size > 0) {
        node_restate(node, like);
        return true;
    }
    size_t size = set.records.size + 2 + rdata.size;
    if (size + (place.count + 1) * RECORD_FIXED_SIZE > RRSET_WIRE_MAX) {
        return false;
    }
    size_t start = locate(node, like).at;
    size_t room = 2 + rdata.size + (rrset_exists(set) ? 0 : (size_t)RRSET_HEADER_SIZE);
    size_t at = rrset_exists(set) ? start + RRSET_HEADER_SIZE + place.extent.at : start;
    buffer_extend(node, room);
    memmove(node->data + at + room, node->data + at, node->size - room - at);
    write_header(node->data + start, like, size);
    uint8_t *record = node->data + start + RRSET_HEADER_SIZE + place.extent.at;
    store_u16(record, (uint16_t)rdata.size);
    if (rdata.size > 0) {
        memcpy(record + 2, rdata.data, rdata.size);
    }
    update_index(place, 2 + (int)rdata.size);
    return true;
}

bool node_add_record(struct buffer *node, struct rrset like, struct bytes rdata)
{
    return node_add_indexed(node, NULL, like, rdata);
}

bool node_remove_record(struct buffer *node, struct record_index *index, struct rrset like,
                        struct bytes rdata)
{
    struct rrset set = node_counterpart(buffer_view(node), like);
    struct record_place place = locate_record(index, set, rank(like), rdata);
    struct extent record = place.extent;
    if (record.size == 0) {
        return false;
    }
    struct extent whole = locate(node, like);
    if (record.size == set.records.size) {
        buffer_splice(node, whole.at, whole.size, bytes_of(NULL, 0));
    } else {
        write_header(node->data + whole.at, set, set.records.size - record.size);
        buffer_splice(node, whole.at + RRSET_HEADER_SIZE + record.at, record.size,
                      bytes_of(NULL, 0));
    }
    update_index(place, -(int)record.size);
    return true;
}
