#include "zonecast/zone/store.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "store_internal.h"
#include "zonecast/base/file.h"
#include "zonecast/base/memory.h"
#include "zonecast/zone/store_files.h"

/* The map takes address space, not disk or memory, and cannot grow while there are readers. */
#define MAP_SIZE_WANTED ((size_t)1 << (sizeof(size_t) >= 8 ? 40 : 30))
#define MAP_SIZE_LEAST ((size_t)1 << 26)

enum {
    READERS_MAX = 1024,
};

const char *const store_table_names[TABLE_COUNT] = {
    [TABLE_META] = "meta",       [TABLE_ZONES] = "zones",       [TABLE_NODES] = "nodes",
    [TABLE_JOURNAL] = "journal", [TABLE_SETTINGS] = "settings", [TABLE_LEASES] = "leases",
    [TABLE_CLIENTS] = "clients", [TABLE_SERIALS] = "serials",   [TABLE_ALIASES] = "aliases",
    [TABLE_LOOKUPS] = "lookups", [TABLE_SIGNING] = "signing",   [TABLE_SLICES] = "slices",
    [TABLE_CLEANUP] = "cleanup", [TABLE_HISTORY] = "history",
};

static enum status open_environment(struct store *store, struct error *error)
{
    int result = ENOMEM; /* Valgrind says EINVAL for a map that is too large. */
    for (size_t size = MAP_SIZE_WANTED;
         (result == ENOMEM || result == EINVAL) && size >= MAP_SIZE_LEAST; size /= 4) {
        mdb_env_close(store->env);
        store->env = NULL;
        result = mdb_env_create(&store->env);
        if (result == MDB_SUCCESS) {
            mdb_env_set_mapsize(store->env, size);
            mdb_env_set_maxdbs(store->env, TABLE_COUNT);
            mdb_env_set_maxreaders(store->env, READERS_MAX);
            result = mdb_env_open(store->env, store->directory, MDB_NOTLS, FILE_MODE_SECRET);
        }
    }
    if (result != MDB_SUCCESS) {
        return fail(error, result_is_damage(result) ? STATUS_INVALID : STATUS_FAILED,
                    "cannot open the store in %s: %s", store->directory, mdb_strerror(result));
    }
    mdb_reader_check(store->env, NULL);
    fsync(store->lock); /* The directory, in which the file may be new. */
    return STATUS_OK;
}

static enum status check_header(struct txn *txn, enum store_role role, struct error *error)
{
    uint64_t format = txn_get_number(txn, "format");
    if (format == 0 && txn_count(txn, TABLE_META) > 0) {
        txn_damaged(txn);
    } else if (format == 0) {
        txn_put_number(txn, "format", STORE_FORMAT);
        txn_put_number(txn, "role", role);
    } else if (format > STORE_FORMAT) {
        return fail(error, STATUS_FAILED,
                    "the store in %s has format %llu, and this version reads only format %d; "
                    "run a newer zonecast",
                    txn->store->directory, (unsigned long long)format, STORE_FORMAT);
    } else if (txn_get_number(txn, "role") != role && !txn_has_failed(txn)) {
        return fail(error, STATUS_FAILED, "the store in %s belongs to a %s", txn->store->directory,
                    role == STORE_PRIMARY ? "secondary" : "primary");
    }
    return STATUS_OK;
}

static void open_table(struct txn *txn, enum store_table table)
{
    if (!txn_has_failed(txn)) {
        txn_note(txn, mdb_dbi_open(txn->handle, store_table_names[table], MDB_CREATE,
                                   &txn->store->tables[table]));
    }
}

/* The header goes first, since a newer format may use the other tables in other ways. */
static enum status open_tables(struct store *store, enum store_role role, struct error *error)
{
    struct txn txn = txn_write(store);
    open_table(&txn, TABLE_META);
    enum status status = check_header(&txn, role, error);
    if (status != STATUS_OK) {
        txn_abort(&txn);
        return status;
    }
    for (enum store_table table = TABLE_META + 1; table < TABLE_COUNT; table++) {
        open_table(&txn, table);
    }
    status = txn_commit(&txn, error);
    return txn_met_damage(&txn) ? STATUS_INVALID : status;
}

enum status store_open(const char *directory, enum store_role role, struct store **out,
                       struct error *error)
{
    struct store *store = NEW(struct store);
    *store = (struct store){.directory = mem_string(directory), .lock = -1};
    enum status status = file_make_directory(directory, 0700, error);
    if (status == STATUS_OK) {
        status = store_lock(directory, &store->lock, error);
    }
    if (status == STATUS_OK) {
        status = open_environment(store, error);
    }
    if (status == STATUS_OK) {
        status = open_tables(store, role, error);
    }
    if (status != STATUS_OK) {
        store_close(store);
        return status;
    }
    *out = store;
    return STATUS_OK;
}

void store_close(struct store *store)
{
    if (store == NULL) {
        return;
    }
    mdb_env_close(store->env);
    if (store->lock >= 0) {
        close(store->lock);
    }
    free(store->directory);
    free(store);
}

bool store_is_lost(struct store *store)
{
    struct txn txn = txn_read(store);
    txn_abort(&txn);
    return txn.result == MDB_PANIC;
}

const char *store_directory(const struct store *store)
{
    return store->directory;
}

uint64_t store_size(const struct store *store)
{
    int fd = -1;
    struct stat file;
    mdb_env_get_fd(store->env, &fd);
    return fstat(fd, &file) == 0 ? (uint64_t)file.st_size : 0;
}
