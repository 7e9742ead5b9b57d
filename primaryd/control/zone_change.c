/* The beginning and the end of every change that an operator makes to a zone. */
#include "zone.h"

#include "zonecast/dns/name_text.h"
#include "zonecast/zone/difference.h"

static enum status check_serial(struct call *call, const struct draft_zone *zone)
{
    const json_t *expected = json_object_get(call->arguments, "if-serial");
    if (expected == NULL || json_integer_value(expected) == zone->before.serial) {
        return STATUS_OK;
    }
    call_set(call, "serial", json_integer(zone->before.serial));
    return fail(
        &call->error, STATUS_SERIAL_MISMATCH, "%s is at serial %u, not %lld; nothing was changed",
        name_format(zone->stored.name).text, zone->before.serial, json_integer_value(expected));
}

struct draft_zone *zone_change_open(struct call *call, bool may_create)
{
    const uint8_t *name = call->change.zone;
    struct draft_zone *zone = draft_zone(call->draft, name);
    if (zone != NULL) {
        return check_serial(call, zone) == STATUS_OK ? zone : NULL;
    }
    if (may_create && json_object_get(call->arguments, "if-serial") == NULL) {
        return draft_create_zone(call->draft, name);
    }
    fail(&call->error, STATUS_NOT_FOUND, "there is no zone %s", name_format(name).text);
    return NULL;
}

enum status zone_change_parse(struct call *call, struct changeset *out)
{
    *out = (struct changeset){0};
    if (!txn_charge_memory(call->txn, call->changeset.size)) { /* Its keys take about as much. */
        return txn_check(call->txn, &call->error);
    }
    return changeset_parse(call->changeset, call->change.zone, out, &call->error);
}

enum status zone_change_describe(struct call *call, struct draft_zone *zone)
{
    struct difference difference = {
        .edits = &call->records,
        .edits_max = json_get_bool(call->arguments, "diff") ? SIZE_MAX : 0,
    };
    for (size_t i = 0, listed = 0;
         i < zone->node_count && txn_charge_memory(call->txn, call->records.size - listed); i++) {
        const struct draft_node *node = zone->nodes[i];
        listed = call->records.size;
        difference_add(&difference, node->owner, node->before, node->after);
    }
    if (zone->event != ZONE_DELETED) {
        call_set(call, "added", json_integer((json_int_t)difference.added));
        call_set(call, "removed", json_integer((json_int_t)difference.removed));
    }
    return STATUS_OK;
}

void zone_change_finish(struct call *call, enum status status)
{
    const struct change *change = &call->change;
    bool judged = status == STATUS_OK || change->problems.errors > 0;
    if (change->dry_run && judged) {
        call_set(call, "dry-run", json_true());
    } else if (status != STATUS_OK) {
        json_object_del(call->result, "added");
        json_object_del(call->result, "removed");
        buffer_free(&call->records);
    }
    if (change->dry_run ? judged : status == STATUS_OK && change->event != ZONE_DELETED) {
        call_set(call, "changed", json_boolean(change->changed));
        if (!change->dry_run || change->event != ZONE_CREATED) {
            call_set(call, "serial", json_integer(change->serial));
        }
    }
    if (status != STATUS_OK && json_object_get(call->result, "created") != NULL) {
        call_set(call, "created", json_false());
    }
}
