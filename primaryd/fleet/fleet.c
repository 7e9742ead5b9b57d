#include "fleet.h"

#include "report.h"
#include "roster/roster.h"
#include "serial_recovery.h"
#include "zonecast/base/clock.h"
#include "zonecast/base/log.h"
#include "zonecast/base/loop.h"

#define ROLE "secondary"

enum {
    SWEEP_MS = 5000,
    SESSION_TIMEOUT_MS = 60000
};

struct member {
    char *name;
    struct curve_key key;
    struct session session;
};

struct fleet {
    struct committer *committer;
    struct batch *batch;
    struct link_socket *socket;
    struct event *sweep;
    struct member **members; /* By name. */
    size_t count;
    struct map by_key;
    struct fleet_watcher watcher;
};

static void member_free(void *object)
{
    struct member *member = object;
    session_free(&member->session);
    free(member->name);
    free(member);
}

/* Takes a member over from `old` if it is unchanged, and with it its session. */
static void keep_member(struct fleet *fleet, struct map *old, const char *name,
                        const struct curve_key *key)
{
    struct member *member = map_get(old, curve_bytes(key));
    if (member != NULL && strcmp(member->name, name) == 0) {
        map_remove(old, curve_bytes(key));
    } else {
        member = NEW(struct member);
        member->name = mem_string(name);
        member->key = *key;
        member->session = (struct session){.committer = fleet->committer,
                                           .batch = fleet->batch,
                                           .socket = fleet->socket,
                                           .name = member->name};
    }
    APPEND(fleet->members, fleet->count) = member;
    map_add(&fleet->by_key, curve_bytes(&member->key), member);
}

static void load_members(struct fleet *fleet)
{
    struct map old = fleet->by_key;
    fleet->by_key = (struct map){0};
    fleet->count = 0;
    struct txn txn = txn_read(batch_store(fleet->batch));
    json_t *roster = roster_list(&txn, ROLE);
    txn_abort(&txn);
    for (size_t i = 0; i < json_array_size(roster); i++) {
        const json_t *entry = json_array_get(roster, i);
        struct curve_key key;
        struct error error;
        if (curve_parse(json_get_text(entry, "key"), &key, &error) == STATUS_OK) {
            keep_member(fleet, &old, json_get_text(entry, "name"), &key);
        }
    }
    json_decref(roster);
    map_free(&old, member_free);
}

static void on_roster_synced(void *fleet, const struct sync_result *result)
{
    (void)result;
    load_members(fleet);
}

enum status fleet_enrol(struct fleet *fleet, const char *name, const struct curve_key *key,
                        struct error *error)
{
    batch_await(fleet->batch, on_roster_synced, fleet);
    return roster_add(batch_txn(fleet->batch), ROLE, name, key, NULL, error);
}

enum status fleet_remove(struct fleet *fleet, const char *name, struct error *error)
{
    batch_await(fleet->batch, on_roster_synced, fleet);
    return roster_remove(batch_txn(fleet->batch), ROLE, name, error);
}

bool fleet_admits(const struct fleet *fleet, const struct curve_key *key)
{
    return map_get(&fleet->by_key, curve_bytes(key)) != NULL;
}

/* A key that was removed since its handshake finds no member here, and so gets nothing more. */
static void on_message(void *argument, const struct link_message *message)
{
    struct fleet *fleet = argument;
    struct member *member = map_get(&fleet->by_key, curve_bytes(&message->sender));
    if (member != NULL) {
        session_receive(&member->session, &message->route, message->parts[0]);
    }
}

static void on_batch_end(void *argument)
{
    struct fleet *fleet = argument;
    if (fleet->watcher.heard != NULL) {
        fleet->watcher.heard(fleet->watcher.context);
    }
}

void fleet_watch(struct fleet *fleet, struct fleet_watcher watcher)
{
    fleet->watcher = watcher;
}

/* The deltas go out to all before any NOTIFY does, since they are what clients are waiting for. */
static void on_sync(void *argument, const struct sync_result *result)
{
    struct fleet *fleet = argument;
    for (size_t i = 0; i < fleet->count; i++) {
        session_synced(&fleet->members[i]->session, result->failure == NULL);
    }
    for (size_t i = 0; i < fleet->count && result->deltas.size > 0; i++) {
        session_notify(&fleet->members[i]->session);
    }
}

/* A secondary that vanishes in the middle of a snapshot must not keep its spool for ever. */
static void on_sweep(evutil_socket_t fd, short events, void *argument)
{
    struct fleet *fleet = argument;
    (void)fd, (void)events;
    for (size_t i = 0; i < fleet->count; i++) {
        struct session *session = &fleet->members[i]->session;
        if (session->phase != SESSION_NONE &&
            clock_steady_ms() - session->heard > SESSION_TIMEOUT_MS) {
            log_warning("secondary %s has gone silent", session->name);
            session_end(session);
        }
    }
}

struct milestone fleet_milestone(const struct fleet *fleet)
{
    return (struct milestone){batch_head(fleet->batch)->commit,
                              index_leases(batch_index(fleet->batch))->stamp};
}

static bool serves(const struct session *session, struct milestone milestone)
{
    return session->served.commit >= milestone.commit &&
           session->served.lease_stamp >= milestone.lease_stamp;
}

json_t *fleet_behind(const struct fleet *fleet, struct milestone milestone)
{
    json_t *names = json_array();
    for (size_t i = 0; i < fleet->count; i++) {
        if (!serves(&fleet->members[i]->session, milestone)) {
            json_array_append_new(names, json_string(fleet->members[i]->name));
        }
    }
    return names;
}

json_t *fleet_describe(const struct fleet *fleet)
{
    json_t *list = json_array();
    struct txn txn = txn_read(batch_store(fleet->batch));
    for (size_t i = 0; i < fleet->count; i++) {
        json_t *entry = report_state(&fleet->members[i]->session, &txn);
        json_object_set_new(entry, "key", json_string(curve_format(&fleet->members[i]->key).text));
        json_array_append_new(list, entry);
    }
    txn_abort(&txn);
    return list;
}

void fleet_compare(struct fleet *fleet)
{
    for (size_t i = 0; i < fleet->count; i++) {
        comparison_start(&fleet->members[i]->session.comparison);
        session_feed(&fleet->members[i]->session);
    }
}

/* One that has been asked may be silent for long, while it reads its zones. */
bool fleet_is_comparing(const struct fleet *fleet)
{
    for (size_t i = 0; i < fleet->count; i++) {
        const struct session *session = &fleet->members[i]->session;
        if (session->comparison.state == COMPARISON_ASKED ||
            (comparison_is_running(&session->comparison) && report_is_connected(session))) {
            return true;
        }
    }
    return false;
}

json_t *fleet_comparisons(const struct fleet *fleet)
{
    json_t *list = json_array();
    for (size_t i = 0; i < fleet->count; i++) {
        json_array_append_new(list, report_comparison(&fleet->members[i]->session));
    }
    return list;
}

static bool keeps_up(void *argument)
{
    const struct fleet *fleet = argument;
    for (size_t i = 0; i < fleet->count; i++) {
        if (!session_keeps_up(&fleet->members[i]->session)) {
            return false;
        }
    }
    return true;
}

static bool has_staged(void *argument, uint64_t id)
{
    const struct fleet *fleet = argument;
    for (size_t i = 0; i < fleet->count; i++) {
        if (session_lacks_stage(&fleet->members[i]->session, id)) {
            return false;
        }
    }
    return true;
}

enum status fleet_start(struct committer *committer, void *zmq, const struct curve_pair *key,
                        const union address *address, struct fleet **out, struct error *error)
{
    struct fleet *fleet = *out = NEW(struct fleet);
    fleet->committer = committer;
    fleet->batch = commit_batch(committer);
    fleet->socket = link_server(zmq, key, LINK_DOMAIN, FRAME_SIZE_UPSTREAM_MAX);
    fleet->sweep = timer_every(batch_loop(fleet->batch), SWEEP_MS, on_sweep, fleet);
    load_members(fleet);
    batch_listen(fleet->batch, on_sync, fleet);
    commit_set_feedback(committer, (struct fleet_feedback){keeps_up, has_staged, fleet});
    link_watch(fleet->socket, batch_loop(fleet->batch),
               (struct link_handler){on_message, on_batch_end, fleet});
    if (serials_advance_after_restore(committer, error) != STATUS_OK) {
        return STATUS_FAILED;
    }
    return link_bind(fleet->socket, endpoint_of_address(address).text, error);
}

void fleet_stop(struct fleet *fleet)
{
    if (fleet != NULL) {
        map_free(&fleet->by_key, member_free);
        event_free(fleet->sweep);
        link_close(fleet->socket);
        free(fleet->members);
        free(fleet);
    }
}
