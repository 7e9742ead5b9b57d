#include "serial_recovery.h"

#include "draft/serial.h"
#include "zonecast/base/log.h"
#include "zonecast/zone/backup.h"
#include "zonecast/zone/node_edit.h"

static struct draft *open_draft(struct committer *committer)
{
    struct draft *draft = commit_open(committer, CAUSE_SERVER, "recovery");
    draft->allow_occluded = true;
    return draft;
}

static void close_draft(struct committer *committer, struct draft *draft)
{
    struct error error;
    if (commit_submit(committer, draft, &error) != STATUS_OK) {
        log_error(
            "serials could not be advanced, so outside secondaries may keep lost versions: %s",
            error.status == STATUS_REFUSED ? problems_first(&draft->problems, SEVERITY_ERROR)
                                           : error.text);
    }
    draft_free(draft);
}

static void set_serial(struct draft *draft, const struct stored_zone *zone, uint32_t serial)
{
    struct buffer apex = {0};
    buffer_assign(&apex, zone_get(draft->txn, zone, SPACE_NAMES, zone->name));
    if (node_has_written(buffer_view(&apex), TYPE_SOA) && !signed_elsewhere(buffer_view(&apex))) {
        node_set_serial(&apex, serial != 0 ? serial : 1);
        struct draft_zone *drafted = draft_zone(draft, zone->name);
        if (drafted != NULL) {
            draft_put(drafted, SPACE_NAMES, zone->name, buffer_view(&apex));
        }
    }
    buffer_free(&apex);
}

static uint32_t serial_of(struct txn *txn, const struct stored_zone *zone)
{
    return node_serial(zone_get(txn, zone, SPACE_NAMES, zone->name));
}

/* A damaged copy says nothing that can be trusted. */
static void pass_held_serial(struct draft *draft, const struct held_zone *held)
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

void serials_pass_inventory(struct committer *committer, const struct inventory *inventory,
                            const char *secondary)
{
    struct draft *draft = open_draft(committer);
    const struct held_zone *held;
    for (size_t cursor = 0; (held = map_next(&inventory->zones, &cursor)) != NULL;) {
        pass_held_serial(draft, held);
    }
    if (draft->zone_count > 0) {
        log_warning("secondary %s has versions of %zu zones that this primary does not know; "
                    "replacing them under later serials",
                    secondary, draft->zone_count);
    }
    close_draft(committer, draft);
}

enum status serials_advance_after_restore(struct committer *committer, struct error *error)
{
    struct txn *txn = batch_txn(commit_batch(committer));
    uint32_t advance = (uint32_t)txn_get_number(txn, META_SERIAL_ADVANCE);
    if (advance > 0) {
        struct draft *draft = open_draft(committer);
        struct stored_zone zone;
        for (const uint8_t *last = NULL; zone_find_after(txn, last, &zone); last = zone.name) {
            set_serial(draft, &zone, serial_of(txn, &zone) + advance);
        }
        log_info("advancing the serials of %zu restored zones by %u", draft->zone_count, advance);
        close_draft(committer, draft);
        txn_put_number(txn, META_SERIAL_ADVANCE, 0);
    }
    return batch_sync(commit_batch(committer), error);
}
