/* The commands that keep the fleet's TSIG keys. No reply holds a secret. */
#include "call.h"

#include "roster/named_rows.h"
#include "zonecast/base/encoding.h"

static enum status put(struct call *call, const uint8_t *name, const json_t *setting)
{
    struct draft *draft = call_open(call);
    draft_set_setting(draft, key_setting_of(name).text, setting);
    return call_submit(call, draft);
}

static bool exists(struct call *call, const uint8_t *name)
{
    struct key_setting row = key_setting_of(name);
    return txn_get(call->txn, TABLE_SETTINGS, bytes_of_string(row.text)).size > 0;
}

/* Returns a new reference to an object with the names of each key's peers, under its setting. */
static json_t *list_users(struct txn *txn)
{
    json_t *by_key = json_object();
    struct cursor peers = cursor_open(txn, TABLE_SETTINGS, bytes_of_string(SETTING_PEER_PREFIX));
    for (json_t *peer; (peer = named_rows_next(&peers, SETTING_PEER_PREFIX)) != NULL;
         json_decref(peer)) {
        uint8_t name[NAME_CAPACITY];
        struct error error;
        if (tsig_name_parse(json_get_text(peer, "tsig"), name, &error) == STATUS_OK) {
            struct key_setting key = key_setting_of(name);
            if (json_object_get(by_key, key.text) == NULL) {
                json_object_set_new(by_key, key.text, json_array());
            }
            json_array_append(json_object_get(by_key, key.text), json_object_get(peer, "name"));
        }
    }
    cursor_close(&peers);
    return by_key;
}

static enum status add(struct call *call)
{
    const char *name = json_get_text(call->arguments, "name");
    struct tsig_key key;
    if (tsig_key_parse(name, json_get_text(call->arguments, "algorithm"),
                       json_get_text(call->arguments, "secret"), &key, &call->error) != STATUS_OK) {
        return STATUS_INVALID;
    }
    if (exists(call, key.name) && !json_get_bool(call->arguments, "replace")) {
        return fail(&call->error, STATUS_EXISTS,
                    "there is already a TSIG key named %s; --replace gives it a new secret", name);
    }
    struct buffer secret = {0};
    base64_encode(bytes_of(key.secret, key.secret_size), &secret);
    json_t *setting =
        json_pack("{ss ss}", "algorithm", key.algorithm->name, "secret", buffer_string(&secret));
    enum status status = put(call, key.name, setting);
    json_decref(setting);
    buffer_free(&secret);
    return status;
}

static enum status remove_unless_used(struct call *call, const uint8_t *name, const json_t *users)
{
    if (json_array_size(users) > 0 && !json_get_bool(call->arguments, "force")) {
        return fail(&call->error, STATUS_NEEDS_FORCE,
                    "peer %s uses the key; remove the peer first, or use --force",
                    json_string_value(json_array_get(users, 0)));
    }
    enum status status = put(call, name, NULL);
    for (size_t i = 0; status == STATUS_OK && i < json_array_size(users); i++) {
        problems_add(&call->problems, SEVERITY_WARNING, (struct place){0},
                     "peer %s has no rights until the key is added again",
                     json_string_value(json_array_get(users, i)));
    }
    return status;
}

static enum status remove_key(struct call *call)
{
    const char *text = json_get_text(call->arguments, "name");
    uint8_t name[NAME_CAPACITY];
    if (tsig_name_parse(text, name, &call->error) != STATUS_OK) {
        return STATUS_INVALID;
    }
    if (!exists(call, name)) {
        return fail(&call->error, STATUS_NOT_FOUND, "there is no TSIG key named %s", text);
    }
    json_t *users = list_users(call->txn);
    enum status status =
        remove_unless_used(call, name, json_object_get(users, key_setting_of(name).text));
    json_decref(users);
    return status;
}

static enum status list(struct call *call)
{
    json_t *users = list_users(call->txn);
    json_t *keys = json_array();
    struct cursor rows =
        cursor_open(call->txn, TABLE_SETTINGS, bytes_of_string(SETTING_KEY_PREFIX));
    for (json_t *row; (row = named_rows_next(&rows, SETTING_KEY_PREFIX)) != NULL;
         json_decref(row)) {
        const char *name = json_get_text(row, "name");
        char *setting = mem_printf(SETTING_KEY_PREFIX "%s", name);
        json_t *peers = json_object_get(users, setting);
        free(setting);
        json_array_append_new(keys, json_pack("{ss ss so}", "name", name, "algorithm",
                                              json_get_text(row, "algorithm"), "peers",
                                              peers != NULL ? json_incref(peers) : json_array()));
    }
    call_set(call, "keys", keys);
    json_decref(users);
    cursor_close(&rows);
    return STATUS_OK;
}

const struct command tsig_commands[] = {
    {"tsig add", COMMAND_WRITES, add, ACCESS_FULL},
    {"tsig remove", COMMAND_WRITES, remove_key, ACCESS_FULL},
    {"tsig list", COMMAND_SCANS, list, ACCESS_ALL_ZONES},
    {0},
};
