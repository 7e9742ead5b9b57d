/* Replaces all of a zone's records. */
#include "zone.h"

#include "draft/edit.h"
#include "zonecast/dns/name_text.h"
#include "zonecast/zone/difference.h"

enum {
    /* Fewer records than this are quickly put back, and a small zone often loses half of its own.
     */
    LOSS_WORTH_ASKING = 20
};

static size_t count_records(struct bytes node)
{
    size_t count = 0;
    for (struct rrset set; node_next(&node, &set);) {
        count += (set.flags & RRSET_DERIVED) || rrset_is_proof(set) ? 0 : rrset_count(set);
    }
    return count;
}

static size_t count_zone(struct draft_zone *zone)
{
    size_t count = 0;
    struct zone_scan scan;
    zone_scan_open(&scan, zone->draft->txn, &zone->stored);
    for (struct stored_node stored; zone_scan_next(&scan, &stored);) {
        count += count_records(stored.node);
    }
    zone_scan_close(&scan);
    return count;
}

/* Catches a truncated file, or that of another zone. A record that gives way to another at the same
 * name is not lost, so renumbering every host passes. */
static enum status check_loss(struct call *call, struct draft_zone *zone)
{
    size_t lost = 0;
    size_t gained = 0;
    for (size_t i = 0; i < zone->node_count; i++) {
        size_t before = count_records(zone->nodes[i]->before);
        size_t after = count_records(zone->nodes[i]->after);
        lost += before - MIN(before, after);
        gained += after - MIN(before, after);
    }
    size_t held = lost >= LOSS_WORTH_ASKING ? count_zone(zone) + lost - gained : SIZE_MAX;
    if (lost <= held / 2) {
        return STATUS_OK;
    }
    call_set(call, "loss",
             json_pack("{sI sI}", "records", (json_int_t)lost, "of", (json_int_t)held));
    fail(&call->error, STATUS_NEEDS_FORCE,
         "the import would remove %zu of the %zu records of %s, which needs --force", lost, held,
         name_format(zone->stored.name).text);
    if (!json_get_bool(call->arguments, "dry-run")) {
        return STATUS_NEEDS_FORCE;
    }
    problems_add(&zone->draft->problems, SEVERITY_WARNING, (struct place){0}, "%s",
                 call->error.text);
    return STATUS_OK;
}

static enum status replace(struct call *call, const struct changeset *records)
{
    struct draft_zone *zone = zone_change_open(call, true);
    if (zone == NULL) {
        return call->error.status;
    }
    bool created = zone->event == ZONE_CREATED;
    if (!created && json_get_bool(call->arguments, "only-create")) {
        return fail(&call->error, STATUS_EXISTS, "the zone %s exists already",
                    name_format(zone->stored.name).text);
    }
    edit_replace_zone(zone, records);
    bool guarded = !created && !json_get_bool(call->arguments, "force") &&
                   !json_get_bool(call->arguments, "accept-loss");
    if (guarded && check_loss(call, zone) != STATUS_OK) {
        problems_free(&call->draft->problems);
        return STATUS_NEEDS_FORCE;
    }
    call_set(call, "created", json_boolean(created));
    return zone_change_describe(call, zone);
}

enum status zone_import(struct call *call)
{
    struct changeset records;
    enum status status = zone_change_parse(call, &records);
    if (status == STATUS_OK) {
        status = replace(call, &records);
    }
    changeset_free(&records);
    return status;
}

void zone_diff_arguments(struct call *call)
{
    json_t *asked = call->arguments;
    call->arguments = json_pack("{ss sb sb sb}", "zone", json_get_text(asked, "zone"), "force",
                                true, "dry-run", true, "diff", true);
    json_decref(asked);
}
