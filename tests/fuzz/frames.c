#include "frames.h"

#include "commit/commit.h"
#include "sample.h"
#include "stage.h"
#include "zonecast/zone/slices.h"

enum {
    STAGE_ID = 7
};

static struct {
    struct buffer *upstream, *downstream;
    uint64_t sequence;
    bool stages_deltas;
} recording;

/* Frees the body. */
static void send_up(enum frame_kind kind, struct buffer *body)
{
    struct buffer wire = {0};
    frame_write(kind, recording.sequence, 0, buffer_view(body), &wire);
    struct bytes part = buffer_view(&wire);
    if (recording.upstream != NULL) {
        seed_add_message(recording.upstream, part);
    }
    link_deliver(LINK_DOMAIN, stage_secondary_key(), &part, 1);
    buffer_free(&wire);
    buffer_free(body);
}

/* Empties the body. Whoever plays the frames back numbers them. */
static void record_down(enum frame_kind kind, struct buffer *body)
{
    struct buffer wire = {0};
    frame_write(kind, 0, 0, buffer_view(body), &wire);
    seed_add_message(recording.downstream, buffer_view(&wire));
    buffer_free(&wire);
    buffer_free(body);
}

static int compare_nodes(const void *left, const void *right)
{
    const struct delta_node *a = left;
    const struct delta_node *b = right;
    return node_order(a->space, a->owner, b->space, b->owner);
}

/* The primary stages only a change that is too large for a seed. So this records a small one as if
 * it were staged, with a slice for each node, after a first attempt that is given up. */
static void record_as_staged(struct bytes wire)
{
    struct delta delta = delta_read(wire);
    struct delta_zone change;
    expect(delta_next_zone(&delta.parts, &change));
    struct delta_node nodes[8];
    struct buffer slices[COUNT_OF(nodes)] = {0};
    uint32_t count = 0;
    while (delta_next_node(&change.nodes, &nodes[count])) {
        expect(++count < COUNT_OF(nodes));
    }
    qsort(nodes, count, sizeof *nodes, compare_nodes);
    change.staged = (struct slices){.id = STAGE_ID};
    for (uint32_t i = 0; i < count; i++) {
        delta_write_node(&nodes[i], &slices[i]);
        slices_count(&change.staged, buffer_view(&slices[i]));
    }

    struct buffer body = {0};
    delta_close_zone(delta_open_zone(&change, &body), &body);
    record_down(FRAME_STAGE, &body);
    buffer_u64(&body, STAGE_ID);
    record_down(FRAME_UNSTAGE, &body);
    delta_close_zone(delta_open_zone(&change, &body), &body);
    record_down(FRAME_STAGE, &body);
    for (uint32_t i = 0; i < count; i++) {
        buffer_u64(&body, STAGE_ID);
        buffer_u32(&body, i);
        buffer_append(&body, buffer_view(&slices[i]));
        buffer_free(&slices[i]);
        record_down(FRAME_SLICE, &body);
    }
    buffer_u8(&body, true);
    delta_write_header(&delta, &body);
    delta_close_zone(delta_open_zone(&change, &body), &body);
    record_down(FRAME_DELTA, &body);
}

static void receive_until(enum frame_kind last)
{
    struct buffer *sent = link_sent(LINK_DOMAIN);
    for (bool seen = false; !seen; sent->size = 0) {
        stage_settle();
        for (struct reader in = reader_of(buffer_view(sent)); reader_left(&in) > 0;) {
            struct bytes wire = reader_blob(&in);
            struct frame frame;
            struct error error;
            expect(frame_read(wire, &frame, &error) == STATUS_OK && frame.kind != FRAME_RESET);
            if (recording.stages_deltas && frame.kind == FRAME_DELTA) {
                record_as_staged(bytes_skip(frame.body, 1));
            } else if (recording.downstream != NULL) {
                seed_add_message(recording.downstream, wire);
            }
            recording.sequence = frame.sequence;
            seen |= frame.kind == last;
        }
    }
}

static void command(const char *name, const char *zone, const char *records)
{
    struct buffer request = {0};
    sample_request(name, zone, "", EDIT_ADD, records, &request);
    stage_command(buffer_view(&request));
    buffer_free(&request);
}

static void write_stage(struct buffer *body)
{
    buffer_u64(body, STAGE_ID);
    buffer_u32(body, 1);
    buffer_u8(body, false);
}

/* A secondary comes back with a part of a staged change that the primary no longer has. */
static void play_return(struct primary *primary)
{
    struct buffer body = {0};
    position_write(batch_head(primary->service.batch), &body);
    buffer_u32(&body, LINK_CREDIT);
    buffer_u32(&body, CAPABILITIES_OWN);
    buffer_blob(&body, bytes_of_string(""));
    write_stage(&body);
    send_up(FRAME_HELLO, &body);
    receive_until(FRAME_UNSTAGE);

    position_write(batch_head(primary->service.batch), &body);
    write_stage(&body);
    send_up(FRAME_ACK, &body);
}

/* What a secondary says of a whole zone that it has half received. */
static void write_partial(struct primary *primary, struct buffer *body)
{
    struct txn txn = txn_read(primary->service.store);
    struct stored_zone zone;
    struct buffer partial = {0};
    expect(zone_find_after(&txn, NULL, &zone));
    buffer_append(&partial, name_bytes(zone.name));
    digest_write(zone.digest, &partial);
    buffer_u64(&partial, 2);
    buffer_blob(body, buffer_view(&partial));
    buffer_free(&partial);
    txn_abort(&txn);
}

static void play(struct primary *primary, struct bytes unused)
{
    (void)unused;
    struct buffer body = {0};
    if (recording.upstream != NULL) {
        play_return(primary);
    }
    command("zone delete", "nsec.", NULL); /* A shorter seed has more of its changes count. */
    position_write(&(struct position){0}, &body);
    buffer_u32(&body, LINK_CREDIT);
    if (recording.upstream != NULL) { /* Otherwise it is the HELLO of the first release. */
        buffer_u32(&body, CAPABILITIES_OWN);
        write_partial(primary, &body);
    }
    send_up(FRAME_HELLO, &body);
    receive_until(FRAME_WELCOME);

    buffer_u8(&body, true);
    digest_write((struct digest){0}, &body);
    buffer_append(&body, bytes_of("\4gone", sizeof "\4gone"));
    digest_write((struct digest){0}, &body);
    buffer_u32(&body, 1);
    send_up(FRAME_INVENTORY, &body);
    receive_until(FRAME_SYNCED);

    position_write(batch_head(primary->service.batch), &body);
    send_up(FRAME_ACK, &body);
    command("zone edit", "plain.", "new 1 ANAME other.test.");
    receive_until(FRAME_DELTA);
    recording.stages_deltas = recording.downstream != NULL;
    command("zone edit", "plain.", "staged 1 TXT slice");
    receive_until(FRAME_DELTA);
    recording.stages_deltas = false;

    buffer_append(&body, bytes_of("\4edge\4test", sizeof "\4edge\4test"));
    send_up(FRAME_ASK, &body);
    position_write(batch_head(primary->service.batch), &body);
    send_up(FRAME_PING, &body);
    receive_until(FRAME_NOTIFY);
}

void frames_record(struct buffer *upstream, struct buffer *downstream)
{
    recording.upstream = upstream;
    recording.downstream = downstream;
    stage_primary(play, bytes_of(NULL, 0));
}
