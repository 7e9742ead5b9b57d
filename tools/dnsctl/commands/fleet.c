/* dnsctl fleet: whether the secondaries keep up, and hold what they should. */
#include "net/client.h"
#include "screen/output.h"

enum {
    MAX_LAG_SECONDS_DEFAULT = 10,
    VERIFY_SECONDS_DEFAULT = 300,
};

static bool has(const json_t *row, const char *member, const char *value)
{
    return strcmp(json_get_text(row, member), value) == 0;
}

static void name_trouble(struct buffer *troubles, const json_t *row, const char *member)
{
    buffer_printf(troubles, "%s%s (%s)", troubles->size > 0 ? ", " : "", json_get_text(row, "name"),
                  json_get_text(row, member));
}

/* Fails if there are any troubles, and frees them. */
static enum status conclude(struct invocation *self, const char *heading, struct buffer *troubles)
{
    enum status status = troubles->size == 0 ? STATUS_OK
                                             : fail(&self->error, STATUS_FAILED, "%s: %s", heading,
                                                    buffer_string(troubles));
    buffer_free(troubles);
    return status;
}

static bool keeps_up(const json_t *row, uint32_t max_lag)
{
    const json_t *lag = json_object_get(row, "lag-seconds");
    return has(row, "state", "current") || (has(row, "state", "behind") && json_is_integer(lag) &&
                                            json_integer_value(lag) < max_lag);
}

static enum status show_status(struct invocation *self)
{
    static const struct column columns[] = {{"NAME", "name"},
                                            {"STATE", "state"},
                                            {"COMMITS-BEHIND", "lag"},
                                            {"SECONDS-BEHIND", "lag-seconds"},
                                            {"SECONDS-SILENT", "last-contact"},
                                            {0}};
    uint32_t max_lag = MAX_LAG_SECONDS_DEFAULT;
    enum status status = option_duration(self, "max-lag", TIMEOUT_SECONDS_MAX, &max_lag);
    if (status != STATUS_OK || client_ask(self, "fleet status", NULL) != STATUS_OK) {
        return STATUS_FAILED;
    }
    const json_t *rows = json_object_get(self->result, "secondaries");
    struct buffer troubles = {0};
    say_table(self, rows, columns);
    if (json_array_size(rows) == 0) {
        say(self, "no secondary is enrolled");
    }
    for (size_t i = 0; i < json_array_size(rows); i++) {
        if (!keeps_up(json_array_get(rows, i), max_lag)) {
            name_trouble(&troubles, json_array_get(rows, i), "state");
        }
    }
    return conclude(self, "not keeping up", &troubles);
}

static enum status verify(struct invocation *self)
{
    static const struct column columns[] = {{"NAME", "name"},
                                            {"VERDICT", "verdict"},
                                            {"SETTINGS-DIFFERED", "settings"},
                                            {"ZONES-THAT-DIFFERED", "zones"},
                                            {0}};
    json_int_t timeout = option_timeout(self, VERIFY_SECONDS_DEFAULT);
    if (client_ask(self, "fleet verify", json_pack("{sI}", "timeout", timeout)) != STATUS_OK) {
        return STATUS_FAILED;
    }
    const json_t *rows = json_object_get(self->result, "secondaries");
    const json_t *damaged = json_object_get(self->result, "damaged-on-primary");
    struct buffer troubles = {0};
    say_table(self, rows, columns);
    for (size_t i = 0; i < json_array_size(damaged); i++) {
        problems_add(
            &self->problems, SEVERITY_ERROR, (struct place){0},
            "the primary's own copy of %s is damaged; restore a backup, or delete the zone "
            "and import it again",
            json_string_value(json_array_get(damaged, i)));
    }
    if (json_array_size(damaged) > 0) {
        buffer_text(&troubles, "the primary (damaged)");
    }
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        if (!has(row, "verdict", "same") && !has(row, "verdict", "repaired")) {
            name_trouble(&troubles, row, "verdict");
        }
    }
    return conclude(self, "not verified", &troubles);
}

static enum status wait_for_fleet(struct invocation *self)
{
    json_int_t timeout = option_timeout(self, TIMEOUT_SECONDS_USUAL);
    return client_ask(self, "wait", json_pack("{sI}", "wait", timeout));
}

const struct command fleet_commands[] = {
    {"fleet status", "", 0, 0, "show each secondary's state and lag",
     OPTIONS({"max-lag", "DURATION", "how far behind is too far; by default 10s"}),
     "fleet status --max-lag 1m", show_status,
     "Exits 1 unless every secondary is in contact, and current or less than --max-lag behind."},
    {"fleet wait", "", 0, 0, "wait until every secondary serves all changes so far", NULL,
     "fleet wait --timeout 2m", wait_for_fleet},
    {"fleet verify", "", 0, 0, "compare all zones on all secondaries, and repair them", NULL,
     "fleet verify --timeout 10m", verify,
     "Each secondary reads all of its stored zones, and those that differ from the primary's are "
     "sent again. Exits 1 unless every copy ends up the same. Here --timeout is 5m by default."},
    {0},
};
