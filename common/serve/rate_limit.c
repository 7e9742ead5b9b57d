#include "zonecast/serve/rate_limit.h"

/* A slot is a flow's tag, above the time at which its allowance is whole again. Each reply puts
 * that time off by its share of a second, and none may put it more than a second ahead. Times are
 * in nanoseconds and wrap, so one that is not within the coming second is past. */
enum {
    SET_COUNT = 1 << 16,
    WAYS = 4,
    TIME_BITS = 44,
    NS_PER_MS = 1000000,
    NS_PER_SECOND = 1000000000,
    /* Workers read the clock once a batch, so one may see a time that another wrote "later". */
    DEBT_MAX = 2 * NS_PER_SECOND,
};

static const uint64_t time_mask = (UINT64_C(1) << TIME_BITS) - 1;

struct rate_table {
    _Atomic uint64_t sets[SET_COUNT][WAYS];
};

struct rate_table *rate_table_new(void)
{
    return NEW(struct rate_table);
}

static uint64_t debt_of(uint64_t slot, uint64_t now)
{
    uint64_t debt = (slot - now) & time_mask;
    return slot != 0 && debt <= DEBT_MAX ? debt : 0;
}

/* A new flow replaces the one that owes least, so flows at their limit are forgotten last. */
static _Atomic uint64_t *find_slot(_Atomic uint64_t *set, uint64_t tag, uint64_t now)
{
    _Atomic uint64_t *least = set;
    uint64_t least_debt = UINT64_MAX;
    for (size_t way = 0; way < WAYS; way++) {
        uint64_t slot = atomic_load_explicit(&set[way], memory_order_relaxed);
        if ((slot & ~time_mask) == tag) {
            return &set[way];
        }
        if (debt_of(slot, now) < least_debt) {
            least_debt = debt_of(slot, now);
            least = &set[way];
        }
    }
    return least;
}

bool rate_table_admit(struct rate_table *table, uint64_t flow, uint32_t per_second, int64_t now)
{
    uint64_t time = (uint64_t)now * NS_PER_MS;
    uint64_t tag = flow & ~time_mask;
    _Atomic uint64_t *place = find_slot(table->sets[flow % SET_COUNT], tag, time);
    uint64_t slot = atomic_load_explicit(place, memory_order_relaxed);
    uint64_t debt;
    do {
        debt = ((slot & ~time_mask) == tag ? debt_of(slot, time) : 0) + NS_PER_SECOND / per_second;
        if (debt > NS_PER_SECOND) {
            return false;
        }
    } while (!atomic_compare_exchange_weak_explicit(place, &slot, tag | ((time + debt) & time_mask),
                                                    memory_order_relaxed, memory_order_relaxed));
    return true;
}

/* What makes replies alike, apart from a name. */
struct likeness {
    struct network network;
    uint8_t match;
    uint16_t type;
};

/* Names that a sender can make up at will count as one: those under a wildcard, a cut or a
 * redirection, those that a zone lacks, and all that get an error. So do the types with no data. */
static const uint8_t *classify(const struct request *request, const struct reply *reply,
                               struct likeness *likeness)
{
    const struct search *search = &request->search;
    if (search->zone == NULL || (reply->rcode != RCODE_NOERROR && reply->rcode != RCODE_NXDOMAIN)) {
        likeness->match = UINT8_MAX;
        return NULL;
    }
    struct match match = search->match;
    likeness->match = (uint8_t)match.kind;
    if (match.kind == MATCH_NOTHING) {
        return name_suffix(request->query.qname, search->zone->labels);
    }
    if (match.kind == MATCH_EXACT && reply->packet.counts[SECTION_ANSWER] > 0 &&
        rrset_exists(node_served(entry_node(match.entry), request->query.qtype))) {
        likeness->type = request->query.qtype;
    }
    return match.encloser;
}

static uint64_t flow_of(const struct responder *responder, const struct request *request,
                        const struct reply *reply)
{
    const struct rate_config *config = &responder->config->rate_limit;
    struct likeness likeness = {
        .network = address_network(&request->client, config->v4_bits, config->v6_bits)};
    const uint8_t *name = classify(request, reply, &likeness);
    uint64_t hash = XXH3_64bits_withSeed(&likeness, sizeof likeness, responder->view->seed);
    return name != NULL ? XXH3_64bits_withSeed(name, name_size(name), hash) : hash;
}

/* A client that knows cookies can prove its address over UDP (RFC 7873, 5.2.3). Others need TCP. */
static void slip(const struct request *request, struct reply *reply)
{
    reply_clear(reply);
    if (request->cookie_state != COOKIE_ABSENT) {
        reply->rcode = RCODE_BADCOOKIE;
        reply->flags &= (uint16_t) ~(FLAG_AA | FLAG_TC);
    } else {
        reply->flags |= FLAG_TC;
    }
}

enum rate_verdict rate_limit_reply(struct rate_limiter *limiter, const struct responder *responder,
                                   const struct request *request, struct reply *reply)
{
    const struct rate_config *config = &responder->config->rate_limit;
    if (request->cookie_state == COOKIE_VALID ||
        config_list_contains(config->exempt, &request->client) ||
        rate_table_admit(limiter->table, flow_of(responder, request, reply), config->per_second,
                         responder->now)) {
        return RATE_PASS;
    }
    /* By lot, since taking turns could fall in step with a flood and drop all of a real client's.
     */
    limiter->draws++;
    uint32_t lot =
        hash_bytes(responder->view->seed, bytes_of(&limiter->draws, sizeof limiter->draws));
    if (config->slip == 0 || lot % config->slip != 0) {
        return RATE_DROP;
    }
    slip(request, reply);
    return RATE_SLIP;
}
