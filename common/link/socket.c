#include "zonecast/link/socket.h"

#include <sodium.h>
#include <stdio.h>
#include <sys/un.h>
#include <zmq.h>

#include "zonecast/base/file.h"
#include "zonecast/base/memory.h"

enum {
    ZAP_ENFORCE_DOMAIN = 93, /* A working option that zmq.h lists only among its drafts. */

    BATCH_MAX = 512,
    HANDSHAKE_MS = 10000,
};

struct link_socket {
    void *handle;
    bool routed;
    struct event *wake;
    struct link_handler handler;
};

struct endpoint endpoint_of_address(const union address *address)
{
    struct endpoint out;
    snprintf(out.text, sizeof out.text, "tcp://%s", address_format(address).text);
    return out;
}

enum status endpoint_of_path(const char *path, struct endpoint *out, struct error *error)
{
    char *directory = file_path_beside(path, ".");
    char *resolved = realpath(directory, NULL);
    free(directory);
    if (resolved == NULL) {
        return fail_errno(error, "cannot find the directory of %s", path);
    }
    char *whole = mem_printf("%s/%s", resolved, basename(path));
    if (strlen(whole) < sizeof((struct sockaddr_un *)NULL)->sun_path) {
        snprintf(out->text, sizeof out->text, "ipc://%s", whole);
    } else {
        uint8_t hash[crypto_generichash_BYTES_MIN];
        char hex[2 * sizeof hash + 1];
        crypto_generichash(hash, sizeof hash, (const uint8_t *)whole, strlen(whole), NULL, 0);
        snprintf(out->text, sizeof out->text, "ipc://@zonecast-%s",
                 sodium_bin2hex(hex, sizeof hex, hash, sizeof hash));
    }
    free(whole);
    free(resolved);
    return STATUS_OK;
}

/* A socket without one of its security options must never come into use. */
static void set_option(struct link_socket *socket, int option, const void *value, size_t size)
{
    if (zmq_setsockopt(socket->handle, option, value, size) != 0) {
        fprintf(stderr, "error: libzmq lacks socket option %d; it must be built with CURVE\n",
                option);
        abort();
    }
}

static void set_number(struct link_socket *socket, int option, int value)
{
    set_option(socket, option, &value, sizeof value);
}

static struct link_socket *socket_new(void *zmq, int type)
{
    struct link_socket *socket = NEW(struct link_socket);
    socket->handle = mem_check(zmq_socket(zmq, type));
    socket->routed = type == ZMQ_ROUTER;
    set_number(socket, ZMQ_LINGER, 0);
    set_number(socket, ZMQ_SNDHWM, LINK_QUEUE_LENGTH);
    set_number(socket, ZMQ_HANDSHAKE_IVL, HANDSHAKE_MS);
    return socket;
}

struct link_socket *link_server(void *zmq, const struct curve_pair *self, const char *domain,
                                int64_t part_size_max)
{
    struct link_socket *socket = socket_new(zmq, ZMQ_ROUTER);
    set_number(socket, ZMQ_CURVE_SERVER, 1);
    set_option(socket, ZMQ_CURVE_SECRETKEY, self->secret.bytes, CURVE_KEY_SIZE);
    /* Together, these two make a missing gate refuse everyone and not admit everyone. */
    set_option(socket, ZMQ_ZAP_DOMAIN, domain, strlen(domain));
    set_number(socket, ZAP_ENFORCE_DOMAIN, 1);
    set_number(socket, ZMQ_ROUTER_MANDATORY, 1);
    set_number(socket, ZMQ_TCP_KEEPALIVE, 1);
    set_number(socket, ZMQ_BACKLOG, SOMAXCONN);
    set_option(socket, ZMQ_MAXMSGSIZE, &part_size_max, sizeof part_size_max);
    return socket;
}

struct link_socket *link_client(void *zmq, const struct curve_pair *self,
                                const struct curve_key *server)
{
    struct link_socket *socket = socket_new(zmq, ZMQ_DEALER);
    set_option(socket, ZMQ_CURVE_SERVERKEY, server->bytes, CURVE_KEY_SIZE);
    set_option(socket, ZMQ_CURVE_PUBLICKEY, self->public.bytes, CURVE_KEY_SIZE);
    set_option(socket, ZMQ_CURVE_SECRETKEY, self->secret.bytes, CURVE_KEY_SIZE);
    return socket;
}

struct link_socket *link_zap_handler(void *zmq)
{
    return socket_new(zmq, ZMQ_REP);
}

static void choose_family(struct link_socket *socket, const char *endpoint)
{
    set_number(socket, ZMQ_IPV6, strncmp(endpoint, "tcp://[", strlen("tcp://[")) == 0);
}

enum status link_bind(struct link_socket *socket, const char *endpoint, struct error *error)
{
    choose_family(socket, endpoint);
    return zmq_bind(socket->handle, endpoint) == 0
               ? STATUS_OK
               : fail_errno(error, "cannot listen on %s", endpoint);
}

enum status link_connect(struct link_socket *socket, const char *endpoint, struct error *error)
{
    choose_family(socket, endpoint);
    return zmq_connect(socket->handle, endpoint) == 0
               ? STATUS_OK
               : fail_errno(error, "cannot connect to %s", endpoint);
}

/* Receives the parts of one message, keeping as many as fit. Returns how many there were. */
static size_t receive_parts(struct link_socket *socket, zmq_msg_t *parts, size_t capacity)
{
    size_t count = 0;
    for (bool more = true; more; count++) {
        zmq_msg_t *part = &parts[MIN(count, capacity - 1)];
        if (zmq_msg_recv(part, socket->handle, ZMQ_DONTWAIT) < 0) {
            return 0;
        }
        more = zmq_msg_more(part);
    }
    return count;
}

/* The gate makes the key the connection's User-Id, which only payload parts carry reliably. */
static bool identify(zmq_msg_t *parts, struct link_message *message)
{
    const char *user = zmq_msg_gets(&parts[1], "User-Id");
    struct error ignored;
    message->route.size = (uint8_t)MIN(zmq_msg_size(&parts[0]), sizeof message->route.id);
    memcpy(message->route.id, zmq_msg_data(&parts[0]), message->route.size);
    return user != NULL && curve_parse(user, &message->sender, &ignored) == STATUS_OK;
}

bool link_receive(struct link_socket *socket, struct link_handler handler)
{
    zmq_msg_t parts[MESSAGE_PARTS_MAX];
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        zmq_msg_init(&parts[i]);
    }
    size_t count = receive_parts(socket, parts, COUNT_OF(parts));
    struct link_message message = {.count = 0};
    if (count > socket->routed && count <= COUNT_OF(parts) &&
        (!socket->routed || identify(parts, &message))) {
        for (size_t i = socket->routed; i < count; i++) {
            message.parts[message.count++] =
                bytes_of(zmq_msg_data(&parts[i]), zmq_msg_size(&parts[i]));
        }
        handler.message(handler.context, &message);
    }
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        zmq_msg_close(&parts[i]);
    }
    return count > 0;
}

/* ZeroMQ's descriptor only hints at work, and any call on the socket may use the hint up. So after
 * each, look for input, and come back for it once the loop has seen to everything else. */
static void look_for_input(struct link_socket *socket)
{
    int events = 0;
    size_t size = sizeof events;
    if (socket->wake != NULL && zmq_getsockopt(socket->handle, ZMQ_EVENTS, &events, &size) == 0 &&
        (events & ZMQ_POLLIN)) {
        event_add(socket->wake, &(struct timeval){0});
    }
}

static void on_wake(evutil_socket_t fd, short events, void *argument)
{
    struct link_socket *socket = argument;
    (void)fd, (void)events;
    size_t count = 0;
    while (count < BATCH_MAX && link_receive(socket, socket->handler)) {
        count++;
    }
    if (count > 0 && socket->handler.batch_end != NULL) {
        socket->handler.batch_end(socket->handler.context);
    }
    event_add(socket->wake, NULL);
    look_for_input(socket);
}

void link_watch(struct link_socket *socket, struct event_base *loop, struct link_handler handler)
{
    int fd = -1;
    size_t size = sizeof fd;
    zmq_getsockopt(socket->handle, ZMQ_FD, &fd, &size);
    socket->handler = handler;
    socket->wake = mem_check(event_new(loop, fd, EV_READ, on_wake, socket));
    event_add(socket->wake, &(struct timeval){0});
}

/* Only the first part of a message can be refused. */
static bool send_route(struct link_socket *socket, const struct route *route)
{
    return route == NULL ||
           zmq_send(socket->handle, route->id, route->size, ZMQ_DONTWAIT | ZMQ_SNDMORE) >= 0;
}

bool link_send(struct link_socket *socket, const struct route *route, const struct bytes *parts,
               size_t count)
{
    bool sent = send_route(socket, route);
    for (size_t i = 0; sent && i < count; i++) {
        int flags = ZMQ_DONTWAIT | (i + 1 < count ? ZMQ_SNDMORE : 0);
        sent = zmq_send(socket->handle, parts[i].data, parts[i].size, flags) >= 0;
    }
    look_for_input(socket);
    return sent;
}

/* ThreadSanitizer cannot see ZeroMQ hand a message to its own thread. */
#ifdef __SANITIZE_THREAD__
#include <sanitizer/tsan_interface.h>
#define BEFORE_HANDOVER(object) __tsan_release(object)
#define AFTER_HANDOVER(object) __tsan_acquire(object)
#else
#define BEFORE_HANDOVER(object)
#define AFTER_HANDOVER(object)
#endif

/* On one of ZeroMQ's threads. */
static void on_part_gone(void *data, void *shared)
{
    (void)data;
    AFTER_HANDOVER(shared);
    shared_buffer_release(shared);
}

bool link_send_shared(struct link_socket *socket, const struct route *route, struct bytes head,
                      struct bytes body, struct shared_buffer *shared)
{
    if (body.size == 0) {
        return link_send(socket, route, &head, 1);
    }
    zmq_msg_t part;
    shared_buffer_retain(shared);
    BEFORE_HANDOVER(shared);
    if (zmq_msg_init_data(&part, (void *)body.data, body.size, on_part_gone, shared) != 0) {
        mem_check(NULL);
    }
    bool sent = send_route(socket, route) &&
                zmq_send(socket->handle, head.data, head.size, ZMQ_DONTWAIT | ZMQ_SNDMORE) >= 0 &&
                zmq_msg_send(&part, socket->handle, ZMQ_DONTWAIT) >= 0;
    zmq_msg_close(&part);
    look_for_input(socket);
    return sent;
}

void *link_handle(const struct link_socket *socket)
{
    return socket->handle;
}

void link_close(struct link_socket *socket)
{
    if (socket == NULL) {
        return;
    }
    if (socket->wake != NULL) {
        event_free(socket->wake);
    }
    zmq_close(socket->handle);
    free(socket);
}
