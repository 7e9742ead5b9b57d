/* dnsctl zone log and zone rollback. */
#include "zone.h"

#include "change.h"
#include "net/client.h"
#include "screen/listing.h"
#include "screen/output.h"
#include "zonecast/base/text.h"

enum {
    USUAL_LIMIT = 20,
    USUAL_LINES = 10,
};

#define INDENT "    "

static void say_entry(const struct invocation *self, const uint8_t *zone, json_t *entry,
                      struct bytes edits, json_int_t lines)
{
    const char *author = json_get_text(entry, "author");
    const char *cause = json_get_text(entry, "cause");
    bool created = json_is_null(json_object_get(entry, "previous-serial"));
    bool named = author[0] != '\0';
    say_in(self, COLOUR_YELLOW, "serial %lld  %s  %s%s%s%s%s", json_get_integer(entry, "serial"),
           json_get_text(entry, "time"), author, named ? " (" : "", cause, named ? ")" : "",
           created ? "  created" : "");
    say_diff(self, zone, edits, INDENT, entry);
    json_int_t added = json_get_integer(entry, "added");
    json_int_t removed = json_get_integer(entry, "removed");
    if (lines > 0 && added + removed > lines) {
        say(self, INDENT "... in all %lld added and %lld removed; --full shows them", added,
            removed);
    }
}

static void say_log(const struct invocation *self, const uint8_t *zone, struct bytes diffs,
                    json_int_t lines)
{
    const json_t *changes = json_object_get(self->result, "changes");
    struct reader in = reader_of(diffs);
    for (size_t i = 0; i < json_array_size(changes); i++) {
        say_entry(self, zone, json_array_get(changes, i), reader_blob(&in), lines);
    }
    const char *end = json_get_text(self->result, "end");
    if (strcmp(end, "limit") == 0) {
        say(self, "there are earlier changes; --limit 0 shows all");
    } else if (strcmp(end, "journal") == 0) {
        say(self, "the history goes back no further");
    }
}

enum status zone_log(struct invocation *self)
{
    uint8_t zone[NAME_CAPACITY];
    uint64_t limit = USUAL_LIMIT;
    if (option_number(self, "limit", UINT32_MAX, &limit) != STATUS_OK ||
        zone_operand(self, self->operands[0], zone) != STATUS_OK) {
        return STATUS_INVALID;
    }
    json_int_t lines = option_given(self, "full") || option_given(self, "json") ? 0 : USUAL_LINES;
    json_t *arguments = zone_arguments(self, zone);
    json_object_update_new(arguments, json_pack("{sI sI sb}", "limit", (json_int_t)limit, "lines",
                                                lines, "all", option_given(self, "all")));
    struct buffer diffs = {0};
    enum status status = client_call(self, "zone log", arguments, bytes_of(NULL, 0), &diffs);
    say_log(self, zone, buffer_view(&diffs), lines);
    buffer_free(&diffs);
    return status;
}

enum status zone_rollback(struct invocation *self)
{
    struct source source = {0};
    uint64_t serial = 0;
    if (self->operand_count > 1 &&
        text_number(self->operands[1], UINT32_MAX, &serial, &self->error) != STATUS_OK) {
        return misuse(self, "SERIAL: %s", self->error.text);
    }
    if (change_begin(self, self->operands[0], source.zone) != STATUS_OK) {
        return STATUS_INVALID;
    }
    json_t *arguments = change_arguments(self, source.zone);
    if (self->operand_count > 1) {
        json_object_set_new(arguments, "serial", json_integer((json_int_t)serial));
    }
    enum status status = change_send(self, &source, "zone rollback", arguments, NULL, true);
    if (status == STATUS_OK) {
        change_report(self, self->result);
    }
    return status;
}
