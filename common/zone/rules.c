/* The rules on which sets may stand where, and together. */
#include "rules_subject.h"

#define FORCE_HINT "; --force keeps it all the same"

static bool next_written(struct bytes *node, struct rrset *set)
{
    while (node_next(node, set)) {
        if (!(set->flags & (RRSET_DERIVED | RRSET_SIGNATURES))) {
            return true;
        }
    }
    return false;
}

static void check_apex(const struct subject *subject)
{
    if (!node_has_written(subject->node, TYPE_SOA)) {
        refuse(subject, TYPE_ANY, "the zone's apex needs an SOA record");
    }
    if (!node_has_written(subject->node, TYPE_NS)) {
        refuse(subject, TYPE_ANY, "the zone's apex needs an NS record");
    }
    if (node_has_written(subject->node, TYPE_DS)) {
        refuse(subject, TYPE_DS, "a zone's own DS belongs in its parent zone");
    }
}

static bool has_dname_at_cut(struct bytes node)
{
    return node_has_written(node, TYPE_NS) && node_has_written(node, TYPE_DNAME);
}

static void check_below_apex(const struct subject *subject)
{
    const struct rules *rules = subject->rules;
    struct bytes node = subject->node;
    if (node_has_written(node, TYPE_SOA)) {
        refuse(subject, TYPE_SOA, "an SOA belongs only at the zone's apex, %s",
               name_format(rules->zone.apex).text);
    }
    if (has_dname_at_cut(node) && !has_dname_at_cut(subject->before)) {
        problems_add_for(rules->problems, rules->allow_occluded ? SEVERITY_WARNING : SEVERITY_ERROR,
                         subject->owner, TYPE_DNAME,
                         "a DNAME cannot stand at a delegation, which hides it (RFC 6672, 2.3)%s",
                         rules->allow_occluded ? "" : FORCE_HINT);
    }
    if (node_has_written(node, TYPE_DS) && !node_has_written(node, TYPE_NS)) {
        warn(subject, TYPE_DS, "there is no delegation here for the DS to secure");
    }
}

static bool is_dnssec_companion(uint16_t type)
{
    return type == TYPE_NSEC || type == TYPE_KEY || type == TYPE_SIG || type == TYPE_NXT;
}

/* RFC 2181, 10.1; RFC 4035, 2.5; draft-yao-dnsext-bname-06, 3.3. */
static void check_stands_alone(const struct subject *subject, uint16_t type)
{
    if (subject->is_apex) {
        refuse(subject, type, "a %s stands alone, so it cannot be at the apex; use an ANAME%s",
               rrtype_format(type).text, type == TYPE_BNAME ? " plus a DNAME" : "");
        return;
    }
    struct bytes rest = subject->node;
    for (struct rrset set; next_written(&rest, &set);) {
        if (set.type != type && !is_dnssec_companion(set.type)) {
            refuse(subject, type, "a %s cannot share its name with other data, here %s",
                   rrtype_format(type).text, rrtype_format(set.type).text);
            return;
        }
    }
}

static void check_aname(const struct subject *subject, struct rrset aname)
{
    if (name_equal(rrset_first(aname).data, subject->owner)) {
        refuse(subject, TYPE_ANAME, "the ANAME points at itself");
    }
    if (!node_expands_aname(subject->node)) {
        warn(subject, TYPE_ANAME,
             "with A or AAAA records beside it the ANAME counts as already expanded, "
             "and its target is not looked up");
    }
}

/* RFC 3402, 3.2. The expression between the delimiters is not compiled, which could take long. */
static void check_naptr(const struct subject *subject, struct bytes rdata)
{
    struct reader in = reader_of(bytes_skip(rdata, 2 * sizeof(uint16_t)));
    field_skip_counted(&in);
    field_skip_counted(&in);
    struct bytes regexp = reader_bytes(&in, reader_u8(&in));
    size_t at = 0;
    unsigned delimiters = 0;
    for (; at < regexp.size && delimiters < 3; at += regexp.data[at] == '\\' ? 2 : 1) {
        delimiters += regexp.data[at] == regexp.data[0];
    }
    at += at < regexp.size && regexp.data[at] == 'i';
    if (regexp.size > 0 &&
        (delimiters < 3 || at != regexp.size || strchr("0123456789i", regexp.data[0]) != NULL)) {
        warn(subject, TYPE_NAPTR,
             "the regexp is not like !PATTERN!REPLACEMENT!, so BIND would refuse the zone");
    }
}

/* Returns whether the set has a record that is new. */
static bool check_set(const struct subject *subject, struct rrset set)
{
    uint16_t type = set.type;
    bool redirects = type == TYPE_DNAME || type == TYPE_BNAME;
    if ((redirects || type == TYPE_CNAME || type == TYPE_ANAME || type == TYPE_SOA) &&
        rrset_count(set) > 1) {
        refuse(subject, type, "a name can have only one %s record", rrtype_format(type).text);
    }
    if (type == TYPE_CNAME || type == TYPE_BNAME) {
        check_stands_alone(subject, type);
    }
    if (type == TYPE_ANAME) {
        check_aname(subject, set);
    }

    struct rrset old = node_written(subject->before, type);
    if (!rrset_exists(old) && name_is_wildcard(subject->owner) && !subject->is_apex) {
        if (redirects) {
            warn(subject, type, "a wildcard %s redirects only the names below the literal *",
                 rrtype_format(type).text);
        } else if (type == TYPE_NS) {
            warn(subject, type, "a wildcard delegation is undefined (RFC 4592, 4.2)");
        }
    }
    bool grew = false;
    for (struct bytes rdata; rrset_next(&set.records, &rdata);) {
        if (!rrset_skip_to_exact(&old, rdata)) {
            rules_check_targets(subject, type, rdata);
            if (type == TYPE_NAPTR) {
                check_naptr(subject, rdata);
            }
            grew = true;
        }
    }
    return grew;
}

void rules_report_occluded(const struct rules *rules, const uint8_t *blamed, uint16_t blamed_type,
                           const char *hidden, const uint8_t *above, uint16_t redirection)
{
    problems_add_for(rules->problems, rules->allow_occluded ? SEVERITY_WARNING : SEVERITY_ERROR,
                     blamed, blamed_type, "%s is below the %s at %s, which hides it%s", hidden,
                     rrtype_format(redirection).text, name_format(above).text,
                     rules->allow_occluded ? "" : FORCE_HINT);
}

/* RFC 6672, 2.4 and RFC 1034, 4.2.1, for a set that gained a record. */
static void check_visible(const struct subject *subject, struct occlusion above, uint16_t type)
{
    bool at_cut =
        above.cut == NULL && !subject->is_apex && node_has_written(subject->node, TYPE_NS);
    bool belongs_at_cut =
        type == TYPE_NS || type == TYPE_DS || type == TYPE_DNAME || is_dnssec_companion(type);
    if (above.redirector != NULL) {
        rules_report_occluded(subject->rules, subject->owner, type, "the record", above.redirector,
                              above.redirection.type);
    } else if (!rrtype_is_address(type) && (above.cut != NULL || (at_cut && !belongs_at_cut))) {
        warn(subject, type, "the delegation at %s hides the record, which belongs in that zone",
             name_format(at_cut ? subject->owner : above.cut).text);
    }
}

/* RFC 6672, 2.4, from the side of a new DNAME or BNAME. */
static void check_nothing_below(const struct subject *subject)
{
    const struct zone_view *zone = &subject->rules->zone;
    struct rrset redirection = node_redirection(subject->node);
    uint8_t below[NAME_CAPACITY];
    if (!rrset_exists(redirection) || rrset_exists(node_redirection(subject->before)) ||
        !subject->rules->after(zone->context, subject->owner, below) ||
        !name_is_below(below, subject->owner)) {
        return;
    }
    struct bytes node = zone->get(zone->context, below);
    struct rrset first;
    struct buffer hidden = {0};
    uint16_t type = next_written(&node, &first) ? first.type : TYPE_RRSIG;
    buffer_printf(&hidden, "%s %s", name_format(below).text, rrtype_format(type).text);
    rules_report_occluded(subject->rules, subject->owner, redirection.type, buffer_string(&hidden),
                          subject->owner, redirection.type);
    buffer_free(&hidden);
}

struct node_measure {
    size_t size, sets;
};

static struct node_measure measure_written(struct bytes node)
{
    struct node_measure measure = {0};
    for (struct rrset set; node_next(&node, &set);) {
        if (!(set.flags & RRSET_DERIVED)) {
            measure.size += RRSET_HEADER_SIZE + set.records.size;
            measure.sets++;
        }
    }
    return measure;
}

/* A name that an earlier release let grow past a limit may stay, and shrink. */
static bool check_size(const struct subject *subject)
{
    struct node_measure now = measure_written(subject->node);
    struct node_measure before = measure_written(subject->before);
    bool fits =
        now.size <= MAX(before.size, NODE_SIZE_MAX) && now.sets <= MAX(before.sets, NODE_SETS_MAX);
    if (!fits) {
        refuse(subject, TYPE_ANY, "one name may have at most %d RRsets, and %d KiB of records",
               NODE_SETS_MAX, NODE_SIZE_MAX >> 10);
    }
    return fits;
}

void rules_check_node(const struct rules *rules, const uint8_t *owner, struct bytes before,
                      struct bytes node)
{
    struct subject subject = {rules, owner, before, node, name_equal(owner, rules->zone.apex)};
    if (subject.is_apex) {
        check_apex(&subject);
    } else {
        check_below_apex(&subject);
    }
    if (!node_is_written(node) || !check_size(&subject)) {
        return;
    }
    if (before.size == 0) {
        rules_check_owner(&subject);
    }
    struct occlusion above = occlusion_above(&rules->zone, owner);
    for (struct rrset set; next_written(&node, &set);) {
        if (check_set(&subject, set)) {
            check_visible(&subject, above, set.type);
        }
    }
    if (!rules->all_new) {
        check_nothing_below(&subject);
    }
}
