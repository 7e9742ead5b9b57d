/* The enrolled secondaries, and the socket that feeds them. */
#pragma once

#include "session.h"
#include "zonecast/base/json.h"

struct fleet;

/* Listens on `address`, once the gate of `zmq` is open. Sets `*out` even on failure. */
enum status fleet_start(struct committer *committer, void *zmq, const struct curve_pair *key,
                        const union address *address, struct fleet **out, struct error *error);

/* Accepts NULL. */
void fleet_stop(struct fleet *fleet);

bool fleet_admits(const struct fleet *fleet, const struct curve_key *key);

/* Each of these two takes effect with the next sync. */
enum status fleet_enrol(struct fleet *fleet, const char *name, const struct curve_key *key,
                        struct error *error);
enum status fleet_remove(struct fleet *fleet, const char *name, struct error *error);

struct fleet_watcher {
    void (*heard)(void *context);
    void *context;
};

/* Calls back whenever secondaries have spoken, and so may have moved on. There is one watcher. */
void fleet_watch(struct fleet *fleet, struct fleet_watcher watcher);

/* What the primary serves now. */
struct milestone fleet_milestone(const struct fleet *fleet);

/* Each returns a new reference to a list: of the secondaries with their states (report.h), and of
 * the names of those that do not serve a milestone yet. */
json_t *fleet_describe(const struct fleet *fleet);
json_t *fleet_behind(const struct fleet *fleet, struct milestone milestone);

/* Starts comparing each secondary's content with ours, and repairing it. */
void fleet_compare(struct fleet *fleet);

/* Whether any secondary that can be reached has yet to finish. */
bool fleet_is_comparing(const struct fleet *fleet);

/* Returns a new reference to a list of the outcomes so far. */
json_t *fleet_comparisons(const struct fleet *fleet);
