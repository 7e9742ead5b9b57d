#include "question.h"

#include "lookup.h"
#include "zonecast/base/clock.h"

enum {
    WALK_LINKS_MAX = 8
};

struct cname_walk {
    uint8_t name[NAME_CAPACITY];
    uint32_t ttl; /* The least so far. */
    unsigned links;
};

static const struct view *current_view(const struct question *question)
{
    return index_view(batch_index(question->lookup->all->batch));
}

static void send_query(struct question *question, const uint8_t *name, uint16_t type,
                       resolver_callback *callback)
{
    enum priority priority = question->ended_at == 0  ? PRIORITY_FIRST
                             : question->failures > 0 ? PRIORITY_RETRY
                                                      : PRIORITY_RENEWAL;
    question->in_flight =
        resolver_ask(question->lookup->all->resolver, name, type, priority, callback, question);
}

static void conclude(struct question *question, bool good)
{
    question->in_flight = NULL;
    question->arrived = true;
    question->ended_at = clock_steady_ms();
    question->failures = good ? 0 : question->failures + 1;
    if (good) {
        free(question->failure);
        question->failure = NULL;
    } else {
        question->answer.state = FINDING_NONE;
    }
    lookup_take_reply(question->lookup, question);
}

static resolver_callback on_reply, on_link;

static void start_walk(struct question *question)
{
    question->walk = mem_resize(question->walk, sizeof *question->walk);
    *question->walk = (struct cname_walk){.ttl = LEASE_SECONDS_MAX};
    name_copy(question->walk->name, question->lookup->name);
    send_query(question, question->walk->name, TYPE_CNAME, on_link);
}

static void on_link(void *argument, struct bytes reply, const char *failure)
{
    struct question *question = argument;
    struct cname_walk *walk = question->walk;
    if (failure == NULL && walk->links++ < WALK_LINKS_MAX &&
        finding_read_cname(reply, walk->name, &walk->ttl)) {
        if (!finding_is_ours(current_view(question), walk->name)) {
            send_query(question, walk->name, TYPE_CNAME, on_link);
            return;
        }
        question->answer.state = FINDING_ONWARD;
        question->answer.ttl = walk->ttl;
        buffer_assign(&question->answer.data, name_bytes(walk->name));
        question->walks_first = true;
        conclude(question, true);
    } else if (question->walks_first) {
        send_query(question, question->lookup->name, question->type, on_reply);
    } else {
        conclude(question, false);
    }
}

static void on_reply(void *argument, struct bytes reply, const char *failure)
{
    struct question *question = argument;
    struct error error;
    if (failure == NULL &&
        finding_read(reply, question->lookup->name, question->type, current_view(question),
                     &question->answer, &error) == STATUS_OK) {
        question->walks_first = false;
        conclude(question, true);
        return;
    }
    free(question->failure);
    question->failure = mem_string(failure != NULL ? failure : error.text);
    if (question->type == TYPE_ANAME && !question->walks_first) {
        start_walk(question);
    } else {
        conclude(question, false);
    }
}

void question_ask(struct question *question, struct lookup *lookup, uint16_t type)
{
    if (question_is_open(question)) {
        return;
    }
    question->lookup = lookup;
    question->type = type;
    question->asked_for = lookup->demand;
    if (question->walks_first) {
        start_walk(question);
    } else {
        send_query(question, lookup->name, type, on_reply);
    }
}

void question_clear(struct question *question)
{
    resolver_cancel(question->in_flight);
    buffer_free(&question->answer.data);
    free(question->failure);
    free(question->walk);
    *question = (struct question){0};
}
