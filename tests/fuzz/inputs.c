/* The entry points of libFuzzer. With $FUZZ_SEEDS set, a target first writes its seeds there. */
#include <errno.h>
#include <event2/thread.h>
#include <sodium.h>
#include <stdio.h>
#include <sys/socket.h>

#include "fuzz.h"
#include "repeatable.h"
#include "zonecast/base/file.h"

#define MARKER "\xfe<->"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc, (void)argv;
    repeatable_start();
    expect(sodium_init() >= 0 && evthread_use_pthreads() == 0);
    if (getenv("FUZZ_SEEDS") != NULL) {
        fuzz_seeds();
    }
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    repeatable_run(bytes_of(data, size));
    return 0;
}

/* An input can name any address, as a peer to notify for one. So nothing here gets a socket. */
int socket(int domain, int type, int protocol)
{
    (void)domain, (void)type, (void)protocol;
    errno = EACCES;
    return -1;
}

bool input_next(struct bytes *input, struct bytes *message)
{
    static uint8_t *copy;
    free(copy);
    copy = NULL;
    if (input->size == 0) {
        return false;
    }
    const uint8_t *end = memmem(input->data, input->size, MARKER, strlen(MARKER));
    size_t size = end != NULL ? (size_t)(end - input->data) : input->size;
    copy = memcpy(mem_resize(NULL, size), input->data, size);
    *message = bytes_of(copy, size);
    *input = bytes_skip(*input, end != NULL ? size + strlen(MARKER) : size);
    return true;
}

void seed_add_message(struct buffer *seed, struct bytes message)
{
    buffer_text(seed, seed->size > 0 ? MARKER : "");
    buffer_append(seed, message);
}

void seed_save(struct buffer *seed)
{
    static unsigned count;
    struct error error;
    char *path = mem_printf("%s/%u", getenv("FUZZ_SEEDS"), ++count);
    expect(file_create(path, buffer_view(seed), FILE_MODE_PUBLIC, &error) == STATUS_OK);
    free(path);
    buffer_free(seed);
}

void fuzz_fail(const char *file, int line, const char *claim)
{
    fprintf(stderr, "%s:%d: expected %s\n", file, line, claim);
    abort();
}
