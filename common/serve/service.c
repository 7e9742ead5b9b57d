#include "zonecast/serve/service.h"

#include "metrics_shared.h"
#include "zonecast/base/log.h"
#include "zonecast/base/privileges.h"
#include "zonecast/base/reload.h"
#include "zonecast/dns/name_text.h"
#include "zonecast/zone/audit.h"
#include "zonecast/zone/migrate.h"

#define AT(member) .offset = offsetof(struct service_config, member)

static const struct config_key service_keys[] = {
    {"data", CONFIG_PATH, AT(data), .required = true},
    {"user", CONFIG_STRING, AT(user), .check = privileges_check_user},
    {"log.level", CONFIG_CHOICE, AT(log_level), "info", .choices = log_level_names, .live = true},
    {"metrics.listen", CONFIG_ADDRESS, AT(metrics)},
    {"journal.megabytes", CONFIG_NUMBER, AT(journal.megabytes), "256", .max = 1 << 20,
     .live = true},
    {"journal.age", CONFIG_DURATION, AT(journal.age), "30d", .max = UINT32_MAX, .live = true},
    {0},
};

static enum status read_config(const char *path, struct service_config *config,
                               struct config_part own, struct arena *arena,
                               struct problems *problems)
{
    const struct config_part parts[] = {
        {service_keys, config}, {server_config_keys, &config->dns}, own};
    enum status status = config_load(path, parts, COUNT_OF(parts), arena, problems);
    if (status == STATUS_OK) {
        server_config_complete(&config->dns, arena);
    }
    return status;
}

/* The server's threads get a copy, since a reload writes to the original. */
static const struct server_config *copy_for_server(struct service_config *config)
{
    struct server_config *copy = arena_alloc(&config->arena, sizeof *copy);
    *copy = config->dns;
    return copy;
}

enum status service_configure(struct service *service, const char *path, struct config_part own,
                              struct problems *problems)
{
    service->own_config = own;
    enum status status = read_config(path, &service->config, own, &service->config.arena, problems);
    if (status == STATUS_OK) {
        log_set_level(service->config.log_level);
    }
    return status;
}

enum status service_reload(struct service *service, const char *path, struct problems *problems)
{
    struct service_config *running = &service->config;
    struct service_config fresh = {0};
    const struct config_key *own_keys = service->own_config.keys;
    struct config_part own = {own_keys, reload_blank_values(own_keys)};
    enum status status = read_config(path, &fresh, own, &running->arena, problems);
    service->reload_failed = status != STATUS_OK;
    if (status == STATUS_OK) {
        service->keys_awaiting_restart =
            reload_apply((struct config_part){service_keys, running}, &fresh) +
            reload_apply((struct config_part){server_config_keys, &running->dns}, &fresh.dns) +
            reload_apply(service->own_config, own.values);
        server_configure(service->server, copy_for_server(running));
        log_set_level(running->log_level);
    }
    free(own.values);
    return status;
}

/* Does all that may need root, and then gives it up. */
static enum status bind_sockets(struct service *service, struct error *error)
{
    struct service_config *config = &service->config;
    enum status status = server_bind(copy_for_server(config), &service->server, error);
    if (status == STATUS_OK && config->metrics.any.sa_family != AF_UNSPEC) {
        status = monitor_bind(&config->metrics, &service->monitor, error);
    }
    if (status == STATUS_OK && config->user != NULL) {
        status = privileges_drop(config->user, error);
    }
    return status;
}

static enum status read_skipped_zones(struct config_list given, struct buffer *names,
                                      struct error *error)
{
    for (size_t i = 0; i < given.count; i++) {
        uint8_t name[NAME_CAPACITY];
        if (name_parse(((const char *const *)given.items)[i], NAME_ROOT, name, error) !=
            STATUS_OK) {
            return fail(error, STATUS_USAGE, "--skip-zone: %s", error->text);
        }
        name_lower(name, name);
        buffer_append(names, name_bytes(name));
    }
    return STATUS_OK;
}

/* A slip of the pen would leave the zone that was meant loaded. */
static void warn_of_unknown_zones(struct txn *txn, struct bytes skipped)
{
    for (struct reader in = reader_of(skipped); reader_left(&in) > 0;) {
        const uint8_t *name = name_take(&in);
        if (!zone_find(txn, name, &(struct stored_zone){0})) {
            log_warning("--skip-zone: the store has no zone %s", name_format(name).text);
        }
    }
}

static enum status open_with(struct service *service, enum store_role role, struct bytes skipped,
                             struct error *error)
{
    enum status status = bind_sockets(service, error);
    if (status == STATUS_OK) {
        status = audit_open_store(service->config.data, role, &service->store, error);
    }
    if (status == STATUS_OK && service->monitor != NULL) { /* Not before the audit, which forks. */
        status = monitor_start(service->monitor, service->host.loop, metrics_shared_source(service),
                               error);
    }
    if (status == STATUS_OK) {
        status = migrate_store(service->store, role, error);
    }
    if (status != STATUS_OK) {
        return status;
    }
    struct txn txn = txn_read(service->store);
    warn_of_unknown_zones(&txn, skipped);
    service->index = index_load(&txn, skipped);
    txn_abort(&txn);
    service->batch =
        batch_new(service->store, service->index, service->host.loop, &service->config.journal);
    return txn_check(&txn, error);
}

enum status service_open(struct service *service, enum store_role role, struct error *error)
{
    struct buffer skipped = {0};
    enum status status = read_skipped_zones(service->host.skipped_zones, &skipped, error);
    if (status == STATUS_OK) {
        status = open_with(service, role, buffer_view(&skipped), error);
    }
    buffer_free(&skipped);
    return status;
}

enum status service_listen(struct service *service, struct error *error)
{
    enum status status = server_start(service->server, service->store, service->index, error);
    const union address *addresses = service->config.dns.listen.items;
    for (size_t i = 0; status == STATUS_OK && i < service->config.dns.listen.count; i++) {
        log_info("answering on %s", address_format(&addresses[i]).text);
    }
    return status;
}

void service_close(struct service *service)
{
    monitor_stop(service->monitor);
    server_free(service->server);
    batch_free(service->batch);
    index_free(service->index);
    store_close(service->store);
    arena_free(&service->config.arena);
}
