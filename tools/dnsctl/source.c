#include "source.h"

#include <stdio.h>

#include "net/client.h"
#include "zonecast/base/map.h"
#include "zonecast/dns/name_text.h"

enum {
    FIT_NONE,
    FIT_NODE,
    FIT_SET,
    FIT_NAMED,
};

enum status zone_operand(struct invocation *self, const char *text, uint8_t *zone)
{
    enum status status = name_parse(text, NAME_ROOT, zone, &self->error);
    if (status == STATUS_OK) {
        name_lower(zone, zone);
    }
    return status;
}

json_t *zone_arguments(const struct invocation *self, const uint8_t *zone)
{
    return json_pack("{ss sb}", "zone", name_format(zone).text, "force",
                     option_given(self, "force"));
}

void source_add(struct source *source, const struct edit *edit, struct place place)
{
    const char *file = source->count > 0 ? source->lines[source->count - 1].file : NULL;
    if (place.file == NULL) {
        file = NULL;
    } else if (file == NULL || strcmp(file, place.file) != 0) {
        file =
            (const char *)arena_copy(&source->files, bytes_of(place.file, strlen(place.file) + 1))
                .data;
    }
    APPEND(source->lines, source->count) = (struct source_line){file, place.line};
    edit_write(edit, &source->changeset);
    if (source->sender != NULL &&
        (source->sender->problems.errors > 0 ||
         !client_send_ahead(source->sender, buffer_view(&source->changeset)))) {
        source->sender = NULL;
    }
}

static void take(void *context, const struct record *record, struct place place)
{
    struct source *source = context;
    source_add(source, &(struct edit){source->action, *record}, place);
}

struct zonefile source_reader(struct source *source, struct invocation *self)
{
    return (struct zonefile){source->zone, &self->problems, take, source};
}

static void set_place(struct problem *problem, const char *file, unsigned line)
{
    free(problem->file);
    problem->file = file != NULL ? mem_string(file) : NULL;
    problem->line = file != NULL ? line : 0;
}

/* How well a record fits a problem with its owner. */
static int fit(const struct problem *problem, const struct record *record)
{
    if (problem->type != record->type) {
        return problem->type == TYPE_ANY ? FIT_NODE : FIT_NONE;
    }
    struct field_walk walk = rdata_walk(record->type, record->rdata);
    struct bytes value;
    for (const struct field *field; (field = rdata_next(&walk, &value)) != NULL;) {
        if ((field->kind->traits & FIELD_NAME) && problem->target != NULL &&
            strcasecmp(problem->target, name_format(value.data).text) == 0) {
            return FIT_NAMED;
        }
    }
    return FIT_SET;
}

/* Takes the first record that the problem names. Failing that, it takes the last of the set, being
 * the one that made a clash, or the first of the node. */
static void offer_place(struct problem *problem, int *best, const struct record *record,
                        struct source_line line)
{
    int found = fit(problem, record);
    if (found > *best || (found == *best && found == FIT_SET)) {
        *best = found;
        set_place(problem, line.file, line.line);
    }
}

void source_locate(const struct source *source, const char *file, struct problems *problems,
                   size_t first)
{
    struct map owners = {0};
    for (size_t i = first; i < problems->count; i++) {
        struct problem *problem = &problems->items[i];
        if (problem->owner != NULL) {
            set_place(problem, file, 0);
            if (map_get(&owners, bytes_of_string(problem->owner)) == NULL) {
                map_add(&owners, bytes_of_string(problem->owner), problem);
            }
        }
    }
    int *fits = mem_zeroed(problems->count, sizeof *fits);
    struct reader in = reader_of(buffer_view(&source->changeset));
    for (size_t i = 0; owners.count > 0 && i < source->count; i++) {
        struct record record = edit_read(&in).record;
        uint8_t lower[NAME_CAPACITY];
        name_lower(lower, record.owner);
        struct name_text owner = name_format(lower);
        struct problem *problem = map_get(&owners, bytes_of_string(owner.text));
        for (; problem != NULL && problem < problems->items + problems->count; problem++) {
            if (problem->owner != NULL && strcmp(problem->owner, owner.text) == 0) {
                offer_place(problem, &fits[problem - problems->items], &record, source->lines[i]);
            }
        }
    }
    free(fits);
    map_free(&owners, NULL);
}

void source_free(struct source *source)
{
    buffer_free(&source->changeset);
    free(source->lines);
    arena_free(&source->files);
}
