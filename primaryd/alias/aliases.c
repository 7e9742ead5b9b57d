#include "aliases.h"

#include "commit/commit.h"
#include "expand.h"
#include "owners.h"
#include "target.h"
#include "zonecast/base/clock.h"
#include "zonecast/base/loop.h"

enum {
    GATHER_MS = 10, /* Lookups that end this close together share a commit. */
    RETRY_MS = 1000,
};

struct target_list {
    struct target **all;
    size_t count;
};

struct aliases {
    struct primary *primary;
    struct map targets;
    struct watches watches;
    struct lookups lookups;
    struct target_list stale;
    struct buffer ungranted; /* Names, since a target may be gone by the time of the sync. */
    bool lost_track;         /* A sync failed, so the store may differ from what we remember. */
    struct event *commit, *retry;
};

static struct target *find(const struct aliases *aliases, const uint8_t *name)
{
    return map_get(&aliases->targets, name_bytes(name));
}

static void wake(struct watcher *watcher)
{
    struct target *target = (struct target *)watcher;
    struct target_list *stale = &target->aliases->stale;
    if (!target->stale) {
        target->stale = true;
        APPEND(stale->all, stale->count) = target;
    }
}

static struct target *wake_by_name(struct aliases *aliases, const uint8_t *name)
{
    struct target *target = find(aliases, name);
    if (target == NULL) {
        target = target_new(aliases, name);
        map_add(&aliases->targets, name_bytes(target->name), target);
    }
    wake(&target->watcher);
    return target;
}

/* Starts over from what the store says. */
static void wake_all(struct aliases *aliases, struct txn *txn)
{
    struct buffer names = {0};
    owners_list_targets(txn, &names);
    for (struct reader in = reader_of(buffer_view(&names)); reader_left(&in) > 0;) {
        wake_by_name(aliases, name_take(&in))->unwritten = true;
    }
    buffer_free(&names);
    struct target *target;
    for (size_t cursor = 0; (target = map_next(&aliases->targets, &cursor)) != NULL;) {
        wake(&target->watcher);
    }
    struct lookup *lookup;
    for (size_t cursor = 0;
         aliases->lost_track && (lookup = map_next(&aliases->lookups.by_name, &cursor));) {
        lookup->unsaved = true;
    }
    aliases->lost_track = false;
}

static bool same_written(const struct draft_node *node, uint16_t type)
{
    return rrset_same(node_written(node->before, type), node_written(node->after, type));
}

static void wake_dependants(struct aliases *aliases, const struct draft_node *node)
{
    watch_fire(&aliases->watches, WATCH_DATA, node->owner, wake);
    if (!same_written(node, TYPE_NS) || !same_written(node, TYPE_DNAME) ||
        !same_written(node, TYPE_BNAME)) {
        watch_fire(&aliases->watches, WATCH_OCCLUSION, node->owner, wake);
    }
    if (node_is_written(node->before) != node_is_written(node->after)) {
        for (const uint8_t *name = node->owner; !name_is_root(name); name = name_parent(name)) {
            watch_fire(&aliases->watches, WATCH_EXISTENCE, name, wake);
        }
    }
}

static void note_node(struct aliases *aliases, struct draft_zone *zone, struct draft_node *node)
{
    struct rrset old = owner_alias(node->owner, node->before);
    struct rrset new = owner_alias(node->owner, node->after);
    if (rrset_exists(old)) {
        owners_remove(zone->draft->txn, &zone->stored, node->owner, old);
        wake_by_name(aliases, rrset_first(old).data);
    }
    if (rrset_exists(new)) {
        owners_add(zone->draft->txn, &zone->stored, node->owner, new);
        wake_by_name(aliases, rrset_first(new).data);
    }
    if (aliases->watches.topics.count > 0) {
        wake_dependants(aliases, node);
    }
}

static void note_deleted_zone(struct aliases *aliases, struct draft_zone *zone)
{
    struct txn *txn = zone->draft->txn;
    struct buffer copy = {0};
    struct stored_node node;
    for (const uint8_t *owner = zone->stored.name; owner != NULL;) {
        buffer_assign(&copy, zone_get(txn, &zone->stored, SPACE_NAMES, owner));
        struct rrset alias = owner_alias(owner, buffer_view(&copy));
        if (rrset_exists(alias)) {
            owners_remove(txn, &zone->stored, owner, alias);
            wake_by_name(aliases, rrset_first(alias).data);
        }
        owner = zone_seek(txn, &zone->stored, SPACE_NAMES, owner, NEIGHBOUR_AFTER, &node)
                    ? node.owner
                    : NULL;
    }
    buffer_free(&copy);
}

void aliases_note(struct aliases *aliases, struct draft *draft)
{
    if (aliases->lost_track) {
        wake_all(aliases, draft->txn);
    }
    for (size_t i = 0; i < draft->zone_count; i++) {
        struct draft_zone *zone = draft->zones[i];
        if (zone->event != ZONE_CHANGED) {
            watch_fire(&aliases->watches, WATCH_OCCLUSION, zone->stored.name, wake);
        }
        if (zone->event == ZONE_DELETED) {
            note_deleted_zone(aliases, zone);
        }
        for (size_t j = 0; j < zone->node_count; j++) {
            struct draft_node *node = zone->nodes[j];
            if (node->space == SPACE_NAMES && !bytes_equal(node->before, node->after)) {
                note_node(aliases, zone, node);
            }
        }
    }
}

static void expand_owner(struct aliases *aliases, struct draft_zone *zone, const uint8_t *owner,
                         struct buffer *scratch)
{
    struct bytes node = draft_get(zone, SPACE_NAMES, owner);
    struct rrset alias = owner_alias(owner, node);
    const struct target *target =
        rrset_exists(alias) ? find(aliases, rrset_first(alias).data) : NULL;
    struct expansion expansion = {target != NULL ? target->results : NULL,
                                  aliases->primary->config.deny};
    expand_node(node, expansion, scratch);
    draft_put(zone, SPACE_NAMES, owner, buffer_view(scratch));
}

static void write_owners(struct aliases *aliases, struct draft *draft, struct target *target,
                         struct buffer *scratch)
{
    struct buffer owners = {0};
    owners_list(draft->txn, target->name, &owners);
    for (struct reader in = reader_of(buffer_view(&owners)); reader_left(&in) > 0;) {
        struct draft_zone *zone = draft_zone(draft, name_take(&in));
        const uint8_t *owner = name_take(&in);
        if (zone != NULL) {
            expand_owner(aliases, zone, owner, scratch);
        }
    }
    buffer_free(&owners);
    target->unwritten = false;
}

/* Returns whether the target still has owners. */
static bool chase_target(struct aliases *aliases, struct draft *draft, struct target *target)
{
    bool bundled = owners_exist(draft->txn, target->name, TYPE_BNAME);
    if (!bundled && !owners_exist(draft->txn, target->name, TYPE_ANAME)) {
        return false;
    }
    target_chase(target, draft->txn, &aliases->lookups, &aliases->watches,
                 bundled ? KIND_COUNT : FAMILY_COUNT);
    target->stale = false;
    target->ungranted = true;
    buffer_append(&aliases->ungranted, name_bytes(target->name));
    return true;
}

static bool involves_alias(const struct draft_node *node)
{
    return node->space == SPACE_NAMES && (node_has_written(node->before, TYPE_ANAME) ||
                                          node_has_written(node->after, TYPE_ANAME) ||
                                          node_has_written(node->before, TYPE_BNAME) ||
                                          node_has_written(node->after, TYPE_BNAME));
}

void aliases_expand(struct aliases *aliases, struct draft *draft)
{
    struct buffer scratch = {0};
    for (size_t i = 0; i < aliases->stale.count; i++) {
        struct target *target = aliases->stale.all[i];
        if (!chase_target(aliases, draft, target)) {
            owners_forget(draft->txn, target->name);
            map_remove(&aliases->targets, name_bytes(target->name));
            target_free(target, &aliases->watches);
            continue;
        }
        buffer_append(&draft->targets, name_bytes(target->name));
        if (target->unwritten) {
            write_owners(aliases, draft, target, &scratch);
        }
    }
    aliases->stale.count = 0;

    for (size_t i = 0; i < draft->zone_count; i++) {
        struct draft_zone *zone = draft->zones[i];
        for (size_t j = 0; j < zone->node_count; j++) {
            if (involves_alias(zone->nodes[j])) {
                expand_owner(aliases, zone, zone->nodes[j]->owner, &scratch);
            }
        }
    }
    buffer_free(&scratch);
}

/* A lease speaks for the addresses that are served, so it is granted only once they are. That
 * needs no disk if they have not changed. */
static void on_sync(void *argument, const struct sync_result *result)
{
    struct aliases *aliases = argument;
    for (struct reader in = reader_of(buffer_view(&aliases->ungranted)); reader_left(&in) > 0;) {
        struct target *target = find(aliases, name_take(&in));
        if (target != NULL && (result->failure == NULL || !target->unserved)) {
            target->ungranted = target->unserved = false;
            target_grant(target, &aliases->lookups, index_leases(aliases->primary->service.index));
        }
    }
    aliases->ungranted.size = 0;
    if (result->failure != NULL) {
        aliases->lost_track = true;
        timer_ensure(aliases->retry, RETRY_MS);
    }
}

static void on_commit(evutil_socket_t fd, short events, void *argument)
{
    struct committer *committer = ((struct aliases *)argument)->primary->committer;
    (void)fd, (void)events;
    commit_close(committer, commit_open(committer, CAUSE_ALIAS, ""));
}

static bool lookup_is_used(void *argument, const struct lookup *lookup)
{
    struct aliases *aliases = argument;
    return watch_any(&aliases->watches, WATCH_LOOKUP, lookup->name);
}

static void on_lookup_updated(void *argument, const struct lookup *lookup)
{
    struct aliases *aliases = argument;
    watch_fire(&aliases->watches, WATCH_LOOKUP, lookup->name, wake);
    timer_ensure(aliases->commit, GATHER_MS);
}

void aliases_list_targets(const struct aliases *aliases, struct buffer *names)
{
    const struct target *target;
    for (size_t cursor = 0; (target = map_next(&aliases->targets, &cursor)) != NULL;) {
        buffer_append(names, name_bytes(target->name));
    }
}

bool aliases_have_settled(const struct aliases *aliases, const uint8_t *name)
{
    const struct target *target = find(aliases, name);
    return target == NULL || !target_is_awaited(target, &aliases->lookups);
}

const char *aliases_error(const struct aliases *aliases, const uint8_t *name)
{
    const struct target *target = find(aliases, name);
    return target != NULL && target->failing ? target->last_error : NULL;
}

const char *aliases_last_error(const struct aliases *aliases, const uint8_t *name, int64_t *time)
{
    const struct target *target = find(aliases, name);
    const char *error = target != NULL ? target->last_error : NULL;
    *time = error != NULL ? target->last_error_at : NEVER;
    return error;
}

void aliases_refresh(struct aliases *aliases, const uint8_t *name)
{
    const struct target *target = find(aliases, name);
    if (target != NULL) {
        target_hurry(target, &aliases->lookups);
    }
}

struct alias_figures aliases_figures(const struct aliases *aliases)
{
    struct alias_figures figures = {.targets = aliases->targets.count,
                                    .lookups = aliases->lookups.ended,
                                    .failed_lookups = aliases->lookups.failed};
    const struct target *target;
    for (size_t cursor = 0; (target = map_next(&aliases->targets, &cursor)) != NULL;) {
        figures.failing_targets += target->failing;
    }
    return figures;
}

void aliases_reconfigure(struct aliases *aliases)
{
    struct committer *committer = aliases->primary->committer;
    struct lookup *lookup;
    for (size_t cursor = 0; (lookup = map_next(&aliases->lookups.by_name, &cursor)) != NULL;) {
        lookup_schedule(lookup);
    }
    wake_all(aliases, commit_txn(committer));
    commit_close(committer, commit_open(committer, CAUSE_ALIAS, ""));
}

enum status aliases_start(struct primary *primary, struct error *error)
{
    struct aliases *aliases = primary->aliases = NEW(struct aliases);
    aliases->primary = primary;
    aliases->commit = timer_new(primary->loop, on_commit, aliases);
    aliases->retry = timer_new(primary->loop, on_commit, aliases);
    commit_listen(primary->committer, on_sync, aliases);
    struct lookups_handler handler = {lookup_is_used, on_lookup_updated, aliases};
    enum status status = lookups_start(&aliases->lookups, primary, handler, error);
    if (status != STATUS_OK) {
        return status;
    }
    aliases_reconfigure(aliases);
    return commit_sync(primary->committer, error);
}

void aliases_stop(struct aliases *aliases)
{
    if (aliases == NULL) {
        return;
    }
    struct target *target;
    for (size_t cursor = 0; (target = map_next(&aliases->targets, &cursor)) != NULL;) {
        target_free(target, &aliases->watches);
    }
    map_free(&aliases->targets, NULL);
    map_free(&aliases->watches.topics, NULL);
    lookups_stop(&aliases->lookups);
    event_free(aliases->commit);
    event_free(aliases->retry);
    buffer_free(&aliases->ungranted);
    free(aliases->stale.all);
    free(aliases);
}
