/* The peers that are found for a sender, against a search of them all. */
#include "zonecast/zone/policy.h"

#include <sodium.h>

#include "unit.h"

enum {
    PEERS_MAX = 150,
    SENDERS = 400,
};

/* No peer has the last key, or names the last zone. */
static const struct tsig_key keys[] = {{"\1k"}, {"\1k\1k"}, {"\2kk"}, {"\5other"}};
static const char *const zones[] = {"\7example", "\1a\7example", "\5other"};

/* Addresses differ in few bits, and those of both families begin alike. */
static union address random_address(uint64_t *seed)
{
    union address address = {.any.sa_family = random_below(seed, 2) ? AF_INET : AF_INET6};
    uint8_t host[16] = {192, 0, 2};
    size_t size = address_host(&address).size;
    for (uint32_t flips = random_below(seed, 3); flips > 0; flips--) {
        uint32_t bit = random_below(seed, 8 * (uint32_t)size);
        host[bit / 8] ^= (uint8_t)(0x80 >> bit % 8);
    }
    if (address.any.sa_family == AF_INET) {
        memcpy(&address.v4.sin_addr, host, size);
        address.v4.sin_port = (uint16_t)random_below(seed, 1 << 16);
    } else {
        memcpy(&address.v6.sin6_addr, host, size);
        address.v6.sin6_port = (uint16_t)random_below(seed, 1 << 16);
    }
    return address;
}

static struct peer random_peer(uint64_t *seed)
{
    struct peer peer = {.rights = random_below(seed, 8)};
    peer.has_address = random_below(seed, 8) > 0;
    if (peer.has_address) {
        peer.address.address = random_address(seed);
        uint32_t most = 8 * (uint32_t)address_host(&peer.address.address).size;
        const uint32_t lengths[] = {0, 24, most, most, random_below(seed, most + 1)};
        peer.address.bits = lengths[random_below(seed, COUNT_OF(lengths))];
    }
    if (!peer.has_address || random_below(seed, 2)) {
        peer.key = &keys[random_below(seed, COUNT_OF(keys) - 1)];
    }
    for (size_t i = 0; i < COUNT_OF(zones) - 1; i++) {
        if (random_below(seed, 3) == 0) {
            map_add(&peer.zones, name_bytes((const uint8_t *)zones[i]), (void *)zones[i]);
        }
    }
    return peer;
}

static struct policy *random_policy(uint64_t *seed, size_t count)
{
    struct policy *policy = NEW(struct policy);
    for (size_t i = 0; i < count; i++) {
        struct peer peer = random_peer(seed);
        char *name = mem_printf("peer%zu", i);
        peer.name = (const char *)arena_copy(&policy->arena, bytes_of(name, strlen(name) + 1)).data;
        APPEND(policy->peers, policy->peer_count) = peer;
        free(name);
    }
    policy_index_peers(policy);
    return policy;
}

static bool fits(const struct peer *peer, struct sender sender, enum peer_right right,
                 const uint8_t *zone)
{
    return (peer->rights & right) && peer_covers(peer, zone) &&
           (!peer->has_address || prefix_contains(&peer->address, sender.address)) &&
           (peer->key == NULL || (sender.key != NULL && name_equal(peer->key->name, sender.key)));
}

static bool is_preferred(const struct peer *peer, const struct peer *other)
{
    if ((peer->key != NULL) != (other->key != NULL)) {
        return peer->key != NULL;
    }
    return peer->has_address && (!other->has_address || peer->address.bits > other->address.bits);
}

/* Returns whether there is a peer. Of equals it is the first. */
static bool expect_peer(const struct policy *policy, struct sender sender, enum peer_right right,
                        const uint8_t *zone)
{
    const struct peer *best = NULL;
    for (size_t i = 0; i < policy->peer_count; i++) {
        const struct peer *peer = &policy->peers[i];
        if (fits(peer, sender, right, zone) && (best == NULL || is_preferred(peer, best))) {
            best = peer;
        }
    }
    assert_ptr_equal(policy_find_peer(policy, sender, right, zone), best);
    return best != NULL;
}

static void expect_grants(const struct policy *policy, struct sender sender, const uint8_t *zone)
{
    unsigned listed[PEERS_MAX] = {0};
    struct grants grants = policy_update_grants(policy, sender, zone);
    for (size_t i = 0; i < grants.count; i++) {
        listed[grants.peers[i] - policy->peers]++;
    }
    for (size_t i = 0; i < policy->peer_count; i++) {
        assert_int_equal(listed[i], fits(&policy->peers[i], sender, RIGHT_UPDATE, zone));
    }
    grants_free(&grants);
}

TEST(lookups_find_the_peers_that_a_linear_search_does)
{
    uint64_t seed = 1;
    unsigned outcomes[2] = {0};
    for (size_t count = 0; count <= PEERS_MAX; count += 1 + count / 4) {
        struct policy *policy = random_policy(&seed, count);
        for (int i = 0; i < SENDERS; i++) {
            union address address = random_address(&seed);
            struct sender sender = {&address};
            uint32_t key = random_below(&seed, COUNT_OF(keys) + 2);
            sender.key = key < COUNT_OF(keys) ? keys[key].name : NULL;
            sender.key = key == 0 && i % 2 == 0 ? (const uint8_t *)"\1K" : sender.key;
            const uint8_t *zone = (const uint8_t *)zones[random_below(&seed, COUNT_OF(zones))];
            for (unsigned right = RIGHT_NOTIFY; right <= RIGHT_UPDATE; right <<= 1) {
                outcomes[expect_peer(policy, sender, (enum peer_right)right, zone)]++;
            }
            expect_grants(policy, sender, zone);
        }
        for (size_t i = 0; i < count; i++) {
            assert_ptr_equal(policy_peer_named(policy, policy->peers[i].name), &policy->peers[i]);
        }
        policy_free(policy);
    }
    assert_true(outcomes[false] > SENDERS && outcomes[true] > SENDERS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lookups_find_the_peers_that_a_linear_search_does),
    };
    return sodium_init() < 0 || cmocka_run_group_tests(tests, NULL, NULL);
}
