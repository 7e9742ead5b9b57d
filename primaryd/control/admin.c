/* The commands that enrol and remove admin keys. */
#include "call.h"

#include "roster/roster.h"
#include "zonecast/dns/name_text.h"

static void on_synced(void *argument, const struct sync_result *result)
{
    struct command_context *context = argument;
    (void)result;
    admins_load(&context->admins, batch_store(context->parts.batch));
}

static void reload_after_sync(struct call *call)
{
    batch_await(call->parts->batch, on_synced, call->context);
}

static enum status check_name(struct call *call, const char *name)
{
    if (strcmp(name, ADMIN_CONFIGURED) == 0) {
        return fail(
            &call->error, STATUS_INVALID,
            "'%s' is the key in the primary's configuration; change control.admin-key there", name);
    }
    return STATUS_OK;
}

static enum status read_zones(struct call *call, const json_t *given, json_t *zones)
{
    if (json_array_size(given) == 0) {
        return fail(&call->error, STATUS_INVALID, "the zones must be a list of one or more names");
    }
    for (size_t i = 0; i < json_array_size(given); i++) {
        const char *text = json_string_value(json_array_get(given, i));
        uint8_t name[NAME_CAPACITY];
        if (name_parse(text != NULL ? text : "", NAME_ROOT, name, &call->error) != STATUS_OK) {
            return STATUS_INVALID;
        }
        name_lower(name, name);
        json_array_append_new(zones, json_string(name_format(name).text));
    }
    return STATUS_OK;
}

static enum status read_rights(struct call *call, json_t *rights)
{
    const json_t *given = json_object_get(call->arguments, "zones");
    json_object_set_new(rights, "read-only",
                        json_boolean(json_get_bool(call->arguments, "read-only")));
    if (given == NULL) {
        return STATUS_OK;
    }
    json_object_set_new(rights, "zones", json_array());
    return read_zones(call, given, json_object_get(rights, "zones"));
}

static enum status add(struct call *call)
{
    const char *name = json_get_text(call->arguments, "name");
    struct curve_key key;
    if (check_name(call, name) != STATUS_OK || call_new_key(call, &key) != STATUS_OK) {
        return STATUS_INVALID;
    }
    json_t *rights = json_object();
    enum status status = read_rights(call, rights);
    if (status == STATUS_OK) {
        status = roster_add(call->txn, ADMIN_ROLE, name, &key, rights, &call->error);
        reload_after_sync(call);
    }
    json_decref(rights);
    return status;
}

static enum status remove_admin(struct call *call)
{
    const char *name = json_get_text(call->arguments, "name");
    if (check_name(call, name) != STATUS_OK) {
        return STATUS_INVALID;
    }
    reload_after_sync(call);
    return roster_remove(call->txn, ADMIN_ROLE, name, &call->error);
}

static enum status list(struct call *call)
{
    const struct control_config *config = call->parts->config;
    json_t *admins = roster_list(call->txn, ADMIN_ROLE);
    json_array_insert_new(admins, 0,
                          json_pack("{ss ss sb}", "name", ADMIN_CONFIGURED, "key",
                                    curve_format(&config->admin_key).text, "read-only", false));
    call_set(call, "admins", admins);
    char *socket = realpath(config->socket, NULL);
    call_set(call, "control-socket", json_of_text(socket != NULL ? socket : config->socket));
    free(socket);
    if (config->address.any.sa_family != AF_UNSPEC) {
        call_set(call, "control-address", json_string(address_format(&config->address).text));
    }
    return STATUS_OK;
}

const struct command admin_commands[] = {
    {"admin add", COMMAND_WRITES, add, ACCESS_FULL},
    {"admin remove", COMMAND_WRITES, remove_admin, ACCESS_FULL},
    {"admin list", COMMAND_READS, list, ACCESS_ALL_ZONES},
    {0},
};
