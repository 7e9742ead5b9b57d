/* Many imports in one request. "zones" lists the arguments of each, and the changeset holds a blob
 * for each. Each is a commit of its own, so a bad zone keeps out no other, but they share syncs. */
#include "zone.h"

#include <stdlib.h>

#include "zonecast/link/control.h"

enum {
    ZONES_PER_REQUEST_MAX = 10000
};

struct imports {
    struct call *many;
    json_t *outcomes;
    size_t unfinished;
};

struct import {
    struct call call; /* First, so that it stands for the import. */
    struct imports *all;
    size_t position;
};

static void finish_one(struct imports *all)
{
    if (--all->unfinished == 0) {
        struct call *many = all->many;
        call_set(many, "zones", all->outcomes);
        free(all);
        many->change.is_synced = true;
        many->complete(many, STATUS_OK);
    }
}

/* Lists what a request for this zone alone would have been answered. */
static void conclude(struct import *import, enum status status)
{
    struct call *call = &import->call;
    struct imports *all = import->all;
    problems_note_cuts(&call->problems);

    call_set(call, "ok", json_boolean(status == STATUS_OK));
    call_set(call, "problems", problems_to_json(&call->problems));
    if (status != STATUS_OK) {
        json_set_error(call->result, &call->error);
    }
    json_array_set(all->outcomes, import->position, call->result);
    buffer_append(&all->many->targets, buffer_view(&call->targets));
    all->many->change.reviews_aliases |= call->change.reviews_aliases;
    call_release(call);
    free(import);
    finish_one(all);
}

static void on_synced(void *argument, const struct sync_result *result)
{
    struct import *import = argument;
    conclude(import, result->failure != NULL ? call_fail_to_store(&import->call, result->failure)
                                             : STATUS_OK);
}

static void complete(struct call *call, enum status status)
{
    if (status == STATUS_OK) {
        change_await_sync(call->parts->committer, &call->change, on_synced, call);
    } else {
        conclude((struct import *)call, status);
    }
}

static void start_one(struct imports *all, size_t position, json_t *arguments, struct bytes records)
{
    const struct call *many = all->many;
    struct import *import = NEW(struct import);
    import->all = all;
    import->position = position;
    import->call = (struct call){
        .context = many->context,
        .parts = many->parts,
        .command = command_find("zone import"),
        .admin = many->admin,
        .author = many->author,
        .arguments = json_incref(arguments),
        .changeset = records,
        .result = json_object(),
        .complete = complete,
    };
    json_incref(import->call.admin.zones);
    json_array_append_new(all->outcomes, json_null());
    all->unfinished++;
    call_change(&import->call);
}

enum status zone_import_many(struct call *call)
{
    const json_t *zones = json_object_get(call->arguments, "zones");
    if (json_array_size(zones) > ZONES_PER_REQUEST_MAX) {
        return fail(&call->error, STATUS_LIMIT, "a request may import at most %d zones",
                    ZONES_PER_REQUEST_MAX);
    }
    struct reader in = reader_of(call->changeset);
    for (size_t i = 0; i < json_array_size(zones); i++) {
        reader_blob(&in);
    }
    if (!reader_done(&in)) {
        return fail(&call->error, STATUS_INVALID, "the records do not match the list of zones");
    }
    struct imports *all = NEW(struct imports);
    *all = (struct imports){call, json_array(), .unfinished = 1};
    in = reader_of(call->changeset);
    for (size_t i = 0; i < json_array_size(zones); i++) {
        start_one(all, i, json_array_get(zones, i), reader_blob(&in));
    }
    finish_one(all);
    return STATUS_OK;
}
