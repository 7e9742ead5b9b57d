/* The changes that can be asked of a keyring, and when each must wait. Each takes only the first
 * step. lifecycle.c takes the rest as their time comes. */
#include "lifecycle_moves.h"

#include "zonecast/dns/name_text.h"

static bool algorithm_is_changing(const struct keyring *keyring)
{
    for (size_t i = 0; i < keyring->count; i++) {
        if (keyring->keys[i].pair.algorithm != keyring->algorithm) {
            return true;
        }
    }
    return false;
}

static enum status not_now(const struct lifecycle *self, const char *reason, struct error *error)
{
    return fail(error, STATUS_REFUSED, "%s %s; see 'dnsctl dnssec status'",
                name_format(self->zone).text, reason);
}

static enum status check_room(const struct lifecycle *self, struct error *error)
{
    if (self->keyring.phase == PHASE_SIGNING) {
        return not_now(self, "is still being signed", error);
    }
    if (algorithm_is_changing(&self->keyring)) {
        return not_now(self, "is still changing its algorithm", error);
    }
    return self->keyring.count + 2 > KEYRING_CAPACITY
               ? not_now(self, "must wait for retired keys to leave", error)
               : STATUS_OK;
}

static enum status check_ksk_settled(const struct lifecycle *self, struct error *error)
{
    if (self->keyring.phase != PHASE_SIGNED) {
        return not_now(self, "is on its way to being unsigned", error);
    }
    bool has_active = keyring_has(&self->keyring, ROLE_KSK, KEY_ACTIVE);
    if (keyring_has(&self->keyring, ROLE_KSK, KEY_PUBLISHED) ||
        (has_active && keyring_has(&self->keyring, ROLE_KSK, KEY_READY))) {
        return not_now(self,
                       has_active ? "is in a KSK rollover already"
                                  : "has a first KSK that is too new to be replaced",
                       error);
    }
    return STATUS_OK;
}

/* The parent may have the DS of a first KSK without our having seen it. */
static void assume_ds(struct lifecycle *self)
{
    lifecycle_enter_all(self, ROLE_KSK, KEY_READY, KEY_ACTIVE, NEVER);
    self->keyring.parent_check = NEVER;
}

static void roll_zsk(struct lifecycle *self)
{
    for (size_t i = 0; i < self->keyring.count; i++) {
        struct zone_key *key = &self->keyring.keys[i];
        if (key->role == ROLE_ZSK && key->state == KEY_ACTIVE) {
            key->until = NEVER;
        }
    }
    lifecycle_add_new(self, ROLE_ZSK, KEY_PUBLISHED);
}

enum status lifecycle_roll(struct lifecycle *self, enum key_role role, struct error *error)
{
    bool zsk_is_rolling = keyring_has(&self->keyring, ROLE_ZSK, KEY_PUBLISHED);
    if (check_room(self, error) != STATUS_OK ||
        (role == ROLE_KSK && check_ksk_settled(self, error) != STATUS_OK)) {
        return STATUS_REFUSED;
    }
    if (self->keyring.phase == PHASE_STRIPPING || (role == ROLE_ZSK && zsk_is_rolling)) {
        return not_now(self, zsk_is_rolling ? "is in a ZSK rollover already" : "has no keys",
                       error);
    }
    if (role == ROLE_KSK) {
        assume_ds(self);
        lifecycle_add_new(self, ROLE_KSK, KEY_PUBLISHED);
    }
    /* A KSK that also signs the zone's data leaves both jobs. */
    const struct zone_key *zsk = keyring_find(&self->keyring, ROLE_ZSK, KEY_ACTIVE);
    if (role == ROLE_ZSK || (!zsk_is_rolling && (zsk->pair.flags & KEY_FLAG_SEP))) {
        roll_zsk(self);
    }
    return STATUS_OK;
}

enum status lifecycle_change_algorithm(struct lifecycle *self, enum key_algorithm algorithm,
                                       struct error *error)
{
    struct keyring *keyring = &self->keyring;
    if (algorithm == keyring->algorithm) {
        return not_now(self, "has that algorithm already", error);
    }
    if (check_room(self, error) != STATUS_OK || check_ksk_settled(self, error) != STATUS_OK) {
        return STATUS_REFUSED;
    }
    for (size_t i = 0; i < keyring->count; i++) {
        if (keyring->keys[i].state != KEY_ACTIVE && keyring->keys[i].state != KEY_READY) {
            return not_now(self, "must finish its rollover first", error);
        }
    }
    assume_ds(self);
    keyring->algorithm = algorithm;
    lifecycle_add_new(self, ROLE_KSK, KEY_INTRODUCED);
    lifecycle_add_new(self, ROLE_ZSK, KEY_INTRODUCED);
    keyring_owe_sweep(keyring, self->now);
    return STATUS_OK;
}

enum status lifecycle_change_chain(struct lifecycle *self, bool nsec3, struct error *error)
{
    if (nsec3 == self->keyring.wants_nsec3) {
        return STATUS_OK;
    }
    if (self->keyring.sweep != 0) {
        return not_now(self, "is being signed just now", error);
    }
    self->keyring.wants_nsec3 = nsec3;
    keyring_owe_sweep(&self->keyring, self->now);
    return STATUS_OK;
}

void lifecycle_set_zsk_lifetime(struct lifecycle *self, uint32_t lifetime)
{
    self->keyring.zsk_lifetime = lifetime;
    for (size_t i = 0;
         i < self->keyring.count && !keyring_has(&self->keyring, ROLE_ZSK, KEY_PUBLISHED); i++) {
        struct zone_key *key = &self->keyring.keys[i];
        if (key->role == ROLE_ZSK && key->state == KEY_ACTIVE) {
            key->until = lifecycle_end_of_use(self, key->since);
        }
    }
}

void lifecycle_disable(struct lifecycle *self, bool at_once)
{
    enum phase phase = self->keyring.phase;
    if (phase == PHASE_SIGNING || (at_once && phase != PHASE_STRIPPING)) {
        lifecycle_enter_phase(self, PHASE_STRIPPING, NEVER);
    } else if (phase == PHASE_SIGNED) {
        lifecycle_enter_phase(self, PHASE_LEAVING, NEVER);
    }
}

void lifecycle_resume(struct lifecycle *self)
{
    if (self->keyring.phase != PHASE_LEAVING && self->keyring.phase != PHASE_DRAINING) {
        return;
    }
    if (!keyring_has(&self->keyring, ROLE_KSK, KEY_PUBLISHED) &&
        !keyring_has(&self->keyring, ROLE_KSK, KEY_READY) &&
        !keyring_has(&self->keyring, ROLE_KSK, KEY_INTRODUCED)) {
        lifecycle_enter_all(self, ROLE_KSK, KEY_ACTIVE, KEY_READY, NEVER); /* Its DS may be gone. */
    }
    lifecycle_enter_phase(self, PHASE_SIGNED, NEVER);
}
