/* The commands that give outside servers and clients their rights, and show how they fare. */
#include "call.h"

#include "catalog/catalog.h"
#include "peers/peers.h"
#include "roster/named_rows.h"
#include "zonecast/base/encoding.h"
#include "zonecast/dns/name_text.h"

/* Commits the named peer's setting, or its removal for NULL. */
static enum status put(struct call *call, const json_t *setting)
{
    struct row_key key;
    enum status status =
        named_row_expect(call->txn, TABLE_SETTINGS, "peer", json_get_text(call->arguments, "name"),
                         setting == NULL, &key, &call->error);
    if (status != STATUS_OK) {
        return status;
    }
    struct draft *draft = call_open(call);
    draft_set_setting(draft, key.text, setting);
    return call_submit(call, draft);
}

static bool is_in_a_zone(struct txn *txn, const struct peer *peer, const uint8_t *name)
{
    struct stored_zone zone;
    for (; !name_is_root(name) && !name_is_wildcard(name); name = name_parent(name)) {
        if (peer->zones.count > 0 ? peer_covers(peer, name) : zone_find(txn, name, &zone)) {
            return true;
        }
    }
    /* A '*' may stand for the name of a zone. */
    return name_is_wildcard(name) || (peer_covers(peer, name) && zone_find(txn, name, &zone));
}

/* Rights may be given ahead of the zone, but a slip of the pen is likelier. */
static void warn_of_unknown_names(struct call *call, const json_t *setting)
{
    struct arena arena = {0};
    struct peer peer;
    uint8_t key_name[NAME_CAPACITY];
    struct stored_zone stored;
    peer_read(setting, &arena, &peer, key_name, &call->error);
    size_t cursor = 0;
    for (const uint8_t *zone; (zone = map_next(&peer.zones, &cursor));) {
        if (!zone_find(call->txn, zone, &stored)) {
            problems_add(&call->problems, SEVERITY_WARNING, (struct place){0},
                         "there is no zone %s yet", name_format(zone).text);
        }
    }
    for (size_t i = 0; i < peer.name_count; i++) {
        if (!is_in_a_zone(call->txn, &peer, peer.names[i])) {
            problems_add(&call->problems, SEVERITY_WARNING, (struct place){0},
                         "%s is in none of the peer's zones; --name takes a full name",
                         name_format(peer.names[i]).text);
        }
    }
    peer_free(&peer);
    arena_free(&arena);
}

static enum status add(struct call *call)
{
    const json_t *setting = json_object_get(call->arguments, "peer");
    const char *key_name = json_get_text(setting, "tsig");
    struct tsig_key key;
    enum status status = peer_check(setting, &call->error);
    if (status == STATUS_OK && key_name[0] != '\0') {
        status = policy_read_key(call->txn, key_name, &key, &call->error);
    }
    if (status == STATUS_OK) {
        status = put(call, setting);
    }
    if (status == STATUS_OK) {
        warn_of_unknown_names(call, setting);
    }
    return status;
}

static enum status remove_peer(struct call *call)
{
    return put(call, NULL);
}

static enum status list(struct call *call)
{
    json_t *rows = named_rows_list(call->txn, TABLE_SETTINGS, SETTING_PEER_PREFIX);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        json_t *row = json_array_get(rows, i);
        peers_describe(call->parts->peers, json_get_text(row, "name"), row);
    }
    call_set(call, "peers", rows);
    return STATUS_OK;
}

struct found_peer {
    struct peer peer;
    struct tsig_key key;
    struct arena arena;
};

/* Reads the peer that the argument "name" names, and puts its setting in the result as "peer". */
static enum status find(struct call *call, struct found_peer *out)
{
    const char *name = json_get_text(call->arguments, "name");
    struct row_key row;
    enum status status =
        named_row_expect(call->txn, TABLE_SETTINGS, "peer", name, true, &row, &call->error);
    if (status != STATUS_OK) {
        return status;
    }
    json_t *setting = json_decode(txn_get(call->txn, TABLE_SETTINGS, bytes_of_string(row.text)));
    uint8_t key_name[NAME_CAPACITY];
    if (peer_read(setting, &out->arena, &out->peer, key_name, &call->error) != STATUS_OK ||
        (!name_is_root(key_name) && policy_read_key(call->txn, json_get_text(setting, "tsig"),
                                                    &out->key, &call->error) != STATUS_OK)) {
        json_decref(setting);
        return fail(&call->error, STATUS_INVALID, "the setting of peer %s is unusable: %s", name,
                    call->error.text);
    }
    out->peer.key = name_is_root(key_name) ? NULL : &out->key;
    json_object_set_new(setting, "name", json_string(name));
    call_set(call, "peer", setting);
    return STATUS_OK;
}

static enum status with_peer(struct call *call,
                             void (*describe)(struct call *, const struct peer *))
{
    struct found_peer found = {0};
    enum status status = find(call, &found);
    if (status == STATUS_OK) {
        describe(call, &found.peer);
    }
    peer_free(&found.peer);
    arena_free(&found.arena);
    return status;
}

static void observe_transfers(struct call *call)
{
    const char *name = json_get_text(call->arguments, "name");
    call->observed =
        json_pack("{s{} so}", "peer", "zones", peers_describe_zones(call->parts->peers, name));
    peers_describe(call->parts->peers, name, json_object_get(call->observed, "peer"));
}

static void describe_zones(struct call *call, const struct peer *peer)
{
    json_object_update(json_object_get(call->result, "peer"),
                       json_object_get(call->observed, "peer"));
    json_t *zones = json_array();
    struct stored_zone zone;
    for (const uint8_t *last = NULL; zone_find_after(call->txn, last, &zone); last = zone.name) {
        if (peer_covers(peer, zone.name)) {
            uint32_t serial = node_serial(call_apex(call, &zone));
            json_t *transfer = json_object_get(json_object_get(call->observed, "zones"),
                                               name_format(zone.name).text);
            json_array_append_new(zones, json_pack("{ss sI sO?}", "name",
                                                   name_format(zone.name).text, "serial",
                                                   (json_int_t)serial, "last-transfer", transfer));
        }
    }
    call_set(call, "zones", zones);
}

static enum status show(struct call *call)
{
    return with_peer(call, describe_zones);
}

static json_t *describe_key(const struct tsig_key *key)
{
    struct buffer secret = {0};
    base64_encode(bytes_of(key->secret, key->secret_size), &secret);
    json_t *described = json_pack("{ss ss ss}", "name", name_format(key->name).text, "algorithm",
                                  key->algorithm->name, "secret", buffer_string(&secret));
    buffer_free(&secret);
    return described;
}

static void list_zones(struct call *call, const struct peer *peer)
{
    uint8_t catalog[NAME_CAPACITY];
    bool has_catalog = catalog_find(call->txn, catalog) && peer_covers(peer, catalog);
    call_set(call, "catalog", has_catalog ? json_string(name_format(catalog).text) : json_null());
    json_t *zones = json_array();
    struct stored_zone zone;
    for (const uint8_t *last = NULL; zone_find_after(call->txn, last, &zone); last = zone.name) {
        if (peer_covers(peer, zone.name) && !(has_catalog && name_equal(zone.name, catalog))) {
            json_array_append_new(zones, json_string(name_format(zone.name).text));
        }
    }
    call_set(call, "zones", zones);
}

static void observe_addresses(struct call *call)
{
    struct config_list listen = call->parts->dns->listen;
    call->observed = json_array();
    for (size_t i = 0; i < listen.count; i++) {
        const union address *address = (const union address *)listen.items + i;
        json_array_append_new(call->observed, json_string(address_format(address).text));
    }
}

/* All that the peer's own configuration needs. */
static void describe_config(struct call *call, const struct peer *peer)
{
    call_set(call, "key", peer->key != NULL ? describe_key(peer->key) : json_null());
    list_zones(call, peer);
    call_set(call, "listen", json_incref(call->observed));
}

static enum status config(struct call *call)
{
    return with_peer(call, describe_config);
}

/* For dnsctl's own requests to an outside server. */
static enum status lend_key(struct call *call)
{
    struct tsig_key key;
    enum status status =
        policy_read_key(call->txn, json_get_text(call->arguments, "name"), &key, &call->error);
    if (status == STATUS_OK) {
        call_set(call, "key", describe_key(&key));
    }
    return status;
}

const struct command peer_commands[] = {
    {"peer add", COMMAND_WRITES, add, ACCESS_FULL},
    {"peer remove", COMMAND_WRITES, remove_peer, ACCESS_FULL},
    {"peer list", COMMAND_READS, list, ACCESS_ALL_ZONES},
    {"peer show", COMMAND_SCANS, show, ACCESS_ALL_ZONES, .observe = observe_transfers},
    {"peer config", COMMAND_SCANS, config, ACCESS_FULL, .observe = observe_addresses},
    {"peer key", COMMAND_READS, lend_key, ACCESS_FULL},
    {0},
};
