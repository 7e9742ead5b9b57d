#include "output.h"

#include <stdarg.h>
#include <unistd.h>

#include "zonecast/base/memory.h"
#include "zonecast/base/text.h"
#include "zonecast/dns/rrtype.h"
#include "zonecast/link/control.h"

enum {
    COLUMNS_MAX = 12
};

__attribute__((format(printf, 3, 0))) static void
write_line(const struct invocation *self, enum colour colour, const char *format, va_list arguments)
{
    if (option_given(self, "json")) {
        return;
    }
    char *line = NULL;
    int length = vasprintf(&line, format, arguments);
    text_make_inert(mem_check(length < 0 ? NULL : line));
    progress_hide(self);
    terminal_paint(stdout, colour, line);
    putchar('\n');
    free(line);
}

void say(const struct invocation *self, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_line(self, COLOUR_NONE, format, arguments);
    va_end(arguments);
}

void say_in(const struct invocation *self, enum colour colour, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_line(self, colour, format, arguments);
    va_end(arguments);
}

void say_aside(const struct invocation *self, const char *format, ...)
{
    if (isatty(STDOUT_FILENO)) {
        va_list arguments;
        va_start(arguments, format);
        write_line(self, COLOUR_NONE, format, arguments);
        va_end(arguments);
    }
}

bool is_interactive(const struct invocation *self)
{
    return !option_given(self, "json") && terminal_is_attended();
}

static void append_cell(const json_t *value, struct buffer *out)
{
    if (json_is_string(value)) {
        buffer_text(out, json_string_value(value));
    } else if (json_is_integer(value)) {
        buffer_printf(out, "%lld", json_integer_value(value));
    } else if (json_is_boolean(value)) {
        buffer_text(out, json_is_true(value) ? "yes" : "no");
    } else if (json_array_size(value) == 0) {
        buffer_text(out, "-");
    }
    for (size_t i = 0; i < json_array_size(value); i++) {
        buffer_text(out, i > 0 ? "," : "");
        append_cell(json_array_get(value, i), out);
    }
}

/* Lays out a row, or the headings for NULL, and widens the columns to fit it. */
static void lay_out(const json_t *row, const struct column *columns, size_t *widths,
                    struct buffer *line)
{
    line->size = 0;
    for (size_t i = 0; i < COLUMNS_MAX && columns[i].heading != NULL; i++) {
        size_t start = line->size;
        if (row != NULL) {
            append_cell(json_object_get(row, columns[i].member), line);
        } else {
            buffer_text(line, columns[i].heading);
        }
        widths[i] = MAX(widths[i], line->size - start);
        if (columns[i + 1].heading != NULL) {
            buffer_printf(line, "%*s", (int)(start + widths[i] + 2 - line->size), "");
        }
    }
}

void say_table(const struct invocation *self, const json_t *rows, const struct column *columns)
{
    size_t widths[COLUMNS_MAX] = {0};
    struct buffer line = {0};
    for (int pass = 0; pass < 2 && json_array_size(rows) > 0; pass++) {
        for (size_t i = 0; i <= json_array_size(rows); i++) {
            lay_out(i > 0 ? json_array_get(rows, i - 1) : NULL, columns, widths, &line);
            if (pass == 1) {
                say_in(self, i == 0 ? COLOUR_BOLD : COLOUR_NONE, "%s", buffer_string(&line));
            }
        }
    }
    buffer_free(&line);
}

void say_table_or(const struct invocation *self, const json_t *rows, const struct column *columns,
                  const char *none)
{
    say_table(self, rows, columns);
    if (json_is_array(rows) && json_array_size(rows) == 0) {
        say_aside(self, "%s", none);
    }
}

static void complain(const char *place, enum severity severity, const char *text)
{
    bool is_error = severity == SEVERITY_ERROR;
    char *parts[] = {mem_string(place), mem_string(text)};
    text_make_inert(parts[0]);
    text_make_inert(parts[1]);
    fputs(parts[0], stderr);
    terminal_paint(stderr, is_error ? COLOUR_RED : COLOUR_YELLOW, is_error ? "error:" : "warning:");
    fprintf(stderr, " %s\n", parts[1]);
    free(parts[0]);
    free(parts[1]);
}

/* A copy whose last error and last warning say how many more there are. */
static struct problems with_cuts_noted(const struct problems *problems)
{
    struct problems copy = {0};
    problems_merge(&copy, problems);
    problems_note_cuts(&copy);
    return copy;
}

void say_problems(const struct invocation *self, const struct problems *problems)
{
    if (problems->count == 0) {
        return;
    }
    progress_hide(self);
    fflush(stdout);
    struct problems shown = with_cuts_noted(problems);
    struct buffer place = {0};
    for (size_t i = 0; i < shown.count; i++, place.size = 0) {
        problem_write_place(&shown.items[i], &place);
        complain(buffer_string(&place), shown.items[i].severity, shown.items[i].text);
    }
    buffer_free(&place);
    problems_free(&shown);
}

json_t *output_problems(const struct problems *problems)
{
    struct problems shown = with_cuts_noted(problems);
    json_t *list = problems_to_json(&shown);
    for (size_t i = 0; i < shown.count; i++) {
        if (shown.items[i].owner != NULL) {
            json_object_set_new(json_array_get(list, i), "type",
                                json_string(rrtype_format(shown.items[i].type).text));
        }
    }
    problems_free(&shown);
    return list;
}

void output_outcome(struct invocation *self, enum status status)
{
    progress_end(self);
    if (option_given(self, "json")) {
        json_object_set_new(self->result, "ok", json_boolean(status == STATUS_OK));
        json_object_set_new(self->result, "problems", output_problems(&self->problems));
        if (status != STATUS_OK) {
            json_set_error(self->result, &self->error);
        }
        json_dumpf(self->result, stdout, JSON_INDENT(2) | JSON_ENSURE_ASCII);
        putchar('\n');
    }
    say_problems(self, &self->problems);
    if (status != STATUS_OK) {
        fflush(stdout);
        complain("", SEVERITY_ERROR, self->error.text);
    }
}
