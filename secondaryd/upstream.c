#include "upstream.h"

#include "zonecast/base/clock.h"

/* Sends the body, and frees it. */
static void send_frame(struct upstream *upstream, enum frame_kind kind, struct buffer *body)
{
    struct buffer frame = {0};
    frame_write(kind, upstream->handled, clock_steady_ms(), buffer_view(body), &frame);
    struct bytes part = buffer_view(&frame);
    link_send(upstream->socket, NULL, &part, 1);
    buffer_free(&frame);
    buffer_free(body);
}

static void write_stages(struct batch *batch, struct buffer *body)
{
    for (struct stage *stage = NULL; (stage = stage_next(batch, stage)) != NULL;) {
        buffer_u64(body, stage_change(stage)->staged.id);
        buffer_u32(body, stage_slices_added(stage));
        buffer_u8(body, stage_is_ready(stage));
    }
}

static void write_partial(const struct stage *incoming, struct buffer *body)
{
    struct buffer partial = {0};
    if (incoming != NULL) {
        buffer_append(&partial, name_bytes(stage_change(incoming)->name));
        digest_write(stage_change(incoming)->after.digest, &partial);
        buffer_u64(&partial, stage_zone(incoming)->node_count);
    }
    buffer_blob(body, buffer_view(&partial));
    buffer_free(&partial);
}

void upstream_hello(struct upstream *upstream, const struct position *position,
                    const struct replica *replica)
{
    struct buffer body = {0};
    position_write(position, &body);
    buffer_u32(&body, LINK_CREDIT);
    buffer_u32(&body, CAPABILITIES_OWN);
    write_partial(replica->incoming, &body);
    write_stages(replica->batch, &body);
    send_frame(upstream, FRAME_HELLO, &body);
}

void upstream_position(struct upstream *upstream, enum frame_kind kind,
                       const struct replica *replica)
{
    struct buffer body = {0};
    position_write(&replica->position, &body);
    write_stages(replica->batch, &body);
    send_frame(upstream, kind, &body);
}

static void write_zone(struct txn *txn, const struct stored_zone *zone, struct buffer *body)
{
    bool intact = zone_is_intact(txn, zone);
    buffer_append(body, name_bytes(zone->name));
    digest_write(intact ? zone->digest : (struct digest){0}, body);
    buffer_u32(body, intact ? node_serial(zone_get(txn, zone, SPACE_NAMES, zone->name)) : 0);
}

void upstream_inventory(struct upstream *upstream, struct store *store)
{
    struct txn txn = txn_read(store);
    struct stored_zone zone;
    struct digest settings = settings_digest(&txn);
    bool more = zone_find_after(&txn, NULL, &zone);
    do {
        struct buffer body = {0};
        buffer_u8(&body, 0);
        digest_write(settings, &body);
        for (; more && body.size < FRAME_BODY_WANTED;
             more = zone_find_after(&txn, zone.name, &zone)) {
            write_zone(&txn, &zone, &body);
        }
        body.data[0] = !more;
        send_frame(upstream, FRAME_INVENTORY, &body);
    } while (more);
    txn_abort(&txn);
}

void upstream_ask_for_leases(struct upstream *upstream, struct index *index)
{
    uint32_t min_lease = index_view(index)->policy->aliases.min_lease;
    int64_t now = clock_steady_ms();
    struct buffer body = {0};
    for (const struct lease *lease = TAILQ_FIRST(&index_leases(index)->by_stamp);
         lease != NULL && body.size < FRAME_BODY_WANTED; lease = TAILQ_NEXT(lease, by_stamp)) {
        if (lease_period_end(lease_period_of(lease, FAMILY_A), lease->least_ttl, min_lease) <=
                now ||
            lease_period_end(lease_period_of(lease, FAMILY_AAAA), lease->least_ttl, min_lease) <=
                now) {
            buffer_append(&body, name_bytes(lease->target));
        }
    }
    if (body.size > 0) {
        send_frame(upstream, FRAME_ASK, &body);
    }
}
