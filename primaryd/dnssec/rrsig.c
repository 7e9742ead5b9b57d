#include "rrsig.h"

#include <sodium.h>
#include <stdatomic.h>

#include "apex.h"
#include "parallel.h"
#include "zonecast/dns/protocol.h"
#include "zonecast/zone/node_edit.h"

enum {
    /* Offsets in RRSIG data (RFC 4034, 3.1). */
    ALGORITHM_AT = 2,
    EXPIRATION_AT = 8,
    INCEPTION_AT = 12,
    TAG_AT = 16,

    NODES_PER_THREAD_LEAST = 16,
    WORK_PER_NODE = 50, /* Two signatures, in the units of overlay.h. */
    BATCH_MAX = 4096,   /* Bounds the memory for signed nodes that are not yet in the draft. */
    /* A small zone renews all at once. A large one is read a few times a day, for a share each. */
    SMALL_ZONE_NODES = 1000,
    GATHER_SMALL = VALIDITY_LEAST - RENEW_AHEAD - DAY,
    GATHER_LARGE = 4 * HOUR,
};

struct rrsig_policy rrsig_policy_of(const struct draft_zone *zone, const struct keyring *keyring,
                                    int64_t now, bool sweeping)
{
    int64_t gather = zone->stored.node_count <= SMALL_ZONE_NODES ? GATHER_SMALL : GATHER_LARGE;
    return (struct rrsig_policy){zone->stored.name, keyring, now,
                                 now + RENEW_AHEAD + (sweeping ? gather : 0)};
}

static int64_t time_at(const uint8_t *field, int64_t now)
{
    return now + (int32_t)(load_u32(field) - (uint32_t)now);
}

int64_t rrsig_expiry(struct bytes rdata, int64_t now)
{
    return time_at(rdata.data + EXPIRATION_AT, now);
}

static bool key_signs_set(const struct rrsig_policy *policy, const struct zone_key *key,
                          const uint8_t *owner, struct rrset set)
{
    return zone_key_signs(key, apex_is_key_set(set.type) && name_equal(owner, policy->zone));
}

/* When the key's signature ends. One that is absent or not valid yet counts as ended long ago. */
static int64_t expiry_by(const struct key *key, struct rrset signatures, int64_t now)
{
    for (struct bytes rdata; rrset_next(&signatures.records, &rdata);) {
        if (rdata.data[ALGORITHM_AT] == key->algorithm &&
            load_u16(rdata.data + TAG_AT) == key->tag &&
            time_at(rdata.data + INCEPTION_AT, now) <= now) {
            return rrsig_expiry(rdata, now);
        }
    }
    return 0;
}

/* Whether a set has a lasting signature from each key that signs it, and from no other. */
static bool set_is_sound(const struct rrsig_policy *policy, const uint8_t *owner, struct rrset set,
                         struct rrset signatures, struct rrsig_summary *summary)
{
    size_t count = 0;
    int64_t expiry = NEVER;
    for (size_t i = 0; i < policy->keyring->count; i++) {
        const struct zone_key *key = &policy->keyring->keys[i];
        if (key_signs_set(policy, key, owner, set)) {
            int64_t own = expiry_by(&key->pair, signatures, policy->now);
            expiry = MIN(expiry, own);
            count++;
        }
    }
    bool sound = count == rrset_count(signatures) && expiry > policy->horizon &&
                 (count == 0 || (signatures.flags & RRSET_DERIVED));
    summary->expiry = sound ? MIN(summary->expiry, expiry) : summary->expiry;
    return sound;
}

bool rrsig_are_sound(const struct rrsig_policy *policy, const uint8_t *owner, struct bytes node,
                     enum authority authority, struct rrsig_summary *summary)
{
    bool sound = true;
    for (struct rrset set; node_next(&node, &set);) {
        if (authority_signs(authority, set)) {
            summary->longest_ttl = MAX(summary->longest_ttl, set.ttl);
            sound = set_is_sound(policy, owner, set, node_signatures(node, set), summary) && sound;
        }
    }
    return sound;
}

struct job {
    struct draft_node *node;
    enum authority authority;
    struct buffer result;
    struct rrsig_summary summary;
};

struct batch {
    const struct rrsig_policy *policy;
    int64_t expiry; /* Of the new signatures. */
    struct job *jobs;
    size_t count;
    _Atomic size_t next;
};

/* What one thread works with. */
struct worker {
    const struct batch *batch;
    struct key_signer *signers[KEYRING_CAPACITY]; /* Made when first needed. */
    struct buffer scratch;
};

/* RFC 4034, 3.1: everything before the signature itself. */
static void append_preamble(const struct batch *batch, const struct key *key, const uint8_t *owner,
                            struct rrset set, struct buffer *out)
{
    buffer_u16(out, set.type);
    buffer_u8(out, (uint8_t)key->algorithm);
    buffer_u8(out, (uint8_t)(name_labels(owner) - name_is_wildcard(owner)));
    buffer_u32(out, set.ttl);
    buffer_u32(out, (uint32_t)batch->expiry);
    buffer_u32(out, (uint32_t)(batch->policy->now - BACKDATING));
    buffer_u16(out, key->tag);
    buffer_append(out, name_bytes(batch->policy->zone));
}

/* RFC 4034, 6.2. A node keeps its records in canonical order already. */
static void append_canonical(const uint8_t *owner, struct rrset set, struct buffer *out)
{
    for (struct bytes rdata; rrset_next(&set.records, &rdata);) {
        buffer_append(out, name_bytes(owner));
        buffer_u16(out, set.type);
        buffer_u16(out, CLASS_IN);
        buffer_u32(out, set.ttl);
        buffer_u16(out, (uint16_t)rdata.size);
        buffer_append(out, rdata);
        rdata_lower(set.type, out->data + out->size - rdata.size, rdata.size, FIELD_FOLDED);
    }
}

static void sign_set(struct worker *worker, struct job *job, struct rrset set)
{
    const struct rrsig_policy *policy = worker->batch->policy;
    struct buffer *scratch = &worker->scratch;
    struct rrset like = {.type = set.type, .ttl = set.ttl};
    like.flags = (set.flags & RRSET_AUDIENCE) | RRSET_SIGNATURES | RRSET_DERIVED;
    for (size_t i = 0; i < policy->keyring->count; i++) {
        const struct zone_key *key = &policy->keyring->keys[i];
        if (!key_signs_set(policy, key, job->node->owner, set)) {
            continue;
        }
        if (worker->signers[i] == NULL) {
            worker->signers[i] = key_signer_new(&key->pair);
        }
        uint8_t signature[SIGNATURE_SIZE];
        scratch->size = 0;
        append_preamble(worker->batch, &key->pair, job->node->owner, set, scratch);
        size_t preamble_size = scratch->size;
        append_canonical(job->node->owner, set, scratch);
        key_signer_sign(worker->signers[i], buffer_view(scratch), signature);
        scratch->size = preamble_size;
        buffer_append(scratch, bytes_of(signature, sizeof signature));
        node_add_record(&job->result, like, buffer_view(scratch));
        job->summary.expiry = MIN(job->summary.expiry, worker->batch->expiry);
    }
}

/* Signatures are kept from the node as it was stored, where they are known to match their sets. */
static void sign_node(struct worker *worker, struct job *job)
{
    const struct draft_node *node = job->node;
    buffer_assign(&job->result, node->after);
    node_drop(&job->result, TYPE_ANY, RRSET_SIGNATURES, RRSET_SIGNATURES);
    struct bytes rest = node->after;
    for (struct rrset set; node_next(&rest, &set);) {
        if (!authority_signs(job->authority, set)) {
            continue;
        }
        struct rrset signatures = node_signatures(node->before, set);
        job->summary.longest_ttl = MAX(job->summary.longest_ttl, set.ttl);
        if (rrset_exists(signatures) && rrset_same(node_counterpart(node->before, set), set) &&
            set_is_sound(worker->batch->policy, node->owner, set, signatures, &job->summary)) {
            node_put(&job->result, signatures);
        } else {
            sign_set(worker, job, set);
        }
    }
}

static void *work(void *argument)
{
    struct batch *batch = argument;
    struct worker worker = {.batch = batch};
    for (size_t i; (i = atomic_fetch_add(&batch->next, 1)) < batch->count;) {
        sign_node(&worker, &batch->jobs[i]);
    }
    for (size_t i = 0; i < COUNT_OF(worker.signers); i++) {
        key_signer_free(worker.signers[i]);
    }
    buffer_free(&worker.scratch);
    return NULL;
}

/* Signs the draft's nodes from `first` on, as many as the batch has jobs. */
static void mend_batch(struct draft_zone *zone, size_t first, struct batch *batch,
                       struct rrsig_summary *summary)
{
    for (size_t i = 0; i < batch->count; i++) {
        struct draft_node *node = zone->nodes[first + i];
        batch->jobs[i] = (struct job){
            .node = node, .authority = authority_of(zone, node), .summary = {NEVER, 0}};
    }
    if (!txn_charge_work(zone->draft->txn, batch->count * WORK_PER_NODE)) {
        return;
    }
    batch->next = 0;
    parallel_run(batch->count / NODES_PER_THREAD_LEAST, work, batch);

    for (struct job *job = batch->jobs; job < batch->jobs + batch->count; job++) {
        draft_update(zone, job->node, buffer_view(&job->result));
        summary->expiry = MIN(summary->expiry, job->summary.expiry);
        summary->longest_ttl = MAX(summary->longest_ttl, job->summary.longest_ttl);
        buffer_free(&job->result);
    }
}

struct rrsig_summary rrsig_mend(struct draft_zone *zone, const struct rrsig_policy *policy)
{
    struct batch batch = {
        .policy = policy,
        .expiry = policy->now + VALIDITY_LEAST + randombytes_uniform(VALIDITY_SPREAD),
        .jobs = mem_zeroed(MIN(zone->node_count, BATCH_MAX), sizeof *batch.jobs),
    };
    struct rrsig_summary summary = {NEVER, 0};
    for (size_t done = 0; done < zone->node_count && !txn_has_failed(zone->draft->txn);
         done += batch.count) {
        meter_note(zone->draft->meter, "signing", done, zone->node_count);
        batch.count = MIN(zone->node_count - done, BATCH_MAX);
        mend_batch(zone, done, &batch, &summary);
    }
    free(batch.jobs);
    return summary;
}
