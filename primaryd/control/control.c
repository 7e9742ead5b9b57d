/* The control socket, and what a request must be before its command runs. */
#include "control.h"

#include <stdlib.h>

#include "backlog.h"
#include "backups.h"
#include "uploads.h"
#include "zonecast/base/headroom.h"
#include "zonecast/link/control.h"

enum {
    LONG_READS_AT_ONCE = 4
};

static size_t changeset_limit(const struct control *control)
{
    return (size_t)control->commands.parts.config->changeset_megabytes << 20;
}

static size_t size_argument(const json_t *arguments, const char *name)
{
    return (size_t)MIN(MAX(json_get_integer(arguments, name), 0), CONTROL_SIZE_MAX);
}

static enum status check_request(struct call *call)
{
    if (json_get_integer(call->arguments, "version") != CONTROL_VERSION) {
        return fail(&call->error, STATUS_UNSUPPORTED,
                    "the request is not in version %d of the control protocol, which this primary "
                    "speaks; use a dnsctl of the same release",
                    CONTROL_VERSION);
    }
    if (call->command == NULL) {
        return fail(&call->error, STATUS_UNSUPPORTED, "this primary has no command '%.80s'",
                    json_get_text(call->arguments, "command"));
    }
    return call_authorise(call, call->command);
}

/* Takes the changeset from the message, or from the pieces that were sent ahead of it. */
static enum status take_changeset(struct exchange *exchange, struct bytes attached)
{
    struct call *call = &exchange->call;
    size_t ahead = size_argument(call->arguments, "ahead");
    if (MAX(ahead, attached.size) > changeset_limit(exchange->control)) {
        return fail(&call->error, STATUS_LIMIT,
                    "the change is larger than the primary's control.changeset-megabytes, %u",
                    call->parts->config->changeset_megabytes);
    }
    if (ahead > 0 && (ahead != exchange->changeset.size || attached.size > 0)) {
        call_set(call, "resend", json_true());
        return fail(&call->error, STATUS_BUSY, "the pieces that were sent ahead were not kept");
    }
    if (attached.size >= HEADROOM_STEP && !headroom_allows(attached.size + HEADROOM_RESERVE)) {
        return fail(&call->error, STATUS_NO_MEMORY,
                    "nothing was changed: the server lacks the memory for it");
    }
    if (ahead == 0) {
        buffer_assign(&exchange->changeset, attached);
    }
    call->changeset = buffer_view(&exchange->changeset);
    return STATUS_OK;
}

bool control_admits(const struct control *control, const struct curve_key *key)
{
    return admins_know(&control->commands.admins, control->commands.parts.config, key);
}

/* The key may have been removed while the request waited. */
static void run_in_turn(struct exchange *exchange)
{
    if (control_admits(exchange->control, &exchange->call.admin.key)) {
        dispatch(exchange);
    } else {
        exchange_answer(exchange, admins_refuse_removed(&exchange->call.error));
    }
}

/* The key is looked up at every request, since it may have been removed since the handshake. */
static void take_request(struct control *control, const struct link_message *message,
                         json_t *arguments, struct bytes attached)
{
    struct exchange *exchange = exchange_new(control, &message->route, arguments);
    struct call *call = &exchange->call;
    exchange->changeset = uploads_take(control->uploads, message);
    call->command = command_find(json_get_text(arguments, "command"));
    if (!admins_find(&control->commands.admins, call->parts->config, &message->sender,
                     &call->admin)) {
        exchange_answer(exchange, admins_refuse_removed(&call->error));
    } else if (check_request(call) != STATUS_OK ||
               take_changeset(exchange, attached) != STATUS_OK) {
        exchange_answer(exchange, call->error.status);
    } else {
        backlog_add(control->backlogs, exchange, changeset_limit(control));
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
                    changeset_limit(control));
    }
    json_decref(arguments);
}

static enum status bind_endpoints(struct control *control, struct error *error)
{
    const struct control_config *config = control->commands.parts.config;
    struct endpoint local;
    enum status status = endpoint_of_path(config->socket, &local, error);
    if (status == STATUS_OK) {
        status = link_bind(control->socket, local.text, error);
    }
    if (status == STATUS_OK && config->address.any.sa_family != AF_UNSPEC) {
        status = link_bind(control->socket, endpoint_of_address(&config->address).text, error);
    }
    return status;
}

enum status control_start(const struct control_parts *parts, void *zmq, struct control **out,
                          struct error *error)
{
    struct control *control = *out = NEW(struct control);
    struct event_base *loop = batch_loop(parts->batch);
    control->commands.parts = *parts;
    control->commands.backups = backups_new(loop);
    admins_load(&control->commands.admins, batch_store(parts->batch));
    control->uploads = uploads_new(loop);
    control->progress = mailbox_new(loop, exchange_send_progress, control);
    control->readers = workers_new(loop, LONG_READS_AT_ONCE);
    control->backlogs = backlogs_new(loop, run_in_turn);
    waiting_start(control);
    control->socket = link_server(zmq, parts->key, CONTROL_DOMAIN, CONTROL_SIZE_MAX);
    link_watch(control->socket, loop,
               (struct link_handler){.message = on_message, .context = control});
    return bind_endpoints(control, error);
}

void control_stop(struct control *control)
{
    if (control == NULL) {
        return;
    }
    workers_free(control->readers);
    waiting_stop(control);
    backlogs_free(control->backlogs);
    mailbox_free(control->progress, exchange_drop_progress);
    uploads_free(control->uploads);
    backups_free(control->commands.backups);
    admins_free(&control->commands.admins);
    link_close(control->socket);
    free(control);
}
