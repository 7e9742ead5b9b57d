/* Takes a command that changes a zone through commit/change.h. */
#include "call.h"

enum {
    /* Even parsing more would take much of the main thread's budget. */
    SMALL_CHANGESET_MAX = 256 << 10
};

static enum status compose(struct change *change, struct draft *draft)
{
    struct call *call = change->context;
    uint8_t name[NAME_CAPACITY];
    call_clear_reply(call);
    call_zone_name(call, name);
    call->draft = draft;
    call->txn = draft->txn;
    draft->allow_occluded = json_get_bool(call->arguments, "force");
    enum status status = call->command->run(call);
    call->draft = NULL;
    call->txn = NULL;
    if (status != STATUS_OK) {
        change->error = call->error;
    }
    return status;
}

static enum status authorise(struct change *change)
{
    struct call *call = change->context;
    struct admins *admins = &call->context->admins;
    const struct control_config *config = call->parts->config;
    if (!admins_know(admins, config, &call->admin.key)) {
        return admins_refuse_removed(&change->error);
    }
    if (call->admin.zones != NULL) {
        change->growth_max = admins_room(admins, &call->admin, batch_txn(call->parts->batch),
                                         (uint64_t)config->limited_key_megabytes << 20);
    }
    return STATUS_OK;
}

static void done(struct change *change, enum status status)
{
    struct call *call = change->context;
    call->error = change->error;
    if (change->dry_run && change->problems.errors > 0) {
        fail(&call->error, STATUS_REFUSED, "the change would be refused");
    } else if (status == STATUS_STORE || status == STATUS_NO_MEMORY) {
        call_fail_to_store(call, &change->error);
    }
    if (status == STATUS_OK && !change->dry_run) {
        admins_note_growth(&call->context->admins, &call->admin, change->growth);
        buffer_append(&call->targets, buffer_view(&change->targets));
    }
    problems_merge(&call->problems, &change->problems);
    if (call->command->finish != NULL) {
        call->txn = batch_txn(call->parts->batch);
        call->command->finish(call, status);
        call->txn = NULL;
    }
    call->complete(call, status);
}

void call_change(struct call *call)
{
    if (call->command->observe != NULL) {
        call->command->observe(call);
    }
    call->change = (struct change){
        .cause = CAUSE_OPERATOR,
        .author = call->author,
        .dry_run =
            call->command->kind == COMMAND_COMPARES || json_get_bool(call->arguments, "dry-run"),
        .large = call->changeset.size > SMALL_CHANGESET_MAX,
        .meter = call->meter,
        .compose = compose,
        .authorise = authorise,
        .done = done,
        .context = call,
    };
    enum status status = call_zone_name(call, call->change.zone);
    if (status == STATUS_OK) {
        change_submit(call->parts->committer, &call->change);
    } else {
        call->complete(call, status);
    }
}
