#include "client.h"

#include <zmq.h>

#include "probe.h"
#include "zonecast/base/clock.h"
#include "zonecast/base/config.h"
#include "zonecast/base/meter.h"
#include "zonecast/link/control.h"

#define MONITOR_ENDPOINT "inproc://monitor"

enum {
    CONNECT_MS = 2000,     /* Enough for a primary that was started a moment ago. */
    HANDSHAKE_SECONDS = 6, /* Once connected: the primary may be in the middle of a long commit. */
    REFUSAL_MS = 5000,     /* A primary hangs up on a wrong key well within this. */
    HURRIED_MS = 500,
    TICK_MS = 100,
    PIECE_SIZE = 256 << 10,
};

struct client {
    struct arena arena;
    const char *socket_path, *key_file, *primary_key_text;
    union address address;
    struct curve_key primary_key;

    struct endpoint endpoint;
    void *zmq, *monitor;
    struct link_socket *socket;
    size_t ahead; /* How much of the next changeset has been sent. */
};

#define AT(member) .offset = offsetof(struct client, member)

static const struct config_key keys[] = {
    {"key-file", CONFIG_PATH, AT(key_file), .required = true},
    {"primary.socket", CONFIG_PATH, AT(socket_path)},
    {"primary.address", CONFIG_ADDRESS, AT(address)},
    {"primary.public-key", CONFIG_STRING, AT(primary_key_text), .required = true,
     .check = curve_check},
    {0},
};

static enum status configure(struct invocation *self, struct client *client, struct curve_pair *key)
{
    const char *path = option_value(self, "config");
    path = path != NULL ? path : getenv("DNSCTL_CONFIG");
    path = path != NULL && path[0] != '\0' ? path : SYSTEM_CONFIG;
    if (config_load(path, &(struct config_part){keys, client}, 1, &client->arena,
                    &self->problems) != STATUS_OK) {
        return fail(&self->error, STATUS_INVALID,
                    "no usable configuration; name one with --config or $DNSCTL_CONFIG");
    }
    if ((client->socket_path != NULL) == (client->address.any.sa_family != AF_UNSPEC)) {
        return fail(&self->error, STATUS_INVALID,
                    "%s: set either primary.socket or primary.address", path);
    }
    curve_parse(client->primary_key_text, &client->primary_key, &self->error);
    enum status status = curve_load(client->key_file, key, &self->error);
    if (status != STATUS_OK) {
        return status;
    }
    if (client->socket_path != NULL) {
        return endpoint_of_path(client->socket_path, &client->endpoint, &self->error);
    }
    client->endpoint = endpoint_of_address(&client->address);
    return STATUS_OK;
}

/* Waits for the connection's next event, and returns it, or 0 at the deadline. */
static int next_event(struct client *client, int64_t deadline)
{
    zmq_pollitem_t item = {.socket = client->monitor, .events = ZMQ_POLLIN};
    uint16_t event = 0;
    if (zmq_poll(&item, 1, MAX(deadline - clock_steady_ms(), 0)) > 0) {
        char ignored;
        zmq_recv(client->monitor, &event, sizeof event, 0);
        zmq_recv(client->monitor, &ignored, sizeof ignored, 0);
    }
    return event;
}

static enum status probe(const struct client *client, struct error *error)
{
    return client->socket_path != NULL ? probe_socket(client->socket_path, error)
                                       : probe_address(&client->address, error);
}

/* Returns the event that ended one try at a handshake, or 0 if the primary stayed silent. ZeroMQ
 * drops a silent handshake after some seconds, at either end, and then connects afresh. */
static int try_handshake(struct invocation *self, int64_t deadline)
{
    int64_t started = clock_steady_ms();
    int event = 0;
    while ((event == 0 || event == ZMQ_EVENT_CONNECTED) && clock_steady_ms() < deadline) {
        progress_tick(self);
        event = next_event(self->client, MIN(deadline, clock_steady_ms() + TICK_MS));
    }
    bool dropped = event == ZMQ_EVENT_DISCONNECTED && clock_steady_ms() - started > REFUSAL_MS;
    return dropped || event == ZMQ_EVENT_CONNECTED ? 0 : event;
}

static enum status judge_handshake(const struct client *client, int event, uint32_t seconds,
                                   struct error *error)
{
    switch (event) {
    case ZMQ_EVENT_HANDSHAKE_SUCCEEDED:
        return STATUS_OK;
    case ZMQ_EVENT_HANDSHAKE_FAILED_AUTH:
        return fail(error, STATUS_FORBIDDEN,
                    "the primary refuses the key in %s: it is not an admin key", client->key_file);
    case 0:
        return fail(error, STATUS_UNREACHABLE,
                    "the primary at %s takes the connection but has not answered for %u seconds; "
                    "check whether primaryd is stopped or busy, or wait longer with --timeout",
                    client->endpoint.text, seconds);
    default:
        return fail(error, STATUS_UNREACHABLE,
                    "the handshake with %s failed; check primary.public-key",
                    client->endpoint.text);
    }
}

static enum status await_handshake(struct invocation *self)
{
    struct client *client = self->client;
    uint32_t seconds = MAX(option_timeout(self, 0), HANDSHAKE_SECONDS);
    int64_t deadline = clock_steady_ms() + (self->hurried ? 1 : seconds) * (int64_t)MS_PER_SECOND;
    int event = 0;
    while (event == 0 && clock_steady_ms() < deadline) {
        event = next_event(client, clock_steady_ms() + (self->hurried ? HURRIED_MS : CONNECT_MS));
        if (event == 0 && (self->hurried || probe(client, &self->error) != STATUS_OK)) {
            return STATUS_FAILED;
        }
        if (event == 0 || event == ZMQ_EVENT_CONNECTED) {
            event = try_handshake(self, deadline);
        }
    }
    return judge_handshake(client, event, seconds, &self->error);
}

static enum status connect_client(struct invocation *self)
{
    struct client *client = self->client = NEW(struct client);
    struct curve_pair key;
    enum status status = configure(self, client, &key);
    if (status != STATUS_OK) {
        return status;
    }
    client->zmq = mem_check(zmq_ctx_new());
    client->socket = link_client(client->zmq, &key, &client->primary_key);
    client->monitor = mem_check(zmq_socket(client->zmq, ZMQ_PAIR));
    zmq_socket_monitor(link_handle(client->socket), MONITOR_ENDPOINT,
                       ZMQ_EVENT_CONNECTED | ZMQ_EVENT_DISCONNECTED |
                           ZMQ_EVENT_HANDSHAKE_SUCCEEDED | ZMQ_EVENT_HANDSHAKE_FAILED_AUTH |
                           ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL);
    zmq_connect(client->monitor, MONITOR_ENDPOINT);
    status = link_connect(client->socket, client->endpoint.text, &self->error);
    return status == STATUS_OK ? await_handshake(self) : status;
}

/* Returns whether it began a line of progress, which it does not over the command's own. */
static bool show_waiting(struct invocation *self, const char *label)
{
    bool begins = !self->progress.active && !self->hurried;
    if (begins) {
        progress_show(self, label, 0, 0);
    }
    return begins;
}

enum status client_connect(struct invocation *self)
{
    if (self->client != NULL) {
        return STATUS_OK;
    }
    bool shown = show_waiting(self, "waiting for the primary");
    enum status status = connect_client(self);
    if (shown) {
        progress_end(self);
    }
    if (status != STATUS_OK) {
        client_disconnect(self);
    }
    return status;
}

struct reply {
    struct invocation *caller;
    bool arrived;
    json_t *object;
    struct buffer *records;
    struct buffer text; /* What has come ahead of a large reply. */
};

static void on_reply(void *argument, const struct link_message *message)
{
    struct reply *reply = argument;
    json_t *object = json_decode(message->parts[0]);
    const char *step = json_get_string(object, "step");
    if (step != NULL) {
        const json_t *percent = json_object_get(object, "percent");
        progress_step(reply->caller, step,
                      percent != NULL ? (int)json_integer_value(percent) : METER_UNKNOWN);
        json_decref(object);
        return;
    }
    bool is_text = json_object_get(object, "text-at") != NULL;
    struct buffer *into = is_text ? &reply->text : reply->records;
    if (message->count > 1 && into != NULL) {
        buffer_append(into, message->parts[1]);
    }
    if (is_text || json_object_get(object, "piece-at") != NULL) {
        json_decref(object);
        return;
    }
    if (json_get_bool(object, "text-ahead")) {
        json_decref(object);
        object = json_decode(buffer_view(&reply->text));
    }
    reply->arrived = true;
    reply->object = object;
}

/* A command takes as long as it takes, so only the loss of the connection ends the wait. */
static enum status await_reply(struct invocation *self, bool waits, struct reply *reply)
{
    struct client *client = self->client;
    zmq_pollitem_t items[] = {
        {.socket = link_handle(client->socket), .events = ZMQ_POLLIN},
        {.socket = client->monitor, .events = ZMQ_POLLIN},
    };
    bool shown = show_waiting(self, waits ? "waiting for the fleet" : "waiting for the primary");
    struct link_handler handler = {.message = on_reply, .context = reply};
    for (bool lost = false; !reply->arrived && !lost; progress_tick(self)) {
        zmq_poll(items, COUNT_OF(items), TICK_MS);
        lost = !link_receive(client->socket, handler) && items[1].revents != 0;
    }
    buffer_free(&reply->text);
    if (shown) {
        progress_end(self);
    }
    if (!reply->arrived) {
        return fail(&self->error, STATUS_OUTCOME_UNKNOWN,
                    "the primary went away before it answered; a change may or may not be stored");
    }
    return STATUS_OK;
}

void client_read_problems(const json_t *list, struct problems *problems)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *item = json_array_get(list, i);
        bool is_error = strcmp(json_get_text(item, "severity"), "error") == 0;
        struct place place = {.owner = json_get_string(item, "owner"),
                              .target = json_get_string(item, "target"),
                              .type = (uint16_t)json_get_integer(item, "type")};
        problems_add(problems, is_error ? SEVERITY_ERROR : SEVERITY_WARNING, place, "%s",
                     json_get_text(item, "message"));
        size_t count = (size_t)MAX(json_get_integer(item, "count"), 1);
        *(is_error ? &problems->errors : &problems->warnings) += count - 1;
    }
}

static enum status take_reply(struct invocation *self, json_t *reply)
{
    client_read_problems(json_object_get(reply, "problems"), &self->problems);
    json_object_update(self->result, json_object_get(reply, "result"));
    return json_get_bool(reply, "ok")
               ? STATUS_OK
               : fail(&self->error, status_of_code(json_get_text(reply, "code")), "%s",
                      json_get_text(reply, "error"));
}

/* Sends on while at least `least` bytes remain. Returns false if the connection takes no more. */
static bool send_pieces(struct client *client, struct bytes changeset, size_t least)
{
    bool sent = true;
    while (sent && client->ahead + least <= changeset.size) {
        struct bytes rest = bytes_skip(changeset, client->ahead);
        rest.size = MIN(rest.size, PIECE_SIZE);
        json_t *piece =
            json_pack("{si sI}", "version", CONTROL_VERSION, "piece-at", (json_int_t)client->ahead);
        sent = control_send(client->socket, NULL, piece, rest);
        client->ahead += sent ? rest.size : 0;
        json_decref(piece);
    }
    return sent;
}

/* One quick try, of which nothing is said: the call tries again, and reports what is wrong. */
static bool connect_in_passing(struct invocation *self)
{
    struct problems problems = self->problems;
    bool hurried = self->hurried;
    self->problems = (struct problems){0};
    self->hurried = true;
    bool connected = client_connect(self) == STATUS_OK;
    if (connected) {
        problems_merge(&problems, &self->problems);
    }
    problems_free(&self->problems);
    self->problems = problems;
    self->hurried = hurried;
    return connected;
}

bool client_send_ahead(struct invocation *self, struct bytes changeset)
{
    return changeset.size < PIECE_SIZE || (changeset.size <= CHANGESET_SIZE_MAX &&
                                           (self->client != NULL || connect_in_passing(self)) &&
                                           send_pieces(self->client, changeset, PIECE_SIZE));
}

/* A changeset travels all in pieces or all with its request, so no request holds part of one. */
static enum status send_request(struct invocation *self, json_t *request, struct bytes changeset,
                                struct reply *reply)
{
    struct client *client = self->client;
    size_t ahead = client->ahead == changeset.size ? changeset.size : 0;
    json_object_set_new(request, "ahead", json_integer((json_int_t)ahead));
    control_send(client->socket, NULL, request, bytes_skip(changeset, ahead));
    client->ahead = 0;
    json_decref(reply->object);
    *reply = (struct reply){.caller = self, .records = reply->records};
    return await_reply(self, json_is_integer(json_object_get(request, "wait")), reply);
}

enum status client_call(struct invocation *self, const char *command, json_t *arguments,
                        struct bytes changeset, struct buffer *records)
{
    json_t *request = arguments != NULL ? arguments : json_object();
    json_object_set_new(request, "version", json_integer(CONTROL_VERSION));
    json_object_set_new(request, "command", json_string(command));
    json_object_set_new(request, "pieces", json_true());
    json_object_set_new(request, "progress", json_boolean(!self->progress.active));
    if (option_given(self, "wait") && json_object_get(request, "wait") == NULL) {
        json_object_set_new(request, "wait",
                            json_integer(option_timeout(self, TIMEOUT_SECONDS_USUAL)));
    }
    if (self->client != NULL && next_event(self->client, 0) != 0) {
        client_disconnect(self); /* It was lost before this request, which is thus safe to send. */
    }
    enum status status =
        changeset.size <= CHANGESET_SIZE_MAX
            ? client_connect(self)
            : fail(&self->error, STATUS_LIMIT, "the change is larger than the limit of %d MiB",
                   CHANGESET_SIZE_MAX >> 20);
    struct reply reply = {.records = records};
    if (status == STATUS_OK) {
        if (changeset.size >= PIECE_SIZE) {
            send_pieces(self->client, changeset, 1);
        }
        status = send_request(self, request, changeset, &reply);
    }
    if (status == STATUS_OK && json_get_bool(json_object_get(reply.object, "result"), "resend")) {
        status = send_request(self, request, changeset, &reply);
    }
    if (status == STATUS_OK) {
        status = take_reply(self, reply.object);
    } else { /* So that a further call starts afresh. */
        client_disconnect(self);
    }
    json_decref(reply.object);
    json_decref(request);
    return status;
}

enum status client_ask(struct invocation *self, const char *command, json_t *arguments)
{
    return client_call(self, command, arguments, bytes_of(NULL, 0), NULL);
}

const struct curve_key *client_primary_key(const struct invocation *self)
{
    return &self->client->primary_key;
}

void client_disconnect(struct invocation *self)
{
    struct client *client = self->client;
    if (client == NULL) {
        return;
    }
    if (client->zmq != NULL) {
        zmq_socket_monitor(link_handle(client->socket), NULL, 0);
        zmq_close(client->monitor);
        link_close(client->socket);
        zmq_ctx_term(client->zmq);
    }
    arena_free(&client->arena);
    free(client);
    self->client = NULL;
}
