#include "keyring.h"

#include <sodium.h>

#include "calendar.h"

enum {
    KEYRING_ROW = 'k' /* Leads the zone's name. The calendar's rows share the table. */
};

const char *const key_role_names[] = {"ksk", "zsk", NULL};
const char *const key_state_names[] = {"introduced", "published", "ready",     "active",
                                       "retiring",   "retired",   "withdrawn", NULL};
const char *const phase_names[] = {"signing", "signed", "leaving", "draining", "stripping", NULL};

struct row_name {
    uint8_t data[1 + NAME_CAPACITY];
};

static struct bytes row_of(struct row_name *row, const uint8_t *zone)
{
    row->data[0] = KEYRING_ROW;
    name_copy(row->data + 1, zone);
    return bytes_of(row->data, 1 + name_size(zone));
}

/* Clears `*good` if the member is none of the names. */
static unsigned read_choice(const json_t *object, const char *member, const char *const *names,
                            bool *good)
{
    for (unsigned i = 0; names[i] != NULL; i++) {
        if (strcmp(names[i], json_get_text(object, member)) == 0) {
            return i;
        }
    }
    *good = false;
    return 0;
}

static int64_t read_time(const json_t *object, const char *member)
{
    return json_object_get(object, member) != NULL ? json_get_integer(object, member) : NEVER;
}

static void write_time(json_t *object, const char *member, int64_t time)
{
    if (time != NEVER) {
        json_object_set_new(object, member, json_integer(time));
    }
}

static bool read_key(const json_t *object, struct zone_key *out)
{
    bool good = key_from_json(object, &out->pair);
    out->role = (enum key_role)read_choice(object, "role", key_role_names, &good);
    out->state = (enum key_state)read_choice(object, "state", key_state_names, &good);
    out->since = read_time(object, "since");
    out->until = read_time(object, "until");
    out->longest_ttl = (uint32_t)json_get_integer(object, "longest-ttl");
    return good;
}

static json_t *write_key(const struct zone_key *key)
{
    json_t *object = key_to_json(&key->pair);
    json_object_set_new(object, "role", json_string(key_role_names[key->role]));
    json_object_set_new(object, "state", json_string(key_state_names[key->state]));
    write_time(object, "since", key->since);
    write_time(object, "until", key->until);
    json_object_set_new(object, "longest-ttl", json_integer(key->longest_ttl));
    return object;
}

static bool read_keyring(const json_t *object, struct keyring *out)
{
    const json_t *keys = json_object_get(object, "keys");
    *out = (struct keyring){
        .began = MIN(read_time(object, "began"), read_time(object, "phase-since")),
        .phase_since = read_time(object, "phase-since"),
        .phase_until = read_time(object, "phase-until"),
        .dnskey_ttl = (uint32_t)json_get_integer(object, "dnskey-ttl"),
        .zsk_lifetime = (uint32_t)json_get_integer(object, "zsk-lifetime"),
        .wants_nsec3 = json_get_bool(object, "wants-nsec3"),
        .serves_nsec3 = json_get_bool(object, "serves-nsec3"),
        .sweep = (uint32_t)json_get_integer(object, "sweep"),
        .sweep_at = read_time(object, "sweep-at"),
        .expiry = read_time(object, "expiry"),
        .signed_at = read_time(object, "signed-at"),
        .parent_check = read_time(object, "parent-check"),
        .count = json_array_size(keys),
    };
    bool good = out->count <= KEYRING_CAPACITY &&
                key_algorithm_parse(json_get_text(object, "algorithm"), &out->algorithm);
    out->phase = (enum phase)read_choice(object, "phase", phase_names, &good);
    for (size_t i = 0; good && i < out->count; i++) {
        good = read_key(json_array_get(keys, i), &out->keys[i]);
    }
    return good;
}

static json_t *write_keyring(const struct keyring *keyring)
{
    json_t *keys = json_array();
    for (size_t i = 0; i < keyring->count; i++) {
        json_array_append_new(keys, write_key(&keyring->keys[i]));
    }
    json_t *object = json_pack(
        "{ss ss sI sI sb sb sI so}", "phase", phase_names[keyring->phase], "algorithm",
        key_algorithm_name(keyring->algorithm), "dnskey-ttl", (json_int_t)keyring->dnskey_ttl,
        "zsk-lifetime", (json_int_t)keyring->zsk_lifetime, "wants-nsec3", keyring->wants_nsec3,
        "serves-nsec3", keyring->serves_nsec3, "sweep", (json_int_t)keyring->sweep, "keys", keys);
    write_time(object, "began", keyring->began);
    write_time(object, "phase-since", keyring->phase_since);
    write_time(object, "phase-until", keyring->phase_until);
    write_time(object, "sweep-at", keyring->sweep_at);
    write_time(object, "expiry", keyring->expiry);
    write_time(object, "signed-at", keyring->signed_at);
    write_time(object, "parent-check", keyring->parent_check);
    return object;
}

bool keyring_exists(struct txn *txn, const uint8_t *zone)
{
    struct row_name row;
    return txn_get(txn, TABLE_SIGNING, row_of(&row, zone)).size > 0;
}

bool keyring_load(struct txn *txn, const uint8_t *zone, struct keyring *out)
{
    struct row_name row;
    struct bytes stored = txn_get(txn, TABLE_SIGNING, row_of(&row, zone));
    if (stored.size == 0) {
        return false;
    }
    json_t *object = json_decode(stored);
    bool good = read_keyring(object, out);
    json_decref(object);
    if (!good) {
        txn_damaged(txn);
    }
    return good;
}

/* When the zone next needs attention. */
static int64_t next_due(const struct keyring *keyring)
{
    if (keyring->sweep != 0) {
        return keyring->sweep_at;
    }
    int64_t due = MIN(keyring->phase_until, keyring->parent_check);
    if (keyring->expiry != NEVER) {
        due = MIN(due, keyring->expiry - RENEW_AHEAD);
    }
    for (size_t i = 0; i < keyring->count; i++) {
        due = MIN(due, keyring->keys[i].until);
    }
    return due;
}

void keyring_save(struct txn *txn, const struct stored_zone *zone, const struct keyring *keyring)
{
    struct row_name row;
    struct buffer text = {0};
    json_t *object = write_keyring(keyring);
    json_encode(object, &text);
    txn_put(txn, TABLE_SIGNING, row_of(&row, zone->name), buffer_view(&text));
    buffer_free(&text);
    json_decref(object);

    bool vouches = keyring->phase != PHASE_SIGNING && keyring->phase != PHASE_STRIPPING;
    calendar_set(txn, CALENDAR_WORK, zone, next_due(keyring));
    calendar_set(txn, CALENDAR_EXPIRY, zone, vouches ? keyring->expiry : NEVER);
    calendar_set(txn, CALENDAR_PARENT, zone, keyring_awaits_parent_since(keyring));
}

void keyring_erase(struct txn *txn, const struct stored_zone *zone)
{
    struct row_name row;
    txn_delete(txn, TABLE_SIGNING, row_of(&row, zone->name));
    calendar_set(txn, CALENDAR_WORK, zone, NEVER);
    calendar_set(txn, CALENDAR_EXPIRY, zone, NEVER);
    calendar_set(txn, CALENDAR_PARENT, zone, NEVER);
}

const struct zone_key *keyring_find(const struct keyring *keyring, enum key_role role,
                                    enum key_state state)
{
    for (size_t i = 0; i < keyring->count; i++) {
        if (keyring->keys[i].role == role && keyring->keys[i].state == state) {
            return &keyring->keys[i];
        }
    }
    return NULL;
}

const struct zone_key *keyring_find_tag(const struct keyring *keyring, uint16_t tag)
{
    for (size_t i = 0; i < keyring->count; i++) {
        if (keyring->keys[i].pair.tag == tag) {
            return &keyring->keys[i];
        }
    }
    return NULL;
}

int64_t keyring_awaits_parent_since(const struct keyring *keyring)
{
    const struct zone_key *ready = keyring_find(keyring, ROLE_KSK, KEY_READY);
    if (keyring->phase == PHASE_LEAVING) {
        return keyring->phase_since;
    }
    return keyring->phase == PHASE_SIGNED && ready != NULL ? ready->since : NEVER;
}

void keyring_owe_sweep(struct keyring *keyring, int64_t now)
{
    keyring->sweep = 1 + randombytes_uniform(UINT32_MAX);
    keyring->sweep_at = now;
}

bool keyring_note_ttl(struct keyring *keyring, uint32_t ttl)
{
    bool news = false;
    for (size_t i = 0; i < keyring->count; i++) {
        struct zone_key *key = &keyring->keys[i];
        if (zone_key_signs(key, false) && ttl > key->longest_ttl) {
            key->longest_ttl = ttl;
            news = true;
        }
    }
    return news;
}
