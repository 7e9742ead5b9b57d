#include "zonecast/zone/node.h"

struct rrset node_redirection(struct bytes node)
{
    struct rrset bname = node_written(node, TYPE_BNAME);
    return rrset_exists(bname) ? bname : node_written(node, TYPE_DNAME);
}

bool node_is_written(struct bytes node)
{
    for (struct rrset set; node_next(&node, &set);) {
        if (!(set.flags & RRSET_DERIVED)) {
            return true;
        }
    }
    return false;
}

bool node_expands_aname(struct bytes node)
{
    return node_has_written(node, TYPE_ANAME) && !node_has_written(node, TYPE_A) &&
           !node_has_written(node, TYPE_AAAA);
}

bool signed_elsewhere(struct bytes apex)
{
    return node_has_written(apex, TYPE_DNSKEY) &&
           rrset_exists(
               node_match(apex, TYPE_SOA, RRSET_SIGNATURES | RRSET_DERIVED, RRSET_SIGNATURES));
}

uint32_t node_serial(struct bytes apex)
{
    struct rrset soa = node_written(apex, TYPE_SOA);
    return rrset_exists(soa) ? soa_get(rrset_first(soa), SOA_SERIAL) : 0;
}

size_t rrset_count(struct rrset set)
{
    size_t count = 0;
    for (struct bytes rdata; rrset_next(&set.records, &rdata);) {
        count++;
    }
    return count;
}

bool rrset_same(struct rrset a, struct rrset b)
{
    return a.ttl == b.ttl && bytes_equal(a.records, b.records);
}

bool rrset_holds(struct rrset set, struct bytes rdata)
{
    for (struct bytes held; rrset_next(&set.records, &held);) {
        if (bytes_equal(held, rdata)) {
            return true;
        }
    }
    return false;
}

bool rrset_skip_to(struct rrset *set, struct bytes rdata)
{
    for (struct bytes passed; rrset_exists(*set); rrset_next(&set->records, &passed)) {
        int order = rdata_compare(rrset_wire_type(*set), rrset_first(*set), rdata);
        if (order >= 0) {
            return order == 0;
        }
    }
    return false;
}

struct rrset rrset_for(const struct record *record)
{
    if (record->type == TYPE_RRSIG && record->rdata.size >= sizeof(uint16_t)) {
        return (struct rrset){load_u16(record->rdata.data), RRSET_SIGNATURES, record->ttl, {0}};
    }
    return (struct rrset){.type = record->type, .ttl = record->ttl};
}

static bool records_are_valid(struct rrset set)
{
    struct reader in = reader_of(set.records);
    do {
        if (!rdata_is_valid(rrset_wire_type(set), reader_bytes(&in, reader_u16(&in)))) {
            return false;
        }
    } while (reader_left(&in) > 0);
    return !in.failed;
}

bool node_is_valid(struct bytes node)
{
    struct reader in = reader_of(node);
    for (int64_t previous = -1; reader_left(&in) > 0;) {
        struct rrset set;
        set.type = reader_u16(&in);
        set.flags = reader_u16(&in);
        set.ttl = reader_u32(&in);
        set.records = reader_bytes(&in, reader_u16(&in));
        int64_t rank = (int64_t)set.type << 16 | (set.flags & RRSET_IDENTITY);
        if (rank <= previous || !rrtype_is_data(rrset_wire_type(set)) || !records_are_valid(set)) {
            return false;
        }
        previous = rank;
    }
    return !in.failed;
}
