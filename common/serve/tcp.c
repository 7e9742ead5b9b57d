#include "tcp.h"

#include <errno.h>
#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

#include "connection.h"
#include "zonecast/base/loop.h"
#include "zonecast/serve/listener.h"

enum {
    /* Few enough that a flood cannot push a connection out before its request is read. */
    ACCEPTS_PER_TURN = 16,
    ACCEPT_PAUSE_MS = 100,
    FILES_FOR_OTHERS = 512, /* The store, the fleet, the resolver and so on. */
};

struct tcp {
    struct connections connections;
    struct event **listeners;
    size_t listener_count;
    struct event *resumption;
    pthread_t thread;
    bool running;
    struct log_limit accept_failures;
};

static void on_resumption(evutil_socket_t fd, short events, void *argument)
{
    struct tcp *tcp = argument;
    (void)fd, (void)events;
    for (size_t i = 0; i < tcp->listener_count; i++) {
        event_add(tcp->listeners[i], NULL);
    }
}

/* Ending a connection gives back a file and memory. With none to end, trying on would spin. */
static void relieve_shortage(struct tcp *tcp)
{
    log_limited(&tcp->accept_failures, LOG_LEVEL_WARNING, "cannot accept a TCP connection: %s",
                strerror(errno));
    if (!connections_evict_one(&tcp->connections)) {
        for (size_t i = 0; i < tcp->listener_count; i++) {
            event_del(tcp->listeners[i]);
        }
        timer_start(tcp->resumption, ACCEPT_PAUSE_MS);
    }
}

static void on_acceptable(evutil_socket_t listener, short events, void *argument)
{
    struct tcp *tcp = argument;
    (void)events;
    for (size_t i = 0; i < ACCEPTS_PER_TURN; i++) {
        union address client = {0};
        socklen_t size = sizeof client;
        int fd = accept4(listener, &client.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd < 0) {
            if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM) {
                relieve_shortage(tcp);
            }
            return;
        }
        connection_open(&tcp->connections, fd, &client);
    }
}

void tcp_provide_files(struct tcp *tcp, const struct server_config *config)
{
    rlim_t others =
        FILES_FOR_OTHERS + config->transfers + config->listen.count * (1 + config->workers);
    struct rlimit files = {0};
    getrlimit(RLIMIT_NOFILE, &files);
    if (files.rlim_cur < files.rlim_max) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
        getrlimit(RLIMIT_NOFILE, &files);
    }
    size_t limit = files.rlim_cur - MIN(others, files.rlim_cur / 2);
    if (limit < config->tcp_connections) {
        log_warning("the limit of %zu open files allows only %zu TCP connections; raise it, or "
                    "lower dns.tcp-connections",
                    (size_t)files.rlim_cur, limit);
    }
    tcp->connections.file_limit = limit;
}

struct tcp *tcp_new(struct site *site)
{
    struct tcp *tcp = NEW(struct tcp);
    connections_init(&tcp->connections, site, loop_new());
    tcp->resumption = timer_new(tcp->connections.loop, on_resumption, tcp);
    tcp_provide_files(tcp, site->config);
    return tcp;
}

enum status tcp_bind(struct tcp *tcp, struct error *error)
{
    const struct server_config *config = tcp->connections.site->config;
    const union address *addresses = config->listen.items;
    for (size_t i = 0; i < config->listen.count; i++) {
        int fd;
        if (listener_open(&addresses[i], SOCK_STREAM, &fd, error) != STATUS_OK) {
            return STATUS_FAILED;
        }
        struct event *listener = mem_check(
            event_new(tcp->connections.loop, fd, EV_READ | EV_PERSIST, on_acceptable, tcp));
        event_add(listener, NULL);
        APPEND(tcp->listeners, tcp->listener_count) = listener;
    }
    return STATUS_OK;
}

static void *work(void *loop)
{
    rcu_thread_start();
    event_base_dispatch(loop);
    rcu_thread_stop();
    return NULL;
}

enum status tcp_start(struct tcp *tcp, struct error *error)
{
    int result = pthread_create(&tcp->thread, NULL, work, tcp->connections.loop);
    if (result != 0) {
        return fail_thread(error, "the TCP thread", result);
    }
    pthread_setname_np(tcp->thread, "tcp");
    tcp->running = true;
    return STATUS_OK;
}

void tcp_count(const struct tcp *tcp, struct totals *totals)
{
    totals_add(totals, &tcp->connections.counters);
}

void tcp_stop(struct tcp *tcp)
{
    if (tcp->running) {
        event_base_loopexit(tcp->connections.loop, NULL);
        pthread_join(tcp->thread, NULL);
    }
    connections_close(&tcp->connections);
}

void tcp_free(struct tcp *tcp)
{
    for (size_t i = 0; i < tcp->listener_count; i++) {
        int fd = event_get_fd(tcp->listeners[i]);
        event_free(tcp->listeners[i]);
        close(fd);
    }
    event_free(tcp->resumption);
    connections_free(&tcp->connections);
    event_base_free(tcp->connections.loop);
    free(tcp->listeners);
    free(tcp);
}
