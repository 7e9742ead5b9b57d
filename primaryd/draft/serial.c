#include "serial.h"

#include "zonecast/zone/node_edit.h"

void serial_release(struct draft_zone *zone)
{
    txn_delete(zone->draft->txn, TABLE_SERIALS, name_bytes(zone->stored.name));
}

/* The serial that the zone last had, if it ever existed. */
static bool take_last_serial(struct draft_zone *zone, uint32_t *serial)
{
    *serial = zone->before.serial;
    if (zone->event != ZONE_CREATED) {
        return true;
    }
    struct bytes name = name_bytes(zone->stored.name);
    struct reader in = reader_of(txn_get(zone->draft->txn, TABLE_SERIALS, name));
    *serial = reader_u32(&in);
    serial_release(zone);
    return !in.failed;
}

void serial_step(struct draft_zone *zone)
{
    struct draft_node *apex = draft_touch(zone, SPACE_NAMES, zone->stored.name);
    uint32_t last;
    if (take_last_serial(zone, &last) && !serial_is_after(node_serial(apex->after), last) &&
        node_has_written(apex->after, TYPE_SOA) && !signed_elsewhere(apex->after)) {
        struct buffer node = {0};
        buffer_assign(&node, apex->after);
        node_set_serial(&node, last + 1 != 0 ? last + 1 : 1); /* Some servers take 0 for none. */
        draft_update(zone, apex, buffer_view(&node));
        buffer_free(&node);
    }
}

void serial_hold(struct draft_zone *zone, struct buffer *apex)
{
    struct bytes node = buffer_view(apex);
    if (zone->event != ZONE_CREATED && node_has_written(node, TYPE_SOA) &&
        !signed_elsewhere(node) && !serial_is_after(node_serial(node), zone->before.serial)) {
        node_set_serial(apex, zone->before.serial);
    }
}

void serial_reserve(struct txn *txn, const uint8_t *zone, uint32_t serial)
{
    struct reader in = reader_of(txn_get(txn, TABLE_SERIALS, name_bytes(zone)));
    uint32_t kept = reader_u32(&in);
    if (in.failed || serial_is_after(serial, kept)) {
        uint8_t value[sizeof serial];
        store_u32(value, serial);
        txn_put(txn, TABLE_SERIALS, name_bytes(zone), bytes_of(value, sizeof value));
    }
}

void serial_remember(struct draft_zone *zone)
{
    serial_reserve(zone->draft->txn, zone->stored.name, zone->before.serial);
}
