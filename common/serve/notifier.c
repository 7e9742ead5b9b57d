#include "zonecast/serve/notifier.h"

#include "notify_target.h"

struct audience {
    struct notify_target *target;
    struct audience *next;
};

struct notifier {
    struct notify_context context;
    struct map targets; /* By the name of their peer. */
    /* So that a change costs nothing for the peers of other zones. */
    struct audience *of_all_zones;
    struct map audiences; /* By zone. */
    struct arena arena;
};

static const struct policy *policy_of(const struct notifier *notifier)
{
    return index_view(notifier->context.service->index)->policy;
}

static void free_target(void *target)
{
    notify_target_free(target);
}

static void forget_audiences(struct notifier *notifier)
{
    notifier->of_all_zones = NULL;
    map_free(&notifier->audiences, NULL);
    arena_free(&notifier->arena);
}

static struct audience *prepend(struct notifier *notifier, struct notify_target *target,
                                struct audience *list)
{
    struct audience *first = arena_alloc(&notifier->arena, sizeof *first);
    *first = (struct audience){target, list};
    return first;
}

static void join_audiences(struct notifier *notifier, struct notify_target *target,
                           const struct peer *peer)
{
    if (peer->zones.count == 0) {
        notifier->of_all_zones = prepend(notifier, target, notifier->of_all_zones);
    }
    size_t cursor = 0;
    for (const uint8_t *zone; (zone = map_next(&peer->zones, &cursor)) != NULL;) {
        struct audience *list = map_get(&notifier->audiences, name_bytes(zone));
        if (list != NULL) {
            list->next = prepend(notifier, target, list->next);
        } else {
            map_add(&notifier->audiences, arena_copy(&notifier->arena, name_bytes(zone)),
                    prepend(notifier, target, NULL));
        }
    }
}

static void note_settings(struct notifier *notifier)
{
    struct map old = notifier->targets;
    notifier->targets = (struct map){0};
    forget_audiences(notifier);
    const struct policy *policy = policy_of(notifier);
    for (size_t i = 0; i < policy->peer_count; i++) {
        const struct peer *peer = &policy->peers[i];
        if (!(peer->rights & RIGHT_NOTIFY)) {
            continue;
        }
        struct notify_target *target = map_get(&old, bytes_of_string(peer->name));
        if (target != NULL && notify_target_leads_to(target, &peer->address.address)) {
            map_remove(&old, bytes_of_string(peer->name));
        } else {
            target = notify_target_new(&notifier->context, peer);
        }
        map_add(&notifier->targets, bytes_of_string(notify_target_name(target)), target);
        join_audiences(notifier, target, peer);
    }
    map_free(&old, free_target);
}

void notifier_note_zone(struct notifier *notifier, const uint8_t *zone)
{
    if (notifier == NULL) {
        return;
    }
    const struct audience *lists[] = {notifier->of_all_zones,
                                      map_get(&notifier->audiences, name_bytes(zone))};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        for (const struct audience *each = lists[i]; each != NULL; each = each->next) {
            notify_target_note(each->target, zone);
        }
    }
}

static void on_sync(void *notifier, const struct sync_result *result)
{
    for (struct reader in = reader_of(result->replaced); reader_left(&in) > 0;) {
        notifier_note_zone(notifier, name_take(&in));
    }
    for (struct reader in = reader_of(result->deltas); reader_left(&in) > 0;) {
        struct bytes parts = delta_read(reader_blob(&in)).parts;
        for (struct delta_zone change; delta_next_zone(&parts, &change);) {
            notifier_note_zone(notifier, change.name);
        }
    }
    if (result->settings_changed) {
        note_settings(notifier);
    }
}

size_t notifier_backlog(const struct notifier *notifier, const char *peer)
{
    const struct notify_target *target =
        notifier != NULL ? map_get(&notifier->targets, bytes_of_string(peer)) : NULL;
    return target != NULL ? notify_target_backlog(target) : 0;
}

void notifier_report(const struct notifier *notifier, struct metrics *out)
{
    static const char *const outcomes[OUTCOME_COUNT] = {
        [OUTCOME_ACKNOWLEDGED] = "acknowledged",
        [OUTCOME_DECLINED] = "declined",
        [OUTCOME_UNANSWERED] = "unanswered",
    };
    const struct map *targets = notifier != NULL ? &notifier->targets : &(struct map){0};
    const struct notify_target *target;
    metrics_counter(out, "notifies_total", "NOTIFY messages to a peer, by how they ended.");
    for (size_t cursor = 0; (target = map_next(targets, &cursor)) != NULL;) {
        for (enum notify_outcome outcome = 0; outcome < OUTCOME_COUNT; outcome++) {
            metrics_sample(
                out, (double)notify_target_count(target, outcome),
                LABELS({"peer", notify_target_name(target)}, {"outcome", outcomes[outcome]}));
        }
    }
    metrics_gauge(out, "notifies_owed", "Zones whose NOTIFY a peer has yet to answer.");
    for (size_t cursor = 0; (target = map_next(targets, &cursor)) != NULL;) {
        metrics_sample(out, (double)notify_target_backlog(target),
                       LABELS({"peer", notify_target_name(target)}));
    }
}

struct notifier *notifier_start(struct service *service, struct event_base *loop,
                                struct notify_observer observer)
{
    struct notifier *notifier = NEW(struct notifier);
    notifier->context = (struct notify_context){service, loop, observer};
    notify_pool_init(&notifier->context.answering);
    notify_pool_init(&notifier->context.doubtful);
    service->notifier = notifier;
    note_settings(notifier);
    batch_listen(service->batch, on_sync, notifier);
    return notifier;
}

void notifier_stop(struct notifier *notifier)
{
    if (notifier != NULL) {
        notifier->context.service->notifier = NULL;
        map_free(&notifier->targets, free_target);
        forget_audiences(notifier);
        free(notifier);
    }
}
