#include "zonecast/serve/monitor.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/http.h>
#include <event2/listener.h>
#include <pthread.h>

#include "zonecast/base/clock.h"
#include "zonecast/base/log.h"
#include "zonecast/base/loop.h"
#include "zonecast/base/memory.h"
#include "zonecast/serve/listener.h"

enum {
    REPORT_MS = 1000,
    REPORT_REST_FACTOR = 100, /* Reports take at most a hundredth of the main thread's time. */
    STUCK_SECONDS = 600,      /* As WatchdogSec in the units. */
    REQUEST_SIZE_MAX = 8192,
    IDLE_SECONDS = 10,
    EVENTS_MAX = 256, /* An open connection counts as two. */
    PAUSE_MS = 250,
};

struct report {
    struct buffer text;
    const char *unready;
    int64_t next_due; /* On the steady clock. 0 before the first report. */
};

struct monitor {
    struct monitor_source source;
    struct event *report_timer; /* On the main loop. */
    int64_t started;

    pthread_mutex_t lock; /* Guards the report. */
    struct report report;

    struct event_base *loop;
    struct evhttp *http;
    struct evconnlistener *listener;
    struct event *resume_timer;
    pthread_t thread;
    bool running;
};

static int64_t thread_cpu_ms(void)
{
    struct timespec used;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
    return (int64_t)used.tv_sec * MS_PER_SECOND + used.tv_nsec / 1000000;
}

static void on_report_due(evutil_socket_t fd, short events, void *argument)
{
    struct monitor *monitor = argument;
    (void)fd, (void)events;
    int64_t begun = thread_cpu_ms();
    struct metrics metrics = {0};
    const char *unready = monitor->source.report(monitor->source.context, &metrics);
    int64_t rest = MAX(REPORT_MS, (thread_cpu_ms() - begun) * REPORT_REST_FACTOR);

    pthread_mutex_lock(&monitor->lock);
    buffer_free(&monitor->report.text);
    monitor->report = (struct report){metrics.text, unready, clock_steady_ms() + rest};
    pthread_mutex_unlock(&monitor->lock);
    timer_start(monitor->report_timer, rest);
}

/* The caller frees the text. */
static struct report copy_report(struct monitor *monitor)
{
    pthread_mutex_lock(&monitor->lock);
    struct report copy = {.unready = monitor->report.unready, .next_due = monitor->report.next_due};
    buffer_append(&copy.text, buffer_view(&monitor->report.text));
    pthread_mutex_unlock(&monitor->lock);
    return copy;
}

static double seconds_overdue(const struct report *report)
{
    int64_t late = report->next_due != 0 ? clock_steady_ms() - report->next_due : 0;
    return (double)MAX(late, 0) / MS_PER_SECOND;
}

static void send_text(struct evhttp_request *request, int code, const char *type, struct bytes text)
{
    evhttp_add_header(evhttp_request_get_output_headers(request), "Content-Type", type);
    if (evhttp_request_get_command(request) != EVHTTP_REQ_HEAD) {
        evbuffer_add(evhttp_request_get_output_buffer(request), text.data, text.size);
    }
    evhttp_send_reply(request, code, NULL, NULL);
}

static void send_line(struct evhttp_request *request, int code, const char *line)
{
    char *text = mem_printf("%s\n", line);
    send_text(request, code, "text/plain; charset=utf-8", bytes_of_string(text));
    free(text);
}

static void send_verdict(struct evhttp_request *request, const char *fault)
{
    send_line(request, fault == NULL ? HTTP_OK : HTTP_SERVUNAVAIL, fault == NULL ? "ok" : fault);
}

static void send_metrics(struct evhttp_request *request, const struct monitor *monitor,
                         const struct report *report)
{
    struct metrics metrics = {0};
    metrics_gauge(&metrics, "build_info", "Always 1. The label has the version.");
    metrics_sample(&metrics, 1, LABELS({"version", ZONECAST_VERSION}));
    metrics_level(&metrics, "start_time_seconds", (double)monitor->started,
                  "When the daemon started.");
    metrics_level(&metrics, "ready", report->unready == NULL, "Whether /ready answers 200.");
    metrics_level(&metrics, "main_thread_busy_seconds", seconds_overdue(report),
                  "For how long one task has held up the main thread.");
    buffer_append(&metrics.text, buffer_view(&report->text));
    if (report->next_due != 0) {
        monitor->source.count(monitor->source.context, &metrics);
    }
    send_text(request, HTTP_OK, "text/plain; version=0.0.4; charset=utf-8",
              buffer_view(&metrics.text));
    buffer_free(&metrics.text);
}

static void on_request(struct evhttp_request *request, void *argument)
{
    struct monitor *monitor = argument;
    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
    path = path != NULL ? path : "";
    struct report report = copy_report(monitor);
    if (strcmp(path, "/metrics") == 0) {
        send_metrics(request, monitor, &report);
    } else if (strcmp(path, "/health") == 0) {
        bool stuck = seconds_overdue(&report) > STUCK_SECONDS;
        send_verdict(request, stuck ? "the main thread is stuck" : NULL);
    } else if (strcmp(path, "/ready") == 0) {
        send_verdict(request, report.unready);
    } else {
        send_line(request, HTTP_NOTFOUND, "try /metrics, /health or /ready");
    }
    buffer_free(&report.text);
}

/* libevent sets no limit on connections, and these must not use up the files that DNS needs. */
static bool is_crowded(const struct monitor *monitor)
{
    return event_base_get_num_events(monitor->loop, EVENT_BASE_COUNT_ADDED) > EVENTS_MAX;
}

static void pause_accepting(struct monitor *monitor)
{
    evconnlistener_disable(monitor->listener);
    timer_start(monitor->resume_timer, PAUSE_MS);
}

static void on_resume(evutil_socket_t fd, short events, void *argument)
{
    struct monitor *monitor = argument;
    (void)fd, (void)events;
    if (is_crowded(monitor)) {
        pause_accepting(monitor);
    } else {
        evconnlistener_enable(monitor->listener);
    }
}

/* Returning NULL leaves it to libevent to make the connection's buffers. */
static struct bufferevent *on_connection(struct event_base *loop, void *monitor)
{
    (void)loop;
    if (is_crowded(monitor)) {
        pause_accepting(monitor);
    }
    return NULL;
}

/* libevent gives a listener's failure callback no argument of ours. */
static _Thread_local struct monitor *thread_monitor;

static void on_accept_failure(struct evconnlistener *listener, void *http)
{
    static struct log_limit limit;
    (void)listener, (void)http;
    log_limited(&limit, LOG_LEVEL_WARNING, "cannot accept a connection for metrics: %s",
                strerror(errno));
    pause_accepting(thread_monitor);
}

static void *work(void *monitor)
{
    thread_monitor = monitor;
    event_base_dispatch(thread_monitor->loop);
    return NULL;
}

static void serve_on(struct monitor *monitor, int fd)
{
    struct evhttp *http = monitor->http;
    evhttp_set_allowed_methods(http, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD);
    evhttp_set_max_headers_size(http, REQUEST_SIZE_MAX);
    evhttp_set_max_body_size(http, 0);
    evhttp_set_timeout(http, IDLE_SECONDS);
    evhttp_set_gencb(http, on_request, monitor);
    evhttp_set_bevcb(http, on_connection, monitor);
    monitor->listener = mem_check(evconnlistener_new(
        monitor->loop, NULL, NULL, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, 0, fd));
    evconnlistener_set_error_cb(monitor->listener, on_accept_failure);
    mem_check(evhttp_bind_listener(http, monitor->listener));
}

enum status monitor_bind(const union address *address, struct monitor **out, struct error *error)
{
    struct monitor *monitor = *out = NEW(struct monitor);
    monitor->started = clock_wall();
    pthread_mutex_init(&monitor->lock, NULL);
    monitor->report.unready = "starting";
    monitor->loop = loop_new();
    monitor->http = mem_check(evhttp_new(monitor->loop));
    monitor->resume_timer = timer_new(monitor->loop, on_resume, monitor);

    int fd;
    if (listener_open(address, SOCK_STREAM, &fd, error) != STATUS_OK) {
        return fail(error, STATUS_FAILED, "metrics.listen: %s", error->text);
    }
    serve_on(monitor, fd);
    log_info("metrics are at http://%s/metrics", address_format(address).text);
    return STATUS_OK;
}

enum status monitor_start(struct monitor *monitor, struct event_base *loop,
                          struct monitor_source source, struct error *error)
{
    monitor->source = source;
    int result = pthread_create(&monitor->thread, NULL, work, monitor);
    if (result != 0) {
        return fail_thread(error, "the metrics thread", result);
    }
    pthread_setname_np(monitor->thread, "metrics");
    monitor->running = true;
    monitor->report_timer = timer_new(loop, on_report_due, monitor);
    timer_start(monitor->report_timer, 0);
    return STATUS_OK;
}

void monitor_stop(struct monitor *monitor)
{
    if (monitor == NULL) {
        return;
    }
    if (monitor->running) {
        event_base_loopexit(monitor->loop, NULL);
        pthread_join(monitor->thread, NULL);
        event_free(monitor->report_timer);
    }
    event_free(monitor->resume_timer);
    evhttp_free(monitor->http);
    event_base_free(monitor->loop);
    pthread_mutex_destroy(&monitor->lock);
    buffer_free(&monitor->report.text);
    free(monitor);
}
