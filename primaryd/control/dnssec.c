/* The commands that start, steer and end a zone's signing. */
#include "dnssec.h"

#include "dnssec/foreign.h"
#include "dnssec/key_events.h"
#include "dnssec/nsec3.h"
#include "dnssec/zone_sign.h"
#include "zonecast/base/clock.h"
#include "zonecast/dns/name_text.h"

enum {
    ZSK_LIFETIME_MAX = 3650 * DAY,
    FIRST_SHARE =
        400, /* The nodes that a command signs itself. They fit the main thread's budget. */
};

enum status dnssec_find(struct call *call, struct signed_zone *zone)
{
    enum status status = call_find_zone(call, &zone->stored);
    if (status == STATUS_OK) {
        const uint8_t *name = zone->stored.name;
        zone->lifecycle = lifecycle_of(name, call_apex(call, &zone->stored));
        zone->has_keyring = keyring_load(call->txn, name, &zone->lifecycle.keyring);
    }
    return status;
}

enum status dnssec_find_signed(struct call *call, struct signed_zone *zone)
{
    enum status status = dnssec_find(call, zone);
    if (status != STATUS_OK || zone->has_keyring) {
        return status;
    }
    const uint8_t *name = zone->stored.name;
    return fail(&call->error, STATUS_REFUSED, "%s is %s", name_format(name).text,
                signed_elsewhere(call_apex(call, &zone->stored))
                    ? "signed elsewhere, so its keys are not here"
                    : "not signed; see 'dnsctl dnssec enable'");
}

enum status dnssec_commit(struct call *call, struct signed_zone *zone, bool taking_over)
{
    struct draft_zone *drafted = draft_zone(call->draft, zone->stored.name);
    if (drafted == NULL) {
        return txn_check(call->txn, &call->error);
    }
    call->draft->cause = CAUSE_SIGNING;
    call->draft->allow_occluded = true; /* Whatever is hidden was accepted before. */
    if (taking_over) {
        foreign_strip(drafted);
    }
    struct key_events events = {.budget = taking_over ? INT32_MAX : FIRST_SHARE};
    key_events_run(&events, drafted, &zone->lifecycle);
    sweep_free(events.sweep);
    return STATUS_OK;
}

enum status dnssec_read_chain(struct call *call, const struct signed_zone *zone, bool *nsec3)
{
    if (json_is_boolean(json_object_get(call->arguments, "nsec3"))) {
        *nsec3 = json_get_bool(call->arguments, "nsec3");
    }
    if (*nsec3 && !nsec3_fits(zone->stored.name)) {
        return fail(&call->error, STATUS_INVALID,
                    "the zone's name is too long for NSEC3, whose owners add %d bytes to it",
                    1 + NSEC3_LABEL_SIZE);
    }
    return STATUS_OK;
}

/* Reads the argument "algorithm" over `*algorithm`, if it is given. */
static enum status read_algorithm(struct call *call, enum key_algorithm *algorithm)
{
    const char *name = json_get_string(call->arguments, "algorithm");
    if (name != NULL && !key_algorithm_parse(name, algorithm)) {
        return fail(&call->error, STATUS_INVALID,
                    "there is no algorithm '%.40s'; use ecdsap256 or ed25519", name);
    }
    return STATUS_OK;
}

static enum status apply_lifetime(struct call *call, struct lifecycle *lifecycle)
{
    json_int_t lifetime = json_get_integer(call->arguments, "zsk-lifetime");
    if (lifetime != 0 && (lifetime < DAY || lifetime > ZSK_LIFETIME_MAX)) {
        return fail(&call->error, STATUS_INVALID,
                    "a ZSK's lifetime is from 1d to %dd, or 0 for no automatic rollover",
                    ZSK_LIFETIME_MAX / DAY);
    }
    if (json_is_integer(json_object_get(call->arguments, "zsk-lifetime"))) {
        lifecycle_set_zsk_lifetime(lifecycle, (uint32_t)lifetime);
    }
    return STATUS_OK;
}

static enum status start_signing(struct call *call, struct signed_zone *zone)
{
    enum key_algorithm algorithm = ALGORITHM_ECDSA_P256;
    bool nsec3 = false;
    if (read_algorithm(call, &algorithm) != STATUS_OK ||
        dnssec_read_chain(call, zone, &nsec3) != STATUS_OK) {
        return STATUS_INVALID;
    }
    uint8_t owner[NAME_CAPACITY];
    uint16_t type;
    bool taking_over = foreign_find(call->txn, &zone->stored, owner, &type);
    if (taking_over && !json_get_bool(call->arguments, "force")) {
        return fail(&call->error, STATUS_NEEDS_FORCE,
                    "the zone holds another signer's records, such as %s %s; 'dnsctl dnssec "
                    "import' takes it over with its keys, and --force replaces them with new "
                    "keys, which need a new DS",
                    name_format(owner).text, rrtype_format(type).text);
    }
    lifecycle_begin(&zone->lifecycle, algorithm, nsec3);
    lifecycle_generate(&zone->lifecycle);
    enum status status = apply_lifetime(call, &zone->lifecycle);
    return status == STATUS_OK ? dnssec_commit(call, zone, taking_over) : status;
}

/* For a zone that has keys, `enable` changes only what it names. */
static enum status adjust_signing(struct call *call, struct signed_zone *zone)
{
    struct lifecycle *lifecycle = &zone->lifecycle;
    enum key_algorithm algorithm = lifecycle->keyring.algorithm;
    bool nsec3 = lifecycle->keyring.wants_nsec3;
    if (lifecycle->keyring.phase == PHASE_STRIPPING) {
        return fail(&call->error, STATUS_REFUSED,
                    "the zone's old signatures are still being removed; try again shortly");
    }
    if (read_algorithm(call, &algorithm) != STATUS_OK ||
        dnssec_read_chain(call, zone, &nsec3) != STATUS_OK) {
        return STATUS_INVALID;
    }
    if (algorithm != lifecycle->keyring.algorithm) {
        return fail(&call->error, STATUS_REFUSED,
                    "the zone is signed with %s; 'dnsctl dnssec roll --algorithm' changes that",
                    key_algorithm_name(lifecycle->keyring.algorithm));
    }
    if (lifecycle_change_chain(lifecycle, nsec3, &call->error) != STATUS_OK ||
        apply_lifetime(call, lifecycle) != STATUS_OK) {
        return STATUS_INVALID;
    }
    lifecycle_resume(lifecycle);
    return dnssec_commit(call, zone, false);
}

static enum status enable(struct call *call)
{
    struct signed_zone zone;
    enum status status = dnssec_find(call, &zone);
    if (status != STATUS_OK) {
        return status;
    }
    return zone.has_keyring ? adjust_signing(call, &zone) : start_signing(call, &zone);
}

static enum status disable(struct call *call)
{
    struct signed_zone zone;
    enum status status = dnssec_find_signed(call, &zone);
    if (status != STATUS_OK) {
        return status;
    }
    lifecycle_disable(&zone.lifecycle, json_get_bool(call->arguments, "force"));
    return dnssec_commit(call, &zone, false);
}

static enum status roll(struct call *call)
{
    struct signed_zone zone;
    enum status status = dnssec_find_signed(call, &zone);
    if (status != STATUS_OK) {
        return status;
    }
    const char *role = json_get_text(call->arguments, "role");
    enum key_algorithm algorithm = zone.lifecycle.keyring.algorithm;
    if (json_get_string(call->arguments, "algorithm") != NULL) {
        status = read_algorithm(call, &algorithm);
        if (status == STATUS_OK) {
            status = lifecycle_change_algorithm(&zone.lifecycle, algorithm, &call->error);
        }
    } else if (strcmp(role, key_role_names[ROLE_KSK]) == 0) {
        status = lifecycle_roll(&zone.lifecycle, ROLE_KSK, &call->error);
    } else if (strcmp(role, key_role_names[ROLE_ZSK]) == 0) {
        status = lifecycle_roll(&zone.lifecycle, ROLE_ZSK, &call->error);
    } else {
        status = fail(&call->error, STATUS_INVALID, "name the role or the algorithm to roll");
    }
    return status == STATUS_OK ? dnssec_commit(call, &zone, false) : status;
}

static enum status confirm(struct call *call)
{
    struct signed_zone zone;
    enum status status = dnssec_find_signed(call, &zone);
    if (status != STATUS_OK) {
        return status;
    }
    const struct keyring *keyring = &zone.lifecycle.keyring;
    if (keyring_awaits_parent_since(keyring) != NEVER) {
        lifecycle_confirm(&zone.lifecycle, 0);
        return dnssec_commit(call, &zone, false);
    }
    const struct zone_key *early = keyring_find(keyring, ROLE_KSK, KEY_PUBLISHED);
    if (early != NULL && keyring->phase == PHASE_SIGNED) {
        return fail(&call->error, STATUS_REFUSED,
                    "KSK %u has not reached all caches; its DS is not safe before %s",
                    early->pair.tag, clock_format(early->until).text);
    }
    return fail(&call->error, STATUS_REFUSED, "%s is not waiting for its parent",
                name_format(zone.stored.name).text);
}

/* Changes nothing. As a writer it can carry "wait", for a command whose work took many commits. */
static enum status settle(struct call *call)
{
    struct stored_zone zone;
    enum status status = call_find_zone(call, &zone);
    if (status == STATUS_OK) {
        call_set(call, "serial", json_integer(node_serial(call_apex(call, &zone))));
    }
    return status;
}

const struct command dnssec_commands[] = {
    {"dnssec enable", COMMAND_CHANGES, enable, ACCESS_ZONE, .finish = dnssec_finish},
    {"dnssec disable", COMMAND_CHANGES, disable, ACCESS_ZONE, .finish = dnssec_finish},
    {"dnssec roll", COMMAND_CHANGES, roll, ACCESS_ZONE, .finish = dnssec_finish},
    {"dnssec confirm", COMMAND_CHANGES, confirm, ACCESS_ZONE, .finish = dnssec_finish},
    {"dnssec settle", COMMAND_WRITES, settle, ACCESS_ZONE},
    {"dnssec status", COMMAND_SCANS, dnssec_status, ACCESS_ANY, .observe = dnssec_observe},
    {"dnssec ds", COMMAND_READS, dnssec_list_ds, ACCESS_ZONE},
    {"dnssec import", COMMAND_CHANGES, dnssec_import, ACCESS_FULL, .finish = dnssec_finish},
    {"dnssec export", COMMAND_READS, dnssec_export, ACCESS_FULL},
    {0},
};
