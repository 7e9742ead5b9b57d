/* The NOTIFY messages that one peer is owed.
 *
 * Each zone is owed at most once, and only a few messages are in flight. A peer that stops
 * answering gets a single probe at growing intervals, however many zones it is owed, and all the
 * rest once it answers again. */
#pragma once

#include "notify_pool.h"
#include "zonecast/serve/notifier.h"

struct notify_context {
    struct service *service;
    struct event_base *loop;
    struct notify_observer observer;
    /* A silent peer keeps its socket for seconds, so those that answer have a pool of their own. */
    struct notify_pool answering, doubtful;
};

/* How a message ended. Only one that is unanswered is sent again. */
enum notify_outcome {
    OUTCOME_ACKNOWLEDGED,
    OUTCOME_DECLINED,
    OUTCOME_UNANSWERED,
    OUTCOME_COUNT,
};

/* Starts out owing every zone of the peer. Borrows the context, and keeps nothing of `peer`. */
struct notify_target *notify_target_new(struct notify_context *context, const struct peer *peer);
void notify_target_free(struct notify_target *target);

const char *notify_target_name(const struct notify_target *target);
bool notify_target_leads_to(const struct notify_target *target, const union address *address);
size_t notify_target_backlog(const struct notify_target *target);
uint64_t notify_target_count(const struct notify_target *target, enum notify_outcome outcome);

/* Notes that a zone was changed, created or deleted. It need not be one of the peer's. */
void notify_target_note(struct notify_target *target, const uint8_t *zone);
