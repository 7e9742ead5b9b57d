/* The primary's dealings with outside servers and clients: it sends them NOTIFY, and remembers what
 * each took and what went wrong. None of this is stored. */
#pragma once

#include "zonecast/serve/service.h"

enum peer_operation {
    PEER_NOTIFY,
    PEER_TRANSFER,
    PEER_UPDATE,
};

/* Call it just before the service starts answering. */
struct peers *peers_start(struct service *service);

/* Accepts NULL. */
void peers_stop(struct peers *peers);

/* Notes how something went. A success, for which `failure` is NULL, clears an error that it shows
 * to be over. */
void peers_note(struct peers *peers, const char *peer, enum peer_operation operation,
                const uint8_t *zone, const char *failure);

/* Adds to `out` the peer's "last-transfer", "last-error" and "notifies-owed". */
void peers_describe(const struct peers *peers, const char *peer, json_t *out);

/* Returns a new reference to an object with the serial and time at which the peer last took each
 * zone, under the zone's name. */
json_t *peers_describe_zones(const struct peers *peers, const char *peer);
