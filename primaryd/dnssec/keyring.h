/* The keys of a zone that we sign, and how far its signing has got. A keyring is stored in the same
 * transactions as the zone's data, so no crash can part the two. */
#pragma once

#include "key.h"
#include "timing.h"
#include "zonecast/zone/zones.h"

enum {
    KEYRING_CAPACITY = 12
};

/* A key that does both jobs is in the keyring twice, once in each role. */
enum key_role {
    ROLE_KSK,
    ROLE_ZSK,
};

/* In the order of a key's life. The first and last occur only when the algorithm changes. */
enum key_state {
    KEY_INTRODUCED, /* Not in the DNSKEY set yet. A ZSK signs already. */
    KEY_PUBLISHED,  /* On its way into caches. */
    KEY_READY,      /* A KSK whose DS the parent may now have. */
    KEY_ACTIVE,
    KEY_RETIRING,  /* A ZSK whose signatures are being replaced. */
    KEY_RETIRED,   /* Published until no cache needs it. */
    KEY_WITHDRAWN, /* A ZSK that has left the DNSKEY set, and signs until caches know. */
};

enum phase {
    PHASE_SIGNING, /* No key is published until every name is signed. */
    PHASE_SIGNED,
    PHASE_LEAVING,   /* Signed, and waiting for the parent to remove the DS. */
    PHASE_DRAINING,  /* Signed, and waiting for the DS to leave caches. */
    PHASE_STRIPPING, /* The keys are gone, and the signatures are going. */
};

/* As they are stored and shown. Each list ends in NULL. */
extern const char *const key_role_names[], *const key_state_names[], *const phase_names[];

/* As a sentence has it. */
static inline const char *key_role_title(enum key_role role)
{
    return role == ROLE_KSK ? "KSK" : "ZSK";
}

struct zone_key {
    struct key pair;
    enum key_role role;
    enum key_state state;
    int64_t since;
    int64_t until;        /* When the state ends, or NEVER if that is not a matter of time. */
    uint32_t longest_ttl; /* Of all the sets that it has signed. */
};

struct keyring {
    enum phase phase;
    int64_t began; /* When signing was enabled. */
    int64_t phase_since, phase_until;
    enum key_algorithm algorithm; /* Of new keys. */
    uint32_t dnskey_ttl;
    uint32_t zsk_lifetime; /* 0 if only the operator starts a rollover. */
    /* While these differ both chains are kept, and the one that is wanted is being built. */
    bool wants_nsec3, serves_nsec3;

    uint32_t sweep;       /* Not 0 while a sweep is owed. A new number starts it over. */
    int64_t sweep_at;     /* When its next step is due. */
    int64_t expiry;       /* No signature ends before this. */
    int64_t signed_at;    /* The latest time, roughly, at which a signature was made. */
    int64_t parent_check; /* When to look for the DS again, or NEVER. */

    size_t count;
    struct zone_key keys[KEYRING_CAPACITY];
};

/* False if we do not sign the zone. */
bool keyring_load(struct txn *txn, const uint8_t *zone, struct keyring *out);
bool keyring_exists(struct txn *txn, const uint8_t *zone);

/* Both also keep the zone's entries in the calendar. */
void keyring_save(struct txn *txn, const struct stored_zone *zone, const struct keyring *keyring);
void keyring_erase(struct txn *txn, const struct stored_zone *zone);

/* The first key of that role and state, or NULL. */
const struct zone_key *keyring_find(const struct keyring *keyring, enum key_role role,
                                    enum key_state state);

static inline bool keyring_has(const struct keyring *keyring, enum key_role role,
                               enum key_state state)
{
    return keyring_find(keyring, role, state) != NULL;
}

/* The first key with that tag, or NULL. */
const struct zone_key *keyring_find_tag(const struct keyring *keyring, uint16_t tag);

/* Since when the parent has had to change its DS set, or NEVER if it need not. */
int64_t keyring_awaits_parent_since(const struct keyring *keyring);

/* Asks for a pass over the whole zone, from its start. */
void keyring_owe_sweep(struct keyring *keyring, int64_t now);

/* Notes that the keys that now sign the zone's data cover a set with this TTL. Returns whether that
 * is news. */
bool keyring_note_ttl(struct keyring *keyring, uint32_t ttl);

/* Whether the key signs the apex's DNSKEY, CDS and CDNSKEY if `key_sets`, or else all the rest. */
static inline bool zone_key_signs(const struct zone_key *key, bool key_sets)
{
    if (key->role == ROLE_KSK) {
        return key_sets && key->state != KEY_INTRODUCED && key->pair.has_secret;
    }
    return !key_sets && (key->state == KEY_INTRODUCED || key->state == KEY_ACTIVE ||
                         key->state == KEY_WITHDRAWN);
}

static inline bool keyring_keeps_nsec(const struct keyring *keyring)
{
    return keyring->phase != PHASE_STRIPPING && !(keyring->wants_nsec3 && keyring->serves_nsec3);
}

static inline bool keyring_keeps_nsec3(const struct keyring *keyring)
{
    return keyring->phase != PHASE_STRIPPING && (keyring->wants_nsec3 || keyring->serves_nsec3);
}

/* Whether unsigning has ended, so that the keyring goes with the present commit. */
static inline bool keyring_is_spent(const struct keyring *keyring)
{
    return keyring->phase == PHASE_STRIPPING && keyring->sweep == 0;
}
