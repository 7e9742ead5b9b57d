#include "zonecast/base/daemon.h"

#include <getopt.h>
#include <signal.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "zonecast/base/clock.h"
#include "zonecast/base/log.h"
#include "zonecast/base/loop.h"
#include "zonecast/base/memory.h"

enum {
    WATCHDOG_FEEDS_PER_PERIOD = 20
};

struct life {
    const struct daemon *daemon;
    void *state;
    const char *config;
    struct config_list skipped_zones;
    struct event_base *loop;
};

struct arguments {
    const char *config;
    const char **skipped_zones;
    size_t skipped_count;
    bool check, help, version;
};

static bool parse_arguments(int argc, char **argv, struct arguments *out)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},    {"check", no_argument, NULL, 'k'},
        {"skip-zone", required_argument, NULL, 's'}, {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},         {0},
    };
    for (int option; (option = getopt_long(argc, argv, "c:hV", options, NULL)) != -1;) {
        if (option == '?') {
            return false;
        }
        if (option == 's') {
            APPEND(out->skipped_zones, out->skipped_count) = optarg;
        }
        out->config = option == 'c' ? optarg : out->config;
        out->check |= option == 'k';
        out->help |= option == 'h';
        out->version |= option == 'V';
    }
    return optind == argc && (out->config != NULL || out->help || out->version);
}

static void print_usage(const struct daemon *daemon, FILE *to)
{
    fprintf(to,
            "usage: %s --config FILE [--check] [--skip-zone ZONE]...\n\n"
            "  --config FILE     the configuration, in YAML\n"
            "  --check           check the configuration and exit\n"
            "  --skip-zone ZONE  keep the zone in the store, but do not load or serve it\n"
            "  --version         print the version and exit\n",
            daemon->name);
}

static void on_stop_signal(evutil_socket_t signal, short events, void *loop)
{
    (void)signal, (void)events;
    event_base_loopbreak(loop);
}

static enum status prepare_process(struct error *error)
{
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN); /* A file size limit is then a write error like any other. */

    if (sodium_init() < 0) {
        return fail(error, STATUS_FAILED, "cannot initialise libsodium");
    }
    return clock_init(error);
}

static void on_reload_signal(evutil_socket_t signal, short events, void *argument)
{
    const struct life *life = argument;
    (void)signal, (void)events;
    sd_notify(0, "RELOADING=1");
    struct problems problems = {0};
    enum status status = life->daemon->reload(life->state, life->config, &problems);
    problems_note_cuts(&problems);
    log_problems(&problems);
    problems_free(&problems);
    if (status == STATUS_OK) {
        log_info("reloaded %s", life->config);
    } else {
        log_error("%s was not reloaded, and the old configuration stays in force", life->config);
    }
    sd_notify(0, "READY=1");
}

static void on_watchdog_due(evutil_socket_t fd, short events, void *argument)
{
    (void)fd, (void)events, (void)argument;
    sd_notify(0, "WATCHDOG=1");
}

/* The watchdog is fed often, so that a long commit has nearly its whole period to run in. */
static void serve(const struct life *life)
{
    uint64_t period_us = 0;
    struct event *watchdog = NULL;
    if (sd_watchdog_enabled(0, &period_us) > 0) {
        int64_t ms = (int64_t)(period_us / 1000 / WATCHDOG_FEEDS_PER_PERIOD);
        watchdog = timer_every(life->loop, MAX(ms, 1), on_watchdog_due, NULL);
    }
    if (geteuid() == 0) {
        log_warning("running as root; name another user with the key 'user'");
    }
    log_info("%s %s is ready", life->daemon->name, ZONECAST_VERSION);
    sd_notify(0, "READY=1");
    event_base_dispatch(life->loop);
    sd_notify(0, "STOPPING=1");
    log_info("stopping");
    if (watchdog != NULL) {
        event_free(watchdog);
    }
}

static int run(struct life *life)
{
    struct event_base *loop = life->loop = loop_new();
    struct event *signals[] = {
        evsignal_new(loop, SIGTERM, on_stop_signal, loop),
        evsignal_new(loop, SIGINT, on_stop_signal, loop),
        evsignal_new(loop, SIGHUP, on_reload_signal, life),
    };
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        evsignal_add(mem_check(signals[i]), NULL);
    }

    struct error error;
    enum status status = prepare_process(&error);
    if (status == STATUS_OK) {
        status =
            life->daemon->start(life->state, (struct launch){loop, life->skipped_zones}, &error);
    }
    if (status == STATUS_OK) {
        serve(life);
    } else {
        log_error("%s", error.text);
    }
    life->daemon->stop(life->state);

    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        event_free(signals[i]);
    }
    event_base_free(loop);
    return status == STATUS_OK ? EXIT_DONE : EXIT_REFUSED;
}

static int obey(const struct daemon *daemon, void *state, struct arguments arguments)
{
    if (arguments.help) {
        print_usage(daemon, stdout);
        return EXIT_DONE;
    }
    if (arguments.version) {
        printf("%s %s\n", daemon->name, ZONECAST_VERSION);
        return EXIT_DONE;
    }

    signal(SIGHUP, SIG_IGN); /* Until the loop takes it. */
    struct problems problems = {0};
    enum status status = daemon->configure(state, arguments.config, &problems);
    problems_note_cuts(&problems);
    problems_print(&problems);
    problems_free(&problems);
    if (status != STATUS_OK || arguments.check) {
        daemon->stop(state);
        return status == STATUS_OK ? EXIT_DONE : EXIT_REFUSED;
    }
    return run(&(struct life){.daemon = daemon,
                              .state = state,
                              .config = arguments.config,
                              .skipped_zones = {arguments.skipped_zones, arguments.skipped_count}});
}

int daemon_main(const struct daemon *daemon, void *state, int argc, char **argv)
{
    struct arguments arguments = {0};
    int exit_status = EXIT_USAGE;
    if (parse_arguments(argc, argv, &arguments)) {
        exit_status = obey(daemon, state, arguments);
    } else {
        print_usage(daemon, stderr);
    }
    free(arguments.skipped_zones);
    return exit_status;
}
