#include "catalog.h"

#include <sodium.h>

#include "zonecast/dns/name_text.h"
#include "zonecast/zone/changeset.h"
#include "zonecast/zone/node_edit.h"

#define SETTING_CATALOG "catalog"

enum {
    MEMBER_HASH_SIZE = 16,
    MEMBER_LABEL_SIZE = 2 * MEMBER_HASH_SIZE,
    /* What a member's owner has before the catalog's name. */
    MEMBER_PREFIX_SIZE = 1 + MEMBER_LABEL_SIZE + sizeof "zones",

    /* NOTIFY does the real work. An expired catalog would only make its consumers stop listening.
     */
    CATALOG_REFRESH = 3600,
    CATALOG_RETRY = 600,
    CATALOG_EXPIRE = INT32_MAX - 1,
};

bool catalog_find(struct txn *txn, uint8_t *name)
{
    struct bytes stored = txn_get(txn, TABLE_SETTINGS, bytes_of_string(SETTING_CATALOG));
    if (stored.size == 0) {
        return false;
    }
    struct error error;
    json_t *setting = json_decode(stored);
    enum status status = name_parse(json_get_text(setting, "zone"), NAME_ROOT, name, &error);
    json_decref(setting);
    return status == STATUS_OK;
}

static void put_record(struct draft_zone *catalog, const uint8_t *owner, uint16_t type,
                       struct bytes rdata)
{
    struct buffer node = {0};
    buffer_assign(&node, draft_get(catalog, SPACE_NAMES, owner));
    node_add_record(&node, (struct rrset){.type = type}, rdata);
    draft_put(catalog, SPACE_NAMES, owner, buffer_view(&node));
    buffer_free(&node);
}

/* A member's label follows from its name alone. A new label would make consumers discard their
 * copy (RFC 9432, 5.4), for which there is never a need, since serials only move forward. */
static void member_owner(const uint8_t *catalog, const uint8_t *member, uint8_t *owner)
{
    uint8_t hash[MEMBER_HASH_SIZE];
    crypto_generichash(hash, sizeof hash, member, name_size(member), NULL, 0);
    char label[MEMBER_LABEL_SIZE + 1];
    sodium_bin2hex(label, sizeof label, hash, sizeof hash);

    uint8_t prefix[MEMBER_PREFIX_SIZE + 1] = {MEMBER_LABEL_SIZE};
    memcpy(prefix + 1, label, MEMBER_LABEL_SIZE);
    name_copy(prefix + 1 + MEMBER_LABEL_SIZE, (const uint8_t *)"\5zones");
    name_substitute(owner, prefix, NAME_ROOT, catalog);
}

static void set_member(struct draft_zone *catalog, const uint8_t *member, bool listed)
{
    uint8_t owner[NAME_CAPACITY];
    member_owner(catalog->stored.name, member, owner);
    if (listed) {
        put_record(catalog, owner, TYPE_PTR, name_bytes(member));
    } else {
        draft_put(catalog, SPACE_NAMES, owner, bytes_of(NULL, 0));
    }
}

/* RFC 9432, 4 and 4.2.1. */
static void put_fixed_records(struct draft_zone *catalog)
{
    static const uint32_t numbers[] = {1, CATALOG_REFRESH, CATALOG_RETRY, CATALOG_EXPIRE, 0};
    const uint8_t *apex = catalog->stored.name;
    struct bytes invalid = name_bytes((const uint8_t *)"\7invalid");
    struct buffer soa = {0};
    buffer_append(&soa, invalid);
    buffer_append(&soa, invalid);
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        buffer_u32(&soa, numbers[i]);
    }
    put_record(catalog, apex, TYPE_SOA, buffer_view(&soa));
    put_record(catalog, apex, TYPE_NS, invalid);
    buffer_free(&soa);

    uint8_t version[NAME_CAPACITY];
    name_substitute(version, (const uint8_t *)"\7version", NAME_ROOT, apex);
    put_record(catalog, version, TYPE_TXT, bytes_of_string("\0012"));
}

static enum status check_name(struct txn *txn, const uint8_t *name, struct error *error)
{
    uint8_t present[NAME_CAPACITY];
    struct stored_zone zone;
    if (catalog_find(txn, present)) {
        return fail(error, STATUS_EXISTS, "there is already a catalog, %s",
                    name_format(present).text);
    }
    if (zone_find(txn, name, &zone)) {
        return fail(error, STATUS_EXISTS, "there is already a zone %s", name_format(name).text);
    }
    if (name_is_root(name) || name_size(name) + MEMBER_PREFIX_SIZE > NAME_CAPACITY) {
        return fail(error, STATUS_INVALID, "a catalog needs a name of 1 to %d characters",
                    NAME_CAPACITY - MEMBER_PREFIX_SIZE - 2);
    }
    return STATUS_OK;
}

enum status catalog_create(struct draft *draft, const uint8_t *name, struct error *error)
{
    enum status status = check_name(draft->txn, name, error);
    if (status != STATUS_OK) {
        return status;
    }
    struct draft_zone *catalog = draft_create_zone(draft, name);
    put_fixed_records(catalog);
    struct stored_zone zone;
    for (const uint8_t *last = NULL; zone_find_after(draft->txn, last, &zone); last = zone.name) {
        if (!name_equal(zone.name, name)) {
            set_member(catalog, zone.name, true);
        }
    }
    json_t *setting = json_pack("{ss}", "zone", name_format(name).text);
    draft_set_setting(draft, SETTING_CATALOG, setting);
    json_decref(setting);
    return STATUS_OK;
}

void catalog_guard(struct draft *draft)
{
    uint8_t name[NAME_CAPACITY];
    if (draft->cause == CAUSE_SERVER || !catalog_find(draft->txn, name)) {
        return;
    }
    const struct draft_zone *catalog = map_get(&draft->by_name, name_bytes(name));
    if (catalog != NULL && catalog->event == ZONE_CHANGED &&
        (draft_zone_changed(catalog) || catalog->resigned)) {
        problems_add_for(&draft->problems, SEVERITY_ERROR, name, TYPE_ANY,
                         "the catalog is derived from the list of zones, and cannot be edited");
    }
}

static bool changes_membership(const struct draft *draft)
{
    for (size_t i = 0; i < draft->zone_count; i++) {
        if (draft->zones[i]->event != ZONE_CHANGED) {
            return true;
        }
    }
    return false;
}

void catalog_follow(struct draft *draft)
{
    uint8_t name[NAME_CAPACITY];
    if (!changes_membership(draft) || !catalog_find(draft->txn, name)) {
        return;
    }
    struct draft_zone *catalog = draft_zone(draft, name);
    if (catalog == NULL) { /* It is being deleted itself. */
        draft_set_setting(draft, SETTING_CATALOG, NULL);
        return;
    }
    for (size_t i = 0; i < draft->zone_count; i++) {
        const struct draft_zone *zone = draft->zones[i];
        if (zone->event != ZONE_CHANGED) {
            set_member(catalog, zone->stored.name, zone->event == ZONE_CREATED);
        }
    }
}
