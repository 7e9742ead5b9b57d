/* Negative answers (RFC 2308) and their proofs (RFC 4035, 3.1.3; RFC 5155, 7.2). */
#include "answer.h"

#include "zonecast/base/cpu.h"

enum {
    PROOF_SIZE_USUAL = 5 * CACHE_LINE /* Of an entry with an address, an NSEC and signatures. */
};

/* The NSEC or NSEC3 that matches a name, or else the one that covers it. */
struct proof {
    const struct entry *entry;
    bool matches;
};

static struct proof find_proof(const struct zone *zone, const uint8_t *name)
{
    struct proof proof;
    uint8_t key[NAME_KEY_CAPACITY];
    if (zone->denial == DENIAL_NSEC) {
        size_t size = name_to_key(key, name, zone->labels);
        proof.entry = order_floor(zone->chains[SPACE_NAMES], bytes_of(key, size), &proof.matches);
        return proof;
    }
    uint8_t hash[NSEC3_HASH_SIZE];
    uint8_t label[1 + NSEC3_LABEL_SIZE + 1];
    nsec3_hash(&zone->nsec3, name, hash);
    nsec3_owner(hash, NAME_ROOT, label);
    size_t size = name_to_key(key, label, 0);
    proof.entry = order_floor(zone->chains[SPACE_HASHES], bytes_of(key, size), &proof.matches);
    return proof;
}

static void add_proof(struct answer *answer, const struct entry *entry)
{
    if (entry != NULL) {
        prefetch(entry, PROOF_SIZE_USUAL);
        uint16_t type = answer->zone->denial == DENIAL_NSEC ? TYPE_NSEC : TYPE_NSEC3;
        struct rrset set = node_served(entry_node(entry), type);
        section_authority(answer, listing_of(answer, entry->name, entry, set));
    }
}

static void prove(struct answer *answer, const uint8_t *name)
{
    add_proof(answer, find_proof(answer->zone, name).entry);
}

/* The ancestor of the name being looked up that is one label longer than `encloser`. */
static const uint8_t *next_closer(const struct answer *answer, const uint8_t *encloser)
{
    const uint8_t *name = answer->name.wire.data;
    while (name_parent(name) != encloser) {
        name = name_parent(name);
    }
    return name;
}

/* RFC 5155, 7.2.1, starting from `exists`, which opt-out may have left without an NSEC3. `absent`
 * is the next closer name, or NULL if `exists` is itself in question. Returns the name proved. */
static const uint8_t *prove_encloser(struct answer *answer, const uint8_t *exists,
                                     const uint8_t *absent)
{
    struct proof proof = find_proof(answer->zone, exists);
    for (unsigned labels = name_labels(exists); !proof.matches && labels > answer->zone->labels;
         labels--) {
        absent = exists;
        exists = name_parent(exists);
        proof = find_proof(answer->zone, exists);
    }
    add_proof(answer, proof.entry);
    if (absent != NULL) {
        prove(answer, absent);
    }
    return exists;
}

/* The matched name exists, with no more types than its proof lists. */
static void prove_types(struct answer *answer)
{
    const struct entry *entry = answer->match.entry;
    if (answer->zone->denial == DENIAL_NSEC3) {
        const uint8_t *name = answer->match.encloser;
        /* As in NSD, a literal "*" gets its parent too, as a wildcard that matched would. */
        if (prove_encloser(answer, name, NULL) == name && name_is_wildcard(name) &&
            answer->match.kind == MATCH_EXACT && entry != answer->zone->apex) {
            prove(answer, name_parent(name));
        }
    } else if (rrset_exists(node_served(entry_node(entry), TYPE_NSEC))) {
        add_proof(answer, entry);
    } else {
        prove(answer, answer->match.encloser); /* An empty non-terminal. */
    }
}

/* The name does not exist, and its wildcard does not either, or lacks the type. */
static void prove_absence(struct answer *answer)
{
    const uint8_t *encloser = answer->match.encloser;
    if (answer->zone->denial == DENIAL_NSEC3) {
        encloser = prove_encloser(answer, encloser, next_closer(answer, encloser));
    } else {
        prove(answer, answer->name.wire.data);
    }
    uint8_t wildcard[NAME_CAPACITY];
    name_wildcard(wildcard, encloser);
    prove(answer, wildcard);
}

void deny(struct answer *answer, uint32_t ttl_limit)
{
    const struct zone *zone = answer->zone;
    struct rrset soa = zone->soa;
    soa.ttl = MIN(MIN(soa.ttl, soa_get(rrset_first(soa), SOA_MINIMUM)), ttl_limit);
    section_authority(answer, listing_of(answer, zone->apex->name, zone->apex, soa));
    if (!answer_is_signed(answer)) {
        return;
    }

    size_t first_proof = answer->authority_count;
    if (answer->match.kind == MATCH_WILDCARD || answer->match.kind == MATCH_NOTHING) {
        prove_absence(answer);
    } else {
        prove_types(answer);
    }
    for (size_t i = first_proof; i < answer->authority_count; i++) {
        answer->authority[i].set.ttl = MIN(answer->authority[i].set.ttl, ttl_limit);
    }
}

void deny_closer_match(struct answer *answer)
{
    if (answer->match.kind == MATCH_WILDCARD && answer_is_signed(answer)) {
        prove(answer, answer->zone->denial == DENIAL_NSEC3
                          ? next_closer(answer, answer->match.encloser)
                          : answer->name.wire.data);
    }
}

void deny_ds(struct answer *answer)
{
    if (answer_is_signed(answer)) {
        prove_types(answer);
    }
}
