/* What the primary decides for the whole fleet. It is stored as JSON objects in TABLE_SETTINGS and
 * travels in deltas. Settings and members that this version does not know are passed over. */
#pragma once

#include "zonecast/base/address.h"
#include "zonecast/base/json.h"
#include "zonecast/base/map.h"
#include "zonecast/base/memory.h"
#include "zonecast/dns/tsig.h"
#include "zonecast/zone/store.h"

#define SETTING_ALIASES "aliases"
#define SETTING_COOKIES "cookies"
#define SETTING_KEY_PREFIX "tsig/"
#define SETTING_PEER_PREFIX "peer/"

struct alias_policy {
    uint32_t min_lease;   /* The least that a good lookup grants, in seconds. */
    uint32_t serve_stale; /* How long addresses are served past their lease, in seconds. */
    bool ub_bit;
};

enum peer_right {
    RIGHT_NOTIFY = 1 << 0,
    RIGHT_TRANSFER = 1 << 1,
    RIGHT_UPDATE = 1 << 2,
};

/* An outside server or client. It has an address, a key or both, and a request needs all that it
 * has. Its setting has the members "address", "tsig", "notify", "transfer", "update", and the lists
 * "zones", "names" and "types". */
struct peer {
    const char *name;
    bool has_address;
    struct prefix address;
    const struct tsig_key *key; /* Or NULL. */
    unsigned rights;
    struct map zones; /* Of lower-case names. Empty means all zones. */

    /* What its updates may touch. An empty list means anything. A label "*" in one of the names
     * stands for one or more labels. */
    const uint8_t **names;
    uint16_t *types;
    size_t name_count, type_count;

    const struct peer *next_alike; /* In a policy: with the same key and prefix. */
};

enum {
    COOKIE_SECRET_SIZE = 16
};

/* Server cookies are made with the current secret, and accepted with any (RFC 9018, 5). */
enum cookie_secret {
    SECRET_CURRENT,
    SECRET_PREVIOUS,
    SECRET_NEXT,
    SECRET_COUNT,
};

struct cookie_policy {
    bool known;
    int64_t since; /* When the current secret took over, in seconds since 1970. */
    uint8_t secrets[SECRET_COUNT][COOKIE_SECRET_SIZE];
};

/* Never changes once loaded, so any thread may read it. */
struct policy {
    struct alias_policy aliases;
    struct cookie_policy cookies;
    struct map keys; /* Of struct tsig_key, by name. */
    struct peer *peers;
    size_t peer_count;
    struct map peers_by_name;
    struct map peers_by_sender; /* The first with each key and prefix. */
    uint16_t *prefix_kinds;     /* Each family and length that a peer has. */
    size_t prefix_kind_count;
    struct arena arena;
};

struct policy *policy_load(struct txn *txn);
void policy_free(struct policy *policy);

/* These return a new reference to the value of SETTING_ALIASES, and of SETTING_COOKIES. */
json_t *alias_policy_to_json(const struct alias_policy *aliases);
json_t *cookie_policy_to_json(const struct cookie_policy *cookies);

/* A TSIG key's setting is under SETTING_KEY_PREFIX and its name, in lower case and without the
 * final dot. It has the members "algorithm" and "secret". */
struct key_setting {
    char text[sizeof SETTING_KEY_PREFIX + NAME_CAPACITY];
};

/* `name` is from tsig_name_parse(). */
struct key_setting key_setting_of(const uint8_t *name);

/* Reads the stored key that `name` names, in any spelling. */
enum status policy_read_key(struct txn *txn, const char *name, struct tsig_key *out,
                            struct error *error);

/* The key of a lower-case name, or NULL. */
const struct tsig_key *policy_find_key(const struct policy *policy, const uint8_t *name);

/* Checks the value of a peer's setting, but not that its key exists. */
enum status peer_check(const json_t *setting, struct error *error);

/* Reads such a value. `peer` needs peer_free() either way, and borrows from `arena`. Leaves the
 * peer's name and key unset, and writes the name of its key, or else the root, to `key_name`. */
enum status peer_read(const json_t *setting, struct arena *arena, struct peer *peer,
                      uint8_t *key_name, struct error *error);
void peer_free(struct peer *peer);

bool peer_covers(const struct peer *peer, const uint8_t *zone);

/* Whether the peer's lists of names and types let it update a set. `owner` is in lower case. */
bool peer_grants(const struct peer *peer, const uint8_t *owner, uint16_t type);

/* Fills in the maps, once `peers` is complete. */
void policy_index_peers(struct policy *policy);

/* Who sent a request. */
struct sender {
    const union address *address;
    const uint8_t *key; /* The name of the key whose signature was verified, or NULL. */
};

/* The peer that gives the sender a right over a zone, or NULL. Of several it is one with a key, and
 * then the one with the longest prefix. */
const struct peer *policy_find_peer(const struct policy *policy, struct sender sender,
                                    enum peer_right right, const uint8_t *zone);

/* NULL if no usable peer has that name. */
const struct peer *policy_peer_named(const struct policy *policy, const char *name);

/* The peers that let a sender update one zone. */
struct grants {
    const struct peer **peers;
    size_t count;
};

struct grants policy_update_grants(const struct policy *policy, struct sender sender,
                                   const uint8_t *zone);

/* Whether any of them covers the set of `type` at `owner`. TYPE_ANY stands for all sets, and so
 * needs a peer that is not narrowed to types. */
bool grants_allow(const struct grants *grants, const uint8_t *owner, uint16_t type);

void grants_free(struct grants *grants);
