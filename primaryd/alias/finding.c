#include "finding.h"

#include "zonecast/answer/lease.h"
#include "zonecast/dns/message.h"
#include "zonecast/zone/node_edit.h"

enum {
    LINKS_MAX = 32,
    NEGATIVE_TTL_MAX = 3600,
    NEGATIVE_TTL_WITHOUT_SOA = 60,
};

/* What one pass over the reply finds about the name that the chain has reached. */
struct pass {
    struct buffer node; /* Its CNAME, and its records of the type wanted. */
    struct record_index index;
    uint32_t ttl; /* Of those. */
    uint32_t dname_ttl, negative_ttl;
    bool has_soa, has_ns; /* In the authority section. */
};

static bool note_record(const struct record *record, enum section section, const uint8_t *name,
                        uint16_t type, struct pass *pass)
{
    if (section == SECTION_AUTHORITY && record->type == TYPE_SOA) {
        pass->has_soa = true;
        pass->negative_ttl =
            MIN(MIN(record->ttl, soa_get(record->rdata, SOA_MINIMUM)), NEGATIVE_TTL_MAX);
    } else if (section == SECTION_ANSWER && record->type == TYPE_DNAME &&
               name_is_below(name, record->owner)) {
        pass->dname_ttl = record->ttl;
    } else if (section == SECTION_ANSWER && (record->type == type || record->type == TYPE_CNAME) &&
               name_equal(record->owner, name)) {
        pass->ttl = MIN(pass->ttl, record->ttl);
        return node_add_indexed(&pass->node, &pass->index, (struct rrset){.type = record->type},
                                record->rdata);
    }
    return true;
}

static bool scan(struct bytes reply, const uint8_t *name, uint16_t type, struct pass *pass)
{
    pass->node.size = 0;
    pass->ttl = pass->dname_ttl = UINT32_MAX;
    pass->negative_ttl = NEGATIVE_TTL_WITHOUT_SOA;
    pass->has_soa = pass->has_ns = false;
    struct buffer rdata = {0};
    struct message message = message_open(reply);
    bool good = true;
    for (struct message_entry entry; good && message_next(&message, &entry);) {
        struct record record;
        pass->has_ns |= entry.section == SECTION_AUTHORITY && entry.type == TYPE_NS;
        if (entry.section == SECTION_ANSWER ||
            (entry.section == SECTION_AUTHORITY && entry.type == TYPE_SOA)) {
            good = message_record(&message, &entry, &rdata, &record);
            /* A target's letter case may follow the query's, and must not look like a change. */
            if (good) {
                rdata_lower(record.type, rdata.data, rdata.size, FIELD_FOLDED | FIELD_LOWERED);
            }
            good = good && note_record(&record, entry.section, name, type, pass);
        }
    }
    buffer_free(&rdata);
    record_index_free(&pass->index);
    return good && !message.in.failed;
}

bool finding_is_ours(const struct view *view, const uint8_t *name)
{
    struct sized_name sized = sized_name_of(name);
    const struct zone *zone = view_enclosing_zone(view, sized);
    return zone != NULL &&
           view_match(view, zone, sized, view_key(view, sized.wire).hash).kind != MATCH_CUT;
}

/* A CNAME that a cache made from a DNAME may have TTL 0, whatever the DNAME has. */
static bool follow_cname(const struct pass *pass, uint8_t *name, uint32_t *ttl)
{
    struct rrset cname = node_written(buffer_view(&pass->node), TYPE_CNAME);
    if (rrset_exists(cname)) {
        *ttl = MIN(*ttl, pass->dname_ttl != UINT32_MAX ? pass->dname_ttl : pass->ttl);
        name_copy(name, rrset_first(cname).data);
    }
    return rrset_exists(cname);
}

bool finding_read_cname(struct bytes reply, uint8_t *name, uint32_t *ttl)
{
    struct pass pass = {0};
    bool found = scan(reply, name, TYPE_CNAME, &pass) && follow_cname(&pass, name, ttl);
    buffer_free(&pass.node);
    return found;
}

/* A chain of CNAMEs may end in a referral, which is not NODATA (RFC 2308, 2.2). */
static bool is_referral(const struct pass *pass, struct bytes reply)
{
    return pass->node.size == 0 && pass->has_ns && !pass->has_soa &&
           (message_open(reply).flags & FLAG_RCODE) == RCODE_NOERROR;
}

static void conclude(const struct pass *pass, uint16_t type, struct finding *out)
{
    struct rrset set = node_written(buffer_view(&pass->node), type);
    bool onward = type == TYPE_ANAME && rrset_exists(set);
    out->state = onward ? FINDING_ONWARD : FINDING_RECORDS;
    out->ttl = MIN(out->ttl, rrset_exists(set) ? pass->ttl : pass->negative_ttl);
    buffer_assign(&out->data, onward ? rrset_first(set) : set.records);
}

enum status finding_read(struct bytes reply, const uint8_t *name, uint16_t type,
                         const struct view *view, struct finding *out, struct error *error)
{
    uint8_t current[NAME_CAPACITY];
    name_copy(current, name);
    out->state = FINDING_NONE;
    out->ttl = LEASE_SECONDS_MAX;
    const char *fault = "the answer is malformed, too large, or a loop";
    struct pass pass = {0};
    for (unsigned links = 0;
         out->state == FINDING_NONE && links < LINKS_MAX && scan(reply, current, type, &pass);
         links++) {
        if (is_referral(&pass, reply)) {
            fault = "the forwarder gave a referral, so it does not recurse for us";
            break;
        }
        if (!follow_cname(&pass, current, &out->ttl)) {
            conclude(&pass, type, out);
        } else if (finding_is_ours(view, current)) {
            out->state = FINDING_ONWARD;
            buffer_assign(&out->data, name_bytes(current));
        }
    }
    buffer_free(&pass.node);
    return out->state != FINDING_NONE ? STATUS_OK : fail(error, STATUS_INVALID, "%s", fault);
}
