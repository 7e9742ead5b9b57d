/* The commands that show and refresh the targets of ANAMEs and BNAMEs. */
#include "call.h"

#include "alias/aliases.h"
#include "alias/kinds.h"
#include "alias/owners.h"
#include "zonecast/base/clock.h"
#include "zonecast/dns/name_text.h"

static const char *const family_members[FAMILY_COUNT] = {"a", "aaaa"};

struct alias {
    const uint8_t *zone, *owner, *target;
    struct bytes node;
};

/* The aliases that a request is about, those of one target together. */
struct selection {
    bool one_for_each_target;
    struct alias *all;
    size_t count;
    struct arena names;
};

static const uint8_t *keep(struct selection *selection, const uint8_t *name)
{
    return arena_copy(&selection->names, name_bytes(name)).data;
}

static void select_owners(struct call *call, const uint8_t *target, const uint8_t *wanted,
                          struct selection *out)
{
    target = keep(out, target);
    for (struct owner_row row = {0}; owners_next(call->txn, target, &row);) {
        const uint8_t *owner = owner_row_name(&row);
        if (call_covers(call, row.zone) &&
            (name_is_within(owner, wanted) || name_equal(target, wanted))) {
            struct bytes node = owner_row_node(call->txn, target, &row);
            if (node.size > 0) {
                APPEND(out->all, out->count) =
                    (struct alias){keep(out, row.zone), keep(out, owner), target, node};
            }
            if (node.size > 0 && out->one_for_each_target) {
                return;
            }
        }
    }
}

/* Runs `act` on the aliases that are at or below the argument "name", or that point to it. */
static enum status with_selection(struct call *call, bool one_for_each_target,
                                  enum status (*act)(struct call *, struct selection *))
{
    const char *text = json_get_string(call->arguments, "name");
    uint8_t wanted[NAME_CAPACITY];
    if (name_parse(text != NULL ? text : ".", NAME_ROOT, wanted, &call->error) != STATUS_OK) {
        return STATUS_INVALID;
    }
    struct selection selection = {one_for_each_target};
    struct buffer targets = {0};
    owners_list_targets(call->txn, &targets);
    for (struct reader in = reader_of(buffer_view(&targets)); reader_left(&in) > 0;) {
        select_owners(call, name_take(&in), wanted, &selection);
    }
    enum status status = act(call, &selection);
    buffer_free(&targets);
    free(selection.all);
    arena_free(&selection.names);
    return status;
}

static json_t *addresses_of(struct bytes node)
{
    json_t *addresses = json_array();
    struct buffer text = {0};
    for (size_t kind = 0; kind < FAMILY_COUNT; kind++) {
        struct rrset set = node_match(node, kind_type(kind), RRSET_SIGNATURES, 0);
        for (struct bytes rdata; rrset_next(&set.records, &rdata); text.size = 0) {
            rdata_print(set.type, rdata, &text);
            json_array_append_new(addresses, json_string(buffer_string(&text)));
        }
    }
    buffer_free(&text);
    return addresses;
}

/* What only the main thread can know of a target: its last failure, and its lease. */
static json_t *observe_target(const struct call *call, const uint8_t *target)
{
    int64_t time;
    const char *error = aliases_last_error(call->parts->aliases, target, &time);
    json_t *seen = json_pack(
        "{sb so so}", "failing", aliases_error(call->parts->aliases, target) != NULL, "last-error",
        error != NULL ? json_of_text(error) : json_null(), "last-error-time", json_of_time(time));
    const struct lease *lease = leases_find(index_leases(batch_index(call->parts->batch)), target);
    for (enum family family = 0; lease != NULL && family < FAMILY_COUNT; family++) {
        struct lease_period period = lease_period_of(lease, family);
        json_object_set_new(
            seen, family_members[family],
            json_pack("[I I]", (json_int_t)period.start, (json_int_t)period.length));
    }
    return seen;
}

static void observe_targets(struct call *call)
{
    const struct alias_policy *policy =
        &index_view(batch_index(call->parts->batch))->policy->aliases;
    json_t *targets = json_object();
    struct buffer names = {0};
    aliases_list_targets(call->parts->aliases, &names);
    for (struct reader in = reader_of(buffer_view(&names)); reader_left(&in) > 0;) {
        const uint8_t *name = name_take(&in);
        json_object_set_new(targets, name_format(name).text, observe_target(call, name));
    }
    buffer_free(&names);
    call->observed = json_pack("{so sI so}", "policy", alias_policy_to_json(policy), "now",
                               (json_int_t)clock_steady_ms(), "targets", targets);
}

static int64_t time_left(const struct call *call, const json_t *target, uint32_t aname_ttl)
{
    struct lease_period periods[FAMILY_COUNT];
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        const json_t *period = json_object_get(target, family_members[family]);
        periods[family] =
            (struct lease_period){json_integer_value(json_array_get(period, 0)),
                                  (uint32_t)json_integer_value(json_array_get(period, 1))};
    }
    json_int_t min_lease = json_get_integer(json_object_get(call->observed, "policy"), "min-lease");
    return lease_periods_left(periods, aname_ttl, (uint32_t)min_lease,
                              json_get_integer(call->observed, "now"));
}

/* The state of the family that is worse off. */
static const char *state_of(const struct call *call, struct rrset alias, int64_t left)
{
    if (alias.type == TYPE_BNAME) {
        return "redirect";
    }
    if ((alias.flags & (RRSET_LACKS_A | RRSET_LACKS_AAAA)) ||
        ((alias.flags & RRSET_LEASED) && left == LEASE_UNGRANTED)) {
        return "unresolved";
    }
    if (left > 0) {
        return alias.flags & RRSET_LEASED ? "fresh" : "local";
    }
    json_int_t serve_stale =
        json_get_integer(json_object_get(call->observed, "policy"), "serve-stale");
    return -left < serve_stale * MS_PER_SECOND ? "stale" : "expired";
}

static json_t *describe(struct call *call, const struct alias *alias)
{
    struct rrset set = owner_alias(alias->owner, alias->node);
    struct name_text name = name_format(alias->target);
    const json_t *target = json_object_get(json_object_get(call->observed, "targets"), name.text);
    int64_t left = set.flags & RRSET_LEASED ? time_left(call, target, set.ttl) : LEASE_UNGRANTED;
    return json_pack(
        "{ss ss ss ss so ss so so sb sO? sO?}", "zone", name_format(alias->zone).text, "owner",
        name_format(alias->owner).text, "type", rrtype_format(set.type).text, "target", name.text,
        "addresses", addresses_of(alias->node), "state", state_of(call, set, left), "lease-left",
        left != LEASE_UNGRANTED ? json_integer(howmany(MAX(left, 0), MS_PER_SECOND)) : json_null(),
        "last-change", json_of_time(owners_changed_at(call->txn, alias->target)), "failing",
        json_get_bool(target, "failing"), "last-error", json_object_get(target, "last-error"),
        "last-error-time", json_object_get(target, "last-error-time"));
}

static int by_owner(const void *a, const void *b)
{
    return name_compare(((const struct alias *)a)->owner, ((const struct alias *)b)->owner);
}

static enum status describe_all(struct call *call, struct selection *selection)
{
    if (selection->count > 0) {
        qsort(selection->all, selection->count, sizeof *selection->all, by_owner);
    }
    json_t *rows = json_array();
    for (size_t i = 0; i < selection->count && call_charge_row(call); i++) {
        json_array_append_new(rows, describe(call, &selection->all[i]));
    }
    call_set(call, "aliases", rows);
    return STATUS_OK;
}

static enum status refresh_all(struct call *call, struct selection *selection)
{
    const char *name = json_get_string(call->arguments, "name");
    if (selection->count == 0 && name != NULL) {
        return fail(&call->error, STATUS_NOT_FOUND, "no alias is at or below %s, or points to it",
                    name);
    }

    for (size_t i = 0; i < selection->count; i++) {
        const uint8_t *target = selection->all[i].target;
        aliases_refresh(call->parts->aliases, target);
        buffer_append(&call->targets, name_bytes(target));
    }
    call_set(call, "targets", json_integer((json_int_t)selection->count));
    return STATUS_OK;
}

static enum status list(struct call *call)
{
    return with_selection(call, false, describe_all);
}

static enum status refresh(struct call *call)
{
    return with_selection(call, true, refresh_all);
}

const struct command aname_commands[] = {
    {"aname list", COMMAND_SCANS, list, ACCESS_ANY, .observe = observe_targets},
    {"aname refresh", COMMAND_WRITES, refresh, ACCESS_ANY},
    {0},
};
