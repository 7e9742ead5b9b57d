/* The warnings about the names that records point to. */
#include <ctype.h>

#include "rules_subject.h"

/* The format has one %s, for the target. */
#define warn_of_target(subject, type, target, format)                                              \
    problems_warn_of_target((subject)->rules->problems, (subject)->owner, type, target, format,    \
                            name_format(target).text)

#define NAME_ARPA ((const uint8_t *)"\4arpa")

bool rules_is_alias(const struct zone_view *zone, const uint8_t *name)
{
    struct occlusion above = occlusion_above(zone, name);
    struct bytes node = zone->get(zone->context, name);
    return above.cut == NULL && (above.redirector != NULL || node_has_written(node, TYPE_CNAME) ||
                                 node_has_written(node, TYPE_BNAME));
}

/* RFC 2181, 10.3 and RFC 6672, 5.1. */
static void check_host(const struct subject *subject, uint16_t type, const uint8_t *written)
{
    const struct rules *rules = subject->rules;
    uint8_t host[NAME_CAPACITY];
    name_lower(host, written);
    bool inside = name_is_within(host, rules->zone.apex);
    bool needs_glue = type == TYPE_NS && name_is_within(host, subject->owner);
    struct bytes node = inside ? rules->zone.get(rules->zone.context, host) : bytes_of(NULL, 0);
    if (node_has_written(node, TYPE_A) || node_has_written(node, TYPE_AAAA)) {
        return;
    }
    if ((inside && rules_is_alias(&rules->zone, host)) ||
        (rules->is_alias_elsewhere != NULL && node.size == 0 &&
         rules->is_alias_elsewhere(rules->zone.context, host))) {
        warn_of_target(subject, type, host,
                       "the target %s is an alias; use the name that it stands for");
    } else if (needs_glue && !(subject->is_apex && node_has_written(node, TYPE_ANAME))) {
        warn_of_target(subject, type, host, "missing glue: %s has no A or AAAA record");
    }
}

/* The mark of a full name that was written without its final dot. */
static void check_doubled_origin(const struct subject *subject, uint16_t type, const uint8_t *name)
{
    const uint8_t *apex = subject->rules->zone.apex;
    uint8_t doubled[NAME_CAPACITY];
    if (!name_is_root(apex) && name_size(name) >= 2 * name_size(apex) - 1 &&
        name_substitute(doubled, apex, NAME_ROOT, apex) && name_is_within(name, doubled)) {
        warn_of_target(subject, type, name,
                       "%s ends in the zone's name twice; is a final dot missing?");
    }
}

static bool is_decimal_label(const uint8_t *name)
{
    size_t digits = 0;
    while (digits < name[0] && isdigit(name[1 + digits])) {
        digits++;
    }
    return digits == name[0] && digits >= 1 && digits <= 3;
}

/* In a reverse zone, such names are the usual ones. */
static void check_not_address(const struct subject *subject, uint16_t type, const uint8_t *name)
{
    const uint8_t *apex = subject->rules->zone.apex;
    const uint8_t *rest = name;
    unsigned numbers = 0;
    for (; numbers < 4 && is_decimal_label(rest); rest = name_parent(rest)) {
        numbers++;
    }
    if (numbers == 4 &&
        (name_is_root(rest) || (name_equal(rest, apex) && !name_is_within(apex, NAME_ARPA)))) {
        warn_of_target(subject, type, name,
                       "the target %s looks like an address, but is read as a name");
    }
}

/* An ANAME that does so is refused. */
static void check_loop(const struct subject *subject, uint16_t type, const uint8_t *target)
{
    if (type == TYPE_CNAME ? name_equal(target, subject->owner)
                           : name_is_within(target, subject->owner)) {
        warn_of_target(subject, type, target, "the target %s leads back here, so no query can end");
    }
}

void rules_check_owner(const struct subject *subject)
{
    check_doubled_origin(subject, TYPE_ANY, subject->owner);
}

void rules_check_targets(const struct subject *subject, uint16_t type, struct bytes rdata)
{
    const uint8_t *host = type == TYPE_PTR ? rdata.data : rdata_host(type, rdata);
    if (host != NULL) {
        check_host(subject, type, host);
    }
    if (type == TYPE_CNAME || type == TYPE_DNAME || type == TYPE_BNAME) {
        check_loop(subject, type, rdata.data);
    }
    struct field_walk walk = rdata_walk(type, rdata);
    struct bytes value;
    for (const struct field *field; type != TYPE_NSEC && (field = rdata_next(&walk, &value));) {
        if (field->kind->traits & FIELD_NAME) {
            check_doubled_origin(subject, type, value.data);
            check_not_address(subject, type, value.data);
        }
    }
}
