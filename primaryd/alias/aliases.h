/* Keeps track of the targets of all ANAMEs and BNAMEs: what each resolves to, its lease, and
 * whether its owners have caught up. For the main thread.
 *
 * A commit expands its own aliases, and a few owners that depend on it (alias_step.h). Whatever
 * else needs writing waits here, for commits of its own, so a target that cannot be written fails
 * alone. A lookup that finds what it found before only renews the lease. */
#pragma once

#include "alias_config.h"
#include "owner_walk.h"
#include "resolver/resolver_config.h"
#include "zonecast/sync/batch.h"

struct aliases;

/* Borrows the configuration. Sets `*out` even on failure. */
enum status aliases_start(struct batch *batch, const struct alias_config *config,
                          const struct resolver_config *resolver, struct aliases **out,
                          struct error *error);

/* Accepts NULL. */
void aliases_stop(struct aliases *aliases);

/* Has `turn` started whenever there is work for the functions below. NULL ends that. */
void aliases_set_turn(struct aliases *aliases, struct event *turn);

/* Has every target chased again and every owner looked at, a few at a time. That makes up for any
 * change that was too large to follow. */
void aliases_review(struct aliases *aliases);

/* The same, after the configuration has changed. */
void aliases_reconfigure(struct aliases *aliases);

/* Whether a review, or the writing that it may have led to, is still under way. */
bool aliases_are_under_review(const struct aliases *aliases);

/* Lets the targets go on whose owners were in a locked zone. */
void aliases_resume(struct aliases *aliases);

/* Chases some of the targets that need it, in the batch. Returns whether there are more. */
bool aliases_chase(struct aliases *aliases);

enum alias_backlog {
    BACKLOG_NONE,
    BACKLOG_BULK,   /* Owners are behind, but their leases are being renewed. */
    BACKLOG_URGENT, /* A lease waits for its first owners. */
};

enum alias_backlog aliases_backlog(const struct aliases *aliases);

/* Writes the next owners into a draft, which must be alone in its batch. If the draft is then
 * refused, say why. A sync that fails needs no such call. */
void aliases_write_owners(struct aliases *aliases, struct draft *draft, struct zone_locks locks);
void aliases_note_refusal(struct aliases *aliases, const struct error *error);

/* Appends the name of every target. */
void aliases_list_targets(const struct aliases *aliases, struct buffer *names);

/* Whether the first lookups of a target have ended, well or badly, and been published. */
bool aliases_have_settled(const struct aliases *aliases, const uint8_t *name);

/* Why a target fails to resolve, or NULL. Valid until the loop next runs. */
const char *aliases_error(const struct aliases *aliases, const uint8_t *name);

/* The same, even if the target has recovered since, with the time of the failure or NEVER. */
const char *aliases_last_error(const struct aliases *aliases, const uint8_t *name, int64_t *time);

/* Looks a target up again at once. It has not settled until that ends. */
void aliases_refresh(struct aliases *aliases, const uint8_t *name);

struct alias_figures {
    size_t targets, failing_targets;
    uint64_t lookups, failed_lookups; /* Since the start. Each is one name and type. */
};

/* Takes time in proportion to the targets. */
struct alias_figures aliases_figures(const struct aliases *aliases);
