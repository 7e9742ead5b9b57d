/* Keeps the requests of one connection in order. While one of its changes is under way or waits for
 * a locked zone, its later requests wait here. Other connections go on. */
#pragma once

#include "exchange.h"

/* `run` takes each exchange whose turn has come. */
struct backlogs *backlogs_new(struct event_base *loop, void (*run)(struct exchange *exchange));

/* Frees the exchanges that still wait. */
void backlogs_free(struct backlogs *backlogs);

/* Runs an exchange now, or once those before it on its connection are done. It is refused if the
 * changesets that wait there would take more than `limit` bytes. */
void backlog_add(struct backlogs *backlogs, struct exchange *exchange, size_t limit);

/* These tell that an exchange holds up its connection, and that it no longer does. */
void backlog_hold(struct backlogs *backlogs, const struct exchange *exchange);
void backlog_release(struct backlogs *backlogs, const struct exchange *exchange);
