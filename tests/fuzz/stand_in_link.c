/* link/socket.h without ZeroMQ: messages come from the input, and go into a buffer. */
#include "stage.h"

struct link_socket {
    const char *domain; /* NULL while the slot is free. */
    struct link_handler handler;
    struct buffer sent;
};

static struct link_socket sockets[4];

static struct link_socket *find(const char *domain)
{
    for (struct link_socket *socket = sockets;; socket++) {
        expect(socket < sockets + COUNT_OF(sockets));
        if (domain != NULL ? socket->domain != NULL && strcmp(socket->domain, domain) == 0
                           : socket->domain == NULL) {
            return socket;
        }
    }
}

void link_deliver(const char *domain, struct curve_key sender, const struct bytes *parts,
                  size_t count)
{
    struct link_handler handler = find(domain)->handler;
    struct link_message message = {.route = {1, {1}}, .sender = sender, .count = count};
    memcpy(message.parts, parts, count * sizeof *parts);
    handler.message(handler.context, &message);
    if (handler.batch_end != NULL) {
        handler.batch_end(handler.context);
    }
    stage_settle();
}

struct buffer *link_sent(const char *domain)
{
    return &find(domain)->sent;
}

struct endpoint endpoint_of_address(const union address *address)
{
    (void)address;
    return (struct endpoint){""};
}

enum status endpoint_of_path(const char *path, struct endpoint *out, struct error *error)
{
    (void)path, (void)error;
    *out = (struct endpoint){""};
    return STATUS_OK;
}

struct link_socket *link_server(void *zmq, const struct curve_pair *self, const char *domain,
                                int64_t part_size_max)
{
    (void)zmq, (void)self, (void)part_size_max;
    struct link_socket *socket = find(NULL);
    socket->domain = domain;
    return socket;
}

struct link_socket *link_client(void *zmq, const struct curve_pair *self,
                                const struct curve_key *server)
{
    (void)server;
    return link_server(zmq, self, UPSTREAM_DOMAIN, 0);
}

struct link_socket *link_zap_handler(void *zmq)
{
    return link_server(zmq, NULL, "zap", 0);
}

enum status link_bind(struct link_socket *socket, const char *endpoint, struct error *error)
{
    (void)socket, (void)endpoint, (void)error;
    return STATUS_OK;
}

enum status link_connect(struct link_socket *socket, const char *endpoint, struct error *error)
{
    return link_bind(socket, endpoint, error);
}

void link_watch(struct link_socket *socket, struct event_base *loop, struct link_handler handler)
{
    (void)loop;
    socket->handler = handler;
}

bool link_send(struct link_socket *socket, const struct route *route, const struct bytes *parts,
               size_t count)
{
    (void)route, (void)count;
    buffer_blob(&socket->sent, parts[0]);
    return true;
}

bool link_send_shared(struct link_socket *socket, const struct route *route, struct bytes head,
                      struct bytes body, struct shared_buffer *shared)
{
    (void)shared;
    return link_send(socket, route, (struct bytes[]){head, body}, body.size > 0 ? 2 : 1);
}

void link_close(struct link_socket *socket)
{
    if (socket != NULL) {
        buffer_free(&socket->sent);
        *socket = (struct link_socket){0};
    }
}
