#include "zonecast/zone/policy.h"

#include <sodium.h>
#include <stdio.h>

#include "zonecast/base/log.h"
#include "zonecast/dns/name_text.h"

json_t *alias_policy_to_json(const struct alias_policy *aliases)
{
    return json_pack("{sI sI sb}", "min-lease", (json_int_t)aliases->min_lease, "serve-stale",
                     (json_int_t)aliases->serve_stale, "ub-bit", aliases->ub_bit);
}

static struct alias_policy load_aliases(struct txn *txn)
{
    json_t *setting = json_decode(txn_get(txn, TABLE_SETTINGS, bytes_of_string(SETTING_ALIASES)));
    struct alias_policy aliases = {
        .min_lease = (uint32_t)json_get_integer(setting, "min-lease"),
        .serve_stale = (uint32_t)json_get_integer(setting, "serve-stale"),
        .ub_bit = json_get_bool(setting, "ub-bit"),
    };
    json_decref(setting);
    return aliases;
}

static const char *const secret_members[SECRET_COUNT] = {
    [SECRET_CURRENT] = "current", [SECRET_PREVIOUS] = "previous", [SECRET_NEXT] = "next"};

json_t *cookie_policy_to_json(const struct cookie_policy *cookies)
{
    json_t *setting = json_pack("{sI}", "since", (json_int_t)cookies->since);
    for (size_t i = 0; i < SECRET_COUNT; i++) {
        char hex[2 * COOKIE_SECRET_SIZE + 1];
        sodium_bin2hex(hex, sizeof hex, cookies->secrets[i], COOKIE_SECRET_SIZE);
        json_object_set_new(setting, secret_members[i], json_string(hex));
    }
    return setting;
}

static struct cookie_policy load_cookies(struct txn *txn)
{
    json_t *setting = json_decode(txn_get(txn, TABLE_SETTINGS, bytes_of_string(SETTING_COOKIES)));
    struct cookie_policy cookies = {.known = true, .since = json_get_integer(setting, "since")};
    for (size_t i = 0; i < SECRET_COUNT; i++) {
        const char *hex = json_get_text(setting, secret_members[i]);
        size_t size = 0;
        cookies.known &= sodium_hex2bin(cookies.secrets[i], COOKIE_SECRET_SIZE, hex, strlen(hex),
                                        NULL, &size, NULL) == 0 &&
                         size == COOKIE_SECRET_SIZE;
    }
    json_decref(setting);
    return cookies;
}

struct key_setting key_setting_of(const uint8_t *name)
{
    struct key_setting setting;
    struct name_text text = name_format(name);
    snprintf(setting.text, sizeof setting.text, SETTING_KEY_PREFIX "%.*s",
             (int)MIN(strlen(text.text) - 1, (size_t)NAME_CAPACITY), text.text);
    return setting;
}

static enum status read_key(const char *name, const json_t *setting, struct tsig_key *out,
                            struct error *error)
{
    return tsig_key_parse(name, json_get_text(setting, "algorithm"),
                          json_get_text(setting, "secret"), out, error);
}

enum status policy_read_key(struct txn *txn, const char *name, struct tsig_key *out,
                            struct error *error)
{
    uint8_t parsed[NAME_CAPACITY];
    if (tsig_name_parse(name, parsed, error) != STATUS_OK) {
        return STATUS_INVALID;
    }
    struct key_setting row = key_setting_of(parsed);
    json_t *setting = json_decode(txn_get(txn, TABLE_SETTINGS, bytes_of_string(row.text)));
    if (setting == NULL) {
        return fail(error, STATUS_NOT_FOUND, "there is no TSIG key named %s", name);
    }
    enum status status = read_key(name, setting, out, error);
    json_decref(setting);
    return status;
}

const struct tsig_key *policy_find_key(const struct policy *policy, const uint8_t *name)
{
    return map_get(&policy->keys, name_bytes(name));
}

static void load_key(struct policy *policy, const char *name, const json_t *setting)
{
    struct tsig_key *key = arena_alloc(&policy->arena, sizeof *key);
    struct error error;
    if (read_key(name, setting, key, &error) != STATUS_OK) {
        log_warning("TSIG key %s is not used: %s", name, error.text);
    } else if (policy_find_key(policy, key->name) == NULL) {
        map_add(&policy->keys, name_bytes(key->name), key);
    }
}

static void load_peer(struct policy *policy, const char *name, const json_t *setting)
{
    struct peer peer;
    uint8_t key_name[NAME_CAPACITY];
    struct error error;
    enum status status = peer_read(setting, &policy->arena, &peer, key_name, &error);
    peer.name = name;
    if (status == STATUS_OK && !name_is_root(key_name)) {
        peer.key = policy_find_key(policy, key_name);
        if (peer.key == NULL) {
            status = fail(&error, STATUS_NOT_FOUND, "there is no TSIG key named %s",
                          json_get_text(setting, "tsig"));
        }
    }
    if (status == STATUS_OK) {
        APPEND(policy->peers, policy->peer_count) = peer;
    } else {
        log_warning("peer %s gets no rights: %s", name, error.text);
        peer_free(&peer);
    }
}

/* Passes `load` each setting under a prefix, with the rest of its key. */
static void load_each(struct policy *policy, struct txn *txn, const char *prefix,
                      void (*load)(struct policy *, const char *name, const json_t *setting))
{
    struct cursor cursor = cursor_open(txn, TABLE_SETTINGS, bytes_of_string(prefix));
    for (struct row row; cursor_next(&cursor, &row);) {
        json_t *setting = json_decode(row.value);
        struct bytes rest = bytes_skip(row.key, strlen(prefix));
        char *name = memset(arena_alloc(&policy->arena, rest.size + 1), 0, rest.size + 1);
        load(policy, memcpy(name, rest.data, rest.size), setting);
        json_decref(setting);
    }
    cursor_close(&cursor);
}

struct policy *policy_load(struct txn *txn)
{
    struct policy *policy = NEW(struct policy);
    policy->aliases = load_aliases(txn);
    policy->cookies = load_cookies(txn);
    load_each(policy, txn, SETTING_KEY_PREFIX, load_key);
    load_each(policy, txn, SETTING_PEER_PREFIX, load_peer);
    policy_index_peers(policy);
    return policy;
}

void policy_free(struct policy *policy)
{
    for (size_t i = 0; i < policy->peer_count; i++) {
        peer_free(&policy->peers[i]);
    }
    free(policy->peers);
    free(policy->prefix_kinds);
    map_free(&policy->peers_by_name, NULL);
    map_free(&policy->peers_by_sender, NULL);
    map_free(&policy->keys, NULL);
    arena_free(&policy->arena);
    free(policy);
}
