/* What a primary and a secondary have in common: a store, its index, and the servers that answer
 * from them. It belongs to the daemon's main thread. */
#pragma once

#include "zonecast/serve/monitor.h"
#include "zonecast/serve/server.h"
#include "zonecast/sync/batch.h"

struct service_config {
    struct arena arena; /* Holds the strings and lists of every configuration read so far. */
    const char *data, *user;
    union address metrics; /* Its family is AF_UNSPEC unless it is set. */
    uint32_t log_level;
    struct journal_limits journal;
    struct server_config dns;
};

/* The daemon around a service. */
struct service_host {
    struct event_base *loop;
    struct config_list skipped_zones; /* Of const char *, from the command line. */
    /* Adds the daemon's own figures, as in struct monitor_source. */
    const char *(*report)(void *context, struct metrics *out);
    void *context;
};

struct service {
    struct service_config config;
    struct config_part own_config;
    bool reload_failed;
    unsigned keys_awaiting_restart;

    struct service_host host;
    struct monitor *monitor;
    struct store *store;
    struct index *index;
    struct batch *batch;
    struct server *server;
    const struct notifier *notifier; /* While the daemon runs one. */
};

/* Reads the shared keys into a zeroed service, and the daemon's own keys into `own`. */
enum status service_configure(struct service *service, const char *path, struct config_part own,
                              struct problems *problems);

/* Reads the file again, and overwrites the live keys, the daemon's own too. Changes nothing if the
 * file has an error. */
enum status service_reload(struct service *service, const char *path, struct problems *problems);

/* Binds the sockets, becomes the configured user, opens the store and loads the index. Set `host`
 * first, and start no thread before. */
enum status service_open(struct service *service, enum store_role role, struct error *error);

/* Starts answering. */
enum status service_listen(struct service *service, struct error *error);

/* Undoes whichever of the steps above were taken. */
void service_close(struct service *service);
