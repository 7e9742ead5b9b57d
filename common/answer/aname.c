/* The addresses at an ANAME, counting down (draft-ietf-dnsop-aname-00, 3.1). */
#include "answer.h"

#include "zonecast/answer/lease.h"
#include "zonecast/base/clock.h"

enum {
    STALE_TTL = 30, /* RFC 8767, 4. */
};

/* What may be done with the addresses of one type beside an ANAME. */
struct freshness {
    enum {
        ADDRESSES_GOOD,
        ADDRESSES_STALE,
        ADDRESSES_EXPIRED,
        ADDRESSES_UNKNOWN
    } state;
    uint32_t ttl_limit;
};

static struct freshness freshness_of_lease(const struct answer *answer, struct lease_period period,
                                           uint32_t aname_ttl)
{
    const struct alias_policy *policy = &answer->view->policy->aliases;
    int64_t left = lease_period_end(period, aname_ttl, policy->min_lease) - answer->now;
    if (period.start == 0) {
        return (struct freshness){ADDRESSES_UNKNOWN, 0};
    }
    if (left > 0) {
        return (struct freshness){ADDRESSES_GOOD, (uint32_t)howmany(left, MS_PER_SECOND)};
    }
    if (-left < (int64_t)policy->serve_stale * MS_PER_SECOND) {
        return (struct freshness){ADDRESSES_STALE, STALE_TTL};
    }
    return (struct freshness){ADDRESSES_EXPIRED, 0};
}

static struct freshness freshness_of(const struct answer *answer, const struct entry *entry,
                                     struct rrset aname, uint16_t type)
{
    if (aname.flags & (type == TYPE_A ? RRSET_LACKS_A : RRSET_LACKS_AAAA)) {
        return (struct freshness){ADDRESSES_UNKNOWN, 0};
    }
    if (!(aname.flags & RRSET_LEASED)) {
        return (struct freshness){ADDRESSES_GOOD, TTL_MAX};
    }
    const struct lease_hold *hold = entry_attached(entry);
    return freshness_of_lease(
        answer, lease_period_of(hold->lease, type == TYPE_A ? FAMILY_A : FAMILY_AAAA), aname.ttl);
}

static struct rrset addresses_within(struct bytes node, uint16_t type, struct freshness freshness)
{
    if (freshness.state != ADDRESSES_GOOD && freshness.state != ADDRESSES_STALE) {
        return (struct rrset){.type = type};
    }
    struct rrset set = node_served(node, type);
    set.ttl = MIN(set.ttl, freshness.ttl_limit);
    return set;
}

struct rrset aname_addresses(const struct answer *answer, const struct entry *entry, uint16_t type)
{
    struct bytes node = entry_node(entry);
    if (!(entry->traits & ENTRY_ALIAS)) {
        return node_served(node, type);
    }
    return addresses_within(node, type,
                            freshness_of(answer, entry, node_served(node, TYPE_ANAME), type));
}

void aname_answer(struct answer *answer, struct rrset aname)
{
    struct reply *reply = answer->reply;
    struct bytes node = entry_node(answer->match.entry);
    struct freshness freshness = freshness_of(answer, answer->match.entry, aname, answer->qtype);
    answer->aname_is_additional = true;
    switch (freshness.state) {
    case ADDRESSES_UNKNOWN:
        reply_fail(reply, RCODE_SERVFAIL, EDE_NO_REACHABLE_AUTHORITY,
                   "ANAME target is not resolved");
        return;
    case ADDRESSES_EXPIRED:
        reply_fail(reply, RCODE_SERVFAIL, EDE_NO_REACHABLE_AUTHORITY,
                   "ANAME addresses have expired");
        return;
    case ADDRESSES_STALE:
        reply_explain(reply, EDE_STALE_ANSWER, "");
        break;
    case ADDRESSES_GOOD:
        break;
    }

    /* BIND and Knot Resolver fail on an answer section that holds the ANAME and nothing else. */
    struct rrset addresses = addresses_within(node, answer->qtype, freshness);
    if (!rrset_exists(addresses)) {
        deny(answer, freshness.ttl_limit);
        return;
    }
    section_answer(answer, aname);
    section_answer(answer, addresses);
    deny_closer_match(answer);
    uint16_t other_type = answer->qtype == TYPE_A ? TYPE_AAAA : TYPE_A;
    answer->aname_is_additional = rrset_exists(node_served(node, other_type));
}
