#include "zonecast/base/problems.h"

#include <stdarg.h>
#include <stdio.h>

#include "zonecast/base/memory.h"
#include "zonecast/base/text.h"

void problems_add(struct problems *problems, enum severity severity, struct place place,
                  const char *format, ...)
{
    size_t *seen = severity == SEVERITY_ERROR ? &problems->errors : &problems->warnings;
    if (++*seen > PROBLEMS_KEPT) {
        return;
    }
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    APPEND(problems->items, problems->count) = (struct problem){
        .severity = severity,
        .file = place.file != NULL ? mem_string(place.file) : NULL,
        .line = place.line,
        .owner = place.owner != NULL ? mem_string(place.owner) : NULL,
        .type = place.type,
        .target = place.target != NULL ? mem_string(place.target) : NULL,
        .text = mem_string(text),
    };
}

void problems_merge(struct problems *to, const struct problems *from)
{
    size_t errors = to->errors + from->errors;
    size_t warnings = to->warnings + from->warnings;
    for (size_t i = 0; i < from->count; i++) {
        const struct problem *item = &from->items[i];
        problems_add(to, item->severity,
                     (struct place){item->file, item->line, item->owner, item->type, item->target},
                     "%s", item->text);
    }
    to->errors = errors; /* Those that were only counted, too. */
    to->warnings = warnings;
}

static const char *severity_name(enum severity severity)
{
    return severity == SEVERITY_ERROR ? "error" : "warning";
}

static void problem_free(struct problem *problem)
{
    free(problem->file);
    free(problem->owner);
    free(problem->target);
    free(problem->text);
}

static void note_cut(struct problems *problems, enum severity severity, size_t seen)
{
    for (size_t i = problems->count; seen > PROBLEMS_KEPT && i-- > 0;) {
        struct problem *last = &problems->items[i];
        if (last->severity == severity) {
            problem_free(last);
            *last = (struct problem){.severity = severity, .count = seen - PROBLEMS_KEPT + 1};
            last->text =
                mem_printf("%zu more %ss are not shown", last->count, severity_name(severity));
            return;
        }
    }
}

void problems_note_cuts(struct problems *problems)
{
    note_cut(problems, SEVERITY_ERROR, problems->errors);
    note_cut(problems, SEVERITY_WARNING, problems->warnings);
}

void problem_write_place(const struct problem *problem, struct buffer *out)
{
    if (problem->file != NULL && problem->line > 0) {
        buffer_printf(out, "%s:%u: ", problem->file, problem->line);
    } else if (problem->file != NULL) {
        buffer_printf(out, "%s: ", problem->file);
    }
}

static void print_one(const struct problem *problem)
{
    struct buffer line = {0};
    problem_write_place(problem, &line);
    buffer_printf(&line, "%s: %s", severity_name(problem->severity), problem->text);
    buffer_u8(&line, '\0');
    text_make_inert((char *)line.data);
    fprintf(stderr, "%s\n", (char *)line.data);
    buffer_free(&line);
}

const char *problems_first(const struct problems *problems, enum severity severity)
{
    for (size_t i = 0; i < problems->count; i++) {
        if (problems->items[i].severity == severity) {
            return problems->items[i].text;
        }
    }
    return "";
}

void problems_print(const struct problems *problems)
{
    for (size_t i = 0; i < problems->count; i++) {
        print_one(&problems->items[i]);
    }
}

void problems_free(struct problems *problems)
{
    for (size_t i = 0; i < problems->count; i++) {
        problem_free(&problems->items[i]);
    }
    free(problems->items);
    *problems = (struct problems){0};
}
