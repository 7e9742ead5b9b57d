#include "frames.h"

#include "commit/commit.h"
#include "sample.h"
#include "stage.h"

static struct {
    struct buffer *upstream, *downstream;
    uint64_t sequence;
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
            if (recording.downstream != NULL) {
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

static void play(struct primary *primary, struct bytes unused)
{
    (void)unused;
    struct buffer body = {0};
    command("zone delete", "nsec.", NULL); /* A shorter seed has more of its changes count. */
    position_write(&(struct position){0}, &body);
    buffer_u32(&body, LINK_CREDIT);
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
