/* Keeps account of a thread's TCP connections, and tells which must go when there are too many.
 *
 * Only a whole message counts as activity, so trickling bytes earns a connection nothing. One that
 * has its turn at a transfer or awaits an update is spared, as those have limits of their own. */
#pragma once

#include <sys/queue.h>

#include "zonecast/base/address.h"
#include "zonecast/base/map.h"

TAILQ_HEAD(tcp_entries, tcp_entry);

/* The connections from one IPv4 address or IPv6 /64. */
struct client {
    struct network network;
    size_t count, transfer_count;
    struct tcp_entries by_activity;
};

/* The first member of a connection. */
struct tcp_entry {
    struct client *client;
    size_t memory;
    bool spared;
    TAILQ_ENTRY(tcp_entry) in_table, in_client, in_holders;
};

struct tcp_table {
    size_t count, memory;
    struct map clients;
    struct tcp_entries by_activity; /* The longest idle comes first. */
    struct tcp_entries holders;     /* Those of them that hold memory, in the same manner. */
    struct tcp_entries spared;
};

struct tcp_table_limits {
    size_t count, count_per_client, memory;
};

void tcp_table_init(struct tcp_table *table);

/* The table must be empty. */
void tcp_table_free(struct tcp_table *table);

void tcp_table_add(struct tcp_table *table, struct tcp_entry *entry, const union address *address);
void tcp_table_remove(struct tcp_table *table, struct tcp_entry *entry);

/* Records activity, and whether the entry is now spared. */
void tcp_table_touch(struct tcp_table *table, struct tcp_entry *entry, bool spared);

void tcp_table_set_memory(struct tcp_table *table, struct tcp_entry *entry, size_t memory);

/* The entry that must go to keep the table and `client` within the limits, or NULL. `client` may
 * be NULL. */
struct tcp_entry *tcp_table_excess(const struct tcp_table *table, const struct client *client,
                                   struct tcp_table_limits limits);

/* Any entry, or NULL if there is none. */
struct tcp_entry *tcp_table_any(const struct tcp_table *table);
