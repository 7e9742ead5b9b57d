/* What operators and --wait are told about targets. */
#include "aliases_internal.h"

#include "zonecast/base/clock.h"

void aliases_list_targets(const struct aliases *aliases, struct buffer *names)
{
    const struct target *target;
    for (size_t cursor = 0; (target = map_next(&aliases->targets, &cursor)) != NULL;) {
        buffer_append(names, name_bytes(target->name));
    }
}

bool aliases_have_settled(const struct aliases *aliases, const uint8_t *name)
{
    const struct target *target = aliases_find(aliases, name);
    return target == NULL || !target_is_awaited(target, &aliases->lookups);
}

const char *aliases_error(const struct aliases *aliases, const uint8_t *name)
{
    const struct target *target = aliases_find(aliases, name);
    return target != NULL && target->failing ? target->last_error : NULL;
}

const char *aliases_last_error(const struct aliases *aliases, const uint8_t *name, int64_t *time)
{
    const struct target *target = aliases_find(aliases, name);
    const char *error = target != NULL ? target->last_error : NULL;
    *time = error != NULL ? target->last_error_at : NEVER;
    return error;
}

void aliases_refresh(struct aliases *aliases, const uint8_t *name)
{
    const struct target *target = aliases_find(aliases, name);
    if (target != NULL) {
        target_hurry(target, &aliases->lookups);
    }
}

struct alias_figures aliases_figures(const struct aliases *aliases)
{
    struct alias_figures figures = {.targets = aliases->targets.count,
                                    .lookups = aliases->lookups.ended,
                                    .failed_lookups = aliases->lookups.failed};
    const struct target *target;
    for (size_t cursor = 0; (target = map_next(&aliases->targets, &cursor)) != NULL;) {
        figures.failing_targets += target->failing;
    }
    return figures;
}
