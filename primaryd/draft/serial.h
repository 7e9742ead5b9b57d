/* The server owns each zone's serial, and moves it only forward (RFC 1982). */
#pragma once

#include "draft.h"

/* Gives a changed zone the serial that the operator wrote if that is later than the last one, and
 * otherwise the next. A zone that was signed elsewhere keeps its own. */
void serial_step(struct draft_zone *zone);

/* Replaces the serial in an apex that the operator wrote with the zone's present one, unless it is
 * later. An old serial in a file is then no change in itself. */
void serial_hold(struct draft_zone *zone, struct buffer *apex);

/* Makes a zone that does not exist start past `serial`, should it be made. */
void serial_reserve(struct txn *txn, const uint8_t *zone, uint32_t serial);

/* Keeps the serial of a zone that is being deleted, for the day that it is made again. */
void serial_remember(struct draft_zone *zone);

/* Drops what was kept, for a zone that has been made again. serial_step() does so itself. */
void serial_release(struct draft_zone *zone);
