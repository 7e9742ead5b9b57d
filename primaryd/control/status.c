/* The commands about the primary as a whole. */
#include "call.h"

#include "alias/aliases.h"
#include "fleet/fleet.h"
#include "zonecast/base/encoding.h"

static enum status describe(struct call *call)
{
    struct position head = journal_head(call->txn);
    struct buffer identity = {0};
    hex_encode(bytes_of(head.identity, sizeof head.identity), &identity);
    call_set(call, "version", json_string(ZONECAST_VERSION));
    call_set(call, "store", json_string(buffer_string(&identity)));
    call_set(call, "commit", json_integer((json_int_t)head.commit));
    call_set(call, "admin", json_string(call->author));
    call_set(call, "zones", json_integer((json_int_t)txn_count(call->txn, TABLE_ZONES)));
    if (call->admin.zones == NULL) {
        call_set(call, "secondaries", fleet_describe(call->parts->fleet));
        size_t unloaded = index_unloaded_count(batch_index(call->parts->batch));
        if (unloaded > 0) {
            problems_add(&call->problems, SEVERITY_WARNING, (struct place){0},
                         "zones that are not loaded and get SERVFAIL here: %zu; the log names them",
                         unloaded);
        }
    }
    buffer_free(&identity);
    return STATUS_OK;
}

/* Changes nothing, but lets --wait wait for all that came before. */
static enum status wait_for_all(struct call *call)
{
    if (call->admin.zones == NULL) { /* Warnings would name the targets of other zones. */
        aliases_list_targets(call->parts->aliases, &call->targets);
    }
    return STATUS_OK;
}

const struct command status_commands[] = {
    {"status", COMMAND_READS, describe, ACCESS_ANY},
    {"wait", COMMAND_WRITES, wait_for_all, ACCESS_ANY},
    {0},
};
