#include "unbound_setup.h"

#include <sys/mman.h>
#include <unistd.h>

#include "zonecast/base/file.h"
#include "zonecast/base/memory.h"
#include "zonecast/dns/name_text.h"

static void write_server(const struct resolver_config *config, size_t sockets, struct buffer *out)
{
    /* Leases are short, so a server that was down must be tried again within seconds. */
    buffer_text(out, "server:\n"
                     "  infra-host-ttl: 5\n"
                     "  infra-keep-probing: yes\n"
                     "  val-bogus-ttl: 5\n"
                     "  aggressive-nsec: no\n"
                     "  trust-anchor-signaling: no\n"
                     "  max-query-restarts: 16\n"
                     "  outgoing-num-tcp: 32\n"
                     "  local-zone: \"test.\" nodefault\n"
                     "  local-zone: \"home.arpa.\" nodefault\n");
    buffer_printf(out, "  outgoing-range: %zu\n  num-queries-per-thread: %zu\n", sockets, sockets);
    buffer_printf(out, "  module-config: \"%s\"\n",
                  config->validate ? "validator iterator" : "iterator");
}

/* A cache's quick hits would teach libunbound a timeout that is too short for its misses. And with
 * a cache of our own, an early refresh would only get the old answer again. */
static void write_forwarder(const union address *forwarder, struct buffer *out)
{
    buffer_printf(out,
                  "  infra-cache-min-rtt: 800\n"
                  "  outbound-msg-retry: 3\n"
                  "forward-zone:\n"
                  "  name: \".\"\n"
                  "  forward-no-cache: yes\n"
                  "  forward-addr: %s@%u\n",
                  address_format_host(forwarder).text, address_port(forwarder));
}

/* Some settings can be given only in a file. */
static int load_settings(struct ub_ctx *unbound, struct bytes text)
{
    int code = UB_READFILE;
    int fd = memfd_create("unbound.conf", MFD_CLOEXEC);
    if (fd >= 0) {
        char *path = mem_printf("/proc/self/fd/%d", fd);
        code = file_write_all(fd, text) ? ub_ctx_config(unbound, path) : code;
        free(path);
        close(fd);
    }
    return code;
}

/* libunbound would take the bytes of a Unicode label as they are, and never match its A-label. */
static int exempt_from_validation(struct ub_ctx *unbound, const char *domain)
{
    uint8_t name[NAME_CAPACITY];
    struct error error;
    return name_parse(domain, NAME_ROOT, name, &error) == STATUS_OK
               ? ub_ctx_set_option(unbound, "domain-insecure:", name_format(name).text)
               : UB_SYNTAX;
}

static int configure(struct ub_ctx *unbound, const struct resolver_config *config,
                     struct bytes text)
{
    int code = load_settings(unbound, text);
    if (code == UB_NOERROR && config->validate) {
        code = ub_ctx_add_ta_file(unbound, config->trust_anchor_file);
    }
    const char *const *insecure = config->insecure_domains.items;
    for (size_t i = 0; code == UB_NOERROR && i < config->insecure_domains.count; i++) {
        code = exempt_from_validation(unbound, insecure[i]);
    }
    if (code == UB_NOERROR && config->root_hints_file != NULL) {
        code = ub_ctx_set_option(unbound, "root-hints:", config->root_hints_file);
    }
    if (code == UB_NOERROR) {
        code = ub_ctx_async(unbound, 1); /* A thread, where the default is to fork. */
    }
    /* Removing a zone that is not there makes it read its files now, and not at the first query. */
    return code == UB_NOERROR ? ub_ctx_zone_remove(unbound, "zonecast.invalid.") : code;
}

enum status unbound_open(const struct resolver_config *config, const union address *forwarder,
                         size_t sockets, struct ub_ctx **out, struct error *error)
{
    struct buffer text = {0};
    write_server(config, sockets, &text);
    if (forwarder != NULL) {
        write_forwarder(forwarder, &text);
    }
    struct ub_ctx *unbound = mem_check(ub_ctx_create());
    int code = configure(unbound, config, buffer_view(&text));
    buffer_free(&text);
    if (code != UB_NOERROR) {
        ub_ctx_delete(unbound);
        return fail(error, STATUS_FAILED,
                    "libunbound cannot start: %s; check resolver.trust-anchor-file",
                    ub_strerror(code));
    }
    *out = unbound;
    return STATUS_OK;
}

enum status unbound_check(const struct resolver_config *config, struct error *error)
{
    struct ub_ctx *unbound = NULL;
    enum status status = unbound_open(config, NULL, 1, &unbound, error);
    ub_ctx_delete(unbound);
    return status;
}
