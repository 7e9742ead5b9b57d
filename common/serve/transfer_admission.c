#include "transfer_admission.h"

#include "handoff_post.h"
#include "zonecast/dns/message.h"

enum {
    SOA_SIZE_MIN = 2 + SOA_SERIAL
};

bool transfer_client_serial(const struct query *query, uint32_t *serial)
{
    struct message message = message_open(query->wire);
    for (struct message_entry entry; query->qtype == TYPE_IXFR && message_next(&message, &entry);) {
        if (entry.section == SECTION_AUTHORITY && entry.type == TYPE_SOA &&
            entry.raw.size >= SOA_SIZE_MIN && name_equal(entry.owner, query->qname)) {
            *serial = soa_get(entry.raw, SOA_SERIAL);
            return true;
        }
    }
    return false;
}

/* Anyone can forge an address over UDP, so only what comes over TCP is reported. */
static void report(const struct responder *responder, const struct request *request,
                   const struct peer *peer, uint32_t serial, const char *failure)
{
    if (request->stream) {
        struct transfer_report outcome = {peer->name, request->client, request->query.qname, serial,
                                          failure};
        handoff_post_report(responder->handoff, &outcome);
    }
}

void transfer_report_denial(const struct responder *responder, const struct request *request,
                            const char *cause)
{
    const struct policy *policy = responder->view->policy;
    const uint8_t *zone = request->query.qname;
    const struct peer *suspect = NULL;
    for (size_t i = 0; i < policy->peer_count; i++) {
        const struct peer *peer = &policy->peers[i];
        bool named = request->has_tsig && peer->key != NULL &&
                     name_equal(peer->key->name, request->tsig.key.name);
        if ((peer->rights & RIGHT_TRANSFER) && peer->has_address && peer_covers(peer, zone) &&
            prefix_contains(&peer->address, &request->client) && (suspect == NULL || named)) {
            suspect = peer;
        }
    }
    if (suspect != NULL && view_zone(responder->view, zone) != NULL) {
        report(responder, request, suspect, 0, cause);
    }
}

/* The SOA alone tells an IXFR client that it is up to date, or over UDP that it should come back
 * over TCP (RFC 1995, 2). */
static enum disposition admit_incremental(const struct responder *responder,
                                          const struct request *request, const struct peer *peer,
                                          const struct zone *zone, struct reply *reply)
{
    struct record soa = {request->query.qname, TYPE_SOA, zone->soa.ttl, rrset_first(zone->soa)};
    uint32_t ours = soa_get(soa.rdata, SOA_SERIAL);
    uint32_t theirs;
    if (!transfer_client_serial(&request->query, &theirs)) {
        reply_fail(reply, RCODE_FORMERR, EDE_OTHER, "IXFR needs the client's SOA");
        return DISPOSITION_REPLY;
    }
    if (request->stream && theirs != ours && !serial_is_after(theirs, ours)) {
        return DISPOSITION_TRANSFER;
    }
    bool fits = packet_record(&reply->packet, SECTION_ANSWER, &soa);
    reply->flags |= fits ? FLAG_AA : FLAG_AA | FLAG_TC;
    report(responder, request, peer, ours, theirs == ours ? NULL : "its serial is ahead of ours");
    return DISPOSITION_REPLY;
}

/* Rights come before the zone's existence, so a stranger learns nothing of what is hosted. */
enum disposition transfer_admit(const struct responder *responder, const struct request *request,
                                struct reply *reply)
{
    const struct query *query = &request->query;
    const struct view *view = responder->view;
    const struct zone *zone = view_zone(view, query->qname);
    const struct peer *peer =
        policy_find_peer(view->policy, request_sender(request), RIGHT_TRANSFER, query->qname);
    if (query->qtype == TYPE_AXFR && !request->stream) {
        reply_fail(reply, RCODE_NOTIMP, EDE_NOT_SUPPORTED, "AXFR needs TCP");
    } else if (peer == NULL) {
        request_log_denial(responder, request, "a transfer of", "no peer allows it");
        transfer_report_denial(responder, request, "it did not sign with its TSIG key");
        reply_fail(reply, RCODE_REFUSED, EDE_PROHIBITED, "");
    } else if (zone == NULL) {
        reply_fail(reply, RCODE_NOTAUTH, EDE_NOT_AUTHORITATIVE, "");
    } else if (!view_serves(view, zone, responder->now)) {
        report(responder, request, peer, 0, zone_outage_reason(zone));
        reply_fail(reply, RCODE_SERVFAIL, EDE_INVALID_DATA, zone_outage_reason(zone));
    } else if (query->qtype == TYPE_IXFR) {
        return admit_incremental(responder, request, peer, zone, reply);
    } else {
        return DISPOSITION_TRANSFER;
    }
    return DISPOSITION_REPLY;
}
