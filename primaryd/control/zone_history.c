/* The past of a zone: showing it, and going back to it. */
#include "zone.h"

#include <stdlib.h>

#include "draft/edit.h"
#include "zonecast/base/clock.h"
#include "zonecast/dns/name_text.h"
#include "zonecast/zone/difference.h"
#include "zonecast/zone/history.h"
#include "zonecast/zone/slices.h"

static const char *cause_name(enum delta_cause cause)
{
    static const char *const names[] = {
        [CAUSE_OPERATOR] = "dnsctl", [CAUSE_UPDATE] = "update", [CAUSE_ALIAS] = "alias",
        [CAUSE_SIGNING] = "signing", [CAUSE_SERVER] = "server",
    };
    return cause < COUNT_OF(names) ? names[cause] : "unknown";
}

/* The serial steps with every commit, so it is no part of what one changed. */
static struct difference measure(struct txn *txn, const struct history_entry *entry,
                                 struct difference difference)
{
    difference.without_serial = true;
    struct node_stream nodes = node_stream_of(txn, &entry->change);
    for (struct delta_node node; node_stream_next(&nodes, &node);) {
        size_t listed = difference.edits != NULL ? difference.edits->size : 0;
        difference_add(&difference, node.owner, node.before, node.after);
        txn_charge_memory(txn,
                          difference.edits != NULL ? 2 * (difference.edits->size - listed) : 0);
    }
    return difference;
}

static json_t *describe(const struct history_entry *history, const struct difference *difference)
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

/* Steps back through a zone's commits. Those of signing and of alias targets are only in the
 * journal, so with `all` that is followed as far as it goes, and then the history. */
struct log_walk {
    struct journal_walk journal;
    bool in_journal;
    uint32_t zone_id;
    struct history_entry entry;
};

static bool log_next(struct txn *txn, struct log_walk *walk)
{
    walk->in_journal = walk->in_journal && journal_walk_next(&walk->journal);
    if (!walk->in_journal) {
        return history_before(txn, walk->zone_id, walk->entry.commit, &walk->entry);
    }
    walk->entry = (struct history_entry){.commit = walk->journal.commit,
                                         .delta = walk->journal.delta,
                                         .change = walk->journal.change};
    return true;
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
    struct log_walk walk = {
        journal_walk_of(call->txn, &zone), wanted.with_derived, zone.id, {UINT64_MAX}};
    while (log_next(call->txn, &walk) && call_charge_row(call)) {
        edits.size = 0;
        struct difference difference = measure(call->txn, &walk.entry, wanted);
        if (difference_size(&difference) == 0 && !wanted.with_derived) {
            continue;
        }
        if (json_array_size(changes) == limit_argument(call, "limit")) {
            end = "limit";
            break;
        }
        json_array_append_new(changes, describe(&walk.entry, &difference));
        buffer_blob(&call->records, buffer_view(&edits));
        end = walk.entry.change.event == ZONE_CREATED ? "creation" : end;
    }
    call_set(call, "changes", changes);
    call_set(call, "end", json_string(end));
    buffer_free(&edits);
    return STATUS_OK;
}

/* The changes to undo, newest first. */
struct undo {
    struct delta_zone *changes;
    size_t count;
};

static bool is_among(json_int_t serial, uint32_t first, uint32_t last)
{
    return serial >= 0 && serial <= UINT32_MAX && (uint32_t)serial - first <= last - first;
}

static enum status gather_latest_edit(struct call *call, const struct draft_zone *zone,
                                      struct undo *undo)
{
    struct history_entry entry = {UINT64_MAX};
    while (history_before(call->txn, zone->stored.id, entry.commit, &entry) &&
           entry.change.event != ZONE_CREATED) {
        struct difference difference = measure(call->txn, &entry, (struct difference){0});
        if (difference_size(&difference) > 0) {
            APPEND(undo->changes, undo->count) = entry.change;
            call_set(call, "restored", json_integer(entry.change.before.serial));
            return STATUS_OK;
        }
    }
    return fail(&call->error, STATUS_NOT_FOUND, "the history holds no edit of %s to undo",
                name_format(zone->stored.name).text);
}

/* Between two entries, the serials of signing and of alias targets all stand for the same records.
 */
static enum status gather_since(struct call *call, const struct draft_zone *zone, json_int_t serial,
                                struct undo *undo)
{
    struct history_entry entry = {UINT64_MAX};
    bool more = history_before(call->txn, zone->stored.id, entry.commit, &entry);
    uint32_t last = zone->before.serial;
    uint32_t first = more ? entry.change.after.serial : last;
    while (!is_among(serial, first, last)) {
        if (!more || entry.change.event == ZONE_CREATED) {
            return fail(&call->error, STATUS_NOT_FOUND,
                        "the history holds no serial %lld of %s; its versions run from %u to %u",
                        serial, name_format(zone->stored.name).text, first, zone->before.serial);
        }
        APPEND(undo->changes, undo->count) = entry.change;
        first = entry.since;
        last = entry.change.before.serial;
        more = history_before(call->txn, zone->stored.id, entry.commit, &entry);
    }
    call_set(call, "restored", json_integer(serial));
    return STATUS_OK;
}

/* Puts each node back once, as it was before the oldest of its changes. */
static void restore(struct draft_zone *zone, struct undo undo)
{
    struct txn *txn = zone->draft->txn;
    struct map restored[SPACE_COUNT] = {0};
    struct buffer content = {0};
    while (undo.count-- > 0) {
        struct node_stream nodes = node_stream_of(txn, &undo.changes[undo.count]);
        for (struct delta_node node; node_stream_next(&nodes, &node);) {
            if ((node_is_written(node.before) || node_is_written(node.after)) &&
                map_get(&restored[node.space], name_bytes(node.owner)) == NULL) {
                if (undo.count > 0) {
                    map_add(&restored[node.space], name_bytes(node.owner), zone);
                }
                buffer_assign(&content, node.before);
                edit_put_node(zone, node.space, node.owner, &content);
            }
        }
    }
    map_free(&restored[SPACE_NAMES], NULL);
    map_free(&restored[SPACE_HASHES], NULL);
    buffer_free(&content);
}

enum status zone_rollback(struct call *call)
{
    struct draft_zone *zone = zone_change_open(call, false);
    if (zone == NULL) {
        return call->error.status;
    }
    const json_t *serial = json_object_get(call->arguments, "serial");
    struct undo undo = {0};
    enum status status = serial != NULL
                             ? gather_since(call, zone, json_integer_value(serial), &undo)
                             : gather_latest_edit(call, zone, &undo);
    if (status == STATUS_OK) {
        restore(zone, undo);
    }
    free(undo.changes);
    if (draft_zone_changed(zone) &&
        signed_elsewhere(draft_get(zone, SPACE_NAMES, zone->stored.name))) {
        status = fail(&call->error, STATUS_REFUSED,
                      "that version was signed elsewhere, so it cannot take a new serial; "
                      "sign it again there and import it");
    }
    return status == STATUS_OK ? zone_change_describe(call, zone) : status;
}
