/* dnsctl dnssec: signing. */
#include "dnssec.h"

#include <poll.h>

#include "net/client.h"
#include "screen/listing.h"
#include "screen/output.h"
#include "source.h"
#include "zonecast/base/clock.h"

enum {
    POLL_MS = 20
};

enum status dnssec_arguments(struct invocation *self, json_t **arguments)
{
    uint8_t zone[NAME_CAPACITY];
    *arguments = NULL;
    if (zone_operand(self, self->operands[0], zone) != STATUS_OK) {
        return STATUS_INVALID;
    }
    bool nsec3 = option_given(self, "nsec3");
    if (nsec3 && option_given(self, "nsec")) {
        return misuse(self, "--nsec and --nsec3 exclude each other");
    }
    const char *algorithm = option_value(self, "algorithm");
    if (algorithm != NULL && strcasecmp(algorithm, "ecdsap256") != 0 &&
        strcasecmp(algorithm, "ed25519") != 0) {
        return misuse(self, "--algorithm is ecdsap256 or ed25519, not '%s'", algorithm);
    }
    uint32_t lifetime = 0;
    if (option_duration(self, "zsk-lifetime", INT32_MAX, &lifetime) != STATUS_OK) {
        return STATUS_INVALID;
    }

    *arguments = zone_arguments(self, zone);
    if (nsec3 || option_given(self, "nsec")) {
        json_object_set_new(*arguments, "nsec3", json_boolean(nsec3));
    }
    if (algorithm != NULL) {
        json_object_set_new(*arguments, "algorithm", json_string(algorithm));
    }
    if (option_given(self, "zsk-lifetime")) {
        json_object_set_new(*arguments, "zsk-lifetime", json_integer(lifetime));
    }
    return STATUS_OK;
}

static const char *state_in_words(const char *state)
{
    static const char *const words[][2] = {
        {"unsigned", "is not signed"},
        {"signed-elsewhere", "is signed elsewhere"},
        {"signing", "is being signed"},
        {"signed", "is signed"},
        {"leaving", "stays signed until its DS is gone from the parent"},
        {"draining", "stays signed until its DS is gone from caches"},
        {"stripping", "is losing its signatures"},
    };
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (strcmp(words[i][0], state) == 0) {
            return words[i][1];
        }
    }
    return state;
}

static void say_keys(const struct invocation *self)
{
    static const struct column columns[] = {
        {"TAG", "tag"},
        {"ROLE", "role"},
        {"ALGORITHM", "algorithm"},
        {"STATE", "state"},
        {"SINCE", "since"},
        {"UNTIL", "until"},
        {0},
    };
    say_table(self, json_object_get(self->result, "keys"), columns);
}

static void say_outlook(const struct invocation *self)
{
    const json_t *result = self->result;
    if (json_get_string(result, "next-event") != NULL) {
        say(self, "next: %s, %s", json_get_text(result, "next-event-at"),
            json_get_text(result, "next-event"));
    }
    if (json_get_string(result, "action") != NULL) {
        say_in(self, COLOUR_YELLOW, "to do: %s", json_get_text(result, "action"));
    }
}

static enum status ask_again(struct invocation *self, const char *command)
{
    return client_ask(self, command,
                      json_pack("{ss}", "zone", json_get_text(self->result, "zone")));
}

static bool is_sweeping(const struct invocation *self)
{
    return json_is_integer(json_object_get(self->result, "progress"));
}

/* Gives up only on a primary that takes no step for a whole --timeout, as when its disk is full. */
static enum status follow_sweep(struct invocation *self)
{
    uint32_t patience = option_timeout(self, TIMEOUT_SECONDS_USUAL);
    enum status status = STATUS_OK;
    json_t *last_step = NULL;
    for (int64_t deadline = 0; status == STATUS_OK && is_sweeping(self);) {
        json_t *step = json_object_get(self->result, "next-event-at");
        if (!json_equal(step, last_step)) {
            json_decref(last_step);
            last_step = json_incref(step);
            deadline = clock_steady_ms() + (patience + 1) * (int64_t)MS_PER_SECOND;
        }
        bool strips = strcmp(json_get_text(self->result, "state"), "stripping") == 0;
        progress_show(self, strips ? "unsigning" : "signing",
                      (uint64_t)json_get_integer(self->result, "progress"), 100);
        poll(NULL, 0, POLL_MS);
        status = clock_steady_ms() < deadline
                     ? ask_again(self, "dnssec status")
                     : fail(&self->error, STATUS_TIMEOUT, "the work has stalled; see the log");
    }
    json_decref(last_step);
    progress_end(self);
    return status;
}

static enum status await_sweep(struct invocation *self)
{
    enum status status = follow_sweep(self);
    if (status != STATUS_OK) {
        return fail(&self->error, status, "%s; the primary goes on by itself once it can",
                    self->error.text);
    }
    json_object_set_new(self->result, "changed", json_true());
    return ask_again(self, "dnssec settle");
}

enum status dnssec_change(struct invocation *self, const char *command, json_t *arguments)
{
    enum status status = client_ask(self, command, arguments);
    if (status == STATUS_OK && is_sweeping(self)) {
        status = await_sweep(self);
    }
    if (status == STATUS_OK) {
        say(self, "%s %s, serial %lld", json_get_text(self->result, "zone"),
            state_in_words(json_get_text(self->result, "state")),
            json_get_integer(self->result, "serial"));
        if (json_array_size(json_object_get(self->result, "keys")) > 2) {
            say_keys(self); /* Some are on their way in or out. */
        }
        say_outlook(self);
    }
    return status;
}

/* For the commands that go to the primary under their own name, with nothing of their own. */
static enum status change(struct invocation *self)
{
    json_t *arguments;
    enum status status = dnssec_arguments(self, &arguments);
    return status == STATUS_OK ? dnssec_change(self, self->command->name, arguments) : status;
}

static enum status roll(struct invocation *self)
{
    bool ksk = option_given(self, "ksk");
    if (ksk + option_given(self, "zsk") + option_given(self, "algorithm") != 1) {
        return misuse(self, "give one of --zsk, --ksk and --algorithm");
    }
    json_t *arguments;
    enum status status = dnssec_arguments(self, &arguments);
    if (status != STATUS_OK) {
        return status;
    }
    if (!option_given(self, "algorithm")) {
        json_object_set_new(arguments, "role", json_string(ksk ? "ksk" : "zsk"));
    }
    return dnssec_change(self, "dnssec roll", arguments);
}

static void say_status(const struct invocation *self)
{
    const json_t *result = self->result;
    const char *denial = json_get_string(result, "denial");
    say(self, "%s %s%s", json_get_text(result, "zone"),
        state_in_words(json_get_text(result, "state")),
        denial == NULL                 ? ""
        : strcmp(denial, "nsec3") == 0 ? " (NSEC3)"
                                       : " (NSEC)");
    say_keys(self);
    if (is_sweeping(self)) {
        say(self, "a pass over the zone is %lld%% done", json_get_integer(result, "progress"));
    }
    if (json_get_string(result, "expiry") != NULL) {
        say(self, "signatures last until at least %s", json_get_text(result, "expiry"));
    }
    say_outlook(self);
}

static enum status show_all(struct invocation *self)
{
    static const struct column columns[] = {
        {"ZONE", "zone"},
        {"STATE", "state"},
        {"ALGORITHM", "algorithm"},
        {"DENIAL", "denial"},
        {"EXPIRY", "expiry"},
        {"TO DO", "action"},
        {0},
    };
    enum status status = client_ask(self, "dnssec status", NULL);
    say_table_or(self, json_object_get(self->result, "zones"), columns, "no zone is signed");
    return status;
}

static enum status show(struct invocation *self)
{
    if (self->operand_count == 0) {
        return show_all(self);
    }
    json_t *arguments;
    enum status status = dnssec_arguments(self, &arguments);
    if (status == STATUS_OK) {
        status = client_ask(self, "dnssec status", arguments);
    }
    if (status == STATUS_OK) {
        say_status(self);
    }
    return status;
}

static enum status print_ds(struct invocation *self)
{
    json_t *arguments;
    enum status status = dnssec_arguments(self, &arguments);
    if (status != STATUS_OK) {
        return status;
    }
    struct buffer records = {0};
    status = client_call(self, "dnssec ds", arguments, bytes_of(NULL, 0), &records);
    say_records(self, buffer_view(&records), RECORD_NATIVE);
    buffer_free(&records);
    return status;
}

const struct command dnssec_commands[] = {
    {"dnssec enable", "ZONE", 1, 1, "sign a zone, or change how it is signed",
     OPTIONS(
         {"algorithm", "NAME", "ecdsap256 or ed25519; by default ecdsap256"},
         {"nsec3", NULL, "deny with NSEC3, so that the zone cannot simply be listed"},
         {"nsec", NULL, "deny with NSEC, as a newly signed zone does by default"},
         {"zsk-lifetime", "DURATION", "roll the ZSK this often, or never for 0; by default 90d"},
         {"force", NULL, "replace another signer's keys and signatures"}),
     "dnssec enable example.com --nsec3", change,
     "Returns once the whole zone is signed. The primary then renews signatures and rolls the ZSK "
     "by itself. For a zone that is signed already, only what the options name changes."},
    {"dnssec status", "[ZONE]", 0, 1, "show keys, the next event and what you must do", NULL,
     "dnssec status example.com", show, "Without a zone, lists all that are signed."},
    {"dnssec ds", "ZONE", 1, 1, "print the DS records that the parent should have", NULL,
     "dnssec ds example.com", print_ds,
     "During a KSK rollover this is the old DS until the new one is safe."},
    {"dnssec roll", "ZONE (--zsk | --ksk | --algorithm NAME)", 1, 1, "start to replace a key",
     OPTIONS({"zsk", NULL, "the zone-signing key, ahead of its time"},
             {"ksk", NULL, "the key-signing key, which needs a new DS"},
             {"algorithm", "NAME", "both, with keys of another algorithm"}),
     "dnssec roll example.com --ksk", roll},
    {"dnssec confirm", "ZONE", 1, 1, "say that the parent's DS has changed as asked", NULL,
     "dnssec confirm example.com", change,
     "Needed only where the primary cannot see the parent's DS records for itself."},
    {"dnssec disable", "ZONE", 1, 1, "stop signing a zone, once its DS is gone",
     OPTIONS({"force", NULL, "stop at once, which breaks the zone if it still has a DS"}),
     "dnssec disable example.com", change,
     "The zone stays signed until the DS has left the parent and every cache. Until then, "
     "'dnssec enable' calls this off."},
    {"dnssec import", "ZONE KEY-FILE...", 2, SIZE_MAX,
     "sign a zone with the keys of its former signer",
     OPTIONS({"nsec3", NULL, "deny with NSEC3; by default, as the zone does now"},
             {"nsec", NULL, "deny with NSEC"},
             {"force", NULL, "drop a KSK of the zone that is not among the files"}),
     "dnssec import example.com Kexample.com.+013+*.private", dnssec_import,
     "The parent's DS stays valid. A key is BIND's .key and .private files, of which either may be "
     "named. If the zone was imported signed, a .private file alone or Knot's .pem file will do."},
    {"dnssec export", "ZONE DIR", 2, 2, "write a zone's private keys as BIND's key files", NULL,
     "dnssec export example.com keys", dnssec_export,
     "Needs an admin key without limits. No file is overwritten."},
    {0},
};
