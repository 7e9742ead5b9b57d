/* Finds the peers that a request comes from. It takes a lookup for each length of prefix that is in
 * use, however many peers there are. */
#include "zonecast/zone/policy.h"

#include <stdlib.h>

enum {
    RANK_OF_KEY = 256, /* Above that of any prefix. */
    /* A kind of prefix is its length plus one of these. */
    KIND_NO_ADDRESS = 0,
    KIND_V4 = 0x100,
    KIND_V6 = 0x200,
    KIND_LENGTH_MASK = 0xff,
};

struct sender_key {
    uint8_t data[sizeof(uint16_t) + sizeof(struct network) + NAME_CAPACITY];
};

static uint16_t family_of(const union address *address)
{
    return address->any.sa_family == AF_INET ? KIND_V4 : KIND_V6;
}

static struct bytes make_key(struct sender_key *key, uint16_t kind, const union address *address,
                             const uint8_t *key_name)
{
    unsigned bits = kind & KIND_LENGTH_MASK;
    struct network network =
        kind != KIND_NO_ADDRESS ? address_network(address, bits, bits) : (struct network){0};
    store_u16(key->data, kind);
    uint8_t *name = mempcpy(key->data + sizeof kind, &network, sizeof network);
    name_lower(name, key_name != NULL ? key_name : NAME_ROOT);
    return bytes_of(key->data, (size_t)(name - key->data) + name_size(name));
}

static void note_kind(struct policy *policy, uint16_t kind)
{
    for (size_t i = 0; i < policy->prefix_kind_count; i++) {
        if (policy->prefix_kinds[i] == kind) {
            return;
        }
    }
    APPEND(policy->prefix_kinds, policy->prefix_kind_count) = kind;
}

void policy_index_peers(struct policy *policy)
{
    for (size_t i = policy->peer_count; i-- > 0;) { /* Backwards, so that each list is in order. */
        struct peer *peer = &policy->peers[i];
        const union address *address = &peer->address.address;
        uint16_t kind = peer->has_address ? (uint16_t)(family_of(address) + peer->address.bits)
                                          : KIND_NO_ADDRESS;
        struct sender_key room;
        struct bytes key =
            make_key(&room, kind, address, peer->key != NULL ? peer->key->name : NULL);
        peer->next_alike = map_get(&policy->peers_by_sender, key);
        map_remove(&policy->peers_by_sender, key);
        map_add(&policy->peers_by_sender, arena_copy(&policy->arena, key), peer);
        map_add(&policy->peers_by_name, bytes_of_string(peer->name), peer);
        note_kind(policy, kind);
    }
}

const struct peer *policy_peer_named(const struct policy *policy, const char *name)
{
    return map_get(&policy->peers_by_name, bytes_of_string(name));
}

/* Goes through the peers whose key and prefix fit a sender, and that have a right over a zone. */
struct peer_search {
    const struct policy *policy;
    struct sender sender;
    enum peer_right right;
    const uint8_t *zone;
    size_t probe; /* Two for each kind of prefix: without a key, and with the sender's. */
    const struct peer *next;
};

static const struct peer *probe(struct peer_search *search)
{
    uint16_t kind = search->policy->prefix_kinds[search->probe / 2];
    bool keyed = search->probe++ % 2 == 1;
    if ((keyed && search->sender.key == NULL) ||
        (kind != KIND_NO_ADDRESS &&
         (kind & ~KIND_LENGTH_MASK) != family_of(search->sender.address))) {
        return NULL;
    }
    struct sender_key key;
    return map_get(&search->policy->peers_by_sender,
                   make_key(&key, kind, search->sender.address, keyed ? search->sender.key : NULL));
}

static const struct peer *next_peer(struct peer_search *search)
{
    while (search->next != NULL || search->probe < 2 * search->policy->prefix_kind_count) {
        const struct peer *peer = search->next != NULL ? search->next : probe(search);
        search->next = peer != NULL ? peer->next_alike : NULL;
        if (peer != NULL && (peer->rights & search->right) && peer_covers(peer, search->zone)) {
            return peer;
        }
    }
    return NULL;
}

static unsigned peer_rank(const struct peer *peer)
{
    return (peer->key != NULL ? RANK_OF_KEY : 0) + (peer->has_address ? 1 + peer->address.bits : 0);
}

const struct peer *policy_find_peer(const struct policy *policy, struct sender sender,
                                    enum peer_right right, const uint8_t *zone)
{
    const struct peer *best = NULL;
    struct peer_search search = {policy, sender, right, zone};
    for (const struct peer *peer; (peer = next_peer(&search)) != NULL;) {
        if (best == NULL || peer_rank(peer) > peer_rank(best)) {
            best = peer;
        }
        search.next = NULL; /* Those that are alike have the same rank. */
    }
    return best;
}

struct grants policy_update_grants(const struct policy *policy, struct sender sender,
                                   const uint8_t *zone)
{
    struct grants grants = {0};
    struct peer_search search = {policy, sender, RIGHT_UPDATE, zone};
    for (const struct peer *peer; (peer = next_peer(&search)) != NULL;) {
        APPEND(grants.peers, grants.count) = peer;
    }
    return grants;
}

bool grants_allow(const struct grants *grants, const uint8_t *owner, uint16_t type)
{
    uint8_t lower[NAME_CAPACITY];
    name_lower(lower, owner);
    for (size_t i = 0; i < grants->count; i++) {
        if (peer_grants(grants->peers[i], lower, type)) {
            return true;
        }
    }
    return false;
}

void grants_free(struct grants *grants)
{
    free(grants->peers);
}
