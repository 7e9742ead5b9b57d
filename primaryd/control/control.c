#include "control.h"

#include "alias/aliases.h"
#include "backups.h"
#include "call.h"
#include "fleet/fleet.h"
#include "uploads.h"
#include "zonecast/base/clock.h"
#include "zonecast/base/loop.h"
#include "zonecast/dns/name_text.h"
#include "zonecast/link/control.h"

enum {
    WAIT_POLL_MS = 5 /* For lookups and spools. The fleet says when it has moved. */
};

/* A call and the way back to its caller, until it is answered. */
struct exchange {
    struct control *control;
    struct route route;
    struct call call;
    struct meter meter;
    TAILQ_ENTRY(exchange) among_waiting;

    /* For --wait: first the lookups, then the fleet. */
    bool waits;      /* Otherwise an exchange that is kept waiting has a deferred_reply. */
    bool only_waits; /* It has changed nothing. */
    int64_t deadline;
    size_t targets_settled; /* An offset into the call's targets. */
    bool has_milestone;
    struct milestone milestone;
};

struct control {
    struct primary *primary;
    struct link_socket *socket;
    struct admins admins;
    struct backups *backups;
    struct uploads *uploads;
    TAILQ_HEAD(, exchange) waiting;
    struct event *poll;
};

static void exchange_free(struct exchange *exchange)
{
    struct call *call = &exchange->call;
    if (call->deferred_reply.release != NULL) {
        call->deferred_reply.release(call->deferred_reply.context);
    }
    call_drop_changeset(call);
    admin_release(&call->admin);
    json_decref(call->result);
    buffer_free(&call->records);
    buffer_free(&call->targets);
    problems_free(&call->problems);
    free(exchange);
}

/* ZeroMQ's own thread sends it on, while this one stays busy with the commit. */
static void send_progress(void *argument, const char *step, int percent)
{
    struct exchange *exchange = argument;
    json_t *note = json_pack("{si ss}", "version", CONTROL_VERSION, "step", step);
    if (percent != METER_UNKNOWN) {
        json_object_set_new(note, "percent", json_integer(percent));
    }
    control_send(exchange->control->socket, &exchange->route, note, bytes_of(NULL, 0));
    json_decref(note);
}

/* Ends the exchange. */
static void answer(struct exchange *exchange, enum status status)
{
    struct call *call = &exchange->call;
    problems_note_cuts(&call->problems);
    json_t *reply =
        json_pack("{si sb sO so}", "version", CONTROL_VERSION, "ok", status == STATUS_OK, "result",
                  call->result, "problems", problems_to_json(&call->problems));
    if (status != STATUS_OK) {
        json_object_set_new(reply, "error", json_of_text(call->error.text));
    }
    control_send(exchange->control->socket, &exchange->route, reply, buffer_view(&call->records));
    json_decref(reply);
    exchange_free(exchange);
}

/* Returns the first target whose first lookup is still under way, or NULL. */
static const uint8_t *awaited_target(struct exchange *exchange)
{
    const struct aliases *aliases = exchange->control->primary->aliases;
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
    fail(&call->error, STATUS_FAILED, "%sthe wait ran out",
         only_waits ? "" : "the change is stored, but ");
    if (target != NULL) {
        fail(&call->error, STATUS_FAILED, "%s; still looking up %s", call->error.text,
             name_format(target).text);
    }
    for (size_t i = 0; i < json_array_size(behind); i++) {
        fail(&call->error, STATUS_FAILED, "%s%s %s", call->error.text, i == 0 ? "; behind:" : ",",
             json_string_value(json_array_get(behind, i)));
    }
}

static void check_waiting(struct exchange *exchange)
{
    struct control *control = exchange->control;
    const uint8_t *target = awaited_target(exchange);
    if (!exchange->has_milestone) {
        exchange->milestone = fleet_milestone(control->primary->fleet);
        exchange->has_milestone = target == NULL;
    }
    json_t *behind = fleet_behind(control->primary->fleet, exchange->milestone);
    bool done = target == NULL && json_array_size(behind) == 0;
    if (done || clock_steady_ms() >= exchange->deadline) {
        if (!done) {
            describe_timeout(&exchange->call, exchange->only_waits, target, behind);
            call_set(&exchange->call, "behind", json_incref(behind));
        }
        TAILQ_REMOVE(&control->waiting, exchange, among_waiting);
        answer(exchange, done ? STATUS_OK : STATUS_FAILED);
    }
    json_decref(behind);
}

static void check_deferred_reply(struct exchange *exchange)
{
    struct call *call = &exchange->call;
    enum status status = STATUS_OK;
    if (call->deferred_reply.is_done(call->deferred_reply.context, call, &status)) {
        TAILQ_REMOVE(&exchange->control->waiting, exchange, among_waiting);
        answer(exchange, status);
    }
}

static void keep_waiting(struct exchange *exchange)
{
    TAILQ_INSERT_TAIL(&exchange->control->waiting, exchange, among_waiting);
    timer_start(exchange->control->poll, 0);
}

static void on_poll(evutil_socket_t fd, short events, void *argument)
{
    struct control *control = argument;
    (void)fd, (void)events;
    for (struct exchange *next = TAILQ_FIRST(&control->waiting); next != NULL;) {
        struct exchange *exchange = next;
        next = TAILQ_NEXT(exchange, among_waiting);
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

static void on_synced(void *argument, const struct sync_result *result)
{
    struct exchange *exchange = argument;
    if (result->failure != NULL) {
        json_object_clear(exchange->call.result);
        problems_free(&exchange->call.problems); /* To a failed transaction, zones look empty. */
        answer(exchange, fail(&exchange->call.error, STATUS_FAILED, "nothing was changed: %s",
                              result->failure->text));
    } else if (exchange->waits) {
        meter_follow(exchange->call.meter, "waiting for the fleet");
        keep_waiting(exchange);
    } else {
        answer(exchange, STATUS_OK);
    }
}

static void run_reader(struct exchange *exchange, const struct command *command)
{
    struct call *call = &exchange->call;
    struct txn txn = txn_read(call->primary->service.store);
    call->txn = &txn;
    enum status status = command->run(call);
    txn_abort(&txn);
    call->txn = NULL;
    status = txn_check(&txn, &call->error) != STATUS_OK ? STATUS_FAILED : status;
    if (status == STATUS_OK && call->deferred_reply.is_done != NULL) {
        keep_waiting(exchange);
    } else {
        answer(exchange, status);
    }
}

static void run_writer(struct exchange *exchange, const struct command *command)
{
    struct call *call = &exchange->call;
    exchange->waits = json_is_integer(json_object_get(call->arguments, "wait"));
    exchange->only_waits = strcmp(command->name, "wait") == 0;
    exchange->deadline = call_deadline(call, "wait");
    call->txn = commit_txn(call->primary->committer);
    enum status status = command->run(call);
    if (status == STATUS_OK || txn_check(call->txn, &call->error) != STATUS_OK) {
        commit_await(call->primary->committer, on_synced, exchange);
    } else {
        answer(exchange, status);
    }
}

static enum status check_request(struct call *call, const struct command *command)
{
    if (json_get_integer(call->arguments, "version") != CONTROL_VERSION) {
        return fail(&call->error, STATUS_INVALID,
                    "the request is not in version %d of the control protocol, which this primary "
                    "speaks; use a dnsctl of the same release",
                    CONTROL_VERSION);
    }
    if (command == NULL) {
        return fail(&call->error, STATUS_INVALID, "this primary has no command '%.80s'",
                    json_get_text(call->arguments, "command"));
    }
    return call_authorise(call, command);
}

static size_t changeset_limit(const struct primary *primary)
{
    return (size_t)primary->config.changeset_megabytes << 20;
}

static size_t size_argument(const json_t *arguments, const char *name)
{
    return (size_t)MIN(MAX(json_get_integer(arguments, name), 0), CONTROL_SIZE_MAX);
}

/* Makes the pieces that were sent ahead, if the request says there were any, its changeset. */
static enum status complete_changeset(struct call *call)
{
    size_t ahead = size_argument(call->arguments, "ahead");
    if (MAX(ahead, call->changeset.size) > changeset_limit(call->primary)) {
        return fail(&call->error, STATUS_INVALID,
                    "the change is larger than the primary's control.changeset-megabytes, %u",
                    call->primary->config.changeset_megabytes);
    }
    if (ahead == 0) {
        return STATUS_OK;
    }
    if (ahead != call->pieces.size || call->changeset.size > 0) {
        call_set(call, "resend", json_true());
        return fail(&call->error, STATUS_FAILED, "the pieces that were sent ahead were not kept");
    }
    call->changeset = buffer_view(&call->pieces);
    return STATUS_OK;
}

static void dispatch(struct exchange *exchange)
{
    struct call *call = &exchange->call;
    const struct command *command = command_find(json_get_text(call->arguments, "command"));
    if (check_request(call, command) != STATUS_OK || complete_changeset(call) != STATUS_OK) {
        answer(exchange, STATUS_INVALID);
    } else if (command->kind == COMMAND_READS) {
        run_reader(exchange, command);
    } else {
        run_writer(exchange, command);
    }
}

static void on_admins_synced(void *argument, const struct sync_result *result)
{
    struct control *control = argument;
    (void)result;
    admins_load(&control->admins, control->primary->service.store);
}

void control_note_admins(struct control *control)
{
    commit_await(control->primary->committer, on_admins_synced, control);
}

struct backups *control_backups(const struct control *control)
{
    return control->backups;
}

bool control_admits(const struct control *control, const struct curve_key *key)
{
    struct admin admin = {0};
    bool known = admins_find(&control->admins, &control->primary->config, key, &admin);
    admin_release(&admin);
    return known;
}

/* The key is looked up at every request, since it may have been removed since the handshake. */
static void take_request(struct control *control, const struct link_message *message,
                         const json_t *arguments, struct bytes changeset)
{
    struct exchange *exchange = NEW(struct exchange);
    struct call *call = &exchange->call;
    exchange->control = control;
    exchange->route = message->route;
    exchange->meter = (struct meter){.report = send_progress, .context = exchange};
    *call = (struct call){
        .primary = control->primary,
        .author = call->admin.name,
        .arguments = arguments,
        .changeset = changeset,
        .pieces = uploads_take(control->uploads, message),
        .meter = json_get_bool(arguments, "progress") ? &exchange->meter : NULL,
        .result = json_object(),
    };
    if (admins_find(&control->admins, &control->primary->config, &message->sender, &call->admin)) {
        dispatch(exchange);
    } else {
        answer(exchange, fail(&call->error, STATUS_INVALID, "this admin key has been removed"));
    }
}

static void on_message(void *argument, const struct link_message *message)
{
    struct control *control = argument;
    json_t *arguments = json_decode(message->parts[0]);
    struct bytes changeset = message->count > 1 ? message->parts[1] : bytes_of(NULL, 0);
    if (json_object_get(arguments, "piece-at") == NULL ||
        json_get_integer(arguments, "version") != CONTROL_VERSION) {
        take_request(control, message, arguments, changeset);
    } else if (control_admits(control, &message->sender)) {
        uploads_add(control->uploads, message, size_argument(arguments, "piece-at"), changeset,
                    changeset_limit(control->primary));
    }
    json_decref(arguments);
}

static enum status bind_endpoints(struct control *control, struct error *error)
{
    const struct primary_config *config = &control->primary->config;
    struct endpoint local;
    enum status status = endpoint_of_path(config->control_socket, &local, error);
    if (status == STATUS_OK) {
        status = link_bind(control->socket, local.text, error);
    }
    if (status == STATUS_OK && config->control.any.sa_family != AF_UNSPEC) {
        status = link_bind(control->socket, endpoint_of_address(&config->control).text, error);
    }
    return status;
}

enum status control_start(struct primary *primary, struct error *error)
{
    struct control *control = primary->control = NEW(struct control);
    control->primary = primary;
    control->poll = timer_new(primary->loop, on_poll, control);
    TAILQ_INIT(&control->waiting);
    control->backups = backups_new(primary);
    control->uploads = uploads_new(primary->loop);
    fleet_watch(primary->fleet, (struct fleet_watcher){on_fleet_heard, control});
    admins_load(&control->admins, primary->service.store);
    control->socket =
        link_server(primary->zmq, &primary->config.key, CONTROL_DOMAIN, CONTROL_SIZE_MAX);
    link_watch(control->socket, primary->loop,
               (struct link_handler){.message = on_message, .context = control});
    return bind_endpoints(control, error);
}

void control_stop(struct control *control)
{
    if (control == NULL) {
        return;
    }
    for (struct exchange *next = TAILQ_FIRST(&control->waiting); next != NULL;) {
        struct exchange *exchange = next;
        next = TAILQ_NEXT(exchange, among_waiting);
        exchange_free(exchange);
    }
    backups_free(control->backups);
    uploads_free(control->uploads);
    admins_free(&control->admins);
    event_free(control->poll);
    link_close(control->socket);
    free(control);
}
