/* One control request, as the command that carries it out sees it. */
#pragma once

#include "admins.h"
#include "commit/commit.h"

struct call;

/* The rest of a command that cannot answer at once. */
struct deferred_reply {
    /* Is asked from the loop until it returns true, having set `*status`. It has no transaction. */
    bool (*is_done)(void *context, struct call *call, enum status *status);
    void (*release)(void *context);
    void *context;
};

struct call {
    struct primary *primary;
    struct admin admin;
    const char *author; /* The admin's name. */
    /* The request. Valid only while the command runs. */
    const json_t *arguments;
    struct bytes changeset;
    struct buffer pieces; /* Holds the changeset, if that came in pieces. */
    /* For a command that reads, a snapshot. For one that writes, the next sync's transaction. */
    struct txn *txn;
    struct meter *meter; /* Reports to the caller, or is NULL. */

    /* The reply. */
    json_t *result; /* An object. */
    struct buffer records;
    struct problems problems;
    struct error error;
    struct buffer targets; /* The alias targets that --wait waits for. */
    struct deferred_reply
        deferred_reply; /* A command that reads may set this, to put off its reply. */
};

enum command_kind {
    COMMAND_READS,
    COMMAND_WRITES, /* Is answered once its changes are on disk. */
};

/* Which keys may run a command. In every case, a read-only key runs only those that read. */
enum command_access {
    ACCESS_FULL,      /* Only keys without limits. For whatever reveals secrets or grants rights. */
    ACCESS_ALL_ZONES, /* Keys that are not limited to zones. */
    ACCESS_ZONE,      /* Also keys that are limited to the zone in the argument "zone". */
    ACCESS_ANY,       /* Every key. The command leaves out all that call_covers() denies. */
};

struct command {
    const char *name; /* NULL ends a table. */
    enum command_kind kind;
    enum status (*run)(struct call *call);
    enum command_access access;
};

/* Returns NULL if there is no such command. */
const struct command *command_find(const char *name);

/* Refuses a command that the caller's key may not run. */
enum status call_authorise(struct call *call, const struct command *command);

/* Whether the caller's key reaches a zone, whose name is in lower case. */
bool call_covers(const struct call *call, const uint8_t *zone);

/* Reads an argument that is a number of seconds, and returns their end on the steady clock. */
int64_t call_deadline(const struct call *call, const char *argument);

/* Reads the argument "key", for a key that is to be enrolled. */
enum status call_new_key(struct call *call, struct curve_key *key);

/* Reads the argument "zone", in lower case. Refuses a zone that the caller's key does not reach. */
enum status call_zone_name(struct call *call, uint8_t *name);

/* Finds the zone that the argument names. */
enum status call_find_zone(struct call *call, struct stored_zone *zone);

/* The apex node of a stored zone, valid until the next write. */
struct bytes call_apex(const struct call *call, const struct stored_zone *zone);

/* Ends the changeset's life early, so that a large commit can use its memory. */
void call_drop_changeset(struct call *call);

/* Starts a commit in the caller's name. */
struct draft *call_open(struct call *call);

/* Puts what is wrong with a draft into the reply. */
void call_take_problems(struct call *call, const struct draft *draft);

/* Submits and frees the draft. The result says whether it changed anything, and the zone's serial.
 * A draft that holds a zone beyond the caller's reach is refused. */
enum status call_submit(struct call *call, struct draft *draft);

/* Sets a member of the result, taking the reference. */
void call_set(struct call *call, const char *member, json_t *value);
