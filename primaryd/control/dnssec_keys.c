/* The commands that bring private keys in and take them out. */
#include "dnssec.h"

#include "dnssec/adopt.h"
#include "dnssec/foreign.h"
#include "dnssec/zone_sign.h"
#include "zonecast/base/log.h"
#include "zonecast/dns/name_text.h"

enum {
    FILES_MAX = 64 /* A signer's directory also holds the keys that it has done with. */
};

static enum status read_files(struct call *call, const uint8_t *zone, struct rrset served,
                              struct key_file *files, size_t *count)
{
    const json_t *list = json_object_get(call->arguments, "files");
    *count = json_array_size(list);
    if (*count == 0 || *count > FILES_MAX) {
        return fail(&call->error, STATUS_INVALID, "name from 1 to %d keys", FILES_MAX);
    }
    for (size_t i = 0; i < *count; i++) {
        const json_t *item = json_array_get(list, i);
        if (keyfile_parse(zone, served, json_get_string(item, "public"),
                          json_get_text(item, "private"), &files[i], &call->error) != STATUS_OK) {
            return fail(&call->error, STATUS_INVALID, "%.300s: %s", json_get_text(item, "name"),
                        call->error.text);
        }
    }
    return STATUS_OK;
}

static enum status adopt(struct call *call, struct signed_zone *zone)
{
    const uint8_t *name = zone->stored.name;
    struct bytes apex = call_apex(call, &zone->stored);
    struct key_file files[FILES_MAX];
    struct adoption adoption = {
        .files = files,
        .served = signed_elsewhere(apex) ? node_written(apex, TYPE_DNSKEY) : (struct rrset){0},
        .nsec3 = node_has_written(apex, TYPE_NSEC3PARAM),
        .force = json_get_bool(call->arguments, "force"),
        .warnings = &call->problems,
    };
    if (dnssec_read_chain(call, zone, &adoption.nsec3) != STATUS_OK ||
        read_files(call, name, adoption.served, files, &adoption.count) != STATUS_OK) {
        return STATUS_INVALID;
    }
    return adopt_keys(&zone->lifecycle, &adoption, &call->error);
}

enum status dnssec_import(struct call *call)
{
    struct signed_zone zone;
    enum status status = dnssec_find(call, &zone);
    if (status != STATUS_OK) {
        return status;
    }
    if (zone.has_keyring) {
        return fail(&call->error, STATUS_EXISTS, "%s has keys here already",
                    name_format(zone.stored.name).text);
    }
    status = adopt(call, &zone);
    if (status == STATUS_OK) {
        uint8_t owner[NAME_CAPACITY];
        uint16_t type;
        status = dnssec_commit(call, &zone, foreign_find(call->txn, &zone.stored, owner, &type));
    }
    return status;
}

static bool is_listed_before(const struct keyring *keyring, const struct zone_key *key)
{
    for (const struct zone_key *other = keyring->keys; other != key; other++) {
        if (key_equal(&other->pair, &key->pair)) {
            return true;
        }
    }
    return false;
}

enum status dnssec_export(struct call *call)
{
    struct signed_zone zone;
    enum status status = dnssec_find_signed(call, &zone);
    if (status != STATUS_OK) {
        return status;
    }
    const struct keyring *keyring = &zone.lifecycle.keyring;
    json_t *files = json_array();
    for (size_t i = 0; i < keyring->count; i++) {
        const struct zone_key *key = &keyring->keys[i];
        if (key->pair.has_secret && !is_listed_before(keyring, key)) {
            json_array_append_new(files,
                                  keyfile_format(zone.stored.name, key, keyring->dnskey_ttl));
        }
    }
    call_set(call, "files", files);
    log_info("%s: the private keys are exported by %s", name_format(zone.stored.name).text,
             call->author);
    return STATUS_OK;
}
