#include "exchange.h"

#include "zonecast/base/clock.h"
#include "zonecast/base/loop.h"
#include "zonecast/dns/name_text.h"

enum {
    WAIT_POLL_MS = 5 /* For lookups and spools. The fleet says when it has moved. */
};

/* Returns the first target whose first lookup is still under way, or NULL. */
static const uint8_t *awaited_target(struct exchange *exchange)
{
    const struct aliases *aliases = exchange->call.parts->aliases;
    struct call *call = &exchange->call;
    while (exchange->targets_settled < call->targets.size) {
        const uint8_t *target = call->targets.data + exchange->targets_settled;
        if (!aliases_have_settled(aliases, target)) {
            return target;
        }
        const char *failure = aliases_error(aliases, target);
        if (failure != NULL) {
            problems_add(&call->problems, SEVERITY_WARNING, (struct place){0},
                         "the alias target %s does not resolve: %s", name_format(target).text,
                         failure);
        }
        exchange->targets_settled += name_size(target);
    }
    return NULL;
}

static void describe_timeout(struct call *call, bool only_waits, const uint8_t *target,
                             const json_t *behind)
{
    fail(&call->error, STATUS_TIMEOUT, "%sthe wait ran out",
         only_waits ? "" : "the change is stored, but ");
    if (target != NULL) {
        fail(&call->error, STATUS_TIMEOUT, "%s; still looking up %s", call->error.text,
             name_format(target).text);
    }
    for (size_t i = 0; i < json_array_size(behind); i++) {
        fail(&call->error, STATUS_TIMEOUT, "%s%s %s", call->error.text, i == 0 ? "; behind:" : ",",
             json_string_value(json_array_get(behind, i)));
    }
}

static void check_waiting(struct exchange *exchange)
{
    struct control *control = exchange->control;
    const uint8_t *target = awaited_target(exchange);
    if (!exchange->has_milestone) {
        exchange->milestone = fleet_milestone(exchange->call.parts->fleet);
        exchange->has_milestone =
            target == NULL && !(exchange->call.change.reviews_aliases &&
                                aliases_are_under_review(exchange->call.parts->aliases));
    }
    json_t *behind = fleet_behind(exchange->call.parts->fleet, exchange->milestone);
    bool done = exchange->has_milestone && json_array_size(behind) == 0;
    if (done || clock_steady_ms() >= exchange->deadline) {
        if (!done) {
            describe_timeout(&exchange->call, strcmp(exchange->call.command->name, "wait") == 0,
                             target, behind);
            call_set(&exchange->call, "behind", json_incref(behind));
        }
        TAILQ_REMOVE(&control->waiting, exchange, link);
        exchange_answer(exchange, done ? STATUS_OK : STATUS_FAILED);
    }
    json_decref(behind);
}

static void check_deferred_reply(struct exchange *exchange)
{
    struct call *call = &exchange->call;
    enum status status = STATUS_OK;
    if (call->deferred.is_done(call->deferred.context, call, &status)) {
        TAILQ_REMOVE(&exchange->control->waiting, exchange, link);
        exchange_answer(exchange, status);
    }
}

void waiting_add(struct exchange *exchange)
{
    TAILQ_INSERT_TAIL(&exchange->control->waiting, exchange, link);
    timer_start(exchange->control->poll, 0);
}

static void on_poll(evutil_socket_t fd, short events, void *argument)
{
    struct control *control = argument;
    (void)fd, (void)events;
    for (struct exchange *next = TAILQ_FIRST(&control->waiting); next != NULL;) {
        struct exchange *exchange = next;
        next = TAILQ_NEXT(exchange, link);
        (exchange->waits ? check_waiting : check_deferred_reply)(exchange);
    }
    if (!TAILQ_EMPTY(&control->waiting)) {
        timer_start(control->poll, WAIT_POLL_MS);
    }
}

static void on_fleet_heard(void *argument)
{
    struct control *control = argument;
    if (!TAILQ_EMPTY(&control->waiting)) {
        timer_start(control->poll, 0);
    }
}

void waiting_start(struct control *control)
{
    const struct control_parts *parts = &control->commands.parts;
    TAILQ_INIT(&control->waiting);
    control->poll = timer_new(batch_loop(parts->batch), on_poll, control);
    fleet_watch(parts->fleet, (struct fleet_watcher){on_fleet_heard, control});
}

void waiting_stop(struct control *control)
{
    for (struct exchange *next = TAILQ_FIRST(&control->waiting); next != NULL;) {
        struct exchange *exchange = next;
        next = TAILQ_NEXT(exchange, link);
        exchange_free(exchange);
    }
    event_free(control->poll);
}
