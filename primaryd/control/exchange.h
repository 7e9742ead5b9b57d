/* A call and the way back to its caller, from the request to the reply. */
#pragma once

#include "call.h"
#include "fleet/fleet.h"
#include "zonecast/base/mailbox.h"
#include "zonecast/base/workers.h"

TAILQ_HEAD(exchanges, exchange);

struct exchange {
    struct call call; /* First, so that it stands for the exchange. */
    struct control *control;
    struct route route;
    bool takes_pieces;       /* The caller can take a large reply in pieces. */
    struct buffer changeset; /* What that of the call points to. */
    struct meter meter;
    TAILQ_ENTRY(exchange) link; /* Among those that wait for a reply, or for their turn. */

    /* For a long read. */
    struct task task;
    enum status status;
    struct buffer reply; /* Its JSON, once that has been written. */

    /* For --wait: first the lookups, then the fleet. */
    bool waits; /* Otherwise an exchange that is kept waiting has a deferred reply. */
    int64_t deadline;
    size_t targets_settled; /* An offset into the call's targets. */
    bool has_milestone;
    struct milestone milestone;
};

struct control {
    struct command_context commands;
    struct link_socket *socket;
    struct uploads *uploads;
    struct mailbox *progress;
    struct workers *readers;
    struct backlogs *backlogs;
    struct exchanges waiting;
    struct event *poll;
    const struct exchange *dispatching; /* Until its write has been completed. */
};

/* exchange.c */

struct exchange *exchange_new(struct control *control, const struct route *route,
                              json_t *arguments);
void exchange_free(struct exchange *exchange);

/* Writes the reply's JSON and frees the result. Any thread that has the exchange may do so. */
void exchange_encode(struct exchange *exchange, enum status status);

/* Sends the reply, and frees the exchange. */
void exchange_answer(struct exchange *exchange, enum status status);

/* The two readers of the mailbox of progress notes. */
void exchange_send_progress(void *control, struct letter *letter);
void exchange_drop_progress(void *control, struct letter *letter);

/* waiting.c: replies that wait for lookups, for the fleet, or for a deferred reply. */

void waiting_start(struct control *control);
void waiting_add(struct exchange *exchange);
void waiting_stop(struct control *control);

/* dispatch.c */

/* Runs an authorised command as its kind calls for, and answers it sooner or later. */
void dispatch(struct exchange *exchange);
