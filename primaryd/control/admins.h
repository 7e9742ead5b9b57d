/* The keys that may use the control endpoint, and their rights. The one in the configuration is
 * named "admin" and has no limits. The others are in the roster:
 *
 *     "admin/NAME" -> {"key": KEY, "read-only": BOOL, "zones": [ZONE, ...]} */
#pragma once

#include "control_config.h"
#include "zonecast/base/json.h"
#include "zonecast/base/map.h"
#include "zonecast/zone/store.h"

#define ADMIN_ROLE "admin"
#define ADMIN_CONFIGURED "admin"

struct admin {
    char name[64];
    struct curve_key key;
    bool read_only;
    /* A reference to an object whose members are the zones' names in lower case, or NULL for all.
     */
    json_t *zones;
    /* About what those zones take in the store, and when that was last counted. */
    uint64_t usage;
    int64_t counted_at;
};

/* A zeroed set is empty. */
struct admins {
    struct map by_key;
};

/* Replaces the set with what is on disk. */
void admins_load(struct admins *admins, struct store *store);
void admins_free(struct admins *admins);

/* Copies the holder of a key, who then needs admin_release(). False if there is none. */
bool admins_find(const struct admins *admins, const struct control_config *config,
                 const struct curve_key *key, struct admin *out);
void admin_release(struct admin *admin);

bool admins_know(const struct admins *admins, const struct control_config *config,
                 const struct curve_key *key);
enum status admins_refuse_removed(struct error *error);

bool admin_covers(const struct admin *admin, const uint8_t *zone);

/* The bytes that a key that is limited to zones may add to them, if they may take `limit` together.
 * Others' changes to those zones are noticed within a second. */
uint64_t admins_room(struct admins *admins, const struct admin *admin, struct txn *txn,
                     uint64_t limit);

/* Notes what a key has added to its zones, or taken from them. */
void admins_note_growth(struct admins *admins, const struct admin *admin, int64_t growth);
