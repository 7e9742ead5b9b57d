/* Peers: how their settings read, and what each allows. */
#include "zonecast/dns/name_text.h"
#include "zonecast/dns/protocol.h"
#include "zonecast/dns/record.h"
#include "zonecast/dns/rrtype.h"
#include "zonecast/zone/policy.h"

/* Returns the first label "*" of a name and what follows it, or the root at the name's end. */
static const uint8_t *find_star(const uint8_t *name)
{
    while (!name_is_root(name) && !name_is_wildcard(name)) {
        name = name_parent(name);
    }
    return name;
}

static enum status read_name(const char *text, struct arena *arena, struct bytes *out,
                             struct error *error)
{
    uint8_t name[NAME_CAPACITY];
    if (name_parse(text, NAME_ROOT, name, error) != STATUS_OK) {
        return STATUS_INVALID;
    }
    name_lower(name, name);
    *out = arena_copy(arena, name_bytes(name));
    return STATUS_OK;
}

static enum status add_zone(const char *text, struct arena *arena, struct peer *peer,
                            struct error *error)
{
    struct bytes zone;
    enum status status = read_name(text, arena, &zone, error);
    if (status == STATUS_OK && map_get(&peer->zones, zone) == NULL) {
        map_add(&peer->zones, zone, (void *)zone.data);
    }
    return status;
}

static enum status add_name(const char *text, struct arena *arena, struct peer *peer,
                            struct error *error)
{
    struct bytes name;
    if (read_name(text, arena, &name, error) != STATUS_OK) {
        return STATUS_INVALID;
    }
    const uint8_t *star = find_star(name.data);
    if (!name_is_root(star) && !name_is_root(find_star(name_parent(star)))) {
        return fail(error, STATUS_INVALID, "'%s' has more than one label '*'", text);
    }
    APPEND(peer->names, peer->name_count) = name.data;
    return STATUS_OK;
}

static enum status add_type(const char *text, struct arena *arena, struct peer *peer,
                            struct error *error)
{
    uint16_t type;
    (void)arena;
    enum status status = record_parse_type(text, &type, error);
    if (status == STATUS_OK) {
        APPEND(peer->types, peer->type_count) = type;
    }
    return status;
}

/* An empty list allows everything, so whatever is not a list of text must not pass for one. */
static enum status read_lists(const json_t *setting, struct arena *arena, struct peer *peer,
                              struct error *error)
{
    static const struct {
        const char *member;
        enum status (*add)(const char *, struct arena *, struct peer *, struct error *);
    } lists[] = {{"zones", add_zone}, {"names", add_name}, {"types", add_type}};

    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        const json_t *list = json_object_get(setting, lists[i].member);
        if (list != NULL && !json_is_array(list)) {
            return fail(error, STATUS_INVALID, "a peer's %s must be a list", lists[i].member);
        }
        for (size_t at = 0; at < json_array_size(list); at++) {
            const char *text = json_string_value(json_array_get(list, at));
            if (lists[i].add(text != NULL ? text : "", arena, peer, error) != STATUS_OK) {
                return STATUS_INVALID;
            }
        }
    }
    return STATUS_OK;
}

static bool is_text_or_absent(const json_t *value)
{
    return value == NULL || json_is_null(value) || json_is_string(value);
}

static enum status read_identity(const json_t *setting, struct peer *peer, uint8_t *key_name,
                                 struct error *error)
{
    const char *address = json_get_text(setting, "address");
    const char *key = json_get_text(setting, "tsig");
    peer->has_address = address[0] != '\0';
    if (!is_text_or_absent(json_object_get(setting, "address")) ||
        !is_text_or_absent(json_object_get(setting, "tsig"))) {
        return fail(error, STATUS_INVALID, "a peer's address and key must be text");
    }
    if (!peer->has_address && key[0] == '\0') {
        return fail(error, STATUS_INVALID, "a peer needs an address, a TSIG key or both");
    }
    if (peer->has_address && prefix_parse(address, DNS_PORT, &peer->address, error) != STATUS_OK) {
        return STATUS_INVALID;
    }
    if ((peer->rights & RIGHT_NOTIFY) && !peer->has_address) {
        return fail(error, STATUS_INVALID, "NOTIFY needs an address to go to");
    }
    if ((peer->rights & RIGHT_NOTIFY) && strchr(address, '/') != NULL) {
        return fail(error, STATUS_INVALID, "NOTIFY goes to one address, not to the prefix %s",
                    address);
    }
    return key[0] != '\0' ? tsig_name_parse(key, key_name, error) : STATUS_OK;
}

enum status peer_read(const json_t *setting, struct arena *arena, struct peer *peer,
                      uint8_t *key_name, struct error *error)
{
    *peer = (struct peer){
        .rights = (json_get_bool(setting, "notify") ? RIGHT_NOTIFY : 0) |
                  (json_get_bool(setting, "transfer") ? RIGHT_TRANSFER : 0) |
                  (json_get_bool(setting, "update") ? RIGHT_UPDATE : 0),
    };
    name_copy(key_name, NAME_ROOT);
    enum status status = read_identity(setting, peer, key_name, error);
    return status == STATUS_OK ? read_lists(setting, arena, peer, error) : status;
}

void peer_free(struct peer *peer)
{
    map_free(&peer->zones, NULL);
    free(peer->names);
    free(peer->types);
}

enum status peer_check(const json_t *setting, struct error *error)
{
    struct arena arena = {0};
    struct peer peer;
    uint8_t key_name[NAME_CAPACITY];
    enum status status = peer_read(setting, &arena, &peer, key_name, error);
    peer_free(&peer);
    arena_free(&arena);
    return status;
}

bool peer_covers(const struct peer *peer, const uint8_t *zone)
{
    return peer->zones.count == 0 || map_get(&peer->zones, name_bytes(zone)) != NULL;
}

/* Both are in lower case. */
static bool pattern_matches(const uint8_t *pattern, const uint8_t *name)
{
    const uint8_t *star = find_star(pattern);
    if (name_is_root(star)) {
        return name_equal(pattern, name);
    }
    struct bytes front = bytes_of(pattern, (size_t)(star - pattern));
    return bytes_start_with(name_bytes(name), front) &&
           name_is_below(name + front.size, name_parent(star));
}

bool peer_grants(const struct peer *peer, const uint8_t *owner, uint16_t type)
{
    bool name_granted = peer->name_count == 0;
    for (size_t i = 0; i < peer->name_count; i++) {
        name_granted |= pattern_matches(peer->names[i], owner);
    }
    bool type_granted = peer->type_count == 0;
    for (size_t i = 0; i < peer->type_count; i++) {
        type_granted |= peer->types[i] == type;
    }
    return name_granted && type_granted;
}
