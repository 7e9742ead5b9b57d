/* secondaryd: keeps a copy of the primary's zones, and answers queries from it. */
#include <sodium.h>

#include "follower.h"
#include "metrics.h"
#include "zonecast/base/daemon.h"
#include "zonecast/serve/notifier.h"

struct secondary {
    struct service service;
    const char *key_file, *primary_key, *accepted_store;
    bool notify;
    struct follower_config link;
    struct replica replica;
    struct follower *follower;
    struct notifier *notifier;
};

static bool parse_identity(const char *text, uint8_t identity[IDENTITY_SIZE])
{
    return strlen(text) == 2 * (size_t)IDENTITY_SIZE &&
           sodium_hex2bin(identity, IDENTITY_SIZE, text, strlen(text), NULL, NULL, NULL) == 0;
}

static enum status check_identity(const char *text, struct error *error)
{
    uint8_t identity[IDENTITY_SIZE];
    return parse_identity(text, identity)
               ? STATUS_OK
               : fail(error, STATUS_INVALID,
                      "expected the 32 hex digits that 'dnsctl status' shows");
}

#define AT(member) .offset = offsetof(struct secondary, member)

static const struct config_key keys[] = {
    {"key-file", CONFIG_PATH, AT(key_file), .required = true},
    {"primary.address", CONFIG_ADDRESS, AT(link.primary), .required = true},
    {"primary.public-key", CONFIG_STRING, AT(primary_key), .required = true, .check = curve_check},
    {"primary.accept-store", CONFIG_STRING, AT(accepted_store), .check = check_identity},
    {"notify", CONFIG_BOOL, AT(notify), "false"},
    {0},
};

static enum status configure(void *state, const char *path, struct problems *problems)
{
    struct secondary *self = state;
    if (service_configure(&self->service, path, (struct config_part){keys, self}, problems) !=
        STATUS_OK) {
        return STATUS_INVALID;
    }
    struct error error;
    curve_parse(self->primary_key, &self->link.primary_key, &error);
    if (self->accepted_store != NULL) {
        parse_identity(self->accepted_store, self->link.accepted_identity);
    }
    enum status status = curve_load(self->key_file, &self->link.self, &error);
    if (status != STATUS_OK) {
        problems_add(problems, SEVERITY_ERROR, (struct place){.file = path}, "key-file: %s",
                     error.text);
    }
    return status;
}

static const char *report(void *state, struct metrics *out)
{
    const struct secondary *self = state;
    return secondary_report(self->follower, self->service.index, out);
}

static enum status start(void *state, struct launch launch, struct error *error)
{
    struct event_base *loop = launch.loop;
    struct secondary *self = state;
    self->service.host = (struct service_host){loop, launch.skipped_zones, report, self};
    enum status status = service_open(&self->service, STORE_SECONDARY, error);
    if (status != STATUS_OK) {
        return status;
    }
    replica_open(&self->replica, self->service.batch);
    self->follower = follower_start(&self->link, &self->replica, loop);
    status = service_listen(&self->service, error);
    if (status == STATUS_OK && self->notify) {
        self->notifier = notifier_start(&self->service, loop, (struct notify_observer){0});
    }
    return status;
}

static void stop(void *state)
{
    struct secondary *self = state;
    follower_stop(self->follower);
    replica_close(&self->replica);
    notifier_stop(self->notifier);
    service_close(&self->service);
}

static enum status reload(void *state, const char *path, struct problems *problems)
{
    struct secondary *self = state;
    return service_reload(&self->service, path, problems);
}

int main(int argc, char **argv)
{
    static const struct daemon daemon = {"secondaryd", configure, start, stop, reload};
    struct secondary self = {0};
    mem_init();
    return daemon_main(&daemon, &self, argc, argv);
}
