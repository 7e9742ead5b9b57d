/* The commands that read and change zones. */
#include "zone.h"

#include "draft/edit.h"
#include "zonecast/dns/name_text.h"

static enum status edit(struct call *call)
{
    struct changeset edits;
    struct draft_zone *zone =
        zone_change_parse(call, &edits) == STATUS_OK ? zone_change_open(call, false) : NULL;
    if (zone != NULL) {
        edit_zone(zone, &edits);
    }
    changeset_free(&edits);
    return zone != NULL ? zone_change_describe(call, zone) : call->error.status;
}

static enum status delete_zone(struct call *call)
{
    struct draft_zone *zone = zone_change_open(call, false);
    if (zone == NULL) {
        return call->error.status;
    }
    draft_delete_zone(zone);
    return STATUS_OK;
}

/* Which records an export lists. */
struct selection {
    unsigned unwanted_flags;
    uint16_t type; /* 0 for all. */
};

static void list_node(struct selection selection, const uint8_t *owner, struct bytes node,
                      struct buffer *out)
{
    if (selection.type == 0 || selection.type == TYPE_SOA) {
        edit_write_set(owner, node_written(node, TYPE_SOA), out);
    }
    for (struct rrset set; node_next(&node, &set);) {
        uint16_t type = rrset_wire_type(set);
        if (!(set.flags & selection.unwanted_flags) && type != TYPE_SOA &&
            (selection.type == 0 || selection.type == type)) {
            edit_write_set(owner, set, out);
        }
    }
}

static enum status list_owner(struct call *call, const struct stored_zone *zone,
                              struct selection selection, const char *text)
{
    uint8_t owner[NAME_CAPACITY];
    if (name_parse(text, zone->name, owner, &call->error) != STATUS_OK) {
        return STATUS_INVALID;
    }
    name_lower(owner, owner);
    if (!name_is_within(owner, zone->name)) {
        return fail(&call->error, STATUS_INVALID, "%s is outside the zone %s",
                    name_format(owner).text, name_format(zone->name).text);
    }
    for (enum space space = SPACE_NAMES; space < SPACE_COUNT; space++) {
        list_node(selection, owner, zone_get(call->txn, zone, space, owner), &call->records);
    }
    return STATUS_OK;
}

/* The SOA comes first. With "derived", the records are those of a transfer. "owner" and "type"
 * narrow the list. */
static enum status export_zone(struct call *call)
{
    struct stored_zone zone;
    enum status status = call_find_zone(call, &zone);
    if (status != STATUS_OK) {
        return status;
    }
    struct selection selection = {
        json_get_bool(call->arguments, "derived") ? RRSET_ANSWERS_ONLY : RRSET_DERIVED,
        (uint16_t)json_get_integer(call->arguments, "type"),
    };
    call_set(call, "serial", json_integer(node_serial(call_apex(call, &zone))));
    const char *owner = json_get_string(call->arguments, "owner");
    if (owner != NULL) {
        return list_owner(call, &zone, selection, owner);
    }
    struct zone_scan scan;
    zone_scan_open(&scan, call->txn, &zone);
    for (struct stored_node stored; zone_scan_next(&scan, &stored);) {
        size_t listed = call->records.size;
        list_node(selection, stored.owner, stored.node, &call->records);
        txn_charge_memory(call->txn, 2 * (call->records.size - listed)); /* Encrypting copies it. */
    }
    zone_scan_close(&scan);
    return STATUS_OK;
}

static enum status list(struct call *call)
{
    json_t *zones = json_array();
    struct stored_zone zone;
    for (const uint8_t *last = NULL; zone_find_after(call->txn, last, &zone); last = zone.name) {
        if (!call_covers(call, zone.name) || !call_charge_row(call)) {
            continue;
        }
        struct bytes apex = call_apex(call, &zone);
        bool is_signed = rrset_exists(node_signatures(apex, node_written(apex, TYPE_SOA)));
        json_array_append_new(zones, json_pack("{ss sI sI sb}", "name", name_format(zone.name).text,
                                               "serial", (json_int_t)node_serial(apex), "names",
                                               (json_int_t)zone.node_count, "signed", is_signed));
    }
    call_set(call, "zones", zones);
    return STATUS_OK;
}

const struct command zone_commands[] = {
    {"zone import", COMMAND_CHANGES, zone_import, ACCESS_ZONE, .finish = zone_change_finish},
    {"zone import-many", COMMAND_DELEGATES, zone_import_many, ACCESS_ANY},
    {"zone diff", COMMAND_COMPARES, zone_import, ACCESS_ZONE, zone_diff_arguments,
     zone_change_finish},
    {"zone edit", COMMAND_CHANGES, edit, ACCESS_ZONE, .finish = zone_change_finish},
    {"zone rollback", COMMAND_CHANGES, zone_rollback, ACCESS_ZONE, .finish = zone_change_finish},
    {"zone delete", COMMAND_CHANGES, delete_zone, ACCESS_ZONE, .finish = zone_change_finish},
    {"zone export", COMMAND_SCANS, export_zone, ACCESS_ZONE},
    {"zone log", COMMAND_SCANS, zone_log, ACCESS_ZONE},
    {"zone list", COMMAND_SCANS, list, ACCESS_ANY},
    {0},
};
