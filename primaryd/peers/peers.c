#include "peers.h"

#include "zonecast/base/clock.h"
#include "zonecast/dns/name_text.h"
#include "zonecast/serve/notifier.h"
#include "zonecast/serve/server.h"

struct last_transfer {
    uint32_t serial;
    int64_t time;
    uint8_t zone[];
};

struct last_error {
    char *text; /* NULL if there is none. */
    enum peer_operation operation;
    int64_t time;
    uint8_t zone[NAME_CAPACITY];
};

/* All that is remembered of one peer. */
struct account {
    char *name;
    struct map transfers; /* By zone. */
    const struct last_transfer *latest;
    struct last_error last_error;
};

struct peers {
    const struct index *index;
    struct notifier *notifier;
    struct map accounts; /* By name. */
};

static struct account *find_account(const struct peers *peers, const char *name)
{
    return map_get(&peers->accounts, bytes_of_string(name));
}

static struct account *open_account(struct peers *peers, const char *name)
{
    struct account *account = find_account(peers, name);
    if (account == NULL) {
        account = NEW(struct account);
        account->name = mem_string(name);
        map_add(&peers->accounts, bytes_of_string(account->name), account);
    }
    return account;
}

static void free_account(void *argument)
{
    struct account *account = argument;
    map_free(&account->transfers, free);
    free(account->last_error.text);
    free(account->name);
    free(account);
}

/* A peer that has just taken a zone no longer needs to be told about it. */
static bool mends(const struct last_error *last_error, enum peer_operation operation,
                  const uint8_t *zone)
{
    return last_error->text != NULL && name_equal(last_error->zone, zone) &&
           (operation == last_error->operation ||
            (operation == PEER_TRANSFER && last_error->operation == PEER_NOTIFY));
}

void peers_note(struct peers *peers, const char *peer, enum peer_operation operation,
                const uint8_t *zone, const char *failure)
{
    struct last_error *last_error = &open_account(peers, peer)->last_error;
    if (failure != NULL) {
        free(last_error->text);
        *last_error = (struct last_error){mem_string(failure), operation, clock_wall(), {0}};
        name_copy(last_error->zone, zone);
    } else if (mends(last_error, operation, zone)) {
        free(last_error->text);
        last_error->text = NULL;
    }
}

static void on_notified(void *peers, const char *peer, const uint8_t *zone, const char *failure)
{
    peers_note(peers, peer, PEER_NOTIFY, zone, failure);
}

/* A secondary may have dropped a NOTIFY that came while it was busy with the transfer. */
static void notify_again_if_changed(struct peers *peers, const struct transfer_report *report)
{
    const struct zone *zone = view_zone(index_view(peers->index), report->zone);
    if (zone != NULL &&
        serial_is_after(soa_get(rrset_first(zone->soa), SOA_SERIAL), report->serial)) {
        notifier_note_zone(peers->notifier, report->zone);
    }
}

static void on_transfer(void *peers, const struct transfer_report *report)
{
    peers_note(peers, report->peer, PEER_TRANSFER, report->zone, report->failure);
    if (report->failure != NULL) {
        return;
    }
    struct account *account = open_account(peers, report->peer);
    struct last_transfer *transfer = map_get(&account->transfers, name_bytes(report->zone));
    if (transfer == NULL) {
        transfer = mem_zeroed(1, sizeof *transfer + name_size(report->zone));
        name_copy(transfer->zone, report->zone);
        map_add(&account->transfers, name_bytes(transfer->zone), transfer);
    }
    transfer->serial = report->serial;
    transfer->time = clock_wall();
    account->latest = transfer;
    notify_again_if_changed(peers, report);
}

static void forget_zone(struct peers *peers, const uint8_t *zone)
{
    size_t cursor = 0;
    for (struct account *account; (account = map_next(&peers->accounts, &cursor));) {
        struct last_transfer *transfer = map_get(&account->transfers, name_bytes(zone));
        if (transfer != NULL) {
            map_remove(&account->transfers, name_bytes(zone));
            account->latest = account->latest != transfer ? account->latest : NULL;
            free(transfer);
        }
        if (name_equal(account->last_error.zone, zone)) {
            free(account->last_error.text);
            account->last_error.text = NULL;
        }
    }
}

/* A peer that is added or removed leaves nothing to its namesake. */
static void forget_peer(struct peers *peers, struct bytes name)
{
    struct account *account = map_get(&peers->accounts, name);
    if (account != NULL) {
        map_remove(&peers->accounts, name);
        free_account(account);
    }
}

static void on_synced(void *argument, const struct sync_result *result)
{
    struct peers *peers = argument;

    struct bytes prefix = bytes_of_string(SETTING_PEER_PREFIX);
    for (struct reader in = reader_of(result->deltas); reader_left(&in) > 0;) {
        struct bytes zones = delta_read(reader_blob(&in)).parts;
        struct bytes settings = zones;
        for (struct delta_zone change; delta_next_zone(&zones, &change);) {
            if (change.event == ZONE_DELETED) {
                forget_zone(peers, change.name);
            }
        }
        for (struct delta_setting setting; delta_next_setting(&settings, &setting);) {
            if (bytes_start_with(setting.key, prefix)) {
                forget_peer(peers, bytes_skip(setting.key, prefix.size));
            }
        }
    }
}

static json_t *describe_transfer(const struct last_transfer *transfer)
{
    if (transfer == NULL) {
        return json_null();
    }
    return json_pack("{ss sI ss}", "zone", name_format(transfer->zone).text, "serial",
                     (json_int_t)transfer->serial, "time", clock_format(transfer->time).text);
}

static json_t *describe_error(const struct last_error *last_error)
{
    static const char *const operations[] = {"notify", "transfer", "update"};
    if (last_error == NULL || last_error->text == NULL) {
        return json_null();
    }
    return json_pack("{ss ss so ss}", "during", operations[last_error->operation], "zone",
                     name_format(last_error->zone).text, "text", json_of_text(last_error->text),
                     "time", clock_format(last_error->time).text);
}

void peers_describe(const struct peers *peers, const char *peer, json_t *out)
{
    const struct account *account = find_account(peers, peer);
    json_object_set_new(out, "last-transfer",
                        describe_transfer(account != NULL ? account->latest : NULL));
    json_object_set_new(out, "last-error",
                        describe_error(account != NULL ? &account->last_error : NULL));
    json_object_set_new(out, "notifies-owed",
                        json_integer((json_int_t)notifier_backlog(peers->notifier, peer)));
}

json_t *peers_describe_zones(const struct peers *peers, const char *peer)
{
    json_t *zones = json_object();
    const struct account *account = find_account(peers, peer);
    const struct last_transfer *transfer;
    for (size_t cursor = 0;
         account != NULL && (transfer = map_next(&account->transfers, &cursor));) {
        json_object_set_new(zones, name_format(transfer->zone).text, describe_transfer(transfer));
    }
    return zones;
}

struct peers *peers_start(struct service *service)
{
    struct peers *peers = NEW(struct peers);
    struct event_base *loop = service->host.loop;
    peers->index = service->index;
    peers->notifier = notifier_start(service, loop, (struct notify_observer){on_notified, peers});
    handoff_take_reports(server_handoff(service->server), loop, on_transfer, peers);
    batch_listen(service->batch, on_synced, peers);
    return peers;
}

void peers_stop(struct peers *peers)
{
    if (peers != NULL) {
        notifier_stop(peers->notifier);
        map_free(&peers->accounts, free_account);
        free(peers);
    }
}
