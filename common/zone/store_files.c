#include "zonecast/zone/store_files.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "zonecast/base/file.h"
#include "zonecast/base/memory.h"

/* A process that was just killed may take a moment to let go of the lock. */
enum {
    LOCK_TRIES = 50,
    LOCK_PAUSE_US = 20000,
};

enum status store_lock(const char *directory, int *lock, struct error *error)
{
    *lock = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (*lock < 0) {
        return fail_errno(error, "cannot open %s", directory);
    }
    for (int tries = 0; tries < LOCK_TRIES; tries++) {
        if (flock(*lock, LOCK_EX | LOCK_NB) == 0) {
            return STATUS_OK;
        }
        usleep(LOCK_PAUSE_US);
    }
    close(*lock);
    *lock = -1;
    return fail(error, STATUS_BUSY, "another process is using the store in %s", directory);
}

bool store_exists(const char *directory)
{
    char *file = mem_printf("%s/" STORE_FILE, directory);
    bool exists = access(file, F_OK) == 0;
    free(file);
    return exists;
}

enum status store_set_aside(const char *directory, const char *suffix, struct error *error)
{
    char *file = mem_printf("%s/" STORE_FILE, directory);
    char *aside = mem_printf("%s.%s", file, suffix);
    enum status status = file_move(file, aside, error);
    free(file);
    free(aside);
    return status;
}

enum status store_replace(const char *directory, const char *from, const char *suffix,
                          struct error *error)
{
    if (store_exists(directory) && store_set_aside(directory, suffix, error) != STATUS_OK) {
        return STATUS_FAILED;
    }
    char *source = mem_printf("%s/" STORE_FILE, from);
    char *file = mem_printf("%s/" STORE_FILE, directory);
    enum status status = file_move(source, file, error);
    free(source);
    free(file);
    return status;
}

void store_remove(const char *directory)
{
    static const char *const names[] = {STORE_FILE, "lock.mdb"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        char *file = mem_printf("%s/%s", directory, names[i]);
        unlink(file);
        free(file);
    }
    rmdir(directory);
}
