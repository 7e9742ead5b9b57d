#include "notify_target.h"

#include <errno.h>
#include <sys/queue.h>
#include <unistd.h>

#include "notify_wire.h"
#include "zonecast/base/clock.h"
#include "zonecast/base/log.h"
#include "zonecast/base/loop.h"
#include "zonecast/dns/name_text.h"

enum {
    WINDOW = 16,        /* Messages in flight. */
    PATIENCE_MS = 1000, /* For a reply. It doubles with each silent round, up to the next. */
    PATIENCE_MAX_MS = 4000,
    PAUSE_MS = 500, /* Before a silent peer's next probe. It doubles likewise. */
    PAUSE_MAX_MS = 60000,
    REST_MS = 100, /* After a reply, during which a zone's further changes gather. */
};

enum stage {
    STAGE_WAITING,
    STAGE_FLYING,
    STAGE_RESTING,
    STAGE_COUNT,
};

/* One zone that the peer is being told about. */
struct notice {
    TAILQ_ENTRY(notice) in_stage;
    enum stage stage;
    bool outdated;                    /* The zone has changed since the message was sent. */
    int64_t due;                      /* The end of its flight or rest. */
    struct notify_exchange *exchange; /* While it flies. */
    uint8_t zone[];
};

TAILQ_HEAD(notices, notice);

struct notify_target {
    struct notify_context *context;
    char *name;
    union address address;
    struct event *timer, *readable; /* The socket is open while `readable` is not NULL. */
    struct notify_permit permit;
    unsigned launched; /* Under that permit. */
    struct log_limit failures;
    uint64_t outcomes[OUTCOME_COUNT];

    struct map by_zone;
    struct notices stages[STAGE_COUNT];
    size_t counts[STAGE_COUNT];

    /* A walk through all zones, which advances only as fast as the peer answers. */
    bool sweeping;
    bool has_swept;
    uint8_t swept[NAME_CAPACITY]; /* The last that it reached. */

    unsigned silent_rounds;
    int64_t next_probe;
    bool has_news; /* Since the last probe. News is worth a try without waiting for the next. */
    char *trouble; /* What is known about the present silence, or NULL. */
};

static const struct view *view_of(const struct notify_target *target)
{
    return index_view(target->context->service->index);
}

/* Looked up each time, since a policy lasts only until the next is published. */
static const struct peer *peer_of(const struct notify_target *target)
{
    const struct peer *peer = policy_peer_named(view_of(target)->policy, target->name);
    return peer != NULL && (peer->rights & RIGHT_NOTIFY) ? peer : NULL;
}

static void enter(struct notify_target *target, struct notice *notice, enum stage stage)
{
    notice->stage = stage;
    target->counts[stage]++;
    TAILQ_INSERT_TAIL(&target->stages[stage], notice, in_stage);
}

static void leave(struct notify_target *target, struct notice *notice)
{
    TAILQ_REMOVE(&target->stages[notice->stage], notice, in_stage);
    target->counts[notice->stage]--;
    if (notice->exchange != NULL) {
        notify_end(notice->exchange);
        free(notice->exchange);
        notice->exchange = NULL;
    }
}

static void move(struct notify_target *target, struct notice *notice, enum stage stage, int64_t due)
{
    leave(target, notice);
    enter(target, notice, stage);
    notice->due = due;
}

static void forget(struct notify_target *target, struct notice *notice)
{
    leave(target, notice);
    map_remove(&target->by_zone, name_bytes(notice->zone));
    free(notice);
}

static struct notice *owe(struct notify_target *target, const uint8_t *zone)
{
    struct notice *notice = map_get(&target->by_zone, name_bytes(zone));
    if (notice == NULL) {
        notice = mem_zeroed(1, sizeof *notice + name_size(zone));
        name_copy(notice->zone, zone);
        map_add(&target->by_zone, name_bytes(notice->zone), notice);
        enter(target, notice, STAGE_WAITING);
    }
    return notice;
}

static void report(struct notify_target *target, const uint8_t *zone, const char *failure)
{
    if (failure != NULL) {
        log_limited(&target->failures, LOG_LEVEL_WARNING, "NOTIFY of %s to peer %s: %s",
                    name_format(zone).text, target->name, failure);
    }
    const struct notify_observer *observer = &target->context->observer;
    if (observer->outcome != NULL) {
        observer->outcome(observer->context, target->name, zone, failure);
    }
}

static void set_trouble(struct notify_target *target, const char *text)
{
    free(target->trouble);
    target->trouble = text != NULL ? mem_string(text) : NULL;
}

static void take_reply(struct notify_target *target, struct bytes reply)
{
    struct notice *notice;
    TAILQ_FOREACH(notice, &target->stages[STAGE_FLYING], in_stage)
    {
        struct error error;
        enum notify_reply verdict = notify_judge(notice->exchange, notice->zone, reply, &error);
        if (verdict == NOTIFY_UNVERIFIED) {
            set_trouble(target, error.text);
        } else if (verdict != NOTIFY_UNRELATED) {
            target->silent_rounds = 0;
            set_trouble(target, NULL);
            bool declined = verdict == NOTIFY_DECLINED;
            target->outcomes[declined ? OUTCOME_DECLINED : OUTCOME_ACKNOWLEDGED]++;
            report(target, notice->zone, declined ? error.text : NULL);
            move(target, notice, STAGE_RESTING, clock_steady_ms() + REST_MS);
            return;
        }
    }
}

static void on_readable(evutil_socket_t fd, short events, void *argument)
{
    struct notify_target *target = argument;
    (void)events;
    for (int i = 0; i < 2 * WINDOW; i++) {
        uint8_t reply[UDP_SIZE_MAX];
        ssize_t size = recv(fd, reply, sizeof reply, 0);
        if (size >= 0) {
            take_reply(target, bytes_of(reply, (size_t)size));
        } else if (errno == EAGAIN) {
            break;
        } else {
            set_trouble(target, strerror(errno));
        }
    }
    timer_start(target->timer, 0);
}

static enum status open_socket(struct notify_target *target, struct error *error)
{
    int fd;
    enum status status =
        notify_connect(&target->context->service->config.dns, &target->address, &fd, error);
    if (status == STATUS_OK) {
        target->readable = mem_check(
            event_new(target->context->loop, fd, EV_READ | EV_PERSIST, on_readable, target));
        event_add(target->readable, NULL);
    }
    return status;
}

static void close_socket(struct notify_target *target)
{
    if (target->readable != NULL) {
        int fd = event_get_fd(target->readable);
        event_free(target->readable);
        close(fd);
        target->readable = NULL;
    }
    notify_permit_return(&target->permit);
    target->launched = 0;
}

static int64_t doubled(int64_t start, unsigned times, int64_t limit)
{
    return MIN(start << MIN(times, 16U), limit);
}

/* A message that cannot be sent flies all the same, and so is retried like one that was lost. */
static void launch(struct notify_target *target, struct notice *notice, const struct peer *peer,
                   int64_t now)
{
    const struct view *view = view_of(target);
    const struct zone *zone = view_zone(view, notice->zone);
    if (zone == NULL || !peer_covers(peer, notice->zone) || !view_serves(view, zone, now)) {
        forget(target, notice);
        return;
    }
    move(target, notice, STAGE_FLYING,
         now + doubled(PATIENCE_MS, target->silent_rounds, PATIENCE_MAX_MS));
    notice->outdated = false;
    notice->exchange = NEW(struct notify_exchange);
    struct error error;
    if ((target->readable == NULL && open_socket(target, &error) != STATUS_OK) ||
        notify_send(event_get_fd(target->readable), notice->zone, zone, peer->key, notice->exchange,
                    &error) != STATUS_OK) {
        set_trouble(target, error.text);
    }
}

static void sweep(struct notify_target *target)
{
    struct txn txn = txn_read(target->context->service->store);
    while (target->sweeping && target->counts[STAGE_WAITING] < WINDOW) {
        struct stored_zone zone;
        target->sweeping = zone_find_after(&txn, target->has_swept ? target->swept : NULL, &zone);
        if (target->sweeping) {
            target->has_swept = true;
            name_copy(target->swept, zone.name);
            owe(target, zone.name);
        }
    }
    txn_abort(&txn);
}

/* One that is owed many zones lets its flights end now and then, if others wait for a socket. */
static bool has_room(const struct notify_target *target, int64_t now)
{
    if (target->launched >= WINDOW && notify_permit_is_wanted(&target->permit)) {
        return false;
    }
    if (target->silent_rounds == 0) {
        return target->counts[STAGE_FLYING] < WINDOW;
    }
    return target->counts[STAGE_FLYING] == 0 && (target->has_news || now >= target->next_probe);
}

static void end_rests(struct notify_target *target, int64_t now)
{
    struct notice *next = TAILQ_FIRST(&target->stages[STAGE_RESTING]);
    while (next != NULL && next->due <= now) {
        struct notice *notice = next;
        next = TAILQ_NEXT(notice, in_stage);
        if (notice->outdated) {
            move(target, notice, STAGE_WAITING, 0);
        } else {
            forget(target, notice);
        }
    }
}

static void end_flights(struct notify_target *target, int64_t now)
{
    bool lost = false;
    struct notice *next = TAILQ_FIRST(&target->stages[STAGE_FLYING]);
    while (next != NULL && next->due <= now) {
        struct notice *notice = next;
        next = TAILQ_NEXT(notice, in_stage);
        target->outcomes[OUTCOME_UNANSWERED]++;
        report(target, notice->zone, target->trouble != NULL ? target->trouble : "no answer");
        move(target, notice, STAGE_WAITING, 0);
        lost = true;
    }
    if (lost && target->counts[STAGE_FLYING] == 0) {
        target->next_probe = now + doubled(PAUSE_MS, target->silent_rounds, PAUSE_MAX_MS);
        target->silent_rounds++;
        set_trouble(target, NULL);
        close_socket(target); /* The routes, or our addresses, may be different next time. */
    }
}

static void schedule(struct notify_target *target, int64_t now)
{
    int64_t due = INT64_MAX;
    for (enum stage stage = STAGE_FLYING; stage <= STAGE_RESTING; stage++) {
        const struct notice *first = TAILQ_FIRST(&target->stages[stage]);
        due = first != NULL ? MIN(due, first->due) : due;
    }
    bool in_line = target->permit.pool != NULL && !target->permit.granted;
    if (!in_line && (target->counts[STAGE_WAITING] > 0 || target->sweeping)) {
        if (has_room(target, now)) {
            due = now;
        } else if (target->counts[STAGE_FLYING] == 0) {
            due = MIN(due, target->next_probe);
        }
    }
    if (due != INT64_MAX) {
        timer_start(target->timer, due - now);
    }
}

static bool take_permit(struct notify_target *target)
{
    bool answers = target->silent_rounds == 0 &&
                   target->outcomes[OUTCOME_ACKNOWLEDGED] + target->outcomes[OUTCOME_DECLINED] > 0;
    return notify_permit_take(&target->permit,
                              answers ? &target->context->answering : &target->context->doubtful);
}

/* Does a bounded amount of work, so that commits get their turn. */
static void on_timer(evutil_socket_t fd, short events, void *argument)
{
    struct notify_target *target = argument;
    (void)fd, (void)events;
    const struct peer *peer = peer_of(target);
    if (peer == NULL) {
        return;
    }
    int64_t now = clock_steady_ms();
    end_rests(target, now);
    end_flights(target, now);
    if (target->sweeping && target->counts[STAGE_WAITING] == 0) {
        sweep(target);
    }
    struct notice *next = TAILQ_FIRST(&target->stages[STAGE_WAITING]);
    for (int i = 0; i < WINDOW && next != NULL && has_room(target, now) && take_permit(target);
         i++) {
        target->launched++;
        struct notice *notice = next;
        next = TAILQ_NEXT(notice, in_stage);
        launch(target, notice, peer, now);
        target->has_news = false;
    }
    if (target->permit.granted && target->counts[STAGE_FLYING] == 0) {
        close_socket(target);
    }
    schedule(target, now);
}

void notify_target_note(struct notify_target *target, const uint8_t *zone)
{
    const struct peer *peer = peer_of(target);
    if (peer == NULL || !peer_covers(peer, zone)) {
        return;
    }
    struct notice *notice = owe(target, zone);
    notice->outdated = true;
    if (notice->stage == STAGE_WAITING && target->silent_rounds > 0) {
        /* The silence may concern only some other zone, so this one makes the next probe. */
        TAILQ_REMOVE(&target->stages[STAGE_WAITING], notice, in_stage);
        TAILQ_INSERT_HEAD(&target->stages[STAGE_WAITING], notice, in_stage);
    }
    target->has_news = true;
    if (target->counts[STAGE_WAITING] > 0 && has_room(target, clock_steady_ms())) {
        timer_start(target->timer, 0);
    }
}

struct notify_target *notify_target_new(struct notify_context *context, const struct peer *peer)
{
    struct notify_target *target = NEW(struct notify_target);
    target->context = context;
    target->name = mem_string(peer->name);
    target->address = peer->address.address;
    for (size_t stage = 0; stage < STAGE_COUNT; stage++) {
        TAILQ_INIT(&target->stages[stage]);
    }
    target->sweeping = peer->zones.count == 0;
    size_t cursor = 0;
    for (const uint8_t *zone; (zone = map_next(&peer->zones, &cursor));) {
        owe(target, zone);
    }
    target->timer = timer_new(context->loop, on_timer, target);
    target->permit.wake = target->timer;
    timer_start(target->timer, 0);
    return target;
}

void notify_target_free(struct notify_target *target)
{
    while (target->counts[STAGE_FLYING] > 0) {
        leave(target, TAILQ_FIRST(&target->stages[STAGE_FLYING]));
    }
    map_free(&target->by_zone, free);
    close_socket(target);
    event_free(target->timer);
    free(target->trouble);
    free(target->name);
    free(target);
}

const char *notify_target_name(const struct notify_target *target)
{
    return target->name;
}

bool notify_target_leads_to(const struct notify_target *target, const union address *address)
{
    return address_equal(&target->address, address);
}

size_t notify_target_backlog(const struct notify_target *target)
{
    return target->counts[STAGE_WAITING] + target->counts[STAGE_FLYING];
}

uint64_t notify_target_count(const struct notify_target *target, enum notify_outcome outcome)
{
    return target->outcomes[outcome];
}
