/* The result of every operation that can fail, and the sentence that explains a failure. */
#pragma once

#define PRINTF_LIKE(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

/* docs/dnsctl.md explains each to users, under the name that status_code() gives it. */
enum status {
    STATUS_OK,
    STATUS_INVALID,   /* The input is malformed. */
    STATUS_NOT_FOUND, /* The input names something that does not exist. */
    STATUS_FAILED,    /* The system could not do it, for a reason that is not listed below. */
    STATUS_USAGE,     /* The command line is wrong. */
    STATUS_EXISTS,
    STATUS_FORBIDDEN,       /* The key lacks the right. */
    STATUS_REFUSED,         /* The change breaks a rule of the zone, or comes at the wrong time. */
    STATUS_SERIAL_MISMATCH, /* The zone is not at the serial that the caller expected. */
    STATUS_NEEDS_FORCE,
    STATUS_LIMIT, /* A stated limit is passed. */
    STATUS_NO_MEMORY,
    STATUS_STORE, /* The store could not be read or written. */
    STATUS_BUSY,  /* The same request may succeed later. */
    STATUS_TIMEOUT,
    STATUS_UNREACHABLE,
    STATUS_OUTCOME_UNKNOWN, /* The connection was lost while a request was under way. */
    STATUS_UNSUPPORTED,     /* The other side lacks the command or the version. */
    STATUS_COUNT,
};

/* The name of a status in the control protocol and in --json. Released names never change. */
const char *status_code(enum status status);

/* The failure that has such a name. STATUS_FAILED for any other text. */
enum status status_of_code(const char *code);

/* Filled in by whoever returns a status other than STATUS_OK. */
struct error {
    enum status status; /* The cause. A caller may pass on a less exact status. */
    char text[1024];
};

/* Describes a failure and returns `status`. The arguments may point into `error`, so a caller can
 * put its own context in front of the text. */
PRINTF_LIKE(3) enum status fail(struct error *error, enum status status, const char *format, ...);

/* Like fail() with STATUS_FAILED or STATUS_EXISTS, followed by the description of errno. */
PRINTF_LIKE(2) enum status fail_errno(struct error *error, const char *format, ...);

/* For the `result` of a pthread_create() that failed. */
enum status fail_thread(struct error *error, const char *thread, int result);
