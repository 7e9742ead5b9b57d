#include "zonecast/serve/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

#include "zonecast/base/file.h"
#include "zonecast/base/loop.h"
#include "zonecast/base/memory.h"
#include "zonecast/base/reader.h"

/* The file is a run of chunks, each a blob of whole messages. The last chunk stays in memory. */
enum {
    CHUNK_SIZE_WANTED = 256 << 10
};

struct spool {
    struct store *store;
    struct spool_job job;
    struct event *finished, *grown;
    pthread_t thread;
    bool joinable, ready;
    _Atomic bool cancelled;
    _Atomic size_t file_size; /* Set once a chunk is whole, and after `fd`. */
    int fd;

    /* The producer's alone until `ready`. */
    struct txn txn;
    enum status status;
    struct error error;
    struct buffer pending;

    /* The reader's. */
    struct buffer chunk;
    struct reader messages;
    size_t file_read;
    int read_failure; /* An errno. */
};

static enum status flush(struct spool *spool)
{
    /* A scan that has failed looks finished, so what was written after it must not be sent. */
    if (txn_check(&spool->txn, &spool->error) != STATUS_OK) {
        return STATUS_FAILED;
    }
    const char *directory = store_directory(spool->store);
    if (spool->fd < 0) {
        char *path = mem_printf("%s/spool-XXXXXX", directory);
        spool->fd = mkostemp(path, O_CLOEXEC);
        if (spool->fd >= 0) {
            unlink(path);
        }
        free(path);
    }
    uint8_t size[sizeof(uint32_t)];
    store_u32(size, (uint32_t)spool->pending.size);
    if (spool->fd < 0 || !file_write_all(spool->fd, bytes_of(size, sizeof size)) ||
        !file_write_all(spool->fd, buffer_view(&spool->pending))) {
        return fail_errno(&spool->error, "cannot write a temporary file in %s", directory);
    }
    spool->file_size += sizeof size + spool->pending.size;
    spool->pending.size = 0;
    if (spool->job.grown != NULL) {
        event_active(spool->grown, EV_TIMEOUT, 0);
    }
    return STATUS_OK;
}

bool spool_write(struct spool *spool, struct bytes message)
{
    if (spool->status != STATUS_OK || spool->cancelled) {
        return false;
    }
    buffer_blob(&spool->pending, message);
    if (spool->pending.size >= CHUNK_SIZE_WANTED) {
        spool->status = flush(spool);
    }
    return spool->status == STATUS_OK;
}

static void *produce(void *argument)
{
    struct spool *spool = argument;
    spool->txn = txn_read(spool->store);
    spool->job.produce(spool->job.context, &spool->txn, spool);
    txn_abort(&spool->txn);
    if (spool->status == STATUS_OK) {
        spool->status = txn_check(&spool->txn, &spool->error);
    }
    event_active(spool->finished, EV_TIMEOUT, 0);
    return NULL;
}

static void join(struct spool *spool)
{
    if (spool->joinable) {
        pthread_join(spool->thread, NULL);
        spool->joinable = false;
    }
}

static void on_finished(evutil_socket_t fd, short events, void *argument)
{
    struct spool *spool = argument;
    (void)fd, (void)events;
    join(spool);
    spool->ready = true;
    spool->job.ready(spool->job.context);
}

static void on_grown(evutil_socket_t fd, short events, void *argument)
{
    struct spool *spool = argument;
    (void)fd, (void)events;
    spool->job.grown(spool->job.context);
}

struct spool *spool_start(struct store *store, struct event_base *loop, struct spool_job job)
{
    struct spool *spool = NEW(struct spool);
    spool->store = store;
    spool->job = job;
    spool->fd = -1;
    spool->finished = timer_new(loop, on_finished, spool);
    spool->grown = timer_new(loop, on_grown, spool);
    int result = pthread_create(&spool->thread, NULL, produce, spool);
    spool->joinable = result == 0;
    if (result != 0) {
        spool->status = fail_thread(&spool->error, "a thread", result);
        timer_start(spool->finished, 0);
    }
    return spool;
}

bool spool_is_ready(const struct spool *spool)
{
    return spool->ready;
}

bool spool_has_message(const struct spool *spool)
{
    return reader_left(&spool->messages) > 0 || spool->file_read < spool->file_size;
}

enum status spool_check(const struct spool *spool, struct error *error)
{
    if (spool->read_failure != 0) {
        return fail(error, STATUS_FAILED, "cannot read a temporary file in %s: %s",
                    store_directory(spool->store), strerror(spool->read_failure));
    }
    if (!spool->ready) {
        return STATUS_OK;
    }
    *error = spool->error;
    return spool->status;
}

static bool read_file(struct spool *spool, size_t size)
{
    spool->chunk.size = 0;
    ssize_t got =
        pread(spool->fd, buffer_extend(&spool->chunk, size), size, (off_t)spool->file_read);
    if (got != (ssize_t)size) {
        spool->read_failure = got < 0 ? errno : EIO;
        spool->chunk.size = 0;
    }
    spool->file_read += size;
    return spool->read_failure == 0;
}

static void take_chunk(struct spool *spool)
{
    if (spool->file_read < spool->file_size) {
        if (read_file(spool, sizeof(uint32_t))) {
            read_file(spool, load_u32(spool->chunk.data));
        }
    } else {
        buffer_free(&spool->chunk);
        spool->chunk = spool->pending;
        spool->pending = (struct buffer){0};
    }
    spool->messages = reader_of(buffer_view(&spool->chunk));
}

bool spool_read(struct spool *spool, struct bytes *message)
{
    if (spool->read_failure != 0 || (spool->ready && spool->status != STATUS_OK)) {
        return false;
    }
    if (reader_left(&spool->messages) == 0) {
        take_chunk(spool);
    }
    *message = reader_blob(&spool->messages);
    return !spool->messages.failed;
}

void spool_free(struct spool *spool)
{
    if (spool == NULL) {
        return;
    }
    spool->cancelled = true;
    join(spool);
    event_free(spool->finished);
    event_free(spool->grown);
    if (spool->fd >= 0) {
        close(spool->fd);
    }
    buffer_free(&spool->pending);
    buffer_free(&spool->chunk);
    free(spool);
}
