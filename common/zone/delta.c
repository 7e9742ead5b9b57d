#include "zonecast/zone/delta.h"

enum part_kind {
    PART_ZONE = 1,
    PART_SETTING = 2,
    PART_STAGED_ZONE = 3,
};

void delta_write_header(const struct delta *delta, struct buffer *out)
{
    buffer_u64(out, (uint64_t)delta->time);
    buffer_u8(out, (uint8_t)delta->cause);
    buffer_blob(out, delta->author);
}

static size_t open_part(enum part_kind kind, struct buffer *out)
{
    buffer_u8(out, (uint8_t)kind);
    buffer_u32(out, 0);
    return out->size;
}

static void close_part(size_t opened, struct buffer *out)
{
    store_u32(out->data + opened - sizeof(uint32_t), (uint32_t)(out->size - opened));
}

static void write_version(struct zone_version version, struct buffer *out)
{
    digest_write(version.digest, out);
    buffer_u32(out, version.serial);
}

size_t delta_open_zone(const struct delta_zone *zone, struct buffer *out)
{
    size_t opened = open_part(zone->staged.id != 0 ? PART_STAGED_ZONE : PART_ZONE, out);
    buffer_append(out, name_bytes(zone->name));
    buffer_u8(out, (uint8_t)zone->event);
    buffer_u64(out, zone->previous_commit);
    write_version(zone->before, out);
    write_version(zone->after, out);
    if (zone->staged.id != 0) {
        buffer_u64(out, zone->staged.id);
        buffer_u32(out, zone->staged.count);
        buffer_u64(out, zone->staged.size);
        buffer_u64(out, zone->staged.checksum);
        buffer_u64(out, zone->staged.zone_nodes);
        buffer_u64(out, zone->staged.zone_size);
    }
    return opened;
}

void delta_write_node(const struct delta_node *node, struct buffer *out)
{
    buffer_u8(out, (uint8_t)node->space);
    buffer_append(out, name_bytes(node->owner));
    buffer_blob(out, node->before);
    buffer_blob(out, node->after);
}

void delta_close_zone(size_t opened, struct buffer *out)
{
    close_part(opened, out);
}

void delta_write_setting(const struct delta_setting *setting, struct buffer *out)
{
    size_t opened = open_part(PART_SETTING, out);
    buffer_blob(out, setting->key);
    buffer_blob(out, setting->value);
    close_part(opened, out);
}

static struct delta read_header(struct reader *in)
{
    struct delta delta;
    delta.time = (int64_t)reader_u64(in);
    delta.cause = (enum delta_cause)reader_u8(in);
    delta.author = reader_blob(in);
    delta.parts = reader_rest(in);
    return delta;
}

struct delta delta_read(struct bytes wire)
{
    struct reader in = reader_of(wire);
    return read_header(&in);
}

/* Takes parts up to the next setting, or else the next zone. Returns its kind, or 0 at the end. */
static uint8_t next_part(struct bytes *parts, bool wants_setting, struct reader *part)
{
    struct reader in = reader_of(*parts);
    uint8_t found = 0;
    while (found == 0 && reader_left(&in) > 0) {
        uint8_t kind = reader_u8(&in);
        found = (kind == PART_SETTING) == wants_setting ? kind : 0;
        *part = reader_of(reader_blob(&in));
    }
    *parts = reader_rest(&in);
    return in.failed ? 0 : found;
}

static struct zone_version read_version(struct reader *in)
{
    struct digest digest = digest_read(in);
    return (struct zone_version){digest, reader_u32(in)};
}

static bool read_slices(struct reader *in, struct slices *out)
{
    out->id = reader_u64(in);
    out->count = reader_u32(in);
    out->size = reader_u64(in);
    out->checksum = reader_u64(in);
    out->zone_nodes = reader_u64(in);
    out->zone_size = reader_u64(in);
    return reader_done(in) && out->id != 0;
}

static bool read_zone(uint8_t kind, struct reader *in, struct delta_zone *out)
{
    *out = (struct delta_zone){.name = name_take(in)};
    out->event = (enum zone_event)reader_u8(in);
    out->previous_commit = reader_u64(in);
    out->before = read_version(in);
    out->after = read_version(in);
    if (kind == PART_STAGED_ZONE) {
        return read_slices(in, &out->staged) && out->event < ZONE_DELETED;
    }
    out->nodes = reader_rest(in);
    return kind == PART_ZONE && !in->failed && out->event <= ZONE_DELETED;
}

static bool read_setting(struct reader *in, struct delta_setting *out)
{
    out->key = reader_blob(in);
    out->value = reader_blob(in);
    return reader_done(in) && out->key.size > 0;
}

bool delta_next_zone(struct bytes *parts, struct delta_zone *out)
{
    struct reader part;
    uint8_t kind = next_part(parts, false, &part);
    return kind != 0 && read_zone(kind, &part, out);
}

bool delta_next_setting(struct bytes *parts, struct delta_setting *out)
{
    struct reader part;
    return next_part(parts, true, &part) != 0 && read_setting(&part, out);
}

bool delta_next_node(struct bytes *nodes, struct delta_node *out)
{
    struct reader in = reader_of(*nodes);
    out->space = (enum space)reader_u8(&in);
    out->owner = name_take(&in);
    out->before = reader_blob(&in);
    out->after = reader_blob(&in);
    if (in.failed || out->space >= SPACE_COUNT) {
        return false;
    }
    *nodes = reader_rest(&in);
    return true;
}

bool delta_find_staged(struct bytes wire, struct delta_zone *out)
{
    for (struct bytes parts = delta_read(wire).parts; delta_next_zone(&parts, out);) {
        if (out->staged.id != 0) {
            return true;
        }
    }
    return false;
}

static bool is_lower_case(const uint8_t *name)
{
    uint8_t lower[NAME_CAPACITY];
    name_lower(lower, name);
    return bytes_equal(name_bytes(lower), name_bytes(name));
}

bool delta_nodes_are_valid(struct bytes nodes, const uint8_t *zone)
{
    for (struct delta_node node; delta_next_node(&nodes, &node);) {
        if (!is_lower_case(node.owner) || !name_is_within(node.owner, zone) ||
            !node_is_valid(node.before) || !node_is_valid(node.after)) {
            return false;
        }
    }
    return nodes.size == 0 && is_lower_case(zone);
}

bool delta_is_valid(struct bytes wire)
{
    struct reader header = reader_of(wire);
    struct reader in = reader_of(read_header(&header).parts);
    bool valid = !header.failed;
    unsigned staged = 0;
    while (valid && reader_left(&in) > 0) {
        uint8_t kind = reader_u8(&in);
        struct reader part = reader_of(reader_blob(&in));
        struct delta_zone zone;
        struct delta_setting setting;
        staged += kind == PART_STAGED_ZONE;
        valid = kind == PART_SETTING
                    ? read_setting(&part, &setting)
                    : read_zone(kind, &part, &zone) && delta_nodes_are_valid(zone.nodes, zone.name);
    }
    return valid && staged <= 1;
}
