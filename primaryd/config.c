#include "config.h"

#include <errno.h>
#include <unistd.h>

#include "maintenance/cookies.h"
#include "resolver/unbound_setup.h"
#include "zonecast/base/file.h"
#include "zonecast/dns/name_text.h"
#include "zonecast/dns/protocol.h"

#define AT(member) .offset = offsetof(struct primary_config, member)

enum {
    ANCHOR_FILE_MAX = 1 << 20
};

static enum status check_name(const char *text, struct error *error)
{
    uint8_t name[NAME_CAPACITY];
    return name_parse(text, NAME_ROOT, name, error);
}

static const struct config_key keys[] = {
    {"key-file", CONFIG_PATH, AT(key_file), .required = true},
    {"fleet.listen", CONFIG_ADDRESS, AT(fleet), .required = true},
    {"control.socket", CONFIG_PATH, AT(control.socket), .required = true},
    {"control.listen", CONFIG_ADDRESS, AT(control.address)},
    {"control.admin-key", CONFIG_STRING, AT(control.admin_key_text), .required = true,
     .check = curve_check, .live = true},
    {"control.changeset-megabytes", CONFIG_NUMBER, AT(control.changeset_megabytes), "512", .min = 1,
     .max = 512, .live = true},
    {"control.limited-key-megabytes", CONFIG_NUMBER, AT(control.limited_key_megabytes), "4096",
     .min = 1, .max = 1 << 20, .live = true},
    {"fleet.staging-wait", CONFIG_DURATION, AT(commit.staging_wait), "1m", .max = 86400,
     .live = true},
    {"history.megabytes", CONFIG_NUMBER, AT(commit.history.megabytes), "256", .max = 1 << 20,
     .live = true},
    {"cookies.secret-file", CONFIG_FILE, AT(cookie_secrets), .check = cookies_check_secrets,
     .live = true},
    {"resolver.forwarders", CONFIG_ADDRESS, AT(resolver.forwarders), .list = true, .min = DNS_PORT},
    {"resolver.validate", CONFIG_BOOL, AT(resolver.validate), "true"},
    {"resolver.trust-anchor-file", CONFIG_PATH, AT(resolver.trust_anchor_file),
     "/usr/share/dns/root.key"},
    {"resolver.root-hints-file", CONFIG_PATH, AT(resolver.root_hints_file)},
    {"resolver.insecure-domains", CONFIG_STRING, AT(resolver.insecure_domains), .list = true,
     .check = check_name},
    {"aname.min-lease", CONFIG_DURATION, AT(aliases.policy.min_lease), "5s", .min = 1,
     .max = LEASE_SECONDS_MAX, .live = true},
    {"aname.serve-stale", CONFIG_DURATION, AT(aliases.policy.serve_stale), "0", .max = TTL_MAX,
     .live = true},
    {"aname.deny", CONFIG_PREFIX, AT(aliases.deny), .list = true, .live = true},
    {"bname.ub-bit", CONFIG_BOOL, AT(aliases.policy.ub_bit), "false", .live = true},
    {0},
};

static void check_readable(const char *path, const char *key, const char *file, const char *advice,
                           struct problems *problems)
{
    if (file != NULL && access(file, R_OK) != 0) {
        problems_add(problems, SEVERITY_ERROR, (struct place){.file = path},
                     "%s: cannot read %s: %s%s", key, file, strerror(errno), advice);
    }
}

/* libunbound takes a file of blank lines and comments without a word, and validates nothing. */
static bool holds_a_record(const char *path)
{
    struct buffer text = {0};
    struct error error;
    bool found = false;
    bool in_comment = false;
    file_read(path, ANCHOR_FILE_MAX, &text, &error);
    for (size_t i = 0; i < text.size; i++) {
        in_comment = text.data[i] != '\n' && (in_comment || text.data[i] == ';');
        found |= !in_comment && text.data[i] > ' ';
    }
    buffer_free(&text);
    return found;
}

static void check_resolver(const char *path, const struct resolver_config *resolver,
                           struct problems *problems)
{
    const char *anchors = resolver->validate ? resolver->trust_anchor_file : NULL;
    check_readable(path, "resolver.trust-anchor-file", anchors,
                   "; the package dns-root-data has the root's", problems);
    check_readable(path, "resolver.root-hints-file", resolver->root_hints_file, "", problems);
    if (problems->errors > 0 || anchors == NULL) {
        return;
    }
    struct place place = {.file = path};
    struct error error;
    if (!holds_a_record(anchors)) {
        problems_add(problems, SEVERITY_ERROR, place,
                     "resolver.trust-anchor-file: %s holds no DS or DNSKEY record", anchors);
    } else if (unbound_check(resolver, &error) != STATUS_OK) {
        problems_add(problems, SEVERITY_ERROR, place, "%s", error.text);
    }
}

enum status primary_configure(const char *path, struct service *service,
                              struct primary_config *config, struct problems *problems)
{
    if (service_configure(service, path, (struct config_part){keys, config}, problems) !=
        STATUS_OK) {
        return STATUS_INVALID;
    }
    struct error error;
    curve_parse(config->control.admin_key_text, &config->control.admin_key, &error);
    if (curve_load(config->key_file, &config->key, &error) != STATUS_OK) {
        problems_add(problems, SEVERITY_ERROR, (struct place){.file = path}, "key-file: %s",
                     error.text);
    }
    check_resolver(path, &config->resolver, problems);
    return problems->errors == 0 ? STATUS_OK : STATUS_INVALID;
}
