/* Keeps what is known about names outside our zones, and refreshes it before its leases end.
 * There is one lookup for each name, however many aliases lead to it. */
#pragma once

#include "alias_config.h"
#include "kinds.h"
#include "question.h"
#include "steady_ttl.h"
#include "zonecast/sync/batch.h"

/* The last good result for one kind. */
struct knowledge {
    struct finding finding; /* Its TTL is that of `steady`. */
    struct steady_ttl steady;
    struct lease_period period; /* None until this process has had a result. */
};

struct lookup {
    struct lookups *all;
    uint8_t name[NAME_CAPACITY];
    size_t kind_count;   /* The first so many kinds are looked up. */
    size_t kinds_wanted; /* The most that any user has wanted since the last round. */
    struct question questions[KIND_COUNT];
    struct knowledge known[KIND_COUNT];

    /* Asks whether the name is itself an ANAME, which libunbound leaves out of address answers. */
    struct question probe;
    bool redirected; /* The probe leads onward, so that the addresses here do not count. */

    unsigned demand; /* Rises whenever somebody waits for a new round. */
    bool unsaved;
    uint32_t ttl_limit; /* The least TTL that any user puts on top of the lookup's own. */
    uint16_t jitter;
    int64_t asked_at;
    char *error; /* While any kind is failing. */
    struct event *refresh, *grace;
};

struct lookups_handler {
    /* Whether anything still depends on the lookup. If not, it is dropped. */
    bool (*is_used)(void *context, const struct lookup *lookup);
    /* A round has ended, with or without news. */
    void (*updated)(void *context, const struct lookup *lookup);
    void *context;
};

struct lookups {
    const struct alias_config *config;
    struct batch *batch;
    struct resolver *resolver;
    struct lookups_handler handler;
    struct map by_name;
    uint64_t ended, failed; /* Questions so far, not counting probes. */
    struct event *tick;
    int64_t ticked_at;
};

/* Starts the resolver, and picks up the stored results. */
enum status lookups_start(struct lookups *lookups, struct batch *batch,
                          const struct alias_config *config, const struct resolver_config *resolver,
                          struct lookups_handler handler, struct error *error);
void lookups_stop(struct lookups *lookups);

/* Finds or starts the lookup of a name, and makes it cover the first `kind_count` kinds. It lasts
 * at least until the loop next runs. */
struct lookup *lookups_want(struct lookups *lookups, const uint8_t *name, size_t kind_count);

struct lookup *lookups_find(const struct lookups *lookups, const uint8_t *name);

/* Tells that a user's lease lasts at most `ttl` seconds. Holds until the next round ends. */
void lookup_limit_ttl(struct lookup *lookup, uint32_t ttl);

/* Works out again when the next round is due. */
void lookup_schedule(struct lookup *lookup);

/* Starts a round as soon as the limit of one a second allows. */
void lookup_hurry(struct lookup *lookup);

/* Whether its first round, or one that it was hurried into, is yet to end. */
bool lookup_is_awaited(struct lookup *lookup);

/* For its questions, when one has ended. */
void lookup_take_reply(struct lookup *lookup, const struct question *question);

/* Stores the results if they have changed, so that they outlast a restart. */
void lookup_save(struct lookup *lookup, struct txn *txn);
