#include "parent.h"

#include "zonecast/base/log.h"
#include "zonecast/base/map.h"
#include "zonecast/base/memory.h"
#include "zonecast/dns/message.h"
#include "zonecast/dns/name_text.h"
#include "zonecast/zone/node_edit.h"
#include "zonecast/zone/occlusion.h"

struct parents {
    const struct resolver_config *config;
    struct event_base *loop;
    parent_callback *callback;
    void *context;
    struct resolver *resolver; /* Made when first needed, since it brings a thread. */
    struct map inquiries;
    struct log_limit failures;
};

struct inquiry {
    struct parents *parents;
    struct resolution *resolution;
    uint8_t zone[NAME_CAPACITY];
};

struct parents *parents_new(const struct resolver_config *config, struct event_base *loop,
                            parent_callback *callback, void *context)
{
    struct parents *parents = NEW(struct parents);
    *parents =
        (struct parents){.config = config, .loop = loop, .callback = callback, .context = context};
    return parents;
}

static void cancel(void *argument)
{
    struct inquiry *inquiry = argument;
    resolver_cancel(inquiry->resolution);
    free(inquiry);
}

void parents_free(struct parents *parents)
{
    map_free(&parents->inquiries, cancel);
    resolver_free(parents->resolver);
    free(parents);
}

bool parent_is_hosted(struct txn *txn, const uint8_t *zone, struct rrset *ds)
{
    struct stored_zone parent;
    if (name_is_root(zone) || !zone_find_enclosing(txn, name_parent(zone), &parent)) {
        return false;
    }
    struct stored_view stored = {txn, &parent};
    struct zone_view view = zone_view_of(&stored);
    struct bytes node = zone_get(txn, &parent, SPACE_NAMES, zone);
    *ds = node_written(node, TYPE_DS);
    return node_has_written(node, TYPE_NS) && occlusion_above(&view, zone).cut == NULL;
}

/* Gathers the zone's DS records in `node`. Returns why the reply is of no use, or NULL. */
static const char *read_reply(struct bytes reply, const uint8_t *zone, struct buffer *node)
{
    struct message message = message_open(reply);
    struct buffer scratch = {0};
    const char *failure = NULL;
    for (struct message_entry entry; failure == NULL && message_next(&message, &entry);) {
        struct record record;
        if (entry.section == SECTION_QUESTION || !name_equal(entry.owner, zone)) {
            continue;
        }
        if (entry.type == TYPE_SOA) {
            failure = "the answer came from the zone itself, and not from its parent";
        } else if (entry.section == SECTION_ANSWER && entry.type == TYPE_DS &&
                   !(message_record(&message, &entry, &scratch, &record) &&
                     node_add_record(node, rrset_for(&record), record.rdata))) {
            failure = "the answer is malformed";
        }
    }
    buffer_free(&scratch);
    return message.in.failed ? "the answer is malformed" : failure;
}

static void report(struct parents *parents, const uint8_t *zone, const char *failure)
{
    log_limited(&parents->failures, LOG_LEVEL_WARNING, "cannot look up the DS of %s: %s",
                name_format(zone).text, failure);
}

static void on_reply(void *argument, struct bytes reply, const char *failure)
{
    struct inquiry *inquiry = argument;
    struct parents *parents = inquiry->parents;
    struct buffer node = {0};
    map_remove(&parents->inquiries, name_bytes(inquiry->zone));
    failure = failure != NULL ? failure : read_reply(reply, inquiry->zone, &node);
    if (failure != NULL) {
        report(parents, inquiry->zone, failure);
    } else {
        parents->callback(parents->context, inquiry->zone,
                          node_written(buffer_view(&node), TYPE_DS));
    }
    buffer_free(&node);
    free(inquiry);
}

void parents_ask(struct parents *parents, const uint8_t *zone)
{
    struct error error;
    if (name_is_root(zone) || map_get(&parents->inquiries, name_bytes(zone)) != NULL) {
        return;
    }
    if (parents->resolver == NULL &&
        resolver_new(parents->config, parents->loop, &parents->resolver, &error) != STATUS_OK) {
        report(parents, zone, error.text);
        return;
    }
    struct inquiry *inquiry = NEW(struct inquiry);
    inquiry->parents = parents;
    name_copy(inquiry->zone, zone);
    inquiry->resolution =
        resolver_ask(parents->resolver, zone, TYPE_DS, PRIORITY_RETRY, on_reply, inquiry);
    map_add(&parents->inquiries, name_bytes(inquiry->zone), inquiry);
}
