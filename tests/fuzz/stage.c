#include "stage.h"

#include <stdio.h>
#include <unistd.h>

#include "../../secondaryd/replica.h"
#include "commit/commit.h"
#include "sample.h"
#include "zonecast/base/daemon.h"
#include "zonecast/base/file.h"
#include "zonecast/base/loop.h"
#include "zonecast/link/control.h"
#include "zonecast/serve/server.h"
#include "zonecast/zone/store_files.h"

#define SHARED_KEYS "data: .\nlog.level: error\ndns.listen: 127.0.0.1:1\n"

enum {
    SETTLING_TURNS = 4
};

/* The linker's --wrap sends the daemons' calls to the first name, and the second to the original.
 */
int primaryd_main(int argc, char **argv);
int secondaryd_main(int argc, char **argv);
int __wrap_daemon_main(const struct daemon *daemon, void *state, int argc, char **argv);
__typeof__(server_bind) __wrap_server_bind, __real_server_bind;
__typeof__(server_start) __wrap_server_start;
__typeof__(store_open) __wrap_audit_open_store;
__typeof__(gate_open) __wrap_gate_open;
__typeof__(replica_end_zone) __wrap_replica_end_zone, __real_replica_end_zone;

static struct {
    char *directory;
    struct buffer sample_store;
    struct event_base *loop;
    void (*play_primary)(struct primary *primary, struct bytes input);
    void (*play_secondary)(struct service *service, struct bytes input);
    struct bytes input;
} stage;

enum status __wrap_server_bind(const struct server_config *config, struct server **out,
                               struct error *error)
{
    static struct server_config unbound;
    unbound = *config;
    unbound.listen.count = 0;
    return __real_server_bind(&unbound, out, error);
}

/* Requests come from the fuzzer's own thread. */
enum status __wrap_server_start(struct server *server, struct store *store,
                                const struct index *index, struct error *error)
{
    (void)server, (void)store, (void)index, (void)error;
    return STATUS_OK;
}

/* The audit forks, which would take most of each run. */
enum status __wrap_audit_open_store(const char *directory, enum store_role role, struct store **out,
                                    struct error *error)
{
    return store_open(directory, role, out, error);
}

enum status __wrap_gate_open(struct gate *gate, void *zmq, struct event_base *loop,
                             struct error *error)
{
    (void)gate, (void)zmq, (void)loop, (void)error;
    return STATUS_OK;
}

/* The fuzzer cannot work out a digest, and without one no changed node would be served. */
enum status __wrap_replica_end_zone(struct replica *replica, struct error *error)
{
    if (replica->incoming != NULL) {
        struct delta_zone *change = (struct delta_zone *)stage_change(replica->incoming);
        change->after.digest = stage_zone(replica->incoming)->digest;
    }
    return __real_replica_end_zone(replica, error);
}

int __wrap_daemon_main(const struct daemon *daemon, void *state, int argc, char **argv)
{
    struct problems problems = {0};
    struct error error;
    enum status status = daemon->configure(state, argv[argc - 1], &problems);
    problems_print(&problems);
    stage.loop = loop_new();
    if (status != STATUS_OK ||
        daemon->start(state, (struct launch){stage.loop}, &error) != STATUS_OK) {
        fuzz_fail(__FILE__, __LINE__, status == STATUS_OK ? error.text : "a valid configuration");
    }
    stage_settle();
    if (stage.play_primary != NULL) {
        stage.play_primary(state, stage.input);
    } else {
        stage.play_secondary(state, stage.input); /* Its service comes first. */
    }
    daemon->stop(state);
    event_base_free(stage.loop);
    return EXIT_DONE;
}

uint64_t stage_next_commit(const struct primary *primary)
{
    return batch_head(primary->service.batch)->commit + 1;
}

void stage_settle(void)
{
    for (int turn = 0; turn < SETTLING_TURNS; turn++) {
        event_base_loop(stage.loop, EVLOOP_NONBLOCK | EVLOOP_ONCE);
    }
}

struct curve_key stage_admin_key(void)
{
    return (struct curve_key){{1}};
}

struct curve_key stage_secondary_key(void)
{
    return (struct curve_key){{2}};
}

void stage_command(struct bytes request)
{
    const uint8_t *end = request.size > 0 ? memchr(request.data, '\n', request.size) : NULL;
    size_t size = end != NULL ? (size_t)(end - request.data) : request.size;
    struct bytes parts[] = {bytes_of(request.data, size),
                            bytes_skip(request, size + (end != NULL))};
    link_deliver(CONTROL_DOMAIN, stage_admin_key(), parts, parts[1].size > 0 ? 2 : 1);
}

struct path {
    char text[4096];
};

static struct path path_of(const char *name)
{
    struct path path;
    snprintf(path.text, sizeof path.text, "%s/%s", stage.directory, name);
    return path;
}

/* Empty content leaves no file. */
static void put_file(const char *name, struct bytes content)
{
    struct error error;
    unlink(path_of(name).text);
    expect(content.size == 0 ||
           file_create(path_of(name).text, content, FILE_MODE_SECRET, &error) == STATUS_OK);
}

/* The last of the daemon's own keys is left open, for a public key. */
static void put_config(const char *name, const char *own_keys)
{
    struct curve_key key = stage_admin_key();
    char *text =
        mem_printf(SHARED_KEYS "key-file: key\n%s: \"%s\"\n", own_keys, curve_format(&key).text);
    put_file(name, bytes_of_string(text));
    free(text);
}

static void make_directory(void)
{
    const char *parent = getenv("TMPDIR");
    stage.directory = mem_printf("%s/zonecast-fuzz-XXXXXX", parent != NULL ? parent : "/tmp");
    expect(mkdtemp(stage.directory) != NULL);
    struct error error;
    struct curve_pair pair = curve_generate();
    expect(curve_save(path_of("key").text, &pair, &error) == STATUS_OK);
    put_file("service.yaml", bytes_of_string(SHARED_KEYS));
    put_config("primary.yaml", "fleet.listen: 127.0.0.1:1\nresolver.validate: false\n"
                               "control.socket: socket\ncontrol.admin-key");
    put_config("secondary.yaml", "primary.address: 127.0.0.1:1\nprimary.public-key");
}

static void run(int (*daemon)(int argc, char **argv), const char *config, struct bytes store)
{
    if (stage.directory == NULL) {
        make_directory();
    }
    put_file(STORE_FILE, store);
    struct path path = path_of(config);
    daemon(1, (char *[]){path.text, NULL});
}

static void make_sample_store(void)
{
    if (stage.sample_store.size == 0) {
        struct error error;
        stage.play_primary = sample_fill;
        run(primaryd_main, "primary.yaml", bytes_of(NULL, 0));
        expect(file_read(path_of(STORE_FILE).text, SIZE_MAX, &stage.sample_store, &error) ==
               STATUS_OK);
    }
}

void stage_primary(void (*play)(struct primary *primary, struct bytes input), struct bytes input)
{
    make_sample_store();
    stage.play_primary = play;
    stage.input = input;
    run(primaryd_main, "primary.yaml", buffer_view(&stage.sample_store));
}

void stage_secondary(void (*play)(struct service *service, struct bytes input), struct bytes input)
{
    stage.play_primary = NULL;
    stage.play_secondary = play;
    stage.input = input;
    run(secondaryd_main, "secondary.yaml", bytes_of(NULL, 0));
}

struct service *stage_service(void)
{
    static const struct config_key no_keys[] = {{0}};
    static struct service service;
    if (service.store == NULL) {
        struct problems problems = {0};
        struct error error;
        make_sample_store();
        service.host.loop = stage.loop = loop_new();
        expect(service_configure(&service, path_of("service.yaml").text,
                                 (struct config_part){no_keys, NULL}, &problems) == STATUS_OK);
        expect(service_open(&service, STORE_PRIMARY, &error) == STATUS_OK);
    }
    return &service;
}
