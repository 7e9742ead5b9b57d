#include "zonecast/answer/lease.h"

#include <assert.h>
#include <stdatomic.h>

#include "zonecast/base/clock.h"
#include "zonecast/base/memory.h"
#include "zonecast/dns/name.h"
#include "zonecast/zone/journal.h"

/* A period is packed into one word, so that a reader never sees half of a renewal. */
enum {
    LENGTH_BITS = 20
};

int64_t lease_period_end(struct lease_period period, uint32_t aname_ttl, uint32_t min_lease)
{
    return period.start + (int64_t)MAX(MIN(period.length, aname_ttl), min_lease) * MS_PER_SECOND;
}

struct lease_period lease_period_of(const struct lease *lease, enum family family)
{
    uint64_t packed = atomic_load_explicit(&lease->periods[family], memory_order_relaxed);
    return (struct lease_period){(int64_t)(packed >> LENGTH_BITS),
                                 packed & ((1U << LENGTH_BITS) - 1)};
}

int64_t lease_periods_left(const struct lease_period periods[FAMILY_COUNT], uint32_t aname_ttl,
                           uint32_t min_lease, int64_t now)
{
    int64_t left = LEASE_UNGRANTED;
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        if (periods[family].start != 0) {
            left = MIN(left, lease_period_end(periods[family], aname_ttl, min_lease) - now);
        }
    }
    return left;
}

void leases_init(struct leases *leases)
{
    *leases = (struct leases){0};
    TAILQ_INIT(&leases->by_stamp);
}

static void lease_free(void *object)
{
    struct lease *lease = object;
    while (lease->holds != NULL) {
        struct lease_hold *hold = lease->holds;
        lease->holds = hold->next;
        free(hold);
    }
    free(lease);
}

void leases_free(struct leases *leases)
{
    map_free(&leases->by_target, lease_free);
    buffer_free(&leases->ended);
}

struct lease *leases_find(const struct leases *leases, const uint8_t *target)
{
    return map_get(&leases->by_target, name_bytes(target));
}

/* Where the hold for a TTL is, or belongs. */
static struct lease_hold **place_of(struct lease *lease, uint32_t aname_ttl)
{
    struct lease_hold **place = &lease->holds;
    while (*place != NULL && (*place)->aname_ttl < aname_ttl) {
        place = &(*place)->next;
    }
    return place;
}

struct lease_hold *leases_hold(struct leases *leases, const uint8_t *target, uint32_t aname_ttl)
{
    struct lease *lease = leases_find(leases, target);
    if (lease == NULL) {
        lease = mem_zeroed(1, sizeof *lease + name_size(target));
        name_copy(lease->target, target);
        map_add(&leases->by_target, name_bytes(lease->target), lease);
        TAILQ_INSERT_HEAD(&leases->by_stamp, lease, by_stamp);
    }
    struct lease_hold **place = place_of(lease, aname_ttl);
    if (*place == NULL || (*place)->aname_ttl != aname_ttl) {
        struct lease_hold *hold = NEW(struct lease_hold);
        *hold = (struct lease_hold){.lease = lease, .aname_ttl = aname_ttl, .next = *place};
        *place = hold;
    }
    lease->least_ttl = lease->holds->aname_ttl;
    (*place)->owners++;
    return *place;
}

void leases_release(struct leases *leases, struct lease_hold *hold, struct garbage *garbage)
{
    struct lease *lease = hold->lease;
    if (--hold->owners > 0) {
        return;
    }
    *place_of(lease, hold->aname_ttl) = hold->next;
    garbage_add(garbage, hold, free);
    if (lease->holds != NULL) {
        lease->least_ttl = lease->holds->aname_ttl;
        return;
    }
    map_remove(&leases->by_target, name_bytes(lease->target));
    TAILQ_REMOVE(&leases->by_stamp, lease, by_stamp);
    buffer_append(&leases->ended, name_bytes(lease->target));
    garbage_add(garbage, lease, free);
}

void leases_grant(struct leases *leases, struct lease *lease,
                  const struct lease_period periods[FAMILY_COUNT])
{
    for (size_t family = 0; family < FAMILY_COUNT; family++) {
        assert(periods[family].length < 1U << LENGTH_BITS);
        uint64_t packed = (uint64_t)periods[family].start << LENGTH_BITS | periods[family].length;
        atomic_store_explicit(&lease->periods[family], packed, memory_order_relaxed);
    }
    lease->stamp = ++leases->stamp;
    TAILQ_REMOVE(&leases->by_stamp, lease, by_stamp);
    TAILQ_INSERT_TAIL(&leases->by_stamp, lease, by_stamp);
}

struct lease *leases_since(const struct leases *leases, uint64_t stamp)
{
    struct lease *first = NULL;
    for (struct lease *lease = TAILQ_LAST(&leases->by_stamp, lease_queue);
         lease != NULL && lease->stamp > stamp; lease = TAILQ_PREV(lease, lease_queue, by_stamp)) {
        first = lease;
    }
    return first;
}

struct lease_figures leases_figures(const struct leases *leases, uint32_t min_lease, int64_t now)
{
    struct lease_figures figures = {.count = leases->by_target.count};
    for (const struct lease *lease = TAILQ_FIRST(&leases->by_stamp); lease != NULL;
         lease = TAILQ_NEXT(lease, by_stamp)) {
        const struct lease_period periods[] = {lease_period_of(lease, FAMILY_A),
                                               lease_period_of(lease, FAMILY_AAAA)};
        int64_t left = lease_periods_left(periods, lease->least_ttl, min_lease, now);
        if (left <= 0) {
            figures.expired++;
        } else if (left != LEASE_UNGRANTED &&
                   (figures.least_left == 0 || left < figures.least_left)) {
            figures.least_left = left;
        }
    }
    return figures;
}

void lease_write(const struct lease *lease, int64_t now, struct buffer *out)
{
    buffer_append(out, name_bytes(lease->target));
    for (enum family family = 0; family < FAMILY_COUNT; family++) {
        struct lease_period period = lease_period_of(lease, family);
        buffer_u8(out, period.start != 0);
        buffer_u32(out, period.length);
        buffer_u64(out, (uint64_t)(lease_period_end(period, period.length, 0) - now));
    }
}

static struct lease_period read_period(struct reader *in, int64_t now)
{
    bool granted = reader_u8(in) != 0;
    uint32_t length = reader_u32(in);
    int64_t left = (int64_t)reader_u64(in); /* Negative once it has run out. */
    int64_t whole = (int64_t)length * MS_PER_SECOND;
    if (!granted || length > LEASE_SECONDS_MAX || left > whole || left <= whole - now) {
        return (struct lease_period){0};
    }
    return (struct lease_period){now - (whole - left), length};
}

void leases_read_one(struct leases *leases, struct reader *in, int64_t now)
{
    struct lease *lease = leases_find(leases, name_take(in));
    struct lease_period periods[FAMILY_COUNT];
    for (size_t family = 0; family < FAMILY_COUNT; family++) {
        periods[family] = read_period(in, now);
    }
    if (lease != NULL && !in->failed) {
        leases_grant(leases, lease, periods);
    }
}

bool leases_need_saving(const struct leases *leases)
{
    return leases->saved_stamp != leases->stamp || leases->ended.size > 0;
}

void leases_save(struct leases *leases, struct txn *txn)
{
    for (struct reader in = reader_of(buffer_view(&leases->ended)); reader_left(&in) > 0;) {
        txn_delete(txn, TABLE_LEASES, name_bytes(name_take(&in)));
    }
    buffer_free(&leases->ended);

    struct buffer value = {0};
    for (const struct lease *lease = leases_since(leases, leases->saved_stamp); lease != NULL;
         lease = TAILQ_NEXT(lease, by_stamp)) {
        value.size = 0;
        buffer_u64(&value, (uint64_t)clock_wall_ms());
        lease_write(lease, clock_steady_ms(), &value);
        txn_put(txn, TABLE_LEASES, name_bytes(lease->target), buffer_view(&value));
    }
    buffer_free(&value);
    leases->saved_stamp = leases->stamp;
}

void leases_restore(struct leases *leases, struct txn *txn)
{
    struct cursor cursor = cursor_open(txn, TABLE_LEASES, bytes_of(NULL, 0));
    for (struct row row; cursor_next(&cursor, &row);) {
        struct reader in = reader_of(row.value);
        int64_t age = (int64_t)((uint64_t)clock_wall_ms() - reader_u64(&in));
        if (map_get(&leases->by_target, row.key) == NULL) {
            buffer_append(&leases->ended, row.key);
        } else {
            leases_read_one(leases, &in, clock_steady_ms() - MAX(age, 0));
        }
    }
    cursor_close(&cursor);
    leases->saved_stamp = leases->stamp;
    uint64_t head = journal_head(txn).commit;
    for (struct lease *lease = leases_since(leases, 0); lease != NULL;
         lease = TAILQ_NEXT(lease, by_stamp)) {
        lease->commit = head;
    }
}
