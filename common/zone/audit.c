#include "zonecast/zone/audit.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "zonecast/base/log.h"
#include "zonecast/base/memory.h"
#include "zonecast/dns/name_text.h"
#include "zonecast/zone/journal.h"
#include "zonecast/zone/store_files.h"

/* The child's exit status. Any other end of it means damage too. */
enum verdict {
    VERDICT_USABLE = 0,
    VERDICT_DAMAGED = 1,
    VERDICT_NONE = 64, /* Something else went wrong, which the daemon will meet for itself. */
};

struct findings {
    struct buffer intact; /* The names of those zones. */
    size_t damaged;
};

static void check_zones(struct txn *txn, enum store_role role, struct findings *findings)
{
    struct stored_zone zone;
    size_t left = txn_count(txn, TABLE_ZONES);
    for (const uint8_t *last = NULL; zone_find_after(txn, last, &zone); last = zone.name) {
        if (left-- == 0) { /* Bad keys can lead the search in a circle. */
            txn_damaged(txn);
        } else if (zone_is_intact(txn, &zone)) {
            buffer_append(&findings->intact, name_bytes(zone.name));
        } else if (role == STORE_PRIMARY) {
            log_error("the stored zone %s is damaged; restore a backup, or delete the zone and "
                      "import it again",
                      name_format(zone.name).text);
        } else {
            log_warning("our copy of %s is damaged; fetching it again",
                        name_format(zone.name).text);
            findings->damaged++;
        }
    }
}

static void copy_rows(struct txn *from, enum store_table table, struct bytes prefix, struct txn *to)
{
    struct cursor cursor = cursor_open(from, table, prefix);
    for (struct row row; cursor_next(&cursor, &row);) {
        txn_put(to, table, row.key, row.value);
    }
    cursor_close(&cursor);
}

static void copy_intact(struct txn *from, const struct findings *findings, struct txn *to)
{
    struct bytes all = bytes_of(NULL, 0);
    copy_rows(from, TABLE_META, all, to);
    copy_rows(from, TABLE_SETTINGS, all, to);
    copy_rows(from, TABLE_LEASES, all, to);
    struct stored_zone zone;
    for (struct reader in = reader_of(buffer_view(&findings->intact));
         reader_left(&in) > 0 && zone_find(from, name_take(&in), &zone);) {
        uint8_t id[sizeof zone.id];
        store_u32(id, zone.version_id);
        copy_rows(from, TABLE_NODES, bytes_of(id, sizeof id), to);
        zone_save(to, &zone);
    }
    struct position position = journal_head(from);
    if (txn_count(to, TABLE_ZONES) != txn_count(from, TABLE_ZONES)) {
        position.commit = COMMIT_UNKNOWN;
        txn_put_number(to, META_COMPLETE, 0);
    }
    journal_restart(to, &position);
}

/* What is intact moves to a new file. Deleting the rest instead would have LMDB free whatever pages
 * the damaged ones name. */
static bool salvage(struct txn *from, const struct findings *findings)
{
    const char *directory = store_directory(from->store);
    char *staging = mem_printf("%s/salvage", directory);
    struct store *fresh;
    struct error error;
    store_remove(staging);
    bool done = store_open(staging, STORE_SECONDARY, &fresh, &error) == STATUS_OK;
    if (done) {
        struct txn to = txn_write(fresh);
        copy_intact(from, findings, &to);
        done = txn_commit(&to, &error) == STATUS_OK && txn_check(from, &error) == STATUS_OK;
        store_close(fresh);
    }
    done = done && store_replace(directory, staging, DAMAGED_SUFFIX, &error) == STATUS_OK;
    store_remove(staging);
    free(staging);
    return done;
}

/* Returns the store if its journal is intact, and otherwise NULL. */
static void *check_journal(void *store)
{
    struct txn txn = txn_read(store);
    bool intact = journal_is_intact(&txn);
    txn_abort(&txn);
    return intact ? store : NULL;
}

/* A journal can be as large as the zones, so a thread reads it meanwhile. */
static bool is_usable(struct txn *txn, enum store_role role)
{
    pthread_t helper;
    bool helped =
        role == STORE_SECONDARY && pthread_create(&helper, NULL, check_journal, txn->store) == 0;
    struct findings findings = {0};
    txn_visit_all(txn);
    check_zones(txn, role, &findings);
    void *journal = NULL;
    if (helped) {
        pthread_join(helper, &journal);
    }
    bool usable = !txn_met_damage(txn);
    if (usable && role == STORE_SECONDARY &&
        (findings.damaged > 0 || (helped ? journal : check_journal(txn->store)) == NULL)) {
        log_warning("the store in %s is damaged in part; moving what is intact to a new file",
                    store_directory(txn->store));
        usable = salvage(txn, &findings);
    }
    buffer_free(&findings.intact);
    return usable;
}

static enum verdict examine(const char *directory, enum store_role role)
{
    struct store *store;
    struct error error;
    enum status status = store_open(directory, role, &store, &error);
    if (status != STATUS_OK) {
        return status == STATUS_INVALID ? VERDICT_DAMAGED : VERDICT_NONE;
    }
    struct txn txn = txn_read(store);
    bool usable = is_usable(&txn, role);
    txn_abort(&txn);
    store_close(store);
    return usable ? VERDICT_USABLE : VERDICT_DAMAGED;
}

static void expect_to_crash(void)
{
    static const int signals[] = {SIGSEGV, SIGBUS, SIGFPE, SIGABRT};
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        signal(signals[i], SIG_DFL);
    }
    prctl(PR_SET_DUMPABLE, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
}

static bool is_damaged(const char *directory, enum store_role role)
{
    pid_t child = fork();
    if (child == 0) {
        expect_to_crash();
        _exit((int)examine(directory, role));
    }
    int end = 0;
    while (child > 0 && waitpid(child, &end, 0) < 0 && errno == EINTR) {
    }
    if (WIFSIGNALED(end)) {
        int cause = WTERMSIG(end);
        return cause == SIGSEGV || cause == SIGBUS || cause == SIGFPE || cause == SIGABRT;
    }
    return WEXITSTATUS(end) != VERDICT_USABLE && WEXITSTATUS(end) != VERDICT_NONE;
}

static enum status start_afresh(const char *directory, struct error *error)
{
    int lock;
    enum status status = store_lock(directory, &lock, error);
    if (status == STATUS_OK) {
        log_warning("the store in %s is damaged; setting it aside, and fetching all zones again",
                    directory);
        status = store_set_aside(directory, DAMAGED_SUFFIX, error);
        close(lock);
    }
    return status;
}

enum status audit_open_store(const char *directory, enum store_role role, struct store **out,
                             struct error *error)
{
    if (store_exists(directory) && is_damaged(directory, role)) {
        if (role == STORE_PRIMARY) {
            return fail(error, STATUS_INVALID,
                        "the store in %s is damaged, and was left as it is; bring back a backup "
                        "with 'dnsctl restore'",
                        directory);
        }
        if (start_afresh(directory, error) != STATUS_OK) {
            return STATUS_FAILED;
        }
    }
    return store_open(directory, role, out, error);
}
