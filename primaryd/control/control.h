/* The endpoint that dnsctl talks to. It has its own socket and its own keys, apart from the fleet.
 */
#pragma once

#include "commit/commit.h"
#include "control_config.h"
#include "zonecast/serve/server_config.h"

/* What the commands work with. All of it is borrowed, and is for the main thread. */
struct control_parts {
    const struct control_config *config;
    const struct curve_pair *key;
    const union address *fleet_address;
    const struct server_config *dns;
    struct batch *batch;
    struct committer *committer;
    struct aliases *aliases;
    struct key_scheduler *key_scheduler;
    struct peers *peers;
    struct fleet *fleet;
};

struct control;

/* Sets `*out` even on failure. */
enum status control_start(const struct control_parts *parts, void *zmq, struct control **out,
                          struct error *error);

/* Call it after the last sync. Accepts NULL. */
void control_stop(struct control *control);

bool control_admits(const struct control *control, const struct curve_key *key);
