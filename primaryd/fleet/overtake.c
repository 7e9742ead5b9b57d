#include "overtake.h"

#include "commit/commit.h"
#include "commit/serial.h"
#include "dnssec/zone_sign.h"
#include "zonecast/base/log.h"
#include "zonecast/zone/backup.h"
#include "zonecast/zone/node_edit.h"

static struct draft *open_draft(struct primary *primary)
{
    struct draft *draft = commit_open(primary->committer, CAUSE_SERVER, "recovery");
    draft->allow_occluded = true;
    return draft;
}

static void close_draft(struct primary *primary, struct draft *draft)
{
    if (!commit_submit(primary->committer, draft)) {
        log_error(
            "serials could not be advanced, so outside secondaries may keep lost versions: %s",
            problems_first(&draft->problems, SEVERITY_ERROR));
    }
    draft_free(draft);
}

static void set_serial(struct draft *draft, const struct stored_zone *zone, uint32_t serial)
{
    struct buffer apex = {0};
    buffer_assign(&apex, zone_get(draft->txn, zone, SPACE_NAMES, zone->name));
    if (node_has_written(buffer_view(&apex), TYPE_SOA) && !signed_elsewhere(buffer_view(&apex))) {
        node_set_serial(&apex, serial != 0 ? serial : 1);
        draft_put(draft_zone(draft, zone->name), SPACE_NAMES, zone->name, buffer_view(&apex));
    }
    buffer_free(&apex);
}

static uint32_t serial_of(struct txn *txn, const struct stored_zone *zone)
{
    return node_serial(zone_get(txn, zone, SPACE_NAMES, zone->name));
}

/* A damaged copy says nothing that can be trusted. */
static void overtake_zone(struct draft *draft, const struct held_zone *held)
{
    struct stored_zone zone;
    if (digest_equal(held->digest, (struct digest){0})) {
        return;
    }
    if (!zone_find(draft->txn, held->name, &zone)) {
        serial_reserve(draft->txn, held->name, held->serial);
    } else if (!digest_equal(zone.digest, held->digest) &&
               !serial_is_after(serial_of(draft->txn, &zone), held->serial)) {
        set_serial(draft, &zone, held->serial + 1);
    }
}

void overtake_inventory(struct primary *primary, const struct inventory *inventory,
                        const char *secondary)
{
    struct draft *draft = open_draft(primary);
    const struct held_zone *held;
    for (size_t cursor = 0; (held = map_next(&inventory->zones, &cursor)) != NULL;) {
        overtake_zone(draft, held);
    }
    if (draft->zone_count > 0) {
        log_warning("secondary %s has versions of %zu zones that this primary does not know; "
                    "replacing them under later serials",
                    secondary, draft->zone_count);
    }
    close_draft(primary, draft);
}

enum status overtake_after_restore(struct primary *primary, struct error *error)
{
    struct txn *txn = commit_txn(primary->committer);
    uint32_t advance = (uint32_t)txn_get_number(txn, META_SERIAL_ADVANCE);
    if (advance > 0) {
        struct draft *draft = open_draft(primary);
        struct stored_zone zone;
        for (const uint8_t *last = NULL; zone_find_after(txn, last, &zone); last = zone.name) {
            set_serial(draft, &zone, serial_of(txn, &zone) + advance);
        }
        log_info("advancing the serials of %zu restored zones by %u", draft->zone_count, advance);
        close_draft(primary, draft);
        txn_put_number(txn, META_SERIAL_ADVANCE, 0);
    }
    return commit_sync(primary->committer, error);
}
