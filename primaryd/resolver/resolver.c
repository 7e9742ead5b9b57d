#include "resolver.h"

#include <sys/queue.h>
#include <sys/resource.h>

#include "unbound_setup.h"
#include "zonecast/base/log.h"
#include "zonecast/base/loop.h"
#include "zonecast/base/memory.h"
#include "zonecast/dns/message.h"
#include "zonecast/dns/name_text.h"
#include "zonecast/dns/rrtype.h"

enum {
    /* So many questions may be this young at once, which a forwarder's socket buffer can hold. */
    BURST_MOST = 128,
    BURST_MS = 100,
    NEXT_FORWARDER_MS = 400,
    DEADLINE_MS = 3000, /* libunbound alone would wait 17 seconds for a silent server. */
    SOCKETS_LEAST = 64,
    SOCKETS_MOST = 4096,
};

/* One forwarder, or recursion. */
struct source {
    struct ub_ctx *unbound;
    struct event *results;
    struct address_text address; /* Empty for recursion. */
    uint64_t answers;            /* The good ones so far. */
};

/* One question at one source. */
struct attempt {
    struct resolution *resolution;
    struct source *source;
    uint64_t answers_before; /* The source's count when it was asked. */
    int id;
    bool open;
};

struct resolution {
    struct resolver *resolver;
    uint8_t name[NAME_CAPACITY];
    uint16_t type;
    enum priority priority;
    resolver_callback *callback;
    void *context;
    TAILQ_ENTRY(resolution) in_queue;

    struct event *burst; /* While it counts towards the burst. */
    struct event *timer; /* NULL while it is in the queue. */
    char *failure;       /* Of the first attempt that failed. */
    size_t first_source, attempt_count;
    struct attempt attempts[];
};

struct resolver {
    struct event_base *loop;
    struct source *sources;
    size_t source_count, preferred;
    struct event *dispatch;
    size_t in_burst, in_flight[PRIORITY_COUNT], room[PRIORITY_COUNT];
    TAILQ_HEAD(, resolution) queues[PRIORITY_COUNT];
};

static void leave_burst(struct resolution *resolution)
{
    if (resolution->burst != NULL) {
        event_free(resolution->burst);
        resolution->burst = NULL;
        resolution->resolver->in_burst--;
    }
    timer_ensure(resolution->resolver->dispatch, 0);
}

void resolver_cancel(struct resolution *resolution)
{
    if (resolution == NULL) {
        return;
    }
    struct resolver *resolver = resolution->resolver;
    for (size_t i = 0; i < resolution->attempt_count; i++) {
        if (resolution->attempts[i].open) {
            ub_cancel(resolution->attempts[i].source->unbound, resolution->attempts[i].id);
        }
    }
    if (resolution->timer != NULL) {
        resolver->in_flight[resolution->priority]--;
        event_free(resolution->timer);
    } else {
        TAILQ_REMOVE(&resolver->queues[resolution->priority], resolution, in_queue);
    }
    leave_burst(resolution);
    free(resolution->failure);
    free(resolution);
}

static void finish(struct resolution *resolution, struct bytes reply, const char *failure)
{
    resolver_callback *callback = resolution->callback;
    void *context = resolution->context;
    resolver_cancel(resolution);
    callback(context, reply, failure);
}

static void give_up(struct resolution *resolution)
{
    char *failure = resolution->failure;
    resolution->failure = NULL;
    finish(resolution, bytes_of(NULL, 0), failure != NULL ? failure : "no answer in time");
    free(failure);
}

/* Notes why, and goes on without delay unless another attempt may still succeed. */
static void fail_attempt(struct attempt *attempt, const char *reason, const char *detail)
{
    struct resolution *resolution = attempt->resolution;
    if (resolution->failure == NULL) {
        resolution->failure = mem_printf("%s%s", reason, detail != NULL ? detail : "");
    }
    for (size_t i = 0; i < resolution->attempt_count; i++) {
        if (resolution->attempts[i].open) {
            return;
        }
    }
    timer_start(resolution->timer, 0);
}

/* One slow name says little about a forwarder. It is left only if it has answered nothing else. */
static void note_answer(const struct attempt *attempt)
{
    struct resolver *resolver = attempt->resolution->resolver;
    const struct attempt *first = &attempt->resolution->attempts[0];
    attempt->source->answers++;
    if (first->source == &resolver->sources[resolver->preferred] &&
        first->source->answers == first->answers_before) {
        static struct log_limit limit;
        log_limited(&limit, LOG_LEVEL_WARNING, "forwarder %s gives no answers; now using %s",
                    first->source->address.text, attempt->source->address.text);
        resolver->preferred = (size_t)(attempt->source - resolver->sources);
    }
}

/* libunbound passes on a forwarder's referral as if it were NODATA (RFC 2308, 2.2). */
static bool is_referral(struct bytes reply)
{
    struct message message = message_open(reply);
    bool has_ns = false;
    for (struct message_entry entry; message_next(&message, &entry);) {
        bool in_authority = entry.section == SECTION_AUTHORITY;
        if (entry.section == SECTION_ANSWER || (in_authority && entry.type == TYPE_SOA)) {
            return false;
        }
        has_ns |= in_authority && entry.type == TYPE_NS;
    }
    return has_ns && (message.flags & FLAG_RCODE) == RCODE_NOERROR;
}

static struct bytes reply_of(const struct ub_result *result)
{
    return bytes_of(result->answer_packet, (size_t)result->answer_len);
}

static void on_result(void *argument, int code, struct ub_result *result)
{
    struct attempt *attempt = argument;
    attempt->open = false;
    if (code != UB_NOERROR) {
        fail_attempt(attempt, "libunbound: ", ub_strerror(code));
    } else if (result->bogus) { /* First, since a bogus answer looks like a good one otherwise. */
        fail_attempt(attempt, "bogus: ", result->why_bogus);
    } else if (result->rcode != RCODE_NOERROR && result->rcode != RCODE_NXDOMAIN) {
        fail_attempt(attempt, "the resolver failed or could not be reached", NULL);
    } else if (is_referral(reply_of(result))) {
        fail_attempt(attempt, "the forwarder gave a referral, so it does not recurse for us", NULL);
    } else {
        note_answer(attempt);
        finish(attempt->resolution, reply_of(result), NULL);
    }
    ub_resolve_free(result);
}

static void ask_next_source(struct resolution *resolution)
{
    struct resolver *resolver = resolution->resolver;
    size_t tried = resolution->attempt_count++;
    struct attempt *attempt = &resolution->attempts[tried];
    attempt->resolution = resolution;
    attempt->source =
        &resolver->sources[(resolution->first_source + tried) % resolver->source_count];
    attempt->answers_before = attempt->source->answers;
    timer_start(resolution->timer,
                tried + 1 < resolver->source_count ? NEXT_FORWARDER_MS : DEADLINE_MS);
    int code = ub_resolve_async(attempt->source->unbound, name_format(resolution->name).text,
                                resolution->type, CLASS_IN, attempt, on_result, &attempt->id);
    attempt->open = code == UB_NOERROR;
    if (!attempt->open) {
        fail_attempt(attempt, "libunbound: ", ub_strerror(code));
    }
}

static void on_timer(evutil_socket_t fd, short events, void *argument)
{
    struct resolution *resolution = argument;
    (void)fd, (void)events;
    if (resolution->attempt_count < resolution->resolver->source_count) {
        ask_next_source(resolution);
    } else {
        give_up(resolution);
    }
}

static void on_burst_end(evutil_socket_t fd, short events, void *resolution)
{
    (void)fd, (void)events;
    leave_burst(resolution);
}

static void launch(struct resolver *resolver, struct resolution *resolution)
{
    TAILQ_REMOVE(&resolver->queues[resolution->priority], resolution, in_queue);
    resolver->in_flight[resolution->priority]++;
    resolver->in_burst++;
    resolution->burst = timer_new(resolver->loop, on_burst_end, resolution);
    timer_start(resolution->burst, BURST_MS);
    resolution->timer = timer_new(resolver->loop, on_timer, resolution);
    resolution->first_source = resolver->preferred;
    ask_next_source(resolution);
}

static void on_dispatch(evutil_socket_t fd, short events, void *argument)
{
    struct resolver *resolver = argument;
    (void)fd, (void)events;
    for (size_t priority = 0; priority < PRIORITY_COUNT; priority++) {
        while (!TAILQ_EMPTY(&resolver->queues[priority]) && resolver->in_burst < BURST_MOST &&
               resolver->in_flight[priority] < resolver->room[priority]) {
            launch(resolver, TAILQ_FIRST(&resolver->queues[priority]));
        }
    }
}

static void on_results(evutil_socket_t fd, short events, void *unbound)
{
    (void)fd, (void)events;
    ub_process(unbound);
}

struct resolution *resolver_ask(struct resolver *resolver, const uint8_t *name, uint16_t type,
                                enum priority priority, resolver_callback *callback, void *context)
{
    struct resolution *resolution =
        mem_zeroed(1, sizeof *resolution + resolver->source_count * sizeof(struct attempt));
    resolution->resolver = resolver;
    resolution->type = type;
    resolution->priority = priority;
    resolution->callback = callback;
    resolution->context = context;
    name_copy(resolution->name, name);
    TAILQ_INSERT_TAIL(&resolver->queues[priority], resolution, in_queue);
    timer_ensure(resolver->dispatch, 0);
    return resolution;
}

/* Each query takes a socket. Together the sources may have a quarter of the process's files. */
static size_t sockets_per_source(size_t source_count)
{
    struct rlimit files = {0};
    getrlimit(RLIMIT_NOFILE, &files);
    return MIN(MAX(files.rlim_cur / 4 / source_count, SOCKETS_LEAST), SOCKETS_MOST);
}

static enum status open_source(struct resolver *resolver, const struct resolver_config *config,
                               const union address *forwarder, size_t sockets, struct error *error)
{
    struct source *source = &resolver->sources[resolver->source_count];
    enum status status = unbound_open(config, forwarder, sockets, &source->unbound, error);
    if (status != STATUS_OK) {
        return status;
    }
    if (forwarder != NULL) {
        source->address = address_format(forwarder);
    }
    source->results = mem_check(event_new(resolver->loop, ub_fd(source->unbound),
                                          EV_READ | EV_PERSIST, on_results, source->unbound));
    event_add(source->results, NULL);
    resolver->source_count++;
    return STATUS_OK;
}

enum status resolver_new(const struct resolver_config *config, struct event_base *loop,
                         struct resolver **out, struct error *error)
{
    const union address *forwarders = config->forwarders.items;
    size_t count = MAX(config->forwarders.count, 1);
    size_t sockets = sockets_per_source(count);
    struct resolver *resolver = NEW(struct resolver);
    resolver->loop = loop;
    resolver->sources = mem_zeroed(count, sizeof *resolver->sources);
    resolver->dispatch = timer_new(loop, on_dispatch, resolver);
    for (size_t priority = 0; priority < PRIORITY_COUNT; priority++) {
        /* A query that we give up on keeps its socket for a while, so some are held in reserve. */
        resolver->room[priority] = priority == PRIORITY_RENEWAL ? sockets / 2 : sockets / 16;
        TAILQ_INIT(&resolver->queues[priority]);
    }
    for (size_t i = 0; i < count; i++) {
        const union address *forwarder = config->forwarders.count > 0 ? &forwarders[i] : NULL;
        if (open_source(resolver, config, forwarder, sockets, error) != STATUS_OK) {
            resolver_free(resolver);
            return STATUS_FAILED;
        }
    }
    *out = resolver;
    return STATUS_OK;
}

void resolver_free(struct resolver *resolver)
{
    if (resolver == NULL) {
        return;
    }
    for (size_t i = 0; i < resolver->source_count; i++) {
        event_free(resolver->sources[i].results);
        ub_ctx_delete(resolver->sources[i].unbound);
    }
    event_free(resolver->dispatch);
    free(resolver->sources);
    free(resolver);
}
