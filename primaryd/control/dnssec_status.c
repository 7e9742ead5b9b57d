/* The commands that show a zone's keys, what comes next, and what its operator must do. */
#include "dnssec.h"

#include "dnssec/apex.h"
#include "dnssec/calendar.h"
#include "dnssec/zone_sign.h"
#include "maintenance/key_scheduler.h"
#include "zonecast/base/clock.h"
#include "zonecast/dns/name_text.h"
#include "zonecast/zone/changeset.h"

static json_t *list_keys(const struct keyring *keyring)
{
    json_t *keys = json_array();
    for (size_t i = 0; i < keyring->count; i++) {
        const struct zone_key *key = &keyring->keys[i];
        json_array_append_new(keys, json_pack("{si ss ss ss so so}", "tag", key->pair.tag, "role",
                                              key_role_names[key->role], "algorithm",
                                              key_algorithm_name(key->pair.algorithm), "state",
                                              key_state_names[key->state], "since",
                                              json_of_time(key->since), "until",
                                              json_of_time(key->until)));
    }
    return keys;
}

/* What happens when the key's time is up. */
static const char *fate(const struct keyring *keyring, const struct zone_key *key)
{
    switch (key->state) {
    case KEY_INTRODUCED:
        return "is published";
    case KEY_PUBLISHED:
        if (key->role == ROLE_ZSK) {
            return "starts signing";
        }
        return keyring->phase == PHASE_SIGNED ? "is ready for its DS" : "has reached all caches";
    case KEY_ACTIVE:
        return "gets a successor";
    default:
        return "is removed";
    }
}

/* Looks at the parent are left out, since they go on all the time. */
static json_t *next_event(const struct keyring *keyring, int64_t *time)
{
    if (keyring->sweep != 0) {
        *time = keyring->sweep_at;
        return json_string("the pass over the zone goes on");
    }
    const struct zone_key *next = NULL;
    int64_t renewal = keyring->expiry != NEVER ? keyring->expiry - RENEW_AHEAD : NEVER;
    *time = MIN(renewal, keyring->phase_until);
    for (size_t i = 0; i < keyring->count; i++) {
        if (keyring->keys[i].until < *time) {
            next = &keyring->keys[i];
            *time = next->until;
        }
    }
    if (next != NULL) {
        return json_sprintf("%s %u %s", key_role_title(next->role), next->pair.tag,
                            fate(keyring, next));
    }
    return json_string(*time == renewal ? "signatures are renewed"
                                        : "the keys and signatures are removed");
}

static json_t *action(const struct keyring *keyring)
{
    if (keyring->phase == PHASE_LEAVING) {
        return json_string("remove the zone's DS records from the parent");
    }
    if (keyring->phase != PHASE_SIGNED) {
        return json_null();
    }
    const struct zone_key *key = keyring_find(keyring, ROLE_KSK, KEY_READY);
    key = key != NULL ? key : keyring_find(keyring, ROLE_KSK, KEY_PUBLISHED);
    if (key == NULL) {
        return json_null();
    }
    const char *deed = keyring_has(keyring, ROLE_KSK, KEY_ACTIVE)
                           ? "replace the parent's DS with that of"
                           : "give the parent the DS of";
    if (key->state == KEY_PUBLISHED) {
        return json_sprintf("after %s, %s KSK %u", clock_format(key->until).text, deed,
                            key->pair.tag);
    }
    return json_sprintf("%s KSK %u, which 'dnsctl dnssec ds' prints", deed, key->pair.tag);
}

static json_t *describe_keyring(const struct keyring *keyring)
{
    int64_t time;
    json_t *event = next_event(keyring, &time);
    return json_pack("{ss ss ss sI so so so so sb}", "state", phase_names[keyring->phase],
                     "algorithm", key_algorithm_name(keyring->algorithm), "denial",
                     keyring->serves_nsec3 ? "nsec3" : "nsec", "zsk-lifetime",
                     (json_int_t)keyring->zsk_lifetime, "keys", list_keys(keyring), "next-event",
                     event, "next-event-at", json_of_time(time), "action", action(keyring),
                     "awaits-parent", keyring_awaits_parent_since(keyring) != NEVER);
}

static json_t *describe_keyless(struct bytes apex)
{
    if (!signed_elsewhere(apex)) {
        return json_pack("{ss}", "state", "unsigned");
    }
    return json_pack("{ss ss ss}", "state", "signed-elsewhere", "denial",
                     node_has_written(apex, TYPE_NSEC3PARAM) ? "nsec3" : "nsec", "action",
                     "import a newly signed file before the signatures expire");
}

void dnssec_observe(struct call *call)
{
    call->observed = key_scheduler_progress(call->parts->key_scheduler);
}

static json_t *progress_of(const struct call *call, const uint8_t *zone,
                           const struct keyring *keyring)
{
    const json_t *sweep = json_object_get(call->observed, name_format(zone).text);
    bool current = json_get_integer(sweep, "ticket") == keyring->sweep;
    return json_integer(current ? json_get_integer(sweep, "percent") : 0);
}

static void describe(const struct call *call, const struct stored_zone *zone, json_t *out)
{
    struct keyring keyring;
    bool has_keyring = keyring_load(call->txn, zone->name, &keyring);
    json_object_update_new(
        out, json_pack("{ss sn sn sn s[] sn sn sn sb so so}", "zone", name_format(zone->name).text,
                       "algorithm", "denial", "zsk-lifetime", "keys", "next-event", "next-event-at",
                       "action", "awaits-parent", false, "expiry",
                       json_of_time(calendar_get(call->txn, CALENDAR_EXPIRY, zone)), "progress",
                       has_keyring && keyring.sweep != 0 ? progress_of(call, zone->name, &keyring)
                                                         : json_null()));
    json_object_update_new(out, has_keyring ? describe_keyring(&keyring)
                                            : describe_keyless(call_apex(call, zone)));
}

void dnssec_finish(struct call *call, enum status status)
{
    struct stored_zone zone;
    if (status == STATUS_OK && zone_find(call->txn, call->change.zone, &zone)) {
        call_set(call, "changed", json_boolean(call->change.changed));
        call_set(call, "serial", json_integer(call->change.serial));
        dnssec_observe(call);
        describe(call, &zone, call->result);
    }
}

enum status dnssec_status(struct call *call)
{
    struct stored_zone zone;
    if (json_get_string(call->arguments, "zone") != NULL) {
        enum status status = call_find_zone(call, &zone);
        if (status == STATUS_OK) {
            describe(call, &zone, call->result);
        }
        return status;
    }
    json_t *zones = json_array();
    for (const uint8_t *last = NULL; zone_find_after(call->txn, last, &zone); last = zone.name) {
        if (call_covers(call, zone.name) &&
            (keyring_exists(call->txn, zone.name) ||
             calendar_get(call->txn, CALENDAR_EXPIRY, &zone) != NEVER) &&
            call_charge_row(call)) {
            json_t *item = json_object();
            describe(call, &zone, item);
            json_array_append_new(zones, item);
        }
    }
    call_set(call, "zones", zones);
    return STATUS_OK;
}

static void list_ds(struct call *call, const uint8_t *zone, struct bytes dnskey, uint32_t ttl)
{
    struct buffer ds = {0};
    dnskey_write_ds(dnskey, zone, &ds);
    edit_write(&(struct edit){EDIT_ADD, {zone, TYPE_DS, ttl, buffer_view(&ds)}}, &call->records);
    buffer_free(&ds);
}

static enum status list_our_ds(struct call *call, const uint8_t *zone,
                               const struct keyring *keyring)
{
    if (keyring->phase != PHASE_SIGNED) {
        return fail(&call->error, STATUS_INVALID, "%s is %s, so its parent must have no DS for it",
                    name_format(zone).text,
                    keyring->phase == PHASE_SIGNING ? "not fully signed yet"
                                                    : "on its way to being unsigned");
    }
    struct buffer dnskey = {0};
    for (size_t i = 0; i < keyring->count; i++) {
        if (apex_wants_ds(keyring, &keyring->keys[i])) {
            dnskey.size = 0;
            key_write_dnskey(&keyring->keys[i].pair, &dnskey);
            list_ds(call, zone, buffer_view(&dnskey), keyring->dnskey_ttl);
        }
    }
    buffer_free(&dnskey);
    return STATUS_OK;
}

/* Another signer says which keys it means by CDNSKEY, or else by their flags. */
static enum status list_foreign_ds(struct call *call, const uint8_t *zone, struct bytes apex)
{
    struct rrset set = node_written(apex, TYPE_CDNSKEY);
    set = rrset_exists(set) ? set : node_written(apex, TYPE_DNSKEY);
    for (struct bytes dnskey; rrset_next(&set.records, &dnskey);) {
        if (load_u16(dnskey.data) == (KEY_FLAG_ZONE | KEY_FLAG_SEP)) {
            list_ds(call, zone, dnskey, set.ttl);
        }
    }
    return call->records.size > 0 ? STATUS_OK
                                  : fail(&call->error, STATUS_NOT_FOUND,
                                         "%s is signed elsewhere, and marks no key for its parent",
                                         name_format(zone).text);
}

enum status dnssec_list_ds(struct call *call)
{
    struct signed_zone zone;
    enum status status = dnssec_find(call, &zone);
    if (status != STATUS_OK) {
        return status;
    }
    const uint8_t *name = zone.stored.name;
    struct bytes apex = call_apex(call, &zone.stored);
    if (signed_elsewhere(apex)) {
        return list_foreign_ds(call, name, apex);
    }
    status = dnssec_find_signed(call, &zone);
    return status == STATUS_OK ? list_our_ds(call, name, &zone.lifecycle.keyring) : status;
}
