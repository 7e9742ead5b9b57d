#include "exchange.h"

#include "backlog.h"

enum {
    /* In the units of overlay.h. A read that needs more starts again on another thread. */
    SCAN_BUDGET = 10000
};

static enum status run_on_snapshot(struct call *call, struct overlay_limits limits,
                                   bool *over_budget)
{
    struct txn snapshot = txn_read(batch_store(call->parts->batch));
    struct txn txn = overlay_open(&snapshot, limits);
    call->txn = &txn;
    enum status status = call->command->run(call);
    call->txn = NULL;
    *over_budget = txn_is_over_budget(&txn);
    if (txn_check(&txn, &call->error) != STATUS_OK) {
        call_clear_reply(call);
        status = call->error.status;
    }
    txn_abort(&txn);
    txn_abort(&snapshot);
    return status;
}

static void answer_read(struct exchange *exchange, enum status status)
{
    if (status == STATUS_OK && exchange->call.deferred.is_done != NULL) {
        waiting_add(exchange);
    } else {
        exchange_answer(exchange, status);
    }
}

static void scan(struct task *task)
{
    struct exchange *exchange = task->context;
    exchange->status = run_on_snapshot(
        &exchange->call, (struct overlay_limits){WORK_UNLIMITED, &task->cancelled}, &(bool){false});
    if (exchange->call.deferred.is_done == NULL) {
        exchange_encode(exchange, exchange->status);
    }
}

static void on_scanned(struct task *task)
{
    struct exchange *exchange = task->context;
    if (task->cancelled) {
        exchange_free(exchange);
    } else {
        answer_read(exchange, exchange->status);
    }
}

static void run_reader(struct exchange *exchange)
{
    struct call *call = &exchange->call;
    if (call->command->observe != NULL) {
        call->command->observe(call);
    }
    bool over_budget;
    uint64_t budget = call->command->kind == COMMAND_SCANS ? SCAN_BUDGET : WORK_UNLIMITED;
    enum status status = run_on_snapshot(call, (struct overlay_limits){budget}, &over_budget);
    if (over_budget) {
        exchange->task = (struct task){.run = scan, .finish = on_scanned, .context = exchange};
        workers_add(exchange->control->readers, &exchange->task);
    } else {
        answer_read(exchange, status);
    }
}

static void on_synced(void *argument, const struct sync_result *result)
{
    struct exchange *exchange = argument;
    struct call *call = &exchange->call;
    if (result->failure != NULL) {
        exchange_answer(exchange, call_fail_to_store(call, result->failure));
    } else if (exchange->waits) {
        meter_follow(call->meter, "waiting for the fleet");
        waiting_add(exchange);
    } else {
        exchange_answer(exchange, STATUS_OK);
    }
}

static void complete(struct call *call, enum status status)
{
    struct exchange *exchange = (struct exchange *)call;
    struct control *control = exchange->control;
    buffer_free(&exchange->changeset);
    if (control->dispatching == exchange) {
        control->dispatching = NULL;
    } else {
        backlog_release(control->backlogs, exchange);
    }
    if (status == STATUS_OK) {
        change_await_sync(call->parts->committer, &call->change, on_synced, exchange);
    } else {
        exchange_answer(exchange, status);
    }
}

static void run_in_batch(struct call *call)
{
    call->txn = batch_txn(call->parts->batch);
    enum status status = call->command->run(call);
    /* If the transaction has failed, its sync tells the cause. */
    complete(call, txn_has_failed(call->txn) ? STATUS_OK : status);
}

static void run_writer(struct exchange *exchange)
{
    struct call *call = &exchange->call;
    struct control *control = exchange->control;
    exchange->waits =
        command_writes(call->command) && json_is_integer(json_object_get(call->arguments, "wait"));
    exchange->deadline = call_deadline(call, "wait");
    call->complete = complete;
    control->dispatching = exchange;
    enum status status;
    if (call->command->kind == COMMAND_WRITES) {
        run_in_batch(call);
    } else if (call->command->kind != COMMAND_DELEGATES) {
        call_change(call);
    } else if ((status = call->command->run(call)) != STATUS_OK) {
        complete(call, status);
    }
    if (control->dispatching != NULL) {
        control->dispatching = NULL;
        backlog_hold(control->backlogs, exchange);
    }
}

void dispatch(struct exchange *exchange)
{
    enum command_kind kind = exchange->call.command->kind;
    (kind == COMMAND_READS || kind == COMMAND_SCANS ? run_reader : run_writer)(exchange);
}
