/* The past of a zone, as far as the journal holds it: showing it, and going back to it. */
#include "zone.h"

#include "commit/edit.h"
#include "dnssec/zone_sign.h"
#include "zonecast/base/clock.h"
#include "zonecast/dns/name_text.h"
#include "zonecast/zone/difference.h"
#include "zonecast/zone/journal.h"

static const char *cause_name(enum delta_cause cause)
{
    static const char *const names[] = {
        [CAUSE_OPERATOR] = "dnsctl", [CAUSE_UPDATE] = "update", [CAUSE_ALIAS] = "alias",
        [CAUSE_SIGNING] = "signing", [CAUSE_SERVER] = "server",
    };
    return cause < COUNT_OF(names) ? names[cause] : "unknown";
}

/* The serial steps with every commit, so it is no part of what one changed. */
static struct difference measure(const struct history *history, struct difference difference)
{
    difference.without_serial = true;
    struct bytes nodes = history->change.nodes;
    for (struct delta_node node; delta_next_node(&nodes, &node);) {
        difference_add(&difference, node.owner, node.before, node.after);
    }
    return difference;
}

static json_t *describe(const struct history *history, const struct difference *difference)
{
    struct buffer author = {0};
    buffer_append(&author, history->delta.author);
    json_t *entry = json_pack(
        "{sI so ss so ss sI sI}", "serial", (json_int_t)history->change.after.serial,
        "previous-serial",
        history->change.event == ZONE_CREATED ? json_null()
                                              : json_integer(history->change.before.serial),
        "time", clock_format(history->delta.time).text, "author",
        json_of_text(buffer_string(&author)), "cause", cause_name(history->delta.cause), "added",
        (json_int_t)difference->added, "removed", (json_int_t)difference->removed);
    buffer_free(&author);
    return entry;
}

static size_t limit_argument(const struct call *call, const char *name)
{
    json_int_t limit = json_get_integer(call->arguments, name);
    return limit > 0 ? (size_t)limit : SIZE_MAX;
}

/* Lists up to "limit" changes, newest first. The reply's records hold a blob for each, with the
 * first "lines" of its edits. */
enum status zone_log(struct call *call)
{
    struct stored_zone zone;
    enum status status = call_find_zone(call, &zone);
    if (status != STATUS_OK) {
        return status;
    }
    struct buffer edits = {0};
    const struct difference wanted = {.with_derived = json_get_bool(call->arguments, "all"),
                                      .edits = &edits,
                                      .edits_max = limit_argument(call, "lines")};
    json_t *changes = json_array();
    const char *end = "journal";
    for (struct history history = history_of(call->txn, &zone); history_next(&history);) {
        edits.size = 0;
        struct difference difference = measure(&history, wanted);
        if (difference_size(&difference) == 0 && !wanted.with_derived) {
            continue;
        }
        if (json_array_size(changes) == limit_argument(call, "limit")) {
            end = "limit";
            break;
        }
        json_array_append_new(changes, describe(&history, &difference));
        buffer_blob(&call->records, buffer_view(&edits));
        end = history.change.event == ZONE_CREATED ? "creation" : end;
    }
    call_set(call, "changes", changes);
    call_set(call, "end", json_string(end));
    buffer_free(&edits);
    return STATUS_OK;
}

/* Whether the version before the change found last is the one that the call asks for: that of the
 * argument "serial", or else the one before the latest edit. */
static bool leads_to_target(const struct call *call, const struct history *history)
{
    const json_t *serial = json_object_get(call->arguments, "serial");
    if (serial != NULL) {
        return history->change.before.serial == json_integer_value(serial);
    }
    struct difference difference = measure(history, (struct difference){0});
    return difference_size(&difference) > 0;
}

/* Copies out the nodes of each change since the target, newest first, since writing the draft would
 * move the journal's bytes. */
static enum status gather(struct call *call, const struct draft_zone *zone, struct buffer *nodes)
{
    const json_t *serial = json_object_get(call->arguments, "serial");
    uint32_t oldest = zone->before.serial;
    bool found = serial != NULL && json_integer_value(serial) == oldest;
    struct history history = history_of(call->txn, &zone->stored);
    while (!found && history_next(&history) && history.change.event != ZONE_CREATED) {
        buffer_append(nodes, history.change.nodes);
        oldest = history.change.before.serial;
        found = leads_to_target(call, &history);
    }
    if (found) {
        call_set(call, "restored", json_integer(oldest));
        return STATUS_OK;
    }
    struct name_text name = name_format(zone->stored.name);
    return serial == NULL
               ? fail(&call->error, STATUS_NOT_FOUND, "the journal holds no edit of %s to undo",
                      name.text)
               : fail(&call->error, STATUS_NOT_FOUND,
                      "the journal holds no serial %lld of %s; its versions run from %u to %u",
                      json_integer_value(serial), name.text, oldest, zone->before.serial);
}

/* Puts each node back once, as it was before the oldest of its changes. */
static void restore(struct draft_zone *zone, struct bytes nodes)
{
    struct delta_node *all = NULL;
    size_t count = 0;
    for (struct delta_node node; delta_next_node(&nodes, &node);) {
        APPEND(all, count) = node;
    }
    struct map restored[SPACE_COUNT] = {0};
    struct buffer content = {0};
    while (count-- > 0) {
        struct delta_node *node = &all[count];
        if ((node_is_written(node->before) || node_is_written(node->after)) &&
            map_get(&restored[node->space], name_bytes(node->owner)) == NULL) {
            map_add(&restored[node->space], name_bytes(node->owner), node);
            buffer_assign(&content, node->before);
            edit_put_node(zone, node->space, node->owner, &content);
        }
    }
    map_free(&restored[SPACE_NAMES], NULL);
    map_free(&restored[SPACE_HASHES], NULL);
    buffer_free(&content);
    free(all);
}

enum status zone_rollback(struct call *call)
{
    uint8_t name[NAME_CAPACITY];
    struct draft_zone *zone =
        call_zone_name(call, name) == STATUS_OK ? zone_change_open(call, name, false) : NULL;
    if (zone == NULL) {
        return STATUS_INVALID;
    }
    struct buffer nodes = {0};
    enum status status = gather(call, zone, &nodes);
    if (status == STATUS_OK) {
        restore(zone, buffer_view(&nodes));
    }
    buffer_free(&nodes);
    if (draft_zone_changed(zone) && signed_elsewhere(draft_get(zone, SPACE_NAMES, name))) {
        status = fail(&call->error, STATUS_INVALID,
                      "that version was signed elsewhere, so it cannot take a new serial; "
                      "sign it again there and import it");
    }
    return status == STATUS_OK ? zone_change_close(call, zone) : zone_change_abandon(zone);
}
