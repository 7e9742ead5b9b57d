#include "zonecast/base/status.h"

#include <assert.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static const char *const codes[STATUS_COUNT] = {
    [STATUS_OK] = "ok",
    [STATUS_INVALID] = "invalid",
    [STATUS_NOT_FOUND] = "not-found",
    [STATUS_FAILED] = "failed",
    [STATUS_USAGE] = "usage",
    [STATUS_EXISTS] = "exists",
    [STATUS_FORBIDDEN] = "forbidden",
    [STATUS_REFUSED] = "refused",
    [STATUS_SERIAL_MISMATCH] = "serial-mismatch",
    [STATUS_NEEDS_FORCE] = "needs-force",
    [STATUS_LIMIT] = "limit",
    [STATUS_NO_MEMORY] = "no-memory",
    [STATUS_STORE] = "store",
    [STATUS_BUSY] = "busy",
    [STATUS_TIMEOUT] = "timeout",
    [STATUS_UNREACHABLE] = "unreachable",
    [STATUS_OUTCOME_UNKNOWN] = "outcome-unknown",
    [STATUS_UNSUPPORTED] = "unsupported",
};

const char *status_code(enum status status)
{
    assert(status < STATUS_COUNT);
    return codes[status];
}

enum status status_of_code(const char *code)
{
    for (enum status status = STATUS_OK + 1; status < STATUS_COUNT; status++) {
        if (strcmp(codes[status], code) == 0) {
            return status;
        }
    }
    return STATUS_FAILED;
}

enum status fail(struct error *error, enum status status, const char *format, ...)
{
    struct error scratch;
    scratch.status = status;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(scratch.text, sizeof scratch.text, format, arguments);
    va_end(arguments);
    *error = scratch;
    return status;
}

enum status fail_errno(struct error *error, const char *format, ...)
{
    int cause = errno;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    return fail(error, cause == EEXIST ? STATUS_EXISTS : STATUS_FAILED, "%s: %s", error->text,
                strerror(cause));
}

enum status fail_thread(struct error *error, const char *thread, int result)
{
    return fail(error, STATUS_NO_MEMORY, "cannot start %s: %s; see the limits on memory and tasks",
                thread, strerror(result));
}
