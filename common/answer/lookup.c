/* The server algorithm of RFC 1034, 4.3.2, as revised by RFC 6672, 3.2 and by
 * draft-yao-dnsext-bname-06, 4.1. Each step looks up one name, and either ends the answer or
 * follows an alias to the next. */
#include "answer.h"

enum step {
    STEP_DONE,
    STEP_FOLLOW
};

static struct bytes matched_node(const struct answer *answer)
{
    return entry_node(answer->match.entry);
}

/* Step 3.B. */
static void refer(struct answer *answer)
{
    const struct entry *entry = answer->match.entry;
    if (answer->links == 0) {
        answer->reply->flags &= (uint16_t)~FLAG_AA;
    }
    answer->cut = answer->match.encloser;
    answer->hosts = node_served(entry_node(entry), TYPE_NS);
    section_authority(answer, (struct listing){.owner = answer->cut, .set = answer->hosts});

    struct rrset ds = node_served(entry_node(entry), TYPE_DS);
    if (!rrset_exists(ds)) {
        deny_ds(answer);
    } else if (answer_is_signed(answer)) {
        section_authority(answer, listing_of(answer, answer->cut, entry, ds));
    }
}

/* Lists a DNAME or BNAME of the matched entry, unless the chain has been through it before. */
static void list_redirection(struct answer *answer, struct rrset set)
{
    for (size_t i = 0; i < answer->redirect_count; i++) {
        if (answer->redirects[i] == set.records.data) {
            return;
        }
    }
    if (rrset_exists(set)) {
        answer->redirects[answer->redirect_count++] = set.records.data;
        struct listing listing =
            listing_of(answer, answer->match.encloser, answer->match.entry, set);
        section_require(answer, SECTION_ANSWER, &listing);
    }
}

/* Goes on to the target of a CNAME, stored or synthesised, unless the CNAME was asked for. */
static enum step follow(struct answer *answer, const uint8_t *target)
{
    if (answer->qtype == TYPE_CNAME || answer->qtype == TYPE_ANY) {
        return STEP_DONE;
    }
    name_lower(answer->targets[answer->links], target);
    packet_follow(&answer->reply->packet, answer->targets[answer->links]);
    return STEP_FOLLOW;
}

/* Step 3.C, for a name below a DNAME or BNAME. */
static enum step redirect(struct answer *answer)
{
    struct bytes node = matched_node(answer);
    struct rrset redirection = node_redirection(node);
    bool is_bname = redirection.type == TYPE_BNAME;
    bool bare = is_bname && answer->knows_bname;
    list_redirection(answer, redirection);
    if (is_bname && !bare && answer_is_signed(answer)) {
        list_redirection(answer, node_served(node, TYPE_DNAME)); /* The BNAME draft, 6.2. */
    }

    uint8_t target[NAME_CAPACITY];
    struct record cname = {answer->name.wire.data, TYPE_CNAME, redirection.ttl,
                           match_substitute(&answer->match, answer->name, redirection, target)};
    if (cname.rdata.size == 0) {
        answer->reply->rcode = RCODE_YXDOMAIN;
        return STEP_DONE;
    }
    if (!bare && !packet_record(&answer->reply->packet, SECTION_ANSWER, &cname)) {
        answer->overflowed = true;
    }
    return follow(answer, target);
}

/* Step 3.A, for a name that has a CNAME, be it the operator's or the companion of a BNAME. */
static enum step take_cname(struct answer *answer, struct rrset cname)
{
    struct rrset bname = node_served(matched_node(answer), TYPE_BNAME);
    list_redirection(answer, bname);
    if (!rrset_exists(bname) || !answer->knows_bname) {
        section_answer(answer, cname);
    }
    deny_closer_match(answer);
    return follow(answer, rrset_first(cname).data);
}

/* Whether a set is one of those that QTYPE ANY or RRSIG gives, and if so with which TTL. */
static bool is_among_many(const struct answer *answer, struct rrset *set)
{
    if ((set->flags & RRSET_TRANSFERS_ONLY) ||
        (rrset_wire_type(*set) == TYPE_RRSIG) != (answer->qtype == TYPE_RRSIG)) {
        return false;
    }
    if (rrtype_is_address(set->type)) {
        struct rrset addresses = aname_addresses(answer, answer->match.entry, set->type);
        set->ttl = addresses.ttl;
        return rrset_exists(addresses);
    }
    bool companion = set->type == TYPE_DNAME && (set->flags & RRSET_DERIVED);
    return answer->qtype == TYPE_RRSIG ||
           (!companion && (set->type != TYPE_NSEC || answer->wants_dnssec));
}

/* Returns whether there was any set. Over UDP, ANY gets only one (RFC 8482, 4.1). */
static bool take_many(struct answer *answer)
{
    bool found = false;
    struct bytes node = matched_node(answer);
    for (struct rrset set; node_next(&node, &set);) {
        if (is_among_many(answer, &set)) {
            section_answer(answer, set);
            found = true;
            if (answer->qtype == TYPE_ANY && !answer->stream) {
                break;
            }
        }
    }
    return found;
}

/* Returns whether the node has the type. */
static bool take_one(struct answer *answer)
{
    struct rrset set = node_served(matched_node(answer), answer->qtype);
    if (!rrset_exists(set) || (set.type == TYPE_DNAME && (set.flags & RRSET_DERIVED))) {
        return false;
    }
    if (answer->match.kind == MATCH_EXACT && (set.type == TYPE_DNAME || set.type == TYPE_BNAME)) {
        list_redirection(answer, set);
    } else {
        section_answer(answer, set);
    }
    if (rdata_host(set.type, rrset_first(set)) != NULL) {
        answer->hosts = set;
    }
    answer->aname_is_additional = set.type == TYPE_ANAME;
    return true;
}

/* Whether the question is about something that may stand beside a CNAME (RFC 4035, 2.5). */
static bool asks_beside_cname(const struct answer *answer)
{
    uint16_t qtype = answer->qtype;
    if (qtype == TYPE_RRSIG) {
        return answer->zone->denial != DENIAL_NONE;
    }
    return qtype != TYPE_CNAME && qtype != TYPE_DNAME &&
           rrset_exists(node_served(matched_node(answer), qtype));
}

/* Step 3.A, and the same at a wildcard. */
static enum step take_node(struct answer *answer)
{
    if (answer->match.entry->traits & ENTRY_ALIAS) {
        struct rrset cname = node_served(matched_node(answer), TYPE_CNAME);
        if (rrset_exists(cname) && !asks_beside_cname(answer)) {
            return take_cname(answer, cname);
        }
        struct rrset aname = node_served(matched_node(answer), TYPE_ANAME);
        if (rrset_exists(aname) && rrtype_is_address(answer->qtype)) {
            aname_answer(answer, aname);
            return STEP_DONE;
        }
    }
    bool many = answer->qtype == TYPE_ANY || answer->qtype == TYPE_RRSIG;
    if (many ? take_many(answer) : take_one(answer)) {
        deny_closer_match(answer);
    } else {
        deny(answer, TTL_MAX);
    }
    return STEP_DONE;
}

/* Step 3. */
static enum step take_match(struct answer *answer)
{
    switch (answer->match.kind) {
    case MATCH_CUT:
        if (answer->qtype == TYPE_DS && answer->match.encloser == answer->name.wire.data) {
            break;
        }
        refer(answer);
        return STEP_DONE;
    case MATCH_REDIRECT:
        return redirect(answer);
    case MATCH_NOTHING: /* The last name of a chain sets the rcode (RFC 6604, 3). */
        answer->reply->rcode = RCODE_NXDOMAIN;
        deny(answer, TTL_MAX);
        return STEP_DONE;
    case MATCH_EXACT:
    case MATCH_WILDCARD:
        break;
    }
    return take_node(answer);
}

/* A DS belongs to the parent's side of a cut, if we have that side (RFC 4035, 3.1.4.1). As in
 * Knot and NSD, a parent that has the name answers even if it does not delegate it. */
static void move_to_parent(struct answer *answer)
{
    const struct view *view = answer->view;
    const struct zone *parent = view_enclosing_zone(view, sized_name_parent(answer->name));
    if (parent == NULL || !view_serves(view, parent, answer->now)) {
        return;
    }
    struct match match =
        view_match(view, parent, answer->name, view_key(view, answer->name.wire).hash);
    if (match.kind == MATCH_EXACT || match.kind == MATCH_WILDCARD ||
        (match.kind == MATCH_CUT && match.encloser == answer->name.wire.data)) {
        answer->zone = parent;
        answer->match = match;
    }
}

/* Step 2. Returns whether we can answer for the name. */
static bool locate(struct answer *answer, const struct search *search)
{
    if (search->zone == NULL) {
        return false;
    }
    answer->name = search->name;
    answer->zone = search->zone;
    answer->match = search->match;
    if (answer->qtype == TYPE_DS && search->name.labels == search->zone->labels &&
        search->name.labels > 0) {
        move_to_parent(answer);
    }
    return view_serves(answer->view, answer->zone, answer->now);
}

/* Moves to the target that follow() left. Returns whether the chain goes on there. */
static bool advance(struct answer *answer)
{
    answer->visited[answer->links] = answer->name.wire.data;
    const uint8_t *target = answer->targets[answer->links++];
    for (size_t i = 0; i < answer->links; i++) {
        if (name_equal(answer->visited[i], target)) {
            reply_fail(answer->reply, RCODE_SERVFAIL, EDE_OTHER, "alias loop");
            return false;
        }
    }
    struct search search;
    search_resolve(&search, answer->view, target);
    if (!locate(answer, &search)) {
        return false;
    }
    /* At the limit the chain may still end here, but not take another link. */
    const struct entry *entry = answer->match.entry;
    return answer->links < CHAIN_LINKS_MAX || entry == NULL ||
           (answer->match.kind != MATCH_REDIRECT &&
            !rrset_exists(node_served(entry_node(entry), TYPE_CNAME)));
}

/* RFC 9660, 2.1 and 4. */
static void add_zone_version(const struct answer *answer)
{
    uint8_t value[6] = {(uint8_t)answer->zone->labels, 0};
    store_u32(value + 2, soa_get(rrset_first(answer->zone->soa), SOA_SERIAL));
    reply_option(answer->reply, OPTION_ZONEVERSION, bytes_of(value, sizeof value));
}

static void finish(struct answer *answer)
{
    struct reply *reply = answer->reply;
    for (size_t i = 0; i < answer->authority_count; i++) {
        section_require(answer, SECTION_AUTHORITY, &answer->authority[i]);
    }
    if (!answer->overflowed) {
        additional_write(answer);
    }
    if (answer->overflowed) {
        reply_clear(reply);
        if (answer->stream) {
            reply_fail(reply, RCODE_SERVFAIL, EDE_OTHER, "the answer is too large");
        } else {
            reply->flags |= FLAG_TC;
        }
    }
}

/* Member by member, since clearing the arrays would cost more than most answers do. */
static void start(struct answer *answer, const struct view *view, struct reply *reply)
{
    const struct query *query = reply->query;
    answer->view = view;
    answer->reply = reply;
    answer->qtype = query->qtype;
    answer->wants_dnssec = query->edns.flags & EDNS_FLAG_DO;
    answer->knows_bname = (query->edns.flags & EDNS_FLAG_UB) && view->policy->aliases.ub_bit;
    answer->overflowed = answer->aname_is_additional = false;
    answer->links = 0;
    answer->redirect_count = answer->authority_count = 0;
    answer->hosts = (struct rrset){0};
    answer->cut = NULL;
    if (answer->knows_bname) {
        reply->edns_flags |= EDNS_FLAG_UB;
    }
}

void lookup_answer(const struct view *view, const struct search *search, int64_t now, bool stream,
                   struct reply *reply)
{
    struct search resolved;
    if (!search_has_result(search)) {
        search_resolve(&resolved, view, search->name.wire.data);
        search = &resolved;
    }
    struct answer answer;
    start(&answer, view, reply);
    answer.now = now;
    answer.stream = stream;
    if (!locate(&answer, search)) {
        if (search->zone == NULL) {
            reply_fail(reply, RCODE_REFUSED, EDE_NOT_AUTHORITATIVE, "");
        } else {
            reply_fail(reply, RCODE_SERVFAIL, EDE_INVALID_DATA, zone_outage_reason(search->zone));
        }
        return;
    }

    reply->flags |= FLAG_AA;
    if (reply->query->edns.wants_zoneversion) {
        add_zone_version(&answer);
    }
    while (take_match(&answer) == STEP_FOLLOW && advance(&answer)) {
    }
    finish(&answer);
}
