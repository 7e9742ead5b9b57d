#include "tcp_table.h"

#include "zonecast/base/memory.h"

enum {
    CLIENT_V4_BITS = 32,
    CLIENT_V6_BITS = 64,
};

void tcp_table_init(struct tcp_table *table)
{
    *table = (struct tcp_table){0};
    TAILQ_INIT(&table->by_activity);
    TAILQ_INIT(&table->holders);
    TAILQ_INIT(&table->spared);
}

void tcp_table_free(struct tcp_table *table)
{
    map_free(&table->clients, NULL);
}

static struct bytes key_of(const struct network *network)
{
    return bytes_of(network, sizeof *network);
}

static void add_holder(struct tcp_table *table, struct tcp_entry *entry)
{
    if (!entry->spared && entry->memory > 0) {
        TAILQ_INSERT_TAIL(&table->holders, entry, in_holders);
        table->memory += entry->memory;
    }
}

static void remove_holder(struct tcp_table *table, struct tcp_entry *entry)
{
    if (!entry->spared && entry->memory > 0) {
        TAILQ_REMOVE(&table->holders, entry, in_holders);
        table->memory -= entry->memory;
    }
}

static void enqueue(struct tcp_table *table, struct tcp_entry *entry)
{
    if (entry->spared) {
        TAILQ_INSERT_TAIL(&table->spared, entry, in_table);
        return;
    }
    TAILQ_INSERT_TAIL(&table->by_activity, entry, in_table);
    TAILQ_INSERT_TAIL(&entry->client->by_activity, entry, in_client);
    add_holder(table, entry);
}

static void dequeue(struct tcp_table *table, struct tcp_entry *entry)
{
    if (entry->spared) {
        TAILQ_REMOVE(&table->spared, entry, in_table);
        return;
    }
    TAILQ_REMOVE(&table->by_activity, entry, in_table);
    TAILQ_REMOVE(&entry->client->by_activity, entry, in_client);
    remove_holder(table, entry);
}

void tcp_table_add(struct tcp_table *table, struct tcp_entry *entry, const union address *address)
{
    struct network network = address_network(address, CLIENT_V4_BITS, CLIENT_V6_BITS);
    struct client *client = map_get(&table->clients, key_of(&network));
    if (client == NULL) {
        client = NEW(struct client);
        client->network = network;
        TAILQ_INIT(&client->by_activity);
        map_add(&table->clients, key_of(&client->network), client);
    }
    client->count++;
    table->count++;
    *entry = (struct tcp_entry){.client = client};
    enqueue(table, entry);
}

void tcp_table_remove(struct tcp_table *table, struct tcp_entry *entry)
{
    dequeue(table, entry);
    table->count--;
    if (--entry->client->count == 0) {
        map_remove(&table->clients, key_of(&entry->client->network));
        free(entry->client);
    }
}

void tcp_table_touch(struct tcp_table *table, struct tcp_entry *entry, bool spared)
{
    dequeue(table, entry);
    entry->spared = spared;
    enqueue(table, entry);
}

void tcp_table_set_memory(struct tcp_table *table, struct tcp_entry *entry, size_t memory)
{
    if (!entry->spared && entry->memory > 0 && memory > 0) { /* It keeps its place. */
        table->memory = table->memory - entry->memory + memory;
        entry->memory = memory;
        return;
    }
    remove_holder(table, entry);
    entry->memory = memory;
    add_holder(table, entry);
}

struct tcp_entry *tcp_table_excess(const struct tcp_table *table, const struct client *client,
                                   struct tcp_table_limits limits)
{
    if (client != NULL && client->count > limits.count_per_client) {
        return TAILQ_FIRST(&client->by_activity);
    }
    if (table->count > limits.count) {
        return TAILQ_FIRST(&table->by_activity);
    }
    return table->memory > limits.memory ? TAILQ_FIRST(&table->holders) : NULL;
}

struct tcp_entry *tcp_table_any(const struct tcp_table *table)
{
    return TAILQ_FIRST(TAILQ_EMPTY(&table->spared) ? &table->by_activity : &table->spared);
}
