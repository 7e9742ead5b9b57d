/* The commands that check on the fleet as a whole. */
#include "call.h"

#include "fleet/fleet.h"
#include "zonecast/base/clock.h"
#include "zonecast/dns/name_text.h"

static enum status describe(struct call *call)
{
    call_set(call, "commit", json_integer((json_int_t)journal_head(call->txn).commit));
    call_set(call, "secondaries", fleet_describe(call->parts->fleet));
    return STATUS_OK;
}

static json_t *list_damaged_zones(struct txn *txn)
{
    json_t *names = json_array();
    struct stored_zone zone;
    for (const uint8_t *last = NULL; zone_find_after(txn, last, &zone); last = zone.name) {
        if (!zone_is_intact(txn, &zone)) {
            json_array_append_new(names, json_string(name_format(zone.name).text));
        }
    }
    return names;
}

static bool is_verified(void *deadline, struct call *call, enum status *status)
{
    if (fleet_is_comparing(call->parts->fleet) && clock_steady_ms() < *(int64_t *)deadline) {
        return false;
    }
    call_set(call, "secondaries", fleet_comparisons(call->parts->fleet));
    *status = STATUS_OK;
    return true;
}

static void start_comparing(struct call *call)
{
    fleet_compare(call->parts->fleet);
    int64_t *deadline = NEW(int64_t);
    *deadline = call_deadline(call, "timeout");
    call->deferred = (struct deferred_reply){is_verified, free, deadline};
}

static enum status verify(struct call *call)
{
    call_set(call, "zones", json_integer((json_int_t)txn_count(call->txn, TABLE_ZONES)));
    call_set(call, "damaged-on-primary", list_damaged_zones(call->txn));
    return STATUS_OK;
}

const struct command fleet_commands[] = {
    {"fleet status", COMMAND_READS, describe, ACCESS_ALL_ZONES},
    {"fleet verify", COMMAND_SCANS, verify, ACCESS_FULL, .observe = start_comparing},
    {0},
};
