#include "follower.h"

#include <sodium.h>
#include <zmq.h>

#include "upstream.h"
#include "zonecast/base/clock.h"
#include "zonecast/base/log.h"
#include "zonecast/base/loop.h"

enum {
    /* The ping is the SOA refresh of every zone at once, and no REFRESH or RETRY is shorter. */
    TICK_MS = 1000,
    PATIENCE_FIRST_MS = 1000, /* For a WELCOME. Doubles each time that none comes. */
    PATIENCE_GREETING_MS = 4000,
    PATIENCE_SESSION_MS = 10000,
    PAUSE_TICKS_MAX = 15,
    SAVE_CONTACT_MS = 5000,
    /* How much a tick lets the estimate of the primary's clock slip, to follow drift. */
    SKEW_SLIP_MS = 1,
};

enum phase {
    PHASE_BROKEN, /* Waiting for the tick to make a new connection. */
    PHASE_GREETING,
    PHASE_RESYNC,
    PHASE_FOLLOWING,
};

struct follower {
    const struct follower_config *config;
    struct replica *replica;
    struct event_base *loop;
    void *zmq;
    struct event *tick, *stage_step;
    struct upstream upstream;

    enum phase phase;
    int64_t heard, patience;
    unsigned pause, next_pause; /* In ticks, before the next connection. */
    int64_t skew;      /* Our steady clock less the primary's, by the quickest recent frame. */
    uint64_t received; /* The sequence of the last frame. */
    uint64_t head;     /* The primary's, as last heard. */
    bool in_step;      /* A NOTIFY in this batch has matched our position. */
    bool got_further;  /* This session's resync has brought nodes, which the next need not. */
    bool ack_due, leases_saved_lately;
    struct buffer delta; /* The pieces so far. */
    struct error last_complaint;
};

/* Logs a trouble once, however often it recurs, until the link works again. */
static void complain(struct follower *follower, const struct error *error)
{
    if (strcmp(follower->last_complaint.text, error->text) != 0) {
        log_warning("link to %s: %s", address_format(&follower->config->primary).text, error->text);
        follower->last_complaint = *error;
    }
}

/* The steps of each new attempt are no news while a trouble lasts. */
static enum log_level progress_level(const struct follower *follower)
{
    return follower->last_complaint.text[0] != '\0' ? LOG_LEVEL_DEBUG : LOG_LEVEL_INFO;
}

static void end_session(struct follower *follower)
{
    replica_abandon(follower->replica);
    buffer_free(&follower->delta);
    follower->phase = PHASE_BROKEN;
    follower->received = follower->upstream.handled = 0;
    follower->ack_due = follower->in_step = follower->got_further = false;
}

/* A resync is costly for both sides, so one that keeps failing is tried less and less often. */
static void break_off(struct follower *follower, const struct error *error)
{
    complain(follower, error);
    if (follower->phase == PHASE_RESYNC) {
        follower->pause = follower->next_pause;
        follower->next_pause = MIN(2 * follower->next_pause + 1, PAUSE_TICKS_MAX);
    }
    end_session(follower);
}

static void greet(struct follower *follower)
{
    struct position position = follower->replica->position;
    position.commit = follower->replica->damaged ? COMMIT_UNKNOWN : position.commit;
    upstream_hello(&follower->upstream, &position, follower->replica);
    follower->phase = PHASE_GREETING;
    follower->heard = clock_steady_ms();
}

static enum status check_identity(const struct follower *follower, const struct position *head,
                                  struct error *error)
{
    const struct position *ours = &follower->replica->position;
    if (!position_has_identity(ours) || position_same_identity(ours, head) ||
        memcmp(follower->config->accepted_identity, head->identity, IDENTITY_SIZE) == 0) {
        return STATUS_OK;
    }
    char hex[2 * IDENTITY_SIZE + 1];
    sodium_bin2hex(hex, sizeof hex, head->identity, IDENTITY_SIZE);
    return fail(error, STATUS_INVALID,
                "refusing the primary, whose store is not the one that our zones came from; to "
                "replace them all with its zones, set primary.accept-store: \"%s\" and restart",
                hex);
}

static void note_in_step(struct follower *follower)
{
    follower->phase = PHASE_FOLLOWING;
    follower->next_pause = 0;
    log_line(progress_level(follower), "following %s from commit %llu",
             address_format(&follower->config->primary).text,
             (unsigned long long)follower->replica->position.commit);
}

static enum status take_welcome(struct follower *follower, struct reader *in, struct error *error)
{
    struct position head = position_read(in);
    bool follow = reader_u8(in) != 0;
    if (in->failed || !position_has_identity(&head)) {
        return fail(error, STATUS_INVALID, "the primary sent a malformed welcome");
    }
    if (check_identity(follower, &head, error) != STATUS_OK) {
        return STATUS_INVALID;
    }
    follower->patience = PATIENCE_FIRST_MS;
    follower->head = head.commit;
    if (follow) {
        note_in_step(follower);
    } else {
        log_line(progress_level(follower), "comparing all zones with the primary");
        follower->phase = PHASE_RESYNC;
        upstream_inventory(&follower->upstream, batch_store(follower->replica->batch));
    }
    return STATUS_OK;
}

static enum status take_notify(struct follower *follower, struct reader *in, int64_t sent,
                               struct error *error)
{
    struct position head = position_read(in);
    const struct position *ours = &follower->replica->position;
    follower->head = head.commit;
    if (follower->phase != PHASE_FOLLOWING || head.commit != ours->commit) {
        return STATUS_OK; /* The deltas follow. */
    }
    if (!position_equal(&head, ours)) {
        return fail(error, STATUS_INVALID, "our history differs from the primary's");
    }
    replica_vouch(follower->replica, sent);
    follower->in_step = true;
    return STATUS_OK;
}

static enum status take_delta(struct follower *follower, struct reader *in, int64_t sent,
                              struct error *error)
{
    bool last = reader_u8(in) != 0;
    buffer_append(&follower->delta, reader_rest(in));
    if (!last) {
        return STATUS_OK;
    }
    enum status status = replica_apply(follower->replica, buffer_view(&follower->delta), error);
    buffer_free(&follower->delta);
    replica_vouch(follower->replica, sent);
    return status;
}

/* Leases speak of the data sent before them. */
static enum status take_leases(struct follower *follower, struct reader *in, int64_t sent,
                               struct error *error)
{
    enum status status = replica_flush(follower->replica, error);
    while (status == STATUS_OK && reader_left(in) > 0) {
        leases_read_one(index_leases(batch_index(follower->replica->batch)), in, sent);
    }
    return status;
}

static enum status take_verify(struct follower *follower, struct error *error)
{
    enum status status = replica_flush(follower->replica, error);
    if (status == STATUS_OK) {
        upstream_inventory(&follower->upstream, batch_store(follower->replica->batch));
    }
    return status;
}

/* Leases and expiry count from when a frame was sent, so that time in a queue lengthens neither. */
static int64_t time_sent(const struct follower *follower, const struct frame *frame)
{
    return frame->time + follower->skew;
}

static enum status take_synced(struct follower *follower, struct reader *in, int64_t sent,
                               struct error *error)
{
    struct position position = position_read(in);
    if (in->failed) {
        return fail(error, STATUS_INVALID, "the primary sent a malformed position");
    }
    replica_end_resync(follower->replica, &position);
    replica_vouch(follower->replica, sent);
    enum status status = replica_flush(follower->replica, error);
    if (status == STATUS_OK) {
        note_in_step(follower);
    }
    return status;
}

static enum status out_of_turn(const struct frame *frame, struct error *error)
{
    return fail(error, STATUS_INVALID, "the primary sent frame %d out of turn", frame->kind);
}

static enum status take_resync(struct follower *follower, const struct frame *frame,
                               struct error *error)
{
    struct replica *replica = follower->replica;
    struct reader in = reader_of(frame->body);
    switch (frame->kind) {
    case FRAME_SETTINGS: { /* Comes first, so nothing is given up before the primary is ready. */
        struct position head = position_read(&in);
        replica_begin_resync(replica, &head);
        return replica_set_settings(replica, reader_rest(&in), error);
    }
    case FRAME_ZONE_BEGIN:
        return replica_begin_zone(replica, frame->body, error);
    case FRAME_ZONE_NODES:
        follower->got_further = true;
        return replica_add_nodes(replica, frame->body, error);
    case FRAME_ZONE_END:
        return replica_end_zone(replica, error);
    case FRAME_ZONE_DROP:
        return replica_drop_zone(replica, frame->body, error);
    case FRAME_SYNCED:
        return take_synced(follower, &in, time_sent(follower, frame), error);
    default:
        return out_of_turn(frame, error);
    }
}

static enum status take_following(struct follower *follower, const struct frame *frame,
                                  struct error *error)
{
    struct reader in = reader_of(frame->body);
    switch (frame->kind) {
    case FRAME_DELTA:
        return take_delta(follower, &in, time_sent(follower, frame), error);
    case FRAME_LEASES:
        return take_leases(follower, &in, time_sent(follower, frame), error);
    case FRAME_VERIFY:
        return take_verify(follower, error);
    case FRAME_STAGE:
        return replica_open_stage(follower->replica, frame->body, error);
    case FRAME_SLICE:
        return replica_add_slice(follower->replica, frame->body, error);
    case FRAME_UNSTAGE:
        replica_drop_stage(follower->replica, frame->body);
        return STATUS_OK;
    default:
        return out_of_turn(frame, error);
    }
}

static enum status take_frame(struct follower *follower, const struct frame *frame,
                              struct error *error)
{
    struct reader in = reader_of(frame->body);
    if (frame->kind == FRAME_WELCOME && follower->phase == PHASE_GREETING) {
        return take_welcome(follower, &in, error);
    }
    if (frame->kind == FRAME_NOTIFY) {
        return take_notify(follower, &in, time_sent(follower, frame), error);
    }
    if (follower->phase == PHASE_FOLLOWING) {
        return take_following(follower, frame, error);
    }
    if (follower->phase == PHASE_RESYNC) {
        return take_resync(follower, frame, error);
    }
    return out_of_turn(frame, error);
}

static enum status take_message(struct follower *follower, struct bytes wire, struct error *error)
{
    struct frame frame;
    if (frame_read(wire, &frame, error) != STATUS_OK) {
        return STATUS_INVALID;
    }
    if (follower->phase == PHASE_GREETING && frame.kind != FRAME_WELCOME) {
        return STATUS_OK; /* Left over from the session before. */
    }
    if (frame.kind == FRAME_RESET && follower->phase == PHASE_RESYNC && !follower->got_further) {
        return fail(error, STATUS_FAILED,
                    "the primary broke off the transfer; its log may say why");
    }
    if (frame.kind == FRAME_RESET) {
        enum status status = replica_flush(follower->replica, error);
        end_session(follower);
        greet(follower);
        return status;
    }
    if (frame.sequence != follower->received + frame_cost(frame.body)) {
        return fail(error, STATUS_INVALID, "frames were lost");
    }
    follower->received = frame.sequence;
    follower->ack_due |= frame.kind != FRAME_NOTIFY;
    int64_t skew = clock_steady_ms() - frame.time;
    follower->skew = frame.kind == FRAME_WELCOME ? skew : MIN(follower->skew, skew);
    return take_frame(follower, &frame, error);
}

static void on_message(void *argument, const struct link_message *message)
{
    struct follower *follower = argument;
    struct error error;
    if (follower->phase != PHASE_BROKEN &&
        take_message(follower, message->parts[0], &error) != STATUS_OK) {
        break_off(follower, &error);
    }
}

/* The first leases of each second are stored at once, and the batch stores the rest. */
static void save_leases(struct follower *follower)
{
    struct batch *batch = follower->replica->batch;
    if (!follower->leases_saved_lately && leases_need_saving(index_leases(batch_index(batch)))) {
        follower->leases_saved_lately = true;
        batch_save_leases(batch);
    }
}

/* One step for each turn of the loop, so that deltas and leases come between. */
static void on_stage_step(evutil_socket_t fd, short events, void *argument)
{
    struct follower *follower = argument;
    struct stage *stage = replica_stage_with_work(follower->replica);
    struct error error;
    (void)fd, (void)events;
    if (stage == NULL) {
        return;
    }
    if (replica_step_stage(follower->replica, stage, &error) != STATUS_OK) {
        break_off(follower, &error);
        return;
    }
    if (stage_is_ready(stage) && follower->phase == PHASE_FOLLOWING) {
        upstream_position(&follower->upstream, FRAME_ACK, follower->replica);
    }
    timer_start(follower->stage_step, 0);
}

static void on_batch_end(void *argument)
{
    struct follower *follower = argument;
    struct error error;
    if (replica_flush(follower->replica, &error) != STATUS_OK) {
        break_off(follower, &error);
        return;
    }
    if (follower->received != follower->upstream.handled) {
        follower->heard = clock_steady_ms(); /* Time spent storing is not the primary's silence. */
    }
    save_leases(follower);
    if (replica_stage_with_work(follower->replica) != NULL) {
        timer_ensure(follower->stage_step, 0);
    }
    if (follower->in_step && follower->last_complaint.text[0] != '\0') {
        log_info("link to %s: in step again", address_format(&follower->config->primary).text);
        follower->last_complaint.text[0] = '\0';
    }
    follower->in_step = false;
    follower->upstream.handled = follower->received;
    if (follower->ack_due) {
        upstream_position(&follower->upstream, FRAME_ACK, follower->replica);
        follower->ack_due = false;
    }
}

/* A ZeroMQ client that was once refused never tries again, so each attempt gets a new socket. */
static void reconnect(struct follower *follower)
{
    const struct follower_config *config = follower->config;
    struct error error;
    end_session(follower);
    link_close(follower->upstream.socket);
    follower->upstream.socket = link_client(follower->zmq, &config->self, &config->primary_key);
    link_watch(follower->upstream.socket, follower->loop,
               (struct link_handler){on_message, on_batch_end, follower});
    if (link_connect(follower->upstream.socket, endpoint_of_address(&config->primary).text,
                     &error) == STATUS_OK) {
        greet(follower);
    } else {
        complain(follower, &error);
    }
}

static void give_up_waiting(struct follower *follower)
{
    struct error error;
    fail(&error, STATUS_FAILED,
         "no answer; check that the primary runs, and that it has enrolled our key %s",
         curve_format(&follower->config->self.public).text);
    complain(follower, &error);
    follower->patience = MIN(2 * follower->patience, PATIENCE_GREETING_MS);
    reconnect(follower);
}

static void on_tick(evutil_socket_t fd, short events, void *argument)
{
    struct follower *follower = argument;
    (void)fd, (void)events;
    follower->skew += SKEW_SLIP_MS;
    follower->leases_saved_lately = false;
    replica_save_contact(follower->replica, SAVE_CONTACT_MS);

    bool greeting = follower->phase == PHASE_GREETING;
    if (follower->pause > 0) {
        follower->pause--;
    } else if (follower->phase == PHASE_BROKEN) {
        reconnect(follower);
    } else if (clock_steady_ms() - follower->heard >=
               (greeting ? follower->patience : PATIENCE_SESSION_MS)) {
        give_up_waiting(follower);
    } else if (!greeting) {
        upstream_position(&follower->upstream, FRAME_PING, follower->replica);
        upstream_ask_for_leases(&follower->upstream, batch_index(follower->replica->batch));
    }
}

struct follower *follower_start(const struct follower_config *config, struct replica *replica,
                                struct event_base *loop)
{
    struct follower *follower = NEW(struct follower);
    follower->config = config;
    follower->replica = replica;
    follower->loop = loop;
    follower->patience = PATIENCE_FIRST_MS;
    follower->zmq = mem_check(zmq_ctx_new());
    follower->stage_step = timer_new(loop, on_stage_step, follower);
    reconnect(follower);
    follower->tick = timer_every(loop, TICK_MS, on_tick, follower);
    return follower;
}

struct follower_figures follower_figures(const struct follower *follower)
{
    const struct replica *replica = follower->replica;
    uint64_t ours = replica->position.commit == COMMIT_UNKNOWN ? 0 : replica->position.commit;
    return (struct follower_figures){
        .connected = follower->phase == PHASE_RESYNC || follower->phase == PHASE_FOLLOWING,
        .complete = replica->complete,
        .unconfirmed_ms = clock_steady_ms() - replica->confirmed,
        .commits_behind = follower->head - MIN(ours, follower->head),
        .zones_received = replica->zones_received,
    };
}

void follower_stop(struct follower *follower)
{
    if (follower == NULL) {
        return;
    }
    end_session(follower);
    event_free(follower->tick);
    event_free(follower->stage_step);
    link_close(follower->upstream.socket);
    zmq_ctx_term(follower->zmq);
    free(follower);
}
