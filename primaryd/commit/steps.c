/* The steps that every draft takes, in their order. */
#include "committer.h"

#include "catalog/catalog.h"
#include "dnssec/zone_sign.h"
#include "draft/serial.h"
#include "rules/check.h"
#include "zonecast/dns/name_text.h"
#include "zonecast/zone/cleanup.h"

enum status steps_refuse(struct error *error)
{
    return fail(error, STATUS_REFUSED, "refused; nothing was changed");
}

enum status steps_refuse_growth(const uint8_t *zone, struct error *error)
{
    return fail(error, STATUS_LIMIT,
                "with this change to %s, the key's zones would take more than "
                "control.limited-key-megabytes allows",
                name_format(zone).text);
}

/* To a transaction that has failed, zones look empty, so its problems mean nothing. */
enum status steps_check(struct draft *draft, struct error *error)
{
    if (!draft->checked && !txn_has_failed(draft->txn)) {
        catalog_guard(draft);
        check_draft(draft);
    }
    if (txn_check(draft->txn, error) != STATUS_OK) {
        problems_free(&draft->problems);
        return error->status;
    }
    return draft->problems.errors == 0 ? STATUS_OK : steps_refuse(error);
}

static void erase_deleted_zones(struct draft *draft)
{
    for (size_t i = 0; i < draft->zone_count; i++) {
        struct draft_zone *zone = draft->zones[i];
        if (zone->event == ZONE_DELETED) {
            serial_remember(zone);
            zone_sign_forget(zone);
            zone_erase(draft->txn, &zone->stored);
            cleanup_add(draft->txn, CLEANUP_HISTORY, zone->stored.id);
        }
    }
}

static void sign_changed_zones(struct draft *draft)
{
    for (size_t i = 0; i < draft->zone_count && !txn_has_failed(draft->txn); i++) {
        struct draft_zone *zone = draft->zones[i];
        if (zone->event != ZONE_DELETED && !zone->prepared &&
            (draft_zone_changed(zone) || zone->resigned)) {
            serial_step(zone);
            zone_sign(zone);
        }
    }
}

static enum status check_growth(const struct draft *draft, struct error *error)
{
    const struct draft_zone *zone = draft->zone_count > 0 ? draft->zones[0] : NULL;
    if (zone != NULL &&
        zone->stored.size - MIN(zone->stored.size, zone->size_before) > draft->growth_max) {
        return steps_refuse_growth(zone->stored.name, error);
    }
    return STATUS_OK;
}

/* Off the main thread the catalog is left alone, since other zones change it meanwhile. */
enum status steps_run(struct draft *draft, struct alias_step *aliases, struct error *error)
{
    if (steps_check(draft, error) != STATUS_OK) {
        return error->status;
    }
    if (aliases->aliases != NULL) {
        catalog_follow(draft);
    }
    if (draft->cause != CAUSE_ALIAS) {
        alias_step_note(aliases);
        erase_deleted_zones(draft);
        alias_step_expand(aliases);
    }
    sign_changed_zones(draft);
    return txn_check(draft->txn, error) != STATUS_OK ? error->status : check_growth(draft, error);
}
