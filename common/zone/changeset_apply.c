/* What the edits of one node do to it. */
#include "zonecast/zone/changeset.h"

#include <stdarg.h>
#include <stdio.h>

#include "zonecast/dns/name_text.h"
#include "zonecast/dns/protocol.h"
#include "zonecast/dns/zonefile.h"
#include "zonecast/zone/node_edit.h"

__attribute__((format(printf, 6, 0))) static void
add_problem(struct problems *problems, enum severity severity, const uint8_t *owner, uint16_t type,
            const uint8_t *target, const char *format, va_list arguments)
{
    char text[1536];
    vsnprintf(text, sizeof text, format, arguments);
    struct name_text name = name_format(owner);
    struct name_text target_name = name_format(target != NULL ? target : NAME_ROOT);
    struct place place = {
        .owner = name.text, .type = type, .target = target != NULL ? target_name.text : NULL};
    bool whole = type == TYPE_ANY;
    problems_add(problems, severity, place, "%s%s%s: %s", name.text, whole ? "" : " ",
                 whole ? "" : rrtype_format(type).text, text);
}

void problems_add_for(struct problems *problems, enum severity severity, const uint8_t *owner,
                      uint16_t type, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_problem(problems, severity, owner, type, NULL, format, arguments);
    va_end(arguments);
}

void problems_warn_of_target(struct problems *problems, const uint8_t *owner, uint16_t type,
                             const uint8_t *target, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_problem(problems, SEVERITY_WARNING, owner, type, target, format, arguments);
    va_end(arguments);
}

static bool add_record(const struct record *record, struct rrset like, struct buffer *node,
                       struct record_index *index, struct problems *problems)
{
    struct bytes rdata = record->rdata;
    uint8_t target[NAME_CAPACITY];
    if (record->type == TYPE_ANAME || record->type == TYPE_BNAME) {
        name_lower(target, rdata.data);
        rdata.data = target;
    }
    if (!node_add_indexed(node, index, like, rdata)) {
        problems_add_for(problems, SEVERITY_ERROR, record->owner, record->type,
                         "the RRset is larger than the limit of %d bytes", RRSET_WIRE_MAX);
        return false;
    }
    return true;
}

void node_edits_build(const struct node_edits *edits, struct buffer *node,
                      struct problems *problems)
{
    struct record_index index = {0};
    node->size = 0;
    for (size_t i = 0; i < edits->count; i++) {
        struct edit edit = node_edits_at(edits, i);
        if (edit.action != EDIT_ADD || edit.record.ttl == TTL_UNSTATED) {
            problems_add_for(problems, SEVERITY_ERROR, edits->owner, edit.record.type,
                             "a whole zone can only list records, each with a TTL");
            break;
        }
        struct rrset like = rrset_for(&edit.record);
        struct rrset set = node_counterpart(buffer_view(node), like);
        if (rrset_exists(set) && set.ttl != like.ttl) {
            problems_add_for(problems, SEVERITY_WARNING, edits->owner, edit.record.type,
                             "the TTLs of the RRset differ; %u gives way to the first, %u",
                             like.ttl, set.ttl);
            like.ttl = set.ttl;
        }
        if (!add_record(&edit.record, like, node, &index, problems)) {
            break;
        }
    }
    record_index_free(&index);
}

static bool apply_add(const struct record *record, uint32_t default_ttl, struct buffer *node,
                      struct record_index *index, struct problems *problems)
{
    struct rrset like = rrset_for(record);
    node_drop(node, like.type, RRSET_DERIVED, RRSET_DERIVED); /* The operator's data comes first. */

    struct rrset set = node_counterpart(buffer_view(node), like);
    like.flags |= set.flags;
    if (like.ttl == TTL_UNSTATED) {
        like.ttl = rrset_exists(set) ? set.ttl : default_ttl;
    }
    if (record->type == TYPE_SOA) {
        node_put(node, like); /* A zone has one, so adding means replacing. */
    } else if (rrset_exists(set) && set.ttl != like.ttl) {
        problems_add_for(problems, SEVERITY_WARNING, record->owner, record->type,
                         "the TTL of the whole RRset changes from %u to %u", set.ttl, like.ttl);
    }
    return add_record(record, like, node, index, problems);
}

static bool apply_delete(const struct edit *edit, struct buffer *node, struct record_index *index,
                         struct problems *problems)
{
    const struct record *record = &edit->record;
    struct rrset like = rrset_for(record);
    bool derived = node_counterpart(buffer_view(node), like).flags & RRSET_DERIVED;
    bool found = edit->action == EDIT_DELETE_SET
                     ? node_drop(node, record->type, RRSET_DERIVED, 0)
                     : !derived && node_remove_record(node, index, like, record->rdata);
    if (!found) {
        problems_add_for(problems, SEVERITY_ERROR, record->owner, record->type, "%s",
                         derived ? "derived records cannot be edited" : "there is no such record");
    }
    return found;
}

static bool replaces_first(const struct node_edits *edits, size_t position, struct rrset like)
{
    while (position-- > 0) {
        struct edit earlier = node_edits_at(edits, position);
        struct rrset set = rrset_for(&earlier.record);
        if (earlier.action == EDIT_REPLACE && set.type == like.type && set.flags == like.flags) {
            return false;
        }
    }
    return true;
}

/* Empties the set that `record` replaces, and leaves it the set's TTL if it states none. */
static void make_way(struct record *record, struct buffer *node)
{
    struct rrset like = rrset_for(record);
    struct rrset old =
        node_match(buffer_view(node), like.type, RRSET_IDENTITY | RRSET_DERIVED, like.flags);
    if (record->ttl == TTL_UNSTATED && rrset_exists(old)) {
        record->ttl = old.ttl;
    }
    node_put(node, like);
}

void node_edits_apply(const struct node_edits *edits, uint32_t default_ttl, struct buffer *node,
                      struct problems *problems)
{
    struct record_index index = {0};
    bool good = true;
    for (size_t i = 0; good && i < edits->count; i++) {
        struct edit edit = node_edits_at(edits, i);
        if (edit.action == EDIT_REPLACE && replaces_first(edits, i, rrset_for(&edit.record))) {
            make_way(&edit.record, node);
        }
        good = edit.action == EDIT_ADD || edit.action == EDIT_REPLACE
                   ? apply_add(&edit.record, default_ttl, node, &index, problems)
                   : apply_delete(&edit, node, &index, problems);
    }
    record_index_free(&index);
}
