/* primaryd: keeps the zones, expands their aliases, signs them, and feeds the fleet. */
#include <zmq.h>

#include "control/control.h"
#include "fleet/fleet.h"
#include "maintenance/alias_writer.h"
#include "maintenance/cookies.h"
#include "maintenance/key_scheduler.h"
#include "metrics.h"
#include "peers/peers.h"
#include "primary.h"
#include "update/updater.h"
#include "zonecast/base/daemon.h"
#include "zonecast/link/control.h"
#include "zonecast/link/frame.h"

static enum status configure(void *state, const char *path, struct problems *problems)
{
    struct primary *self = state;
    return primary_configure(path, &self->service, &self->config, problems);
}

static bool admits(void *state, struct bytes domain, const struct curve_key *key)
{
    struct primary *self = state;
    if (bytes_equal(domain, bytes_of_string(LINK_DOMAIN))) {
        return fleet_admits(self->fleet, key);
    }
    return bytes_equal(domain, bytes_of_string(CONTROL_DOMAIN)) &&
           control_admits(self->control, key);
}

/* The fleet takes these from the primary, so they are committed like any other change. */
static enum status share_policy(struct primary *self, struct error *error)
{
    return commit_setting(self->committer, "configuration", SETTING_ALIASES,
                          alias_policy_to_json(&self->config.aliases.policy), error);
}

static enum status start_commits(struct primary *self, struct error *error)
{
    struct primary_config *config = &self->config;
    struct batch *batch = self->service.batch;
    config->commit.history.age = self->service.config.journal.age;
    if (aliases_start(batch, &config->aliases, &config->resolver, &self->aliases, error) !=
            STATUS_OK ||
        committer_start(batch, self->aliases, &config->aliases, &config->commit, &self->committer,
                        error) != STATUS_OK) {
        return STATUS_FAILED;
    }
    self->alias_writer = alias_writer_start(self->committer, self->aliases);
    self->key_scheduler = key_scheduler_start(self->committer, &config->resolver);
    return share_policy(self, error);
}

static enum status start_answering(struct primary *self, struct error *error)
{
    self->cookies = cookies_start(self->committer, &self->config.cookie_secrets);
    self->peers = peers_start(&self->service);
    self->updater =
        updater_start(self->committer, self->peers, server_handoff(self->service.server));
    return service_listen(&self->service, error);
}

static enum status start_endpoints(struct primary *self, struct error *error)
{
    const struct primary_config *config = &self->config;
    self->zmq = mem_check(zmq_ctx_new());
    self->gate = (struct gate){.admits = admits, .context = self};
    if (gate_open(&self->gate, self->zmq, self->service.host.loop, error) != STATUS_OK ||
        fleet_start(self->committer, self->zmq, &config->key, &config->fleet, &self->fleet,
                    error) != STATUS_OK) {
        return STATUS_FAILED;
    }
    struct control_parts parts = {
        .config = &config->control,
        .key = &config->key,
        .fleet_address = &config->fleet,
        .dns = &self->service.config.dns,
        .batch = self->service.batch,
        .committer = self->committer,
        .aliases = self->aliases,
        .key_scheduler = self->key_scheduler,
        .peers = self->peers,
        .fleet = self->fleet,
    };
    return control_start(&parts, self->zmq, &self->control, error);
}

static enum status start(void *state, struct launch launch, struct error *error)
{
    static enum status (*const steps[])(struct primary *, struct error *) = {
        start_commits, start_answering, start_endpoints};
    struct primary *self = state;
    self->service.host =
        (struct service_host){launch.loop, launch.skipped_zones, primary_report, self};
    enum status status = service_open(&self->service, STORE_PRIMARY, error);
    for (size_t i = 0; status == STATUS_OK && i < COUNT_OF(steps); i++) {
        status = steps[i](self, error);
    }
    return status;
}

static void stop(void *state)
{
    struct primary *self = state;
    /* These two first, since the last changes and the last sync call on all the others. */
    committer_stop(self->committer);
    batch_stop(self->service.batch);
    updater_stop(self->updater);
    peers_stop(self->peers);
    control_stop(self->control);
    fleet_stop(self->fleet);
    cookies_stop(self->cookies);
    key_scheduler_stop(self->key_scheduler);
    alias_writer_stop(self->alias_writer);
    committer_free(self->committer);
    aliases_stop(self->aliases);
    gate_close(&self->gate);
    if (self->zmq != NULL) {
        zmq_ctx_term(self->zmq);
    }
    service_close(&self->service);
}

static enum status reload(void *state, const char *path, struct problems *problems)
{
    struct primary *self = state;
    if (service_reload(&self->service, path, problems) != STATUS_OK) {
        return STATUS_INVALID;
    }
    struct error error;
    curve_parse(self->config.control.admin_key_text, &self->config.control.admin_key, &error);
    self->config.commit.history.age = self->service.config.journal.age;
    aliases_reconfigure(self->aliases);
    alias_writer_run(self->alias_writer);
    if (share_policy(self, &error) != STATUS_OK) {
        problems_add(problems, SEVERITY_WARNING, (struct place){0},
                     "the alias keys are not in force until the next reload: %s", error.text);
    }
    return STATUS_OK;
}

int main(int argc, char **argv)
{
    static const struct daemon daemon = {"primaryd", configure, start, stop, reload};
    struct primary self = {0};
    mem_init();
    return daemon_main(&daemon, &self, argc, argv);
}
