/* dnsctl restore: makes a stopped or new primary's store and key from a backup. */
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "screen/output.h"
#include "zonecast/base/clock.h"
#include "zonecast/base/file.h"
#include "zonecast/base/layout.h"
#include "zonecast/base/memory.h"
#include "zonecast/link/curve.h"
#include "zonecast/zone/backup.h"
#include "zonecast/zone/store_files.h"

enum {
    ADVANCE_MAX = 1 << 30
};

struct restoration {
    struct backup backup;
    uint64_t advance;
    bool force;
    struct curve_pair key;
    struct error *error;
    /* The paths. The new store is built in `staging`, so that a failure changes nothing. */
    char *key_file, *data, *staging;
};

static enum status check_key_file(const struct restoration *job)
{
    struct curve_pair present;
    if (access(job->key_file, F_OK) != 0) {
        return STATUS_OK;
    }
    enum status status = curve_load(job->key_file, &present, job->error);
    if (status == STATUS_OK &&
        !bytes_equal(curve_bytes(&present.public), curve_bytes(&job->key.public))) {
        return fail(job->error, STATUS_INVALID,
                    "%s is another primary's key, which the secondaries would not trust; restore "
                    "into a new directory, and run 'dnsctl init' on it afterwards",
                    job->key_file);
    }
    return status;
}

static enum status build_store(const struct restoration *job)
{
    struct store *store;
    if (store_open(job->staging, STORE_PRIMARY, &store, job->error) != STATUS_OK) {
        return STATUS_FAILED;
    }
    struct txn txn = txn_write(store);
    enum status status = backup_load(&job->backup, &txn, job->error);
    txn_put_number(&txn, META_SERIAL_ADVANCE, job->advance);
    if (status == STATUS_OK) {
        status = txn_commit(&txn, job->error);
    }
    txn_abort(&txn);
    store_close(store);
    return status;
}

/* A daemon that runs as its own user must be able to read what root restored. */
static enum status give_to_owner(const struct restoration *job, const char *path)
{
    struct stat data;
    if (geteuid() == 0 && stat(job->data, &data) == 0 &&
        chown(path, data.st_uid, data.st_gid) != 0) {
        return fail_errno(job->error, "cannot set the owner of %s", path);
    }
    return STATUS_OK;
}

static enum status install_key(const struct restoration *job)
{
    if (access(job->key_file, F_OK) == 0) {
        return STATUS_OK;
    }
    enum status status = curve_save(job->key_file, &job->key, job->error);
    return status == STATUS_OK ? give_to_owner(job, job->key_file) : status;
}

static enum status install_store(const struct restoration *job)
{
    char *file = mem_printf("%s/" STORE_FILE, job->staging);
    char *suffix = mem_printf("replaced-%lld", (long long)clock_wall_ms());
    enum status status = give_to_owner(job, file);
    if (status == STATUS_OK) {
        status = store_replace(job->data, job->staging, suffix, job->error);
    }
    free(suffix);
    free(file);
    return status;
}

static enum status restore_locked(const struct restoration *job)
{
    static enum status (*const steps[])(const struct restoration *) = {check_key_file, build_store,
                                                                       install_key, install_store};
    if (store_exists(job->data) && !job->force) {
        return fail(job->error, STATUS_NEEDS_FORCE,
                    "%s holds a store already; with --force it is set aside and replaced",
                    job->data);
    }
    enum status status = STATUS_OK;
    store_remove(job->staging);
    for (size_t i = 0; status == STATUS_OK && i < COUNT_OF(steps); i++) {
        status = steps[i](job);
    }
    store_remove(job->staging);
    return status;
}

/* A data directory that is made here belongs to whoever owns its parent. */
static enum status make_directories(const struct restoration *job, const char *directory)
{
    bool existed = access(job->data, F_OK) == 0;
    if (geteuid() == 0) {
        umask(SYSTEM_UMASK);
    }
    if (file_make_directory(directory, 0755, job->error) != STATUS_OK ||
        file_make_directory(job->data, 0700, job->error) != STATUS_OK) {
        return STATUS_FAILED;
    }
    char *above = mem_printf("%s/..", job->data);
    struct stat parent;
    bool owned = existed || geteuid() != 0 ||
                 (stat(above, &parent) == 0 && chown(job->data, parent.st_uid, parent.st_gid) == 0);
    free(above);
    return owned ? STATUS_OK : fail_errno(job->error, "cannot set the owner of %s", job->data);
}

static enum status restore_into(struct restoration *job, const char *directory, const char *data)
{
    job->key_file = mem_printf("%s/primaryd.key", directory);
    job->data = data != NULL ? mem_string(data) : mem_printf("%s/data", directory);
    job->staging = mem_printf("%s/restoring", job->data);
    int lock;
    enum status status = make_directories(job, directory);
    if (status == STATUS_OK && (status = store_lock(job->data, &lock, job->error)) == STATUS_OK) {
        status = restore_locked(job);
        close(lock);
    }
    free(job->key_file);
    free(job->data);
    free(job->staging);
    return status;
}

static enum status read_backup(struct restoration *job, const char *path, struct bytes file)
{
    if (backup_read(file, &job->backup, job->error) != STATUS_OK) {
        return fail(job->error, STATUS_INVALID, "cannot use %s: %s", path, job->error->text);
    }
    struct curve_key secret;
    struct reader key = reader_of(job->backup.key);
    reader_copy(&key, secret.bytes, sizeof secret.bytes);
    job->key = curve_pair_of(&secret);
    return reader_done(&key) ? STATUS_OK
                             : fail(job->error, STATUS_INVALID, "%s holds no key", path);
}

static void describe(struct invocation *self, const struct restoration *job, const char *verb)
{
    const struct backup *backup = &job->backup;
    struct clock_text time = clock_format(backup->time);
    json_object_update_new(self->result, json_pack("{ss sI sI ss}", "time", time.text, "commit",
                                                   (json_int_t)backup->position.commit, "zones",
                                                   (json_int_t)backup->zone_count, "public-key",
                                                   curve_format(&job->key.public).text));
    say(self, "%s %llu zone%s as of %s, commit %llu", verb, (unsigned long long)backup->zone_count,
        backup->zone_count == 1 ? "" : "s", time.text, (unsigned long long)backup->position.commit);
}

static enum status restore(struct invocation *self)
{
    struct restoration job = {.error = &self->error, .force = option_given(self, "force")};
    bool check = option_given(self, "check");
    if (check != (self->operand_count == 1)) {
        return misuse(self, "give either DIR or --check");
    }
    if (option_number(self, "advance-serials", ADVANCE_MAX, &job.advance) != STATUS_OK) {
        return STATUS_INVALID;
    }
    struct bytes file;
    if (file_map(self->operands[0], &file, &self->error) != STATUS_OK) {
        return STATUS_FAILED;
    }
    enum status status = read_backup(&job, self->operands[0], file);
    if (status == STATUS_OK && !check) {
        status = restore_into(&job, self->operands[1], option_value(self, "data"));
    }
    if (status == STATUS_OK) {
        describe(self, &job, check ? "the backup is whole, and holds" : "restored");
    }
    file_unmap(file);
    return status;
}

const struct command restore_commands[] = {
    {"restore", "FILE (DIR | --check)", 1, 2, "bring back a stopped or lost primary from a backup",
     OPTIONS(
         {"data", "DATA-DIR", "where the store goes; by default DIR/data"},
         {"force", NULL, "set aside a store that is there"},
         {"advance-serials", "N", "add N to every serial, to pass those that outside servers hold"},
         {"check", NULL, "only check the file"}),
     "restore zonecast.backup /etc/zonecast --data /var/lib/zonecast/primary", restore,
     "Writes the store and DIR/primaryd.key. If DIR has no configuration, run 'dnsctl init' on it "
     "afterwards, which keeps that key."},
    {0},
};
