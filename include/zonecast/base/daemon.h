/* What both daemons do around their work: arguments, start-up, signals, systemd's notices
 * and exit status. */
#pragma once

#include <event2/event.h>
#include <stdbool.h>

#include "zonecast/base/config.h"
#include "zonecast/base/problems.h"

enum exit_status {
    EXIT_DONE = 0,
    EXIT_REFUSED = 1,
    EXIT_USAGE = 2,
};

/* What a daemon is started with. */
struct launch {
    struct event_base *loop;
    struct config_list skipped_zones; /* Of const char *: the values of --skip-zone. */
};

/* A daemon's life, in order. Each step gets the `state` that was passed to daemon_main(). */
struct daemon {
    const char *name;
    /* Reads the configuration and the files that it names, and changes nothing. */
    enum status (*configure)(void *state, const char *path, struct problems *problems);
    enum status (*start)(void *state, struct launch launch, struct error *error);
    /* Releases whatever the steps above acquired, however far they got. */
    void (*stop)(void *state);
    /* At each SIGHUP. A failure leaves the daemon running as it was. */
    enum status (*reload)(void *state, const char *path, struct problems *problems);
};

/* Runs until SIGTERM or SIGINT, and returns the exit status. */
int daemon_main(const struct daemon *daemon, void *state, int argc, char **argv);
