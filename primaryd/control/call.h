/* One control request, as the command that carries it out sees it. */
#pragma once

#include "admins.h"
#include "commit/change.h"
#include "control.h"

struct call;

/* What the commands share among them. */
struct command_context {
    struct control_parts parts;
    struct admins admins;
    struct backups *backups;
};

/* The rest of a command that cannot answer at once. */
struct deferred_reply {
    /* Is asked from the loop until it returns true, having set `*status`. It has no transaction. */
    bool (*is_done)(void *context, struct call *call, enum status *status);
    void (*release)(void *context);
    void *context;
};

struct call {
    struct command_context *context;
    const struct control_parts *parts;
    const struct command *command;
    struct admin admin;
    const char *author; /* The admin's name. */

    /* The request. */
    json_t *arguments;
    struct bytes changeset;
    struct meter *meter; /* Reports to the caller, or is NULL. */

    /* While the command runs: see enum command_kind. */
    struct txn *txn;
    struct draft *draft;
    json_t *observed; /* What the command's `observe` has left for it, or NULL. */

    /* The reply. */
    json_t *result; /* An object. */
    struct buffer records;
    struct problems problems;
    struct error error;
    struct buffer targets;          /* The alias targets that --wait waits for. */
    struct deferred_reply deferred; /* A command that reads may set this, to put off its reply. */

    /* Ends a call that writes. With STATUS_OK, the reply then waits for the next sync. */
    void (*complete)(struct call *call, enum status status);
    struct change change;
};

/* How a command is run. Those that may take long can be run twice, and on another thread. They may
 * use the call, its transaction and its draft, but not its context or its parts. */
enum command_kind {
    COMMAND_READS,    /* Briefly, on a snapshot. */
    COMMAND_SCANS,    /* On a snapshot, for any length of time. */
    COMMAND_COMPARES, /* Like COMMAND_CHANGES, but always as a dry run. It counts as reading. */
    COMMAND_WRITES,   /* Briefly, in the transaction of the next sync. */
    COMMAND_CHANGES,  /* Composes the draft of a change to the argument "zone" (commit/change.h). */
    COMMAND_DELEGATES, /* Makes calls of its own. Unless it fails at once, it calls `complete`. */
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
    /* On the main thread, before and after `run`. Either may be NULL. `finish` is only for a
     * change, and is called whether or not it has succeeded. */
    void (*observe)(struct call *call);
    void (*finish)(struct call *call, enum status status);
};

static inline bool command_writes(const struct command *command)
{
    return command->kind >= COMMAND_WRITES;
}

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

/* The apex node of a stored zone. */
struct bytes call_apex(const struct call *call, const struct stored_zone *zone);

/* For COMMAND_WRITES: starts a commit in the caller's name, and then submits and frees it. */
struct draft *call_open(struct call *call);
enum status call_submit(struct call *call, struct draft *draft);

/* Runs a call of COMMAND_CHANGES or COMMAND_COMPARES, and calls its `complete`. */
void call_change(struct call *call);

/* Counts a row of a long list against the transaction's limits. Returns whether to go on. */
bool call_charge_row(struct call *call);

/* Makes the reply that of a change that could not be stored, and returns its status. */
enum status call_fail_to_store(struct call *call, const struct error *cause);

/* Empties the reply, for another run. */
void call_clear_reply(struct call *call);

/* Frees all that the call owns. */
void call_release(struct call *call);

/* Sets a member of the result, taking the reference. */
void call_set(struct call *call, const char *member, json_t *value);
