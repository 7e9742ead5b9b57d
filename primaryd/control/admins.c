#include "admins.h"

#include <stdio.h>

#include "roster/roster.h"
#include "zonecast/base/clock.h"
#include "zonecast/base/memory.h"
#include "zonecast/dns/name_text.h"
#include "zonecast/zone/zones.h"

static json_t *set_of(const json_t *list)
{
    json_t *set = json_object();
    for (size_t i = 0; i < json_array_size(list); i++) {
        json_object_set_new(set, json_string_value(json_array_get(list, i)), json_true());
    }
    return set;
}

static void add(struct admins *admins, const json_t *entry)
{
    struct curve_key key;
    struct error error;
    if (curve_parse(json_get_text(entry, "key"), &key, &error) != STATUS_OK ||
        map_get(&admins->by_key, curve_bytes(&key)) != NULL) {
        return;
    }
    const json_t *zones = json_object_get(entry, "zones");
    struct admin *admin = NEW(struct admin);
    snprintf(admin->name, sizeof admin->name, "%s", json_get_text(entry, "name"));
    admin->key = key;
    admin->read_only = json_get_bool(entry, "read-only");
    admin->zones = zones != NULL ? set_of(zones) : NULL;
    map_add(&admins->by_key, curve_bytes(&admin->key), admin);
}

void admins_load(struct admins *admins, struct store *store)
{
    struct txn txn = txn_read(store);
    json_t *roster = roster_list(&txn, ADMIN_ROLE);
    txn_abort(&txn);
    admins_free(admins);
    for (size_t i = 0; i < json_array_size(roster); i++) {
        add(admins, json_array_get(roster, i));
    }
    json_decref(roster);
}

static void admin_free(void *admin)
{
    admin_release(admin);
    free(admin);
}

void admins_free(struct admins *admins)
{
    map_free(&admins->by_key, admin_free);
}

bool admins_find(const struct admins *admins, const struct control_config *config,
                 const struct curve_key *key, struct admin *out)
{
    if (bytes_equal(curve_bytes(key), curve_bytes(&config->admin_key))) {
        *out = (struct admin){.name = ADMIN_CONFIGURED, .key = *key};
        return true;
    }
    const struct admin *admin = map_get(&admins->by_key, curve_bytes(key));
    if (admin != NULL) {
        *out = *admin;
        json_incref(out->zones);
    }
    return admin != NULL;
}

void admin_release(struct admin *admin)
{
    json_decref(admin->zones);
}

bool admins_know(const struct admins *admins, const struct control_config *config,
                 const struct curve_key *key)
{
    struct admin admin = {0};
    bool known = admins_find(admins, config, key, &admin);
    admin_release(&admin);
    return known;
}

enum status admins_refuse_removed(struct error *error)
{
    return fail(error, STATUS_FORBIDDEN, "this admin key has been removed");
}

bool admin_covers(const struct admin *admin, const uint8_t *zone)
{
    return admin->zones == NULL || json_object_get(admin->zones, name_format(zone).text) != NULL;
}

static uint64_t count_usage(const struct admin *admin, struct txn *txn)
{
    uint64_t usage = 0;
    for (void *member = json_object_iter(admin->zones); member != NULL;
         member = json_object_iter_next(admin->zones, member)) {
        uint8_t name[NAME_CAPACITY];
        struct stored_zone zone;
        struct error error;
        if (name_parse(json_object_iter_key(member), NAME_ROOT, name, &error) == STATUS_OK &&
            zone_find(txn, name, &zone)) {
            usage += zone.size;
        }
    }
    return usage;
}

/* Counting at every change would make an import of all of a key's zones quadratic. */
uint64_t admins_room(struct admins *admins, const struct admin *admin, struct txn *txn,
                     uint64_t limit)
{
    struct admin *held = map_get(&admins->by_key, curve_bytes(&admin->key));
    if (held == NULL) {
        return 0;
    }
    if (clock_steady_ms() - held->counted_at >= MS_PER_SECOND) {
        held->usage = count_usage(held, txn);
        held->counted_at = clock_steady_ms();
    }
    return limit - MIN(limit, held->usage);
}

void admins_note_growth(struct admins *admins, const struct admin *admin, int64_t growth)
{
    struct admin *held = map_get(&admins->by_key, curve_bytes(&admin->key));
    if (held != NULL) {
        held->usage = (uint64_t)MAX((int64_t)held->usage + growth, 0);
    }
}
