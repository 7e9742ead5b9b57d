#include "lifecycle_moves.h"

#include <assert.h>

#include "zonecast/base/clock.h"
#include "zonecast/base/log.h"
#include "zonecast/dns/name_text.h"

enum {
    DS_ALGORITHM_AT = 2,
};

struct lifecycle lifecycle_of(const uint8_t *zone, struct bytes apex)
{
    struct rrset soa = node_written(apex, TYPE_SOA);
    uint64_t polling = 0;
    if (rrset_exists(soa)) {
        polling =
            (uint64_t)soa_get(rrset_first(soa), SOA_REFRESH) + soa_get(rrset_first(soa), SOA_RETRY);
    }
    return (struct lifecycle){.zone = zone,
                              .now = clock_wall(),
                              .propagation = (uint32_t)MIN(MAX(polling, HOUR), 7 * DAY)};
}

/* When no cache can still hold the DNSKEY set that was served until now. */
static int64_t after_key_set(const struct lifecycle *self)
{
    return self->now + self->propagation + self->keyring.dnskey_ttl;
}

/* The same for any set. A validator keeps none past the end of its signature. */
static int64_t after_all_sets(const struct lifecycle *self)
{
    uint32_t ttl = self->keyring.dnskey_ttl;
    for (size_t i = 0; i < self->keyring.count; i++) {
        ttl = MAX(ttl, self->keyring.keys[i].longest_ttl);
    }
    return self->now + self->propagation + MIN(ttl, VALIDITY_LEAST + VALIDITY_SPREAD);
}

int64_t lifecycle_end_of_use(const struct lifecycle *self, int64_t since)
{
    return self->keyring.zsk_lifetime > 0 ? since + self->keyring.zsk_lifetime : NEVER;
}

static void log_key(const struct lifecycle *self, const struct zone_key *key, const char *state)
{
    log_line(self->keyring.phase == PHASE_SIGNING ? LOG_LEVEL_DEBUG : LOG_LEVEL_INFO,
             "%s: %s %u is %s", name_format(self->zone).text, key_role_title(key->role),
             key->pair.tag, state);
}

static void enter(struct lifecycle *self, struct zone_key *key, enum key_state state, int64_t until)
{
    key->state = state;
    key->since = self->now;
    key->until = until;
    log_key(self, key, key_state_names[state]);
}

void lifecycle_enter_all(struct lifecycle *self, enum key_role role, enum key_state from,
                         enum key_state to, int64_t until)
{
    for (size_t i = 0; i < self->keyring.count; i++) {
        struct zone_key *key = &self->keyring.keys[i];
        if (key->role == role && key->state == from) {
            enter(self, key, to, until);
        }
    }
}

void lifecycle_enter_phase(struct lifecycle *self, enum phase phase, int64_t until)
{
    struct keyring *keyring = &self->keyring;
    keyring->phase = phase;
    keyring->phase_since = self->now;
    keyring->phase_until = until;
    keyring->parent_check = keyring_awaits_parent_since(keyring) != NEVER ? self->now : NEVER;
    if (phase == PHASE_SIGNING || phase == PHASE_STRIPPING) {
        keyring->count = 0;
        keyring_owe_sweep(keyring, self->now);
    }
    log_line(phase == PHASE_SIGNING ? LOG_LEVEL_DEBUG : LOG_LEVEL_INFO, "%s: DNSSEC state is %s",
             name_format(self->zone).text, phase_names[phase]);
}

void lifecycle_begin(struct lifecycle *self, enum key_algorithm algorithm, bool nsec3)
{
    self->keyring = (struct keyring){
        .began = self->now,
        .algorithm = algorithm,
        .dnskey_ttl = DNSKEY_TTL,
        .zsk_lifetime = ZSK_LIFETIME_DEFAULT,
        .wants_nsec3 = nsec3,
        .serves_nsec3 = nsec3,
        .expiry = NEVER,
    };
    lifecycle_enter_phase(self, PHASE_SIGNING, NEVER);
}

void lifecycle_add(struct lifecycle *self, const struct key *pair, enum key_role role,
                   enum key_state state)
{
    assert(self->keyring.count < KEYRING_CAPACITY);
    struct zone_key *key = &self->keyring.keys[self->keyring.count++];
    *key = (struct zone_key){.pair = *pair, .role = role};
    int64_t until = state == KEY_PUBLISHED ? after_key_set(self) : NEVER;
    enter(self, key, state,
          role == ROLE_ZSK && state == KEY_ACTIVE ? lifecycle_end_of_use(self, self->now) : until);
}

void lifecycle_add_new(struct lifecycle *self, enum key_role role, enum key_state state)
{
    struct key pair;
    do {
        pair = key_generate(self->keyring.algorithm,
                            role == ROLE_KSK ? KEY_FLAG_ZONE | KEY_FLAG_SEP : KEY_FLAG_ZONE);
    } while (keyring_find_tag(&self->keyring, pair.tag) != NULL);
    lifecycle_add(self, &pair, role, state);
}

void lifecycle_generate(struct lifecycle *self)
{
    lifecycle_add_new(self, ROLE_KSK, KEY_PUBLISHED);
    lifecycle_add_new(self, ROLE_ZSK, KEY_ACTIVE);
}

static void remove_key(struct lifecycle *self, struct zone_key *key)
{
    log_key(self, key, "removed");
    struct zone_key *end = self->keyring.keys + --self->keyring.count;
    memmove(key, key + 1, (size_t)(end - key) * sizeof *key);
}

/* RFC 6781, 4.1.4: an algorithm's keys leave together, and before its signatures. */
static void withdraw_algorithm(struct lifecycle *self, enum key_algorithm algorithm)
{
    for (size_t i = 0; i < self->keyring.count; i++) {
        struct zone_key *key = &self->keyring.keys[i];
        if (key->pair.algorithm == algorithm && key->role == ROLE_ZSK && key->state == KEY_ACTIVE) {
            enter(self, key, KEY_WITHDRAWN, after_key_set(self));
        }
    }
}

static void advance_ksk(struct lifecycle *self, struct zone_key *key)
{
    if (key->state == KEY_INTRODUCED) {
        enter(self, key, KEY_PUBLISHED, after_key_set(self));
    } else if (key->state == KEY_PUBLISHED) {
        enter(self, key, KEY_READY, NEVER);
        self->keyring.parent_check = self->now;
    } else {
        if (key->pair.algorithm != self->keyring.algorithm) {
            withdraw_algorithm(self, key->pair.algorithm);
        }
        remove_key(self, key);
    }
}

static void advance_zsk(struct lifecycle *self, struct zone_key *key)
{
    struct error error;
    switch (key->state) {
    case KEY_PUBLISHED:
        lifecycle_enter_all(self, ROLE_ZSK, KEY_ACTIVE, KEY_RETIRING, NEVER);
        keyring_owe_sweep(&self->keyring, self->now);
        /* fall through */
    case KEY_INTRODUCED:
        enter(self, key, KEY_ACTIVE, lifecycle_end_of_use(self, self->now));
        break;
    case KEY_ACTIVE:
        key->until = self->now + DAY; /* To try again, if something else is under way. */
        lifecycle_roll(self, ROLE_ZSK, &error);
        break;
    case KEY_WITHDRAWN:
        keyring_owe_sweep(&self->keyring, self->now);
        /* fall through */
    default:
        remove_key(self, key);
    }
}

static void move_wait_back(int64_t *since, int64_t *until, int64_t now)
{
    int64_t ahead = MAX(*since - now, 0);
    *since -= ahead;
    *until -= *until != NEVER ? ahead : 0;
}

/* Signatures that were made while the clock ran ahead are not valid yet, and waits that began then
 * would last too long. A clock that claims a time before the zone was signed is not believed. */
static void follow_clock_back(struct lifecycle *self)
{
    struct keyring *keyring = &self->keyring;
    if (keyring->signed_at <= self->now + CLOCK_SLIP || self->now < keyring->began) {
        return;
    }
    keyring->signed_at = 0;
    keyring->parent_check = keyring->parent_check != NEVER ? self->now : NEVER;
    keyring_owe_sweep(keyring, self->now);
    move_wait_back(&keyring->phase_since, &keyring->phase_until, self->now);
    for (size_t i = 0; i < keyring->count; i++) {
        move_wait_back(&keyring->keys[i].since, &keyring->keys[i].until, self->now);
    }
}

void lifecycle_advance(struct lifecycle *self)
{
    struct keyring *keyring = &self->keyring;
    follow_clock_back(self);
    if (keyring->sweep != 0) {
        return;
    }
    if (keyring->phase_until <= self->now) {
        lifecycle_enter_phase(self, PHASE_STRIPPING, NEVER);
    }
    for (size_t i = keyring->count; i-- > 0;) {
        struct zone_key *key = &keyring->keys[i];
        if (key->until <= self->now) {
            (key->role == ROLE_KSK ? advance_ksk : advance_zsk)(self, key);
        }
    }
    if (keyring->expiry != NEVER && keyring->expiry - RENEW_AHEAD <= self->now) {
        keyring_owe_sweep(keyring, self->now);
    }
}

void lifecycle_swept(struct lifecycle *self)
{
    struct keyring *keyring = &self->keyring;
    bool first = keyring->phase == PHASE_SIGNING;
    keyring->sweep = 0;
    keyring->sweep_at = NEVER;
    lifecycle_enter_all(self, ROLE_ZSK, KEY_RETIRING, KEY_RETIRED, after_all_sets(self));
    for (size_t i = 0; i < keyring->count; i++) {
        struct zone_key *key = &keyring->keys[i];
        if (first ? key->state != KEY_ACTIVE
                  : key->state == KEY_INTRODUCED && key->until == NEVER) {
            key->until = after_all_sets(self);
        }
    }
    if (first) {
        lifecycle_enter_phase(self, PHASE_SIGNED, NEVER);
    } else if (keyring->phase == PHASE_STRIPPING) {
        log_info("%s: the zone is no longer signed", name_format(self->zone).text);
    } else if (keyring->serves_nsec3 != keyring->wants_nsec3) {
        keyring->serves_nsec3 = keyring->wants_nsec3;
        keyring_owe_sweep(keyring, self->now); /* To remove the old chain. */
    }
}

bool lifecycle_accepts(const struct lifecycle *self, struct rrset ds)
{
    const struct zone_key *key = keyring_find(&self->keyring, ROLE_KSK, KEY_READY);
    if (self->keyring.phase != PHASE_SIGNED || key == NULL) {
        return self->keyring.phase == PHASE_LEAVING && !rrset_exists(ds);
    }
    bool found = false;
    for (struct bytes rdata; rrset_next(&ds.records, &rdata);) {
        /* A DS promises signatures of its algorithm (RFC 4035, 2.2). */
        if (rdata.data[DS_ALGORITHM_AT] != key->pair.algorithm) {
            return false;
        }
        found = found || key_matches_ds(&key->pair, self->zone, rdata);
    }
    return found;
}

void lifecycle_confirm(struct lifecycle *self, uint32_t ds_ttl)
{
    int64_t wait = MIN(MAX(ds_ttl, DS_TTL_LEAST), VALIDITY_LEAST);
    self->keyring.parent_check = NEVER;
    if (self->keyring.phase == PHASE_LEAVING) {
        lifecycle_enter_phase(self, PHASE_DRAINING, after_key_set(self) + wait);
    } else {
        lifecycle_enter_all(self, ROLE_KSK, KEY_ACTIVE, KEY_RETIRED,
                            self->now + self->propagation + wait);
        lifecycle_enter_all(self, ROLE_KSK, KEY_READY, KEY_ACTIVE, NEVER);
    }
}

void lifecycle_put_off_parent(struct lifecycle *self)
{
    struct keyring *keyring = &self->keyring;
    int64_t since = keyring_awaits_parent_since(keyring);
    if (since == NEVER) {
        keyring->parent_check = NEVER;
        return;
    }
    /* Many a zone never gets a first DS, and nothing hangs on it. */
    bool urgent =
        keyring->phase == PHASE_LEAVING || keyring_has(&self->keyring, ROLE_KSK, KEY_ACTIVE);
    keyring->parent_check =
        self->now + MIN(MAX((self->now - since) / 8, MINUTE), urgent ? HOUR : DAY);
}
