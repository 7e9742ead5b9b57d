/* Zones in the order of a time, so that finding the next one costs the same however many there are.
 * Each calendar holds a zone at most once. */
#pragma once

#include "timing.h"
#include "zonecast/zone/zones.h"

/* The values lead the calendar's rows in TABLE_SIGNING. */
enum calendar {
    CALENDAR_WORK = 'w',   /* When a zone that we sign next needs attention. */
    CALENDAR_EXPIRY = 'e', /* When a zone's first signature ends, whoever signs it. */
    CALENDAR_PARENT = 'p', /* Since when a zone has waited for its parent's DS set to change. */
};

/* NEVER takes the zone out. */
void calendar_set(struct txn *txn, enum calendar calendar, const struct stored_zone *zone,
                  int64_t time);

/* The zone's time, or NEVER. */
int64_t calendar_get(struct txn *txn, enum calendar calendar, const struct stored_zone *zone);

/* The earliest time, or NEVER if the calendar is empty. Copies that zone's name to `zone`. */
int64_t calendar_first(struct txn *txn, enum calendar calendar, uint8_t *zone);

/* Finds the first zone whose time has come and that `is_wanted`, and copies its name to `zone`. */
bool calendar_find_due(struct txn *txn, enum calendar calendar, int64_t now,
                       bool (*is_wanted)(void *context, const uint8_t *zone), void *context,
                       uint8_t *zone);

/* The latest time, as for calendar_first(). */
int64_t calendar_last(struct txn *txn, enum calendar calendar, uint8_t *zone);

uint64_t calendar_count(struct txn *txn, enum calendar calendar);
