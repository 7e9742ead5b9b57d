/* Everything that is wrong with one input, so that a single run can report it all. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "zonecast/base/buffer.h"

enum severity {
    SEVERITY_WARNING,
    SEVERITY_ERROR,
};

/* Where a problem is. Any part may be unknown, and is then NULL or 0. */
struct place {
    const char *file;
    unsigned line;
    const char *owner; /* The name and type of a record, by which its line can be found later. */
    uint16_t type;
    const char *target; /* A name in its data, which tells it from the others of its set. */
};

struct problem {
    enum severity severity;
    char *file, *owner, *target, *text;
    unsigned line;
    uint16_t type;
    size_t count; /* Of the problems that it stands for, at the end of a list that is cut. Or 0. */
};

/* Of each severity, only this many are kept. The rest are counted. */
enum {
    PROBLEMS_KEPT = 50
};

/* A zeroed list is empty. */
struct problems {
    struct problem *items;
    size_t count;
    size_t errors, warnings;
};

/* Copies what `place` points to. */
PRINTF_LIKE(4)
void problems_add(struct problems *problems, enum severity severity, struct place place,
                  const char *format, ...);

void problems_merge(struct problems *to, const struct problems *from);

/* For a list that is about to be shown or sent without its counts. Where a severity has more than
 * are kept, its last item gives way to one that says how many are missing. May be repeated. */
void problems_note_cuts(struct problems *problems);

/* Appends "FILE:LINE: ", or as much of that as is known. */
void problem_write_place(const struct problem *problem, struct buffer *out);

/* The text of the first of a severity, or "". */
const char *problems_first(const struct problems *problems, enum severity severity);

/* Writes each as "FILE:LINE: error: CAUSE" to stderr. */
void problems_print(const struct problems *problems);

void problems_free(struct problems *problems);
