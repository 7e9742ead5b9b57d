#include "authorise.h"

#include <stdlib.h>

#include "zonecast/dns/rrtype.h"

static int compare_with_owner(const void *owner, const void *step)
{
    return bytes_compare(name_bytes(owner), name_bytes(((const struct step *)step)->record.owner));
}

static bool changes_name(const struct update *update, const uint8_t *owner)
{
    return update->changes.count > 0 && bsearch(owner, update->changes.all, update->changes.count,
                                                sizeof(struct step), compare_with_owner) != NULL;
}

/* A prerequisite reveals what it tests, so it needs the same right as a change. But a client may
 * always ask whether a name that it changes is in use, as DHCP servers do (RFC 4703, 5.3.1). */
static enum rcode authorise_steps(const struct update *update, const struct grants *grants,
                                  struct steps steps, struct error *error)
{
    for (size_t i = 0; i < steps.count; i++) {
        const struct step *step = &steps.all[i];
        const struct record *record = &step->record;
        if (!grants_allow(grants, record->owner, record->type) &&
            !(step->kind < CHANGE_ADD && record->type == TYPE_ANY &&
              changes_name(update, record->owner))) {
            return step_fail(step, RCODE_REFUSED, "outside the peer's grant", error);
        }
    }
    return RCODE_NOERROR;
}

enum rcode update_authorise(const struct update *update, const struct policy *policy,
                            struct sender sender, struct error *error)
{
    struct grants grants = policy_update_grants(policy, sender, update->zone);
    enum rcode rcode = authorise_steps(update, &grants, update->changes, error);
    if (rcode == RCODE_NOERROR) {
        rcode = authorise_steps(update, &grants, update->prerequisites, error);
    }
    grants_free(&grants);
    return rcode;
}
