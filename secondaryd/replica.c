#include "replica.h"

#include <unistd.h>

#include "zonecast/base/clock.h"
#include "zonecast/base/daemon.h"
#include "zonecast/base/log.h"
#include "zonecast/dns/name_text.h"
#include "zonecast/link/frame.h"
#include "zonecast/zone/audit.h"
#include "zonecast/zone/store_files.h"

#define META_CONFIRMED "confirmed"

static void load_position(struct replica *replica)
{
    struct txn txn = txn_read(batch_store(replica->batch));
    replica->position = journal_head(&txn);
    replica->complete = txn_get_number(&txn, META_COMPLETE) != 0;
    txn_abort(&txn);
}

void replica_drop_stages(struct replica *replica)
{
    stage_free(replica->incoming);
    replica->incoming = NULL;
    for (struct stage *stage; (stage = stage_next(replica->batch, NULL)) != NULL;) {
        stage_free(stage);
    }
}

/* A store cannot be replaced under its readers. The service manager starts the daemon again. */
static void on_sync(void *argument, const struct sync_result *result)
{
    struct replica *replica = argument;
    if (result->met_damage) {
        const char *directory = store_directory(batch_store(replica->batch));
        struct error error;
        log_error("the store in %s is damaged; stopping, to fetch all zones at the next start",
                  directory);
        store_set_aside(directory, DAMAGED_SUFFIX, &error);
        _exit(EXIT_REFUSED);
    }
}

void replica_open(struct replica *replica, struct batch *batch)
{
    *replica = (struct replica){.batch = batch};
    load_position(replica);
    struct txn txn = txn_read(batch_store(batch));
    int64_t age = clock_wall_ms() - (int64_t)txn_get_number(&txn, META_CONFIRMED);
    txn_abort(&txn);
    replica->vouched = replica->confirmed = replica->confirmed_on_disk =
        clock_steady_ms() - MAX(age, 0);
    index_confirm(batch_index(batch), replica->confirmed);
    batch_listen(batch, on_sync, replica);
}

void replica_close(struct replica *replica)
{
    if (replica->batch != NULL) {
        replica_drop_stages(replica);
        replica_save_contact(replica, 0);
        batch_stop(replica->batch);
    }
}

static enum status mismatch(struct replica *replica, const uint8_t *zone, struct error *error)
{
    if (txn_check(batch_txn(replica->batch), error) != STATUS_OK) {
        return error->status;
    }
    replica->damaged = true;
    return fail(error, STATUS_INVALID, "our copy of %s differs from the primary's",
                name_format(zone).text);
}

/* Finds our copy of the zone, if the change starts from it. True too if both agree it is absent. */
static bool fits(struct txn *txn, const struct delta_zone *change, struct stored_zone *zone)
{
    if (!zone_find(txn, change->name, zone)) {
        return change->event == ZONE_CREATED;
    }
    return change->event != ZONE_CREATED && digest_equal(zone->digest, change->before.digest);
}

/* A change that was staged on the zone as it was can no longer be committed. */
static void drop_stages_of(struct replica *replica, const uint8_t *zone)
{
    for (struct stage *next = stage_next(replica->batch, NULL); next != NULL;) {
        struct stage *stage = next;
        next = stage_next(replica->batch, stage);
        if (name_equal(stage_change(stage)->name, zone)) {
            stage_free(stage);
        }
    }
}

static enum status commit_stage(struct replica *replica, const struct delta_zone *change,
                                struct error *error)
{
    struct stage *stage = stage_find(replica->batch, change->staged.id);
    if (stage == NULL || !name_equal(stage_change(stage)->name, change->name) ||
        !digest_equal(stage_zone(stage)->digest, change->after.digest)) {
        return fail(error, STATUS_INVALID, "the primary committed a change that it has not staged");
    }
    return stage_commit(stage, replica->position.commit + 1, error);
}

static enum status apply_zone(struct replica *replica, const struct delta_zone *change,
                              struct error *error)
{
    struct txn *txn = batch_txn(replica->batch);
    struct stored_zone zone;
    if (!fits(txn, change, &zone)) {
        return mismatch(replica, change->name, error);
    }
    if (change->staged.id != 0) {
        return commit_stage(replica, change, error);
    }
    if (change->event == ZONE_DELETED) {
        zone_erase(txn, &zone);
        return STATUS_OK;
    }
    if (change->event == ZONE_CREATED) {
        zone = zone_start(txn, change->name);
    }
    struct bytes nodes = change->nodes;
    for (struct delta_node node; delta_next_node(&nodes, &node);) {
        zone_put(txn, &zone, node.space, node.owner, node.before, node.after);
    }
    zone.last_commit = replica->position.commit + 1;
    zone_save(txn, &zone);
    return digest_equal(zone.digest, change->after.digest) ? STATUS_OK
                                                           : mismatch(replica, zone.name, error);
}

enum status replica_apply(struct replica *replica, struct bytes delta, struct error *error)
{
    if (!delta_is_valid(delta)) {
        return fail(error, STATUS_INVALID, "the primary sent a malformed delta");
    }
    struct txn *txn = batch_txn(replica->batch);
    struct bytes parts = delta_read(delta).parts;
    struct bytes settings = parts;
    for (struct delta_setting setting; delta_next_setting(&settings, &setting);) {
        txn_put(txn, TABLE_SETTINGS, setting.key, setting.value);
    }
    for (struct delta_zone change; delta_next_zone(&parts, &change);) {
        if (apply_zone(replica, &change, error) != STATUS_OK) {
            return error->status;
        }
        drop_stages_of(replica, change.name);
    }
    replica->position = batch_append(replica->batch, delta);
    return txn_check(txn, error);
}

static size_t count_stages(struct batch *batch)
{
    size_t count = 0;
    for (struct stage *stage = NULL; (stage = stage_next(batch, stage)) != NULL;) {
        count++;
    }
    return count;
}

enum status replica_open_stage(struct replica *replica, struct bytes body, struct error *error)
{
    struct delta_zone change;
    if (!delta_next_zone(&body, &change) || change.staged.id == 0 ||
        !delta_nodes_are_valid(change.nodes, change.name) ||
        stage_find(replica->batch, change.staged.id) != NULL ||
        count_stages(replica->batch) == STAGES_HELD_MAX) {
        return fail(error, STATUS_INVALID, "the primary sent a malformed staged change");
    }
    if (!fits(batch_txn(replica->batch), &change, &(struct stored_zone){0})) {
        return mismatch(replica, change.name, error);
    }
    stage_open(replica->batch, &change, (struct stage_options){0});
    return STATUS_OK;
}

static bool add_slice(struct stage *stage, struct bytes nodes)
{
    if (stage == NULL || nodes.size == 0 ||
        !delta_nodes_are_valid(nodes, stage_change(stage)->name)) {
        return false;
    }
    struct buffer slice = {0};
    buffer_assign(&slice, nodes);
    stage_add(stage, &slice);
    return true;
}

enum status replica_add_slice(struct replica *replica, struct bytes body, struct error *error)
{
    struct reader in = reader_of(body);
    struct stage *stage = stage_find(replica->batch, reader_u64(&in));
    uint32_t index = reader_u32(&in);
    if (stage == NULL || index != stage_slices_added(stage) ||
        index >= stage_change(stage)->staged.count || !add_slice(stage, reader_rest(&in))) {
        return fail(error, STATUS_INVALID,
                    "the primary sent a slice that is malformed or out of turn");
    }
    return STATUS_OK;
}

void replica_drop_stage(struct replica *replica, struct bytes body)
{
    struct reader in = reader_of(body);
    stage_free(stage_find(replica->batch, reader_u64(&in)));
}

struct stage *replica_stage_with_work(struct replica *replica)
{
    struct stage *stage = stage_next(replica->batch, NULL);
    while (stage != NULL && !stage_has_work(stage)) {
        stage = stage_next(replica->batch, stage);
    }
    return stage;
}

enum status replica_step_stage(struct replica *replica, struct stage *stage, struct error *error)
{
    enum status status = stage_step(stage, error);
    if (status == STATUS_INVALID) {
        return mismatch(replica, stage_change(stage)->name, error);
    }
    return status == STATUS_OK ? replica_flush(replica, error) : status;
}

void replica_begin_resync(struct replica *replica, const struct position *head)
{
    /* A resync that is cut short must lead to another. */
    replica->position = (struct position){.commit = COMMIT_UNKNOWN};
    memcpy(replica->position.identity, head->identity, sizeof head->identity);
    journal_restart(batch_txn(replica->batch), &replica->position);
    for (struct stage *stage; (stage = stage_next(replica->batch, NULL)) != NULL;) {
        stage_free(stage);
    }
}

static bool resumes(const struct stage *incoming, const struct delta_zone *zone, uint64_t skipped)
{
    return incoming != NULL && name_equal(stage_change(incoming)->name, zone->name) &&
           digest_equal(stage_change(incoming)->after.digest, zone->after.digest) &&
           stage_zone(incoming)->node_count == skipped;
}

enum status replica_begin_zone(struct replica *replica, struct bytes body, struct error *error)
{
    struct reader in = reader_of(body);
    uint8_t name[NAME_CAPACITY];
    name_lower(name, name_take(&in));
    struct delta_zone zone = {.name = name, .event = ZONE_CREATED};
    replica->incoming_commit = reader_u64(&in);
    zone.after.digest = digest_read(&in);
    uint64_t skipped = 0;
    if (reader_left(&in) > 0) { /* The first release ends here. */
        zone.staged.zone_nodes = reader_u64(&in);
        zone.staged.zone_size = reader_u64(&in);
        skipped = reader_u64(&in);
    }
    if (in.failed || (skipped > 0 && !resumes(replica->incoming, &zone, skipped))) {
        return fail(error, STATUS_INVALID, "the primary sent a malformed zone");
    }
    if (skipped == 0) {
        stage_free(replica->incoming);
        replica->incoming = stage_open(replica->batch, &zone, (struct stage_options){0});
    }
    return STATUS_OK;
}

enum status replica_add_nodes(struct replica *replica, struct bytes nodes, struct error *error)
{
    if (!add_slice(replica->incoming, nodes)) {
        return fail(error, STATUS_INVALID, "the primary sent malformed nodes");
    }
    enum status status = STATUS_OK;
    while (status == STATUS_OK && stage_has_work(replica->incoming)) {
        status = stage_step(replica->incoming, error);
    }
    return status;
}

enum status replica_end_zone(struct replica *replica, struct error *error)
{
    if (replica->incoming == NULL) {
        return fail(error, STATUS_INVALID, "the primary ended a zone that it has not begun");
    }
    enum status status = stage_commit(replica->incoming, replica->incoming_commit, error);
    if (status == STATUS_OK) {
        replica->incoming = NULL;
        replica->zones_received++;
    }
    return status;
}

enum status replica_drop_zone(struct replica *replica, struct bytes name, struct error *error)
{
    struct reader in = reader_of(name);
    uint8_t lower[NAME_CAPACITY];
    name_lower(lower, name_take(&in));
    if (in.failed) {
        return fail(error, STATUS_INVALID, "the primary sent a malformed name");
    }
    batch_drop_zone(replica->batch, lower);
    return STATUS_OK;
}

enum status replica_set_settings(struct replica *replica, struct bytes body, struct error *error)
{
    struct reader in = reader_of(body);
    txn_delete_prefix(batch_txn(replica->batch), TABLE_SETTINGS, bytes_of(NULL, 0), SIZE_MAX);
    while (reader_left(&in) > 0) {
        struct bytes key = reader_blob(&in);
        txn_put(batch_txn(replica->batch), TABLE_SETTINGS, key, reader_blob(&in));
    }
    batch_note_settings(replica->batch);
    return in.failed ? fail(error, STATUS_INVALID, "the primary sent malformed settings")
                     : STATUS_OK;
}

void replica_end_resync(struct replica *replica, const struct position *position)
{
    replica->position = *position;
    stage_free(replica->incoming);
    replica->incoming = NULL;
    replica->damaged = false;
    replica->complete = true;
    txn_put_number(batch_txn(replica->batch), META_COMPLETE, 1);
    journal_restart(batch_txn(replica->batch), position);
}

static void write_confirmed(struct replica *replica, int64_t when)
{
    int64_t wall = clock_wall_ms() - (clock_steady_ms() - when);
    txn_put_number(batch_txn(replica->batch), META_CONFIRMED, (uint64_t)MAX(wall, 0));
    replica->confirmed_on_disk = when;
}

enum status replica_flush(struct replica *replica, struct error *error)
{
    if (batch_is_open(replica->batch)) {
        write_confirmed(replica, replica->vouched);
        if (batch_sync(replica->batch, error) != STATUS_OK) {
            replica_drop_stages(replica);
            replica_abandon(replica);
            return error->status;
        }
    }
    replica->confirmed = replica->vouched;
    index_confirm(batch_index(replica->batch), replica->confirmed);
    return STATUS_OK;
}

void replica_abandon(struct replica *replica)
{
    if (batch_is_open(replica->batch)) {
        batch_abort(replica->batch);
        replica_drop_stages(replica);
    }
    replica->vouched = replica->confirmed;
    load_position(replica);
}

void replica_vouch(struct replica *replica, int64_t when)
{
    replica->vouched = MAX(replica->vouched, when);
}

void replica_save_contact(struct replica *replica, int64_t interval)
{
    if (replica->confirmed - replica->confirmed_on_disk >= interval) {
        write_confirmed(replica, replica->confirmed);
        batch_flush(replica->batch);
    }
}
