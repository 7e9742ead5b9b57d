#include "snapshot.h"

/* Each message in the spool is a frame's kind and then its body. */

static void begin(struct buffer *message, enum frame_kind kind)
{
    message->size = 0;
    buffer_u8(message, (uint8_t)kind);
}

static void write_settings(struct snapshot *snapshot, struct txn *txn, struct spool *spool,
                           struct buffer *message)
{
    begin(message, FRAME_SETTINGS);
    position_write(&snapshot->position, message);
    struct cursor cursor = cursor_open(txn, TABLE_SETTINGS, bytes_of(NULL, 0));
    for (struct row row; cursor_next(&cursor, &row);) {
        buffer_blob(message, row.key);
        buffer_blob(message, row.value);
    }
    cursor_close(&cursor);
    spool_write(spool, buffer_view(message));
}

static bool write_zone(struct txn *txn, const struct stored_zone *zone, uint64_t skipped,
                       struct spool *spool, struct buffer *message)
{
    begin(message, FRAME_ZONE_BEGIN);
    buffer_append(message, name_bytes(zone->name));
    buffer_u64(message, zone->last_commit);
    digest_write(zone->digest, message);
    buffer_u64(message, zone->node_count);
    buffer_u64(message, zone->size);
    buffer_u64(message, skipped);
    bool wanted = spool_write(spool, buffer_view(message));

    struct zone_scan scan;
    struct stored_node stored;
    zone_scan_open(&scan, txn, zone);
    while (skipped > 0 && zone_scan_next(&scan, &stored)) {
        skipped--;
    }
    for (bool more = zone_scan_next(&scan, &stored); more && wanted;) {
        begin(message, FRAME_ZONE_NODES);
        for (; more && message->size < FRAME_BODY_WANTED; more = zone_scan_next(&scan, &stored)) {
            delta_write_node(&(struct delta_node){.space = stored.space,
                                                  .owner = stored.owner,
                                                  .after = stored.node},
                             message);
        }
        wanted = spool_write(spool, buffer_view(message));
    }
    zone_scan_close(&scan);
    begin(message, FRAME_ZONE_END);
    return spool_write(spool, buffer_view(message));
}

static void produce(void *argument, struct txn *txn, struct spool *spool)
{
    struct snapshot *snapshot = argument;
    struct buffer message = {0};
    snapshot->position = journal_head(txn);
    write_settings(snapshot, txn, spool, &message);

    struct stored_zone zone;
    const struct partial_zone *partial = &snapshot->partial;
    bool resumed = partial->nodes > 0 && zone_find(txn, partial->name, &zone) &&
                   digest_equal(zone.digest, partial->digest);
    bool wanted = !resumed || write_zone(txn, &zone, partial->nodes, spool, &message);
    snapshot->zones_sent += resumed;
    for (const uint8_t *last = NULL; wanted && zone_find_after(txn, last, &zone);
         last = zone.name) {
        const struct held_zone *held = inventory_find(&snapshot->held, zone.name);
        if ((held == NULL || !digest_equal(held->digest, zone.digest)) &&
            !(resumed && name_equal(zone.name, partial->name))) {
            wanted = write_zone(txn, &zone, 0, spool, &message);
            snapshot->zones_sent++;
        }
    }
    const struct held_zone *held;
    for (size_t cursor = 0; (held = map_next(&snapshot->held.zones, &cursor)) != NULL;) {
        if (!zone_find(txn, held->name, &zone)) {
            begin(&message, FRAME_ZONE_DROP);
            buffer_append(&message, name_bytes(held->name));
            spool_write(spool, buffer_view(&message));
        }
    }
    begin(&message, FRAME_SYNCED);
    position_write(&snapshot->position, &message);
    spool_write(spool, buffer_view(&message));
    buffer_free(&message);
}

static void on_spooled(void *argument)
{
    struct snapshot *snapshot = argument;
    inventory_free(&snapshot->held);
    snapshot->ready(snapshot->context);
}

void snapshot_note_partial(struct snapshot *snapshot, struct bytes partial)
{
    struct reader in = reader_of(partial);
    name_lower(snapshot->partial.name, name_take(&in));
    snapshot->partial.digest = digest_read(&in);
    snapshot->partial.nodes = reader_u64(&in);
}

void snapshot_start(struct snapshot *snapshot, struct store *store, struct event_base *loop,
                    void (*ready)(void *context), void *context)
{
    snapshot->ready = ready;
    snapshot->context = context;
    snapshot->spool = spool_start(store, loop, (struct spool_job){produce, on_spooled, snapshot});
}

bool snapshot_next(struct snapshot *snapshot, enum frame_kind *kind, struct bytes *body)
{
    struct bytes message;
    if (!spool_read(snapshot->spool, &message)) {
        return false;
    }
    *kind = (enum frame_kind)message.data[0];
    *body = bytes_skip(message, 1);
    return true;
}

void snapshot_free(struct snapshot *snapshot)
{
    spool_free(snapshot->spool);
    inventory_free(&snapshot->held);
    *snapshot = (struct snapshot){0};
}
