/* What the files of the zone rules share. */
#pragma once

#include "zonecast/dns/name_text.h"
#include "zonecast/zone/rules.h"

/* One node under judgement. */
struct subject {
    const struct rules *rules;
    const uint8_t *owner;
    struct bytes before, node;
    bool is_apex;
};

#define refuse(subject, type, ...)                                                                 \
    problems_add_for((subject)->rules->problems, SEVERITY_ERROR, (subject)->owner, type,           \
                     __VA_ARGS__)
#define warn(subject, type, ...)                                                                   \
    problems_add_for((subject)->rules->problems, SEVERITY_WARNING, (subject)->owner, type,         \
                     __VA_ARGS__)

/* rules_names.c: each warns of a name that is probably not the one that was meant. */
void rules_check_owner(const struct subject *subject);
void rules_check_targets(const struct subject *subject, uint16_t type, struct bytes rdata);
