/* What a zone may hold. Each node is judged with a few lookups, so that checking a change costs
 * no more than the change. Only the operator's sets count. */
#pragma once

#include "zonecast/base/meter.h"
#include "zonecast/zone/changeset.h"
#include "zonecast/zone/occlusion.h"

struct rules {
    struct zone_view zone; /* As it is after the change. */
    bool allow_occluded;   /* Data below a DNAME or BNAME is then only a warning. */
    bool all_new;          /* Every node is judged, so each hidden one reports itself. */
    struct problems *problems;
    /* Finds the first name after `name`, in canonical order, that the operator wrote. Gets the
     * zone's context. Not needed where all is new. */
    bool (*after)(void *context, const uint8_t *name, uint8_t *found);
    /* Whether another hosted zone makes the name an alias. Gets the zone's context. May be NULL. */
    bool (*is_alias_elsewhere)(void *context, const uint8_t *name);
};

/* Whether a CNAME, DNAME or BNAME answers for a name of the zone. */
bool rules_is_alias(const struct zone_view *zone, const uint8_t *name);

/* Reports what is wrong or doubtful about a node of SPACE_NAMES that changed from `before`. */
void rules_check_node(const struct rules *rules, const uint8_t *owner, struct bytes before,
                      struct bytes node);

/* Reports that `hidden`, a name or a zone, lies below the DNAME or BNAME `redirection` at `above`.
 * The problem is put down to the set of `blamed_type` at `blamed`. */
void rules_report_occluded(const struct rules *rules, const uint8_t *blamed, uint16_t blamed_type,
                           const char *hidden, const uint8_t *above, uint16_t redirection);

/* Checks a whole zone, given as the edits that add its records, with no store. `meter` may be NULL.
 */
void rules_check_zone(const uint8_t *apex, const struct changeset *records,
                      struct problems *problems, struct meter *meter);
