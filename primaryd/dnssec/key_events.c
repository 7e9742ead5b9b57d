#include "key_events.h"

#include "apex.h"
#include "parent.h"

static void go_on_sweeping(struct key_events *events, struct draft_zone *zone,
                           struct lifecycle *lifecycle)
{
    struct keyring *keyring = &lifecycle->keyring;
    if (events->sweep == NULL || events->ticket != keyring->sweep) {
        sweep_free(events->sweep);
        events->sweep = sweep_new(&zone->stored, lifecycle->now);
        events->ticket = keyring->sweep;
    }
    struct rrsig_policy policy = rrsig_policy_of(zone, keyring, lifecycle->now, true);
    /* To a transaction that has failed, every zone looks swept. */
    if (!sweep_step(events->sweep, zone, &policy, &events->budget) ||
        txn_has_failed(zone->draft->txn)) {
        keyring->sweep_at = lifecycle->now; /* Behind every zone that has waited longer. */
        return;
    }
    struct rrsig_summary summary = sweep_summary(events->sweep);
    keyring->expiry = summary.expiry;
    keyring_note_ttl(keyring, summary.longest_ttl);
    sweep_free(events->sweep);
    events->sweep = NULL;
    lifecycle_swept(lifecycle);
}

static void look_at_parent(struct key_events *events, struct txn *txn, struct lifecycle *lifecycle)
{
    struct rrset ds;
    bool hosted = parent_is_hosted(txn, lifecycle->zone, &ds);
    if (!hosted && !events->may_ask_parent) {
        return; /* It stays due. */
    }
    lifecycle_put_off_parent(lifecycle);
    if (lifecycle->keyring.parent_check == NEVER) {
        return;
    }
    events->ask_parent = !hosted;
    if (hosted && lifecycle_accepts(lifecycle, ds)) {
        lifecycle_confirm(lifecycle, ds.ttl);
    }
}

/* Whether the apex does not show the keyring, or is not signed as it says. */
static bool apex_is_behind(struct draft_zone *zone, const struct lifecycle *lifecycle)
{
    struct bytes apex = draft_get(zone, SPACE_NAMES, zone->stored.name);
    struct buffer wanted = {0};
    buffer_assign(&wanted, apex);
    apex_publish(&lifecycle->keyring, zone->stored.name, &wanted);
    struct rrsig_policy policy = rrsig_policy_of(zone, &lifecycle->keyring, lifecycle->now, false);
    bool behind = !bytes_equal(buffer_view(&wanted), apex) ||
                  !rrsig_are_sound(&policy, zone->stored.name, apex, AUTHORITY_FULL,
                                   &(struct rrsig_summary){NEVER, 0});
    buffer_free(&wanted);
    return behind;
}

void key_events_run(struct key_events *events, struct draft_zone *zone, struct lifecycle *lifecycle)
{
    struct txn *txn = zone->draft->txn;
    struct keyring *keyring = &lifecycle->keyring;
    lifecycle_advance(lifecycle);
    if (keyring->parent_check <= lifecycle->now) {
        look_at_parent(events, txn, lifecycle);
    }
    if (keyring->sweep != 0) {
        go_on_sweeping(events, zone, lifecycle);
    }
    zone->resigned = zone->node_count > 0 || apex_is_behind(zone, lifecycle);
    if (keyring_is_spent(keyring) && !zone->resigned) {
        keyring_erase(txn, &zone->stored);
    } else {
        keyring_save(txn, &zone->stored, keyring);
    }
}
