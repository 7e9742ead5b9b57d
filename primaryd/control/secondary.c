/* The commands that enrol and remove secondaries. */
#include "call.h"

#include "fleet/fleet.h"

static enum status add(struct call *call)
{
    struct curve_key key;
    if (call_new_key(call, &key) != STATUS_OK) {
        return STATUS_INVALID;
    }
    return fleet_enrol(call->parts->fleet, json_get_text(call->arguments, "name"), &key,
                       &call->error);
}

static enum status remove_secondary(struct call *call)
{
    return fleet_remove(call->parts->fleet, json_get_text(call->arguments, "name"), &call->error);
}

static enum status list(struct call *call)
{
    call_set(call, "fleet-address", json_string(address_format(call->parts->fleet_address).text));
    call_set(call, "secondaries", fleet_describe(call->parts->fleet));
    return STATUS_OK;
}

const struct command secondary_commands[] = {
    {"secondary add", COMMAND_WRITES, add, ACCESS_FULL},
    {"secondary remove", COMMAND_WRITES, remove_secondary, ACCESS_FULL},
    {"secondary list", COMMAND_READS, list, ACCESS_ALL_ZONES},
    {0},
};
