#include "call.h"

#include "zonecast/base/clock.h"
#include "zonecast/dns/name_text.h"
#include "zonecast/link/control.h"

bool call_covers(const struct call *call, const uint8_t *zone)
{
    return admin_covers(&call->admin, zone);
}

enum status call_authorise(struct call *call, const struct command *command)
{
    const struct admin *admin = &call->admin;
    if (admin->read_only && (command_writes(command) || command->access == ACCESS_FULL)) {
        return fail(&call->error, STATUS_FORBIDDEN, "the key %s is read-only, and may not run '%s'",
                    admin->name, command->name);
    }
    if (admin->zones == NULL || command->access == ACCESS_ANY) {
        return STATUS_OK;
    }
    if (command->access == ACCESS_ZONE && json_get_string(call->arguments, "zone") != NULL) {
        uint8_t name[NAME_CAPACITY];
        return call_zone_name(call, name);
    }
    return fail(&call->error, STATUS_FORBIDDEN,
                "the key %s is limited to its zones, and may not run '%s'%s", admin->name,
                command->name, command->access == ACCESS_ZONE ? " without naming one" : "");
}

int64_t call_deadline(const struct call *call, const char *argument)
{
    json_int_t seconds = json_get_integer(call->arguments, argument);
    return clock_steady_ms() + MIN(MAX(seconds, 0), TIMEOUT_SECONDS_MAX) * MS_PER_SECOND;
}

enum status call_new_key(struct call *call, struct curve_key *key)
{
    enum status status = curve_parse(json_get_text(call->arguments, "key"), key, &call->error);
    if (status == STATUS_OK &&
        bytes_equal(curve_bytes(key), curve_bytes(&call->parts->config->admin_key))) {
        return fail(&call->error, STATUS_EXISTS,
                    "that key is already in use, as control.admin-key");
    }
    return status;
}

enum status call_zone_name(struct call *call, uint8_t *name)
{
    enum status status =
        name_parse(json_get_text(call->arguments, "zone"), NAME_ROOT, name, &call->error);
    if (status != STATUS_OK) {
        return status;
    }
    name_lower(name, name);
    call_set(call, "zone", json_string(name_format(name).text));
    if (!call_covers(call, name)) {
        return fail(&call->error, STATUS_FORBIDDEN, "the key %s has no rights over %s",
                    call->author, name_format(name).text);
    }
    return STATUS_OK;
}

enum status call_find_zone(struct call *call, struct stored_zone *zone)
{
    uint8_t name[NAME_CAPACITY];
    enum status status = call_zone_name(call, name);
    if (status == STATUS_OK && !zone_find(call->txn, name, zone)) {
        return fail(&call->error, STATUS_NOT_FOUND, "there is no zone %s", name_format(name).text);
    }
    return status;
}

struct bytes call_apex(const struct call *call, const struct stored_zone *zone)
{
    return zone_get(call->txn, zone, SPACE_NAMES, zone->name);
}

struct draft *call_open(struct call *call)
{
    return commit_open(call->parts->committer, CAUSE_OPERATOR, call->author);
}

enum status call_submit(struct call *call, struct draft *draft)
{
    enum status status = commit_submit(call->parts->committer, draft, &call->error);
    if (status == STATUS_OK && draft->zone_count > 0) {
        call_set(call, "changed", json_boolean(draft_zone_changed(draft->zones[0])));
        call_set(call, "serial", json_integer(draft_serial(draft->zones[0])));
    }
    problems_merge(&call->problems, &draft->problems);
    draft_free(draft);
    return status;
}

bool call_charge_row(struct call *call)
{
    enum {
        ROW_WORK = 8,
        ROW_MEMORY = 1024
    };
    return txn_charge_work(call->txn, ROW_WORK) && txn_charge_memory(call->txn, ROW_MEMORY);
}

void call_clear_reply(struct call *call)
{
    json_object_clear(call->result);
    buffer_free(&call->records);
    problems_free(&call->problems);
}

/* To a failed transaction zones look empty, so nothing else that the reply says can be trusted. */
enum status call_fail_to_store(struct call *call, const struct error *cause)
{
    json_t *zone = json_incref(json_object_get(call->result, "zone"));
    call_clear_reply(call);
    if (zone != NULL) {
        call_set(call, "zone", zone);
    }
    return fail(&call->error, cause->status, "nothing was changed: %s", cause->text);
}

void call_release(struct call *call)
{
    if (call->deferred.release != NULL) {
        call->deferred.release(call->deferred.context);
    }
    change_release(&call->change);
    admin_release(&call->admin);
    json_decref(call->arguments);
    json_decref(call->observed);
    json_decref(call->result);
    buffer_free(&call->records);
    buffer_free(&call->targets);
    problems_free(&call->problems);
}

void call_set(struct call *call, const char *member, json_t *value)
{
    json_object_set_new(call->result, member, value);
}
