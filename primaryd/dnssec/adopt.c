#include "adopt.h"

/* Passes over a key that is there already. Leaves room for a second role and a rollover. */
static enum status add(struct lifecycle *lifecycle, const struct key *pair, enum key_role role,
                       enum key_state state, struct error *error)
{
    const struct keyring *keyring = &lifecycle->keyring;
    const struct zone_key *twin = keyring_find_tag(keyring, pair->tag);
    if (twin != NULL) {
        return key_equal(&twin->pair, pair)
                   ? STATUS_OK
                   : fail(error, STATUS_INVALID, "two keys have the tag %u", pair->tag);
    }
    if (pair->algorithm != keyring->algorithm) {
        return fail(error, STATUS_INVALID,
                    "the keys have different algorithms; finish that rollover first");
    }
    if (keyring->count + 4 > KEYRING_CAPACITY) {
        return fail(error, STATUS_INVALID, "a zone can move in with at most %d keys",
                    KEYRING_CAPACITY - 3);
    }
    lifecycle_add(lifecycle, pair, role, state);
    return STATUS_OK;
}

static bool is_served(const struct adoption *adoption, const struct key *pair)
{
    struct buffer dnskey = {0};
    key_write_dnskey(pair, &dnskey);
    bool served = rrset_holds(adoption->served, buffer_view(&dnskey));
    buffer_free(&dnskey);
    return served;
}

/* A file with no dates at all is in use. */
static enum key_state state_of(const struct key_file *file, int64_t now)
{
    if (file->inactive <= now) {
        return KEY_RETIRED;
    }
    bool waits = file->activate != NEVER ? file->activate > now : file->publish != NEVER;
    return waits && !(file->pair.flags & KEY_FLAG_SEP) ? KEY_PUBLISHED : KEY_ACTIVE;
}

static enum status add_file(struct lifecycle *lifecycle, const struct adoption *adoption,
                            const struct key_file *file, struct error *error)
{
    enum key_state state = state_of(file, lifecycle->now);
    if (state == KEY_ACTIVE && rrset_exists(adoption->served) &&
        !is_served(adoption, &file->pair)) {
        return fail(error, STATUS_INVALID,
                    "key %u is not in the zone's DNSKEY set, so no validator would know it",
                    file->pair.tag);
    }
    if (state == KEY_PUBLISHED && keyring_has(&lifecycle->keyring, ROLE_ZSK, state)) {
        state = KEY_RETIRED; /* One successor is enough. */
    }
    return add(lifecycle, &file->pair, file->pair.flags & KEY_FLAG_SEP ? ROLE_KSK : ROLE_ZSK, state,
               error);
}

static enum status add_served(struct lifecycle *lifecycle, const struct adoption *adoption,
                              struct bytes dnskey, struct error *error)
{
    struct key pair;
    if (!key_from_dnskey(dnskey, &pair)) {
        return fail(
            error, STATUS_INVALID,
            "the zone has a DNSKEY that cannot sign here; finish its algorithm rollover first");
    }
    if (keyring_find_tag(&lifecycle->keyring, pair.tag) == NULL && (pair.flags & KEY_FLAG_SEP) &&
        !adoption->force) {
        return fail(error, STATUS_NEEDS_FORCE,
                    "the zone's KSK %u is not among the files, and the parent's DS may refer to "
                    "it; --force drops it all the same",
                    pair.tag);
    }
    return add(lifecycle, &pair, ROLE_ZSK, KEY_RETIRED, error);
}

/* With keys of only one kind, the first does the other job too. */
static enum status fill_roles(struct lifecycle *lifecycle, struct error *error)
{
    const struct zone_key *ksk = keyring_find(&lifecycle->keyring, ROLE_KSK, KEY_ACTIVE);
    const struct zone_key *zsk = keyring_find(&lifecycle->keyring, ROLE_ZSK, KEY_ACTIVE);
    if (ksk == NULL && zsk == NULL) {
        return fail(error, STATUS_INVALID, "by their dates, none of the keys is in use");
    }
    if (zsk == NULL) {
        lifecycle_add(lifecycle, &ksk->pair, ROLE_ZSK, KEY_ACTIVE);
    } else if (ksk == NULL) {
        lifecycle_add(lifecycle, &zsk->pair, ROLE_KSK, KEY_ACTIVE);
    }
    return STATUS_OK;
}

enum status adopt_keys(struct lifecycle *lifecycle, const struct adoption *adoption,
                       struct error *error)
{
    struct keyring *keyring = &lifecycle->keyring;
    enum status status = STATUS_OK;
    lifecycle_begin(lifecycle, ALGORITHM_ECDSA_P256, adoption->nsec3);
    for (size_t i = 0; status == STATUS_OK && i < adoption->count; i++) {
        const struct key_file *file = &adoption->files[i];
        if (file->remove <= lifecycle->now) {
            problems_add(adoption->warnings, SEVERITY_WARNING, (struct place){0},
                         "key %u is past its Delete date, and is left out", file->pair.tag);
            continue;
        }
        keyring->algorithm = keyring->count == 0 ? file->pair.algorithm : keyring->algorithm;
        status = add_file(lifecycle, adoption, file, error);
    }
    if (status == STATUS_OK) {
        status = fill_roles(lifecycle, error);
    }
    struct bytes served = adoption->served.records;
    for (struct bytes dnskey; status == STATUS_OK && rrset_next(&served, &dnskey);) {
        status = add_served(lifecycle, adoption, dnskey, error);
    }
    if (rrset_exists(adoption->served)) {
        keyring->dnskey_ttl = adoption->served.ttl;
    }
    return status;
}
