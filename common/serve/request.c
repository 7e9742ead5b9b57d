#include "zonecast/serve/request.h"

#include "chaos.h"
#include "transfer_admission.h"
#include "update.h"
#include "zonecast/base/clock.h"
#include "zonecast/dns/name_text.h"

enum {
    TYPE_TKEY = 249,
    KEEPALIVE_UNITS_PER_SECOND = 10,
    /* A header, the longest question, and an OPT record without options. */
    REPLY_LIMIT_MIN = HEADER_SIZE + NAME_CAPACITY + 4 + 1 + RECORD_FIXED_SIZE,
};

static const struct tsig_key *find_key(const void *policy, const uint8_t *name)
{
    return policy_find_key(policy, name);
}

static void read_signature(const struct responder *responder, struct request *request)
{
    const struct query *query = &request->query;
    request->has_tsig = tsig_accept(&request->tsig, query->wire, query->tsig_start, find_key,
                                    responder->view->policy, responder->wall) != TSIG_FORMERR;
    if (!request->has_tsig) {
        request->form = QUERY_MALFORMED;
    }
}

/* RFC 7314, 3: a secondary passes on only what remains of its own time. */
static void read_expire(const struct responder *responder, struct request *request)
{
    const struct query *query = &request->query;
    const struct zone *zone = view_zone(responder->view, query->qname);
    if (zone != NULL && query_opcode(query) == OPCODE_QUERY && query->qclass == CLASS_IN &&
        (query->qtype == TYPE_SOA || query->qtype == TYPE_AXFR || query->qtype == TYPE_IXFR)) {
        int64_t confirmed = *responder->view->confirmed;
        int64_t expire = zone->expire;
        request->has_expire = view_serves(responder->view, zone, responder->now);
        if (request->has_expire && confirmed < responder->now) {
            expire -= (responder->now - confirmed) / MS_PER_SECOND;
        }
        request->expire = (uint32_t)expire;
    }
}

static void read_options(const struct responder *responder, struct request *request)
{
    const struct edns *edns = &request->query.edns;
    const struct cookie_policy *cookies = &responder->view->policy->cookies;
    if (edns->cookie.size > 0 && responder->config->cookies && cookies->known) {
        request->cookie_state = cookie_exchange(cookies, edns->cookie, &request->client,
                                                responder->wall, request->cookie);
    }
    if (edns->wants_expire) {
        read_expire(responder, request);
    }
}

/* Services such as chargen and daytime answer any datagram, our complaints included, so one forged
 * packet would start an exchange without end. */
static bool may_be_another_service(const struct request *request)
{
    uint16_t port = address_port(&request->client);
    return !request->stream && port < IPPORT_RESERVED && port != DNS_PORT;
}

void request_read(const struct responder *responder, struct bytes wire, struct request *request)
{
    request->form = query_parse(wire, &request->query);
    request->has_tsig = request->has_expire = false;
    request->cookie_state = COOKIE_ABSENT;
    if (request->form == QUERY_GOOD) {
        search_start(&request->search, responder->view, request->query.qname);
        if (request->query.edns.has_options) {
            read_options(responder, request);
        }
    } else {
        request->search = (struct search){0};
        if (request->form == QUERY_IGNORED || may_be_another_service(request)) {
            request->form = QUERY_IGNORED;
            return;
        }
    }
    if (request->query.tsig_start != 0) { /* Even a FORMERR is signed (RFC 8945, 5.3). */
        read_signature(responder, request);
    }
}

struct sender request_sender(const struct request *request)
{
    bool verified = request->has_tsig && request->tsig.error == TSIG_NOERROR;
    return (struct sender){&request->client, verified ? request->tsig.key.name : NULL};
}

void request_log_denial(const struct responder *responder, const struct request *request,
                        const char *action, const char *cause)
{
    if (responder->denials != NULL) {
        log_limited(responder->denials, LOG_LEVEL_WARNING, "denied %s %s from %s%s%s: %s", action,
                    name_format(request->query.qname).text,
                    address_format_host(&request->client).text,
                    request->has_tsig ? " with key " : "",
                    request->has_tsig ? name_format(request->tsig.key.name).text : "", cause);
    }
}

/* RFC 6891, 6.2.3 and 6.2.5. */
static size_t transport_limit(const struct request *request, size_t our_udp_size)
{
    return request->stream ? MESSAGE_SIZE_MAX
                           : MAX(MIN((size_t)request->query.edns.udp_size, our_udp_size),
                                 (size_t)UDP_CLASSIC_SIZE);
}

/* A good signature is always answered with one, so with very long names a reply may pass the
 * client's size. */
static size_t reply_limit(const struct server_config *config, const struct request *request)
{
    size_t limit = transport_limit(request, config->udp_size);
    if (request->has_tsig) {
        size_t room = tsig_room(&request->tsig);
        return MAX(limit, REPLY_LIMIT_MIN + room) - room;
    }
    return limit;
}

static void add_options(const struct server_config *config, const struct request *request,
                        struct reply *reply)
{
    const struct edns *edns = &request->query.edns;
    uint8_t number[sizeof(uint32_t)];
    if (request->cookie_state != COOKIE_ABSENT) {
        reply_option(reply, OPTION_COOKIE, bytes_of(request->cookie, COOKIE_SIZE));
    }
    if (edns->wants_nsid && config->identity[0] != '\0') {
        reply_option(reply, OPTION_NSID, bytes_of_string(config->identity));
    }
    if (request->has_expire) {
        store_u32(number, request->expire);
        reply_option(reply, OPTION_EXPIRE, bytes_of(number, sizeof(uint32_t)));
    }
    if (edns->wants_keepalive && request->stream) { /* RFC 7828, 3.3. */
        store_u16(number, (uint16_t)(config->tcp_idle_timeout * KEEPALIVE_UNITS_PER_SECOND));
        reply_option(reply, OPTION_KEEPALIVE, bytes_of(number, sizeof(uint16_t)));
    }
}

static bool asks_transfer(const struct query *query)
{
    return query_opcode(query) == OPCODE_QUERY &&
           (query->qtype == TYPE_AXFR || query->qtype == TYPE_IXFR);
}

void request_start_reply(const struct server_config *config, const struct request *request,
                         uint8_t *memory, struct reply *reply)
{
    reply_start(reply, &request->query, memory, reply_limit(config, request),
                (uint16_t)config->udp_size);
    if (request->query.edns.has_options) {
        add_options(config, request, reply);
    }
    if (asks_transfer(&request->query)) {
        reply->flags &= (uint16_t)~FLAG_CD; /* RFC 5936, 2.2.1. */
    }
}

/* Only a query for a cookie may have no question (RFC 7873, 5.4). */
static enum rcode answer_no_question(enum cookie_state cookie)
{
    if (cookie == COOKIE_ABSENT) {
        return RCODE_FORMERR;
    }
    return cookie == COOKIE_INVALID ? RCODE_BADCOOKIE : RCODE_NOERROR;
}

static enum disposition answer_query(const struct responder *responder,
                                     const struct request *request, struct reply *reply)
{
    const struct query *query = &request->query;
    if (query->question.size == 0) {
        reply->rcode = answer_no_question(request->cookie_state);
    } else if (query->qtype == TYPE_OPT || query->qtype == TYPE_TSIG) {
        reply->rcode = RCODE_FORMERR;
    } else if (query->qclass == CLASS_CH) {
        chaos_answer(responder->config, reply);
    } else if (query->qclass != CLASS_IN && query->qclass != CLASS_ANY) {
        reply_fail(reply, RCODE_REFUSED, EDE_NOT_SUPPORTED, "only class IN is served");
    } else if (query->qtype < TYPE_TKEY || query->qtype >= TYPE_ANY) {
        lookup_answer(responder->view, &request->search, responder->now, request->stream, reply);
    } else if (asks_transfer(query)) {
        return transfer_admit(responder, request, reply);
    } else {
        reply_fail(reply, RCODE_NOTIMP, EDE_NOT_SUPPORTED, "");
    }
    return DISPOSITION_REPLY;
}

static void reject_signature(const struct responder *responder, const struct request *request,
                             struct reply *reply)
{
    const char *cause = tsig_error_text(request->tsig.error);
    reply->rcode = RCODE_NOTAUTH;
    request_log_denial(responder, request, "a request for", cause);
    if (asks_transfer(&request->query)) {
        transfer_report_denial(responder, request, cause);
    }
}

enum disposition request_answer(const struct responder *responder, const struct request *request,
                                uint8_t *memory, struct reply *reply)
{
    if (request->form == QUERY_IGNORED) {
        return DISPOSITION_SILENCE;
    }
    request_start_reply(responder->config, request, memory, reply);

    enum opcode opcode = query_opcode(&request->query);
    if (request->has_tsig && request->tsig.error != TSIG_NOERROR) {
        reject_signature(responder, request, reply);
    } else if (request->query.edns.version != 0) {
        reply->rcode = RCODE_BADVERS;
    } else if (opcode != OPCODE_QUERY && opcode != OPCODE_NOTIFY && opcode != OPCODE_UPDATE) {
        reply_fail(reply, RCODE_NOTIMP, EDE_NOT_SUPPORTED, "");
    } else if (request->form == QUERY_MALFORMED) {
        reply->rcode = RCODE_FORMERR;
    } else if (opcode == OPCODE_QUERY) {
        return answer_query(responder, request, reply);
    } else if (opcode == OPCODE_UPDATE) {
        return update_admit(responder, request, reply);
    } else {
        reply_fail(reply, RCODE_REFUSED, EDE_NOT_SUPPORTED, "this server follows no NOTIFY");
    }
    return DISPOSITION_REPLY;
}

/* Sets the header as the reply's TSIG calls for, and returns whether there is one. That of an error
 * repeats names which anyone can make long, so if it does not fit, the client is sent to TCP. */
static bool settle_signature(const struct request *request, struct reply *reply)
{
    if (request->tsig.error == TSIG_NOERROR) {
        if (reply->flags & FLAG_TC) {
            reply->rcode = RCODE_NOERROR; /* RFC 8945, 5.3. */
        }
        return true;
    }
    if (reply_size(reply) + tsig_room(&request->tsig) > transport_limit(request, reply->udp_size)) {
        reply->flags |= FLAG_TC;
        return false;
    }
    return true;
}

struct bytes request_finish(struct request *request, struct reply *reply, struct counters *counters)
{
    bool with_tsig = false;
    if (request->has_tsig) {
        counters_add(counters, COUNTER_TSIG_ERRORS, request->tsig.error != TSIG_NOERROR);
        with_tsig = settle_signature(request, reply);
    }
    counters_add(counters, (enum counter)(COUNTER_RCODES + (unsigned)reply->rcode), 1);
    if (reply->flags & FLAG_TC) {
        counters_add(counters, COUNTER_TRUNCATED, 1);
    }
    if ((reply->rcode == RCODE_REFUSED || reply->rcode == RCODE_NOTAUTH) &&
        asks_transfer(&request->query)) {
        counters_add(counters, COUNTER_TRANSFERS_REFUSED, 1);
    }
    struct bytes message = reply_finish(reply);
    if (with_tsig) {
        message.size = tsig_sign(&request->tsig, reply->packet.data, message.size, clock_wall());
    }
    return message;
}

void request_keep(const struct request *request, struct kept_request *out)
{
    *out = (struct kept_request){.request = *request};
    out->request.search = (struct search){0};
    buffer_assign(&out->wire, request->query.wire);
    query_parse(buffer_view(&out->wire), &out->request.query);
}
