/* Tells outside secondaries that zones have changed (RFC 1996). It belongs to the main thread.
 *
 * A NOTIFY is made only as it is sent, from the published view, so it never names a serial that is
 * not served yet, and any number of changes that wait for a peer become one message. Every peer
 * hears of all its zones at start-up and when it is added, which makes up for whatever a crash
 * left unsent. */
#pragma once

#include <event2/event.h>

#include "zonecast/serve/service.h"

struct notify_observer {
    /* `failure` is NULL if the peer acknowledged the zone. The arguments last for the call. */
    void (*outcome)(void *context, const char *peer, const uint8_t *zone, const char *failure);
    void *context;
};

/* The service must be answering, and must outlive the notifier, whose figures it reports. The
 * observer may be zeroed. */
struct notifier *notifier_start(struct service *service, struct event_base *loop,
                                struct notify_observer observer);

/* All the functions below accept NULL for the notifier.  Stop the batch first. */

void notifier_stop(struct notifier *notifier);

/* Has the zone's peers told again. Changes need no such call, since it hears of every sync. */
void notifier_note_zone(struct notifier *notifier, const uint8_t *zone);

/* How many zones a peer has yet to acknowledge, not counting those that a sweep has not reached. */
size_t notifier_backlog(const struct notifier *notifier, const char *peer);

/* Writes a series for each peer that is notified. */
void notifier_report(const struct notifier *notifier, struct metrics *out);
