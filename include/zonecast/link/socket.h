/* ZeroMQ sockets, always with CURVE. All of them belong to one thread.
 *
 * ZeroMQ's heartbeats stay off, because they can abort a process whose queue is full. Routing ids
 * are the client's choice and prove nothing, so senders are known by their key alone. */
#pragma once

#include <event2/event.h>

#include "zonecast/base/address.h"
#include "zonecast/base/shared_buffer.h"
#include "zonecast/link/curve.h"

enum {
    MESSAGE_PARTS_MAX = 8,
    LINK_QUEUE_LENGTH = 4096, /* The messages that can wait to be sent to one receiver. */
};

/* The way back to a client of a server socket. */
struct route {
    uint8_t size;
    uint8_t id[UINT8_MAX];
};

static inline bool route_equal(const struct route *a, const struct route *b)
{
    return bytes_equal(bytes_of(a->id, a->size), bytes_of(b->id, b->size));
}

/* Valid during the call that it is passed to. */
struct link_message {
    struct route route; /* These two are set on a server socket. */
    struct curve_key sender;
    size_t count;
    struct bytes parts[MESSAGE_PARTS_MAX];
};

struct link_handler {
    void (*message)(void *context, const struct link_message *message);
    /* Called after each run of messages, unless it is NULL. */
    void (*batch_end)(void *context);
    void *context;
};

struct endpoint {
    char text[160];
};

struct endpoint endpoint_of_address(const union address *address);

/* The endpoint of a local socket file, whose directory exists. A path that is too long for a socket
 * address is stood in for by an abstract name. */
enum status endpoint_of_path(const char *path, struct endpoint *out, struct error *error);

struct link_socket;

/* A ROUTER that admits whomever the gate (gate.h) of the same context admits to `domain`. */
struct link_socket *link_server(void *zmq, const struct curve_pair *self, const char *domain,
                                int64_t part_size_max);

/* A DEALER that talks only to the holder of `server`. */
struct link_socket *link_client(void *zmq, const struct curve_pair *self,
                                const struct curve_key *server);

/* The unencrypted socket on which ZeroMQ asks whom to admit. */
struct link_socket *link_zap_handler(void *zmq);

enum status link_bind(struct link_socket *socket, const char *endpoint, struct error *error);
enum status link_connect(struct link_socket *socket, const char *endpoint, struct error *error);

/* Delivers messages from the loop. The handler must not close the socket. */
void link_watch(struct link_socket *socket, struct event_base *loop, struct link_handler handler);

/* Delivers one message if there is one, for a socket that is not watched. */
bool link_receive(struct link_socket *socket, struct link_handler handler);

/* Queues a message without waiting. `route` is NULL except on a server socket. False if the
 * receiver is gone or too far behind. */
bool link_send(struct link_socket *socket, const struct route *route, const struct bytes *parts,
               size_t count);

/* Like link_send(), with the parts `head` and `body`. The body lies within `shared` and is not
 * copied. It is left out if it is empty. */
bool link_send_shared(struct link_socket *socket, const struct route *route, struct bytes head,
                      struct bytes body, struct shared_buffer *shared);

/* For zmq_poll() and monitoring. */
void *link_handle(const struct link_socket *socket);

/* Drops what is unsent. Accepts NULL. */
void link_close(struct link_socket *socket);
