#include "backups.h"

#include "zonecast/base/clock.h"
#include "zonecast/base/log.h"
#include "zonecast/base/loop.h"
#include "zonecast/serve/spool.h"
#include "zonecast/zone/backup.h"

enum {
    SLOTS = 4,
    IDLE_MS = 120000, /* After which a client is taken to have gone. */
    SWEEP_MS = 5000,
};

struct slot {
    struct spool *spool; /* NULL if the slot is free. */
    json_int_t id;
    struct curve_key secret;
    int64_t touched;
    bool awaited;
};

struct backups {
    struct event *sweep;
    struct slot slots[SLOTS];
    json_int_t last_id;
};

static void slot_free(struct slot *slot)
{
    spool_free(slot->spool);
    *slot = (struct slot){0};
}

static void on_sweep(evutil_socket_t fd, short events, void *argument)
{
    struct backups *backups = argument;
    (void)fd, (void)events;
    for (struct slot *slot = backups->slots; slot < backups->slots + SLOTS; slot++) {
        if (!slot->awaited && clock_steady_ms() - slot->touched > IDLE_MS) {
            slot_free(slot);
        }
    }
}

struct backups *backups_new(struct event_base *loop)
{
    struct backups *backups = NEW(struct backups);
    backups->sweep = timer_every(loop, SWEEP_MS, on_sweep, backups);
    return backups;
}

void backups_free(struct backups *backups)
{
    if (backups != NULL) {
        for (size_t i = 0; i < SLOTS; i++) {
            slot_free(&backups->slots[i]);
        }
        event_free(backups->sweep);
        free(backups);
    }
}

/* A free slot has the id 0. */
static struct slot *find_slot(struct backups *backups, json_int_t id)
{
    for (size_t i = 0; i < SLOTS; i++) {
        if (backups->slots[i].id == id) {
            return &backups->slots[i];
        }
    }
    return NULL;
}

static bool write_piece(void *spool, struct bytes piece)
{
    return spool_write(spool, piece);
}

static void produce(void *argument, struct txn *txn, struct spool *spool)
{
    const struct slot *slot = argument;
    backup_write(txn, curve_bytes(&slot->secret), (struct backup_sink){write_piece, spool});
}

static void on_spooled(void *argument)
{
    struct slot *slot = argument;
    slot->touched = clock_steady_ms();
}

static bool is_spooled(void *argument, struct call *call, enum status *status)
{
    struct slot *slot = argument;
    if (!spool_is_ready(slot->spool)) {
        return false;
    }
    slot->awaited = false;
    *status = spool_check(slot->spool, &call->error);
    if (*status == STATUS_OK) {
        log_info("%s is taking a backup", call->author);
        call_set(call, "id", json_integer(slot->id));
    } else {
        slot_free(slot);
    }
    return true;
}

static enum status begin(struct call *call)
{
    struct backups *backups = call->context->backups;
    struct slot *slot = find_slot(backups, 0);
    if (slot == NULL) {
        return fail(&call->error, STATUS_BUSY,
                    "%d backups are under way already; try again in two minutes", SLOTS);
    }
    *slot = (struct slot){
        .id = ++backups->last_id, .secret = call->parts->key->secret, .awaited = true};
    slot->spool = spool_start(batch_store(call->parts->batch), batch_loop(call->parts->batch),
                              (struct spool_job){produce, on_spooled, slot});
    call->deferred = (struct deferred_reply){.is_done = is_spooled, .context = slot};
    return STATUS_OK;
}

/* A reply without a piece is the last. */
static enum status read_piece(struct call *call)
{
    struct slot *slot = find_slot(call->context->backups, json_get_integer(call->arguments, "id"));
    struct bytes piece;
    if (slot == NULL || slot->spool == NULL || slot->awaited) {
        return fail(&call->error, STATUS_NOT_FOUND, "the primary has given this backup up");
    }
    slot->touched = clock_steady_ms();
    if (spool_read(slot->spool, &piece)) {
        buffer_append(&call->records, piece);
        return STATUS_OK;
    }
    enum status status = spool_check(slot->spool, &call->error);
    slot_free(slot);
    return status;
}

const struct command backup_commands[] = {
    {"backup begin", COMMAND_READS, begin, ACCESS_FULL},
    {"backup read", COMMAND_READS, read_piece, ACCESS_FULL},
    {0},
};
