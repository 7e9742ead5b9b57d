/* What is taken for granted of LMDB: cursors among writes, and commits on a failing disk. */
#include "zonecast/sync/batch.h"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "zonecast/base/daemon.h"
#include "zonecast/base/loop.h"
#include "zonecast/zone/store_files.h"

#include "unit.h"

enum {
    DESCRIPTORS_MAX = 64,
    EXIT_SURVIVED = 42,
    KEYS = 20000,
    ROUNDS = 30,
    VALUE_SIZE_MAX = 5000, /* Larger than a page. */
};

struct table_model {
    uint64_t seed;
    uint16_t sizes[KEYS]; /* Of each key's value, or 0. */
};

static void change(struct txn *txn, struct table_model *model, uint32_t number, uint32_t fullness)
{
    static const uint8_t value[VALUE_SIZE_MAX];
    uint8_t key[200] = {0}; /* Long, so that the tree is deep. */
    store_u32(key, number);
    uint32_t limit = random_below(&model->seed, 20) == 0 ? VALUE_SIZE_MAX : 200;
    bool kept = random_below(&model->seed, 4) < fullness;
    model->sizes[number] = kept ? (uint16_t)(1 + random_below(&model->seed, limit)) : 0;
    txn_put(txn, TABLE_NODES, bytes_of(key, sizeof key), bytes_of(value, model->sizes[number]));
}

/* As an import does: adds rows before the cursor's, and then replaces or deletes that one. */
static void rewrite_table(struct txn *txn, struct table_model *model, uint32_t fullness)
{
    struct cursor cursor = cursor_open(txn, TABLE_NODES, bytes_of(NULL, 0));
    for (uint32_t number = 0; number < KEYS;) {
        uint32_t next = number;
        while (next < KEYS && model->sizes[next] == 0) {
            next++;
        }
        struct row row;
        assert_int_equal(cursor_next(&cursor, &row), next < KEYS);
        if (next < KEYS) {
            assert_int_equal(load_u32(row.key.data), next);
            assert_int_equal(row.value.size, model->sizes[next]);
        }
        for (; number <= MIN(next, KEYS - 1); number++) {
            change(txn, model, number, fullness);
        }
    }
    cursor_close(&cursor);
}

TEST(a_cursor_keeps_its_place_while_pages_split_and_merge)
{
    char directory[] = "/tmp/zonecast-XXXXXX";
    struct error error;
    struct store *store;
    struct table_model model = {.seed = 1};
    assert_non_null(mkdtemp(directory));
    assert_ok(store_open(directory, STORE_PRIMARY, &store, &error));
    for (int round = 0; round < ROUNDS; round += 2) { /* Over clean pages, then dirty ones. */
        struct txn txn = txn_write(store);
        rewrite_table(&txn, &model, random_below(&model.seed, 5));
        rewrite_table(&txn, &model, random_below(&model.seed, 5));
        assert_ok(txn_commit(&txn, &error));
    }
    store_close(store);
    store_remove(directory);
}

/* LMDB writes a commit's last page, and no other, through a descriptor with O_DSYNC. */
static void spoil_descriptor(bool of_last_page)
{
    int read_only = open("/dev/null", O_RDONLY);
    for (int fd = STDERR_FILENO + 1; fd < DESCRIPTORS_MAX; fd++) {
        int flags = fcntl(fd, F_GETFL);
        if (flags >= 0 && (flags & O_ACCMODE) != O_RDONLY &&
            ((flags & O_DSYNC) != 0) == of_last_page) {
            dup2(read_only, fd);
        }
    }
}

static int commit_twice(const char *directory, bool fails_last)
{
    struct error error;
    struct store *store;
    if (store_open(directory, STORE_PRIMARY, &store, &error) != STATUS_OK) {
        return EXIT_SUCCESS;
    }
    struct txn txn = txn_read(store);
    struct index *index = index_load(&txn, bytes_of(NULL, 0));
    txn_abort(&txn);
    struct batch *batch = batch_new(store, index, loop_new(), &(struct journal_limits){0});
    for (uint64_t number = 1;; number++) {
        txn_put_number(batch_txn(batch), "number", number);
        if (batch_sync(batch, &error) != STATUS_OK) {
            return EXIT_SURVIVED;
        }
        if (number == 2) {
            return EXIT_SUCCESS;
        }
        spoil_descriptor(fails_last);
    }
}

/* Returns the exit status of a process whose second commit fails, which must leave the first. */
static int fail_a_commit(bool fails_last)
{
    char directory[] = "/tmp/zonecast-XXXXXX";
    assert_non_null(mkdtemp(directory));
    pid_t child = fork();
    if (child == 0) {
        _exit(commit_twice(directory, fails_last));
    }
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);

    struct error error;
    struct store *store;
    assert_ok(store_open(directory, STORE_PRIMARY, &store, &error));
    struct txn txn = txn_read(store);
    assert_int_equal(txn_get_number(&txn, "number"), 1);
    txn_abort(&txn);
    store_close(store);
    store_remove(directory);
    return WEXITSTATUS(status);
}

TEST(a_failure_at_the_data_leaves_the_daemon_running)
{
    assert_int_equal(fail_a_commit(false), EXIT_SURVIVED);
}

TEST(a_failure_at_the_last_page_ends_the_daemon)
{
    assert_int_equal(fail_a_commit(true), EXIT_REFUSED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cursor_keeps_its_place_while_pages_split_and_merge),
        cmocka_unit_test(a_failure_at_the_data_leaves_the_daemon_running),
        cmocka_unit_test(a_failure_at_the_last_page_ends_the_daemon),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
