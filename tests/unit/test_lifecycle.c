/* How keys come and go, on a clock that the test sets (RFC 6781, 4.1; RFC 7583, 3). */
#include "dnssec/lifecycle.h"

#include <sodium.h>

#include "zonecast/base/log.h"
#include "zonecast/zone/node_edit.h"

#include "unit.h"

enum {
    START = 1800000000,
    YEAR = 365 * DAY,
    /* These all differ, so that a wait that is made of the wrong parts shows. */
    PROPAGATION = 2 * HOUR + 7,
    DATA_TTL = 5 * HOUR + 11,
    DS_TTL = 3 * DAY + 13,

    KEY_SET_WAIT = PROPAGATION + DNSKEY_TTL,
    DATA_WAIT = PROPAGATION + DATA_TTL,
    DS_WAIT = PROPAGATION + DS_TTL,
    SWEEP_TIME = 17 * MINUTE,
};

static const uint8_t zone[] = "\7example";

struct summary {
    char text[256];
};

/* The phase, the keys from the oldest on, and whether a sweep is owed. */
static struct summary summarise(const struct lifecycle *self)
{
    struct summary summary;
    char *end = stpcpy(summary.text, phase_names[self->keyring.phase]);
    for (size_t i = 0; i < self->keyring.count; i++) {
        const struct zone_key *key = &self->keyring.keys[i];
        end =
            stpcpy(stpcpy(end, key->role == ROLE_KSK ? " K:" : " Z:"), key_state_names[key->state]);
    }
    stpcpy(end, self->keyring.sweep != 0 ? " sweep" : "");
    return summary;
}

#define assert_state(self, expected) assert_string_equal(summarise(self).text, expected)

static void pass(struct lifecycle *self, int64_t seconds)
{
    self->now += seconds;
    lifecycle_advance(self);
}

/* Nothing happens until the very end of the wait. */
#define assert_after(self, wait, expected)                                                         \
    do {                                                                                           \
        struct summary before = summarise(self);                                                   \
        pass(self, (wait)-1);                                                                      \
        assert_state(self, before.text);                                                           \
        pass(self, 1);                                                                             \
        assert_state(self, expected);                                                              \
    } while (0)

/* The request is refused for that reason, and changes nothing. */
#define assert_refused(self, request, argument, reason)                                            \
    do {                                                                                           \
        struct error refusal;                                                                      \
        uint8_t before[sizeof(struct keyring)];                                                    \
        memcpy(before, &(self)->keyring, sizeof before);                                           \
        assert_int_equal(request(self, argument, &refusal), STATUS_REFUSED);                       \
        assert_contains(refusal.text, reason);                                                     \
        assert_memory_equal(before, &(self)->keyring, sizeof before);                              \
    } while (0)

/* Does to the keyring what signing the whole zone does. */
static void sweep(struct lifecycle *self)
{
    assert_int_not_equal(self->keyring.sweep, 0);
    self->now += SWEEP_TIME;
    self->keyring.signed_at = self->now;
    keyring_note_ttl(&self->keyring, DATA_TTL);
    lifecycle_swept(self);
}

static void roll(struct lifecycle *self, enum key_role role)
{
    struct error error;
    assert_ok(lifecycle_roll(self, role, &error));
}

static void change_algorithm(struct lifecycle *self)
{
    struct error error;
    assert_ok(lifecycle_change_algorithm(self, ALGORITHM_ECDSA_P256, &error));
}

/* Whether a DS set for some keys would do. Bit n of `keys` stands for the key at n. */
static bool accepts(const struct lifecycle *self, unsigned keys)
{
    struct buffer node = {0};
    struct buffer dnskey = {0};
    struct buffer ds = {0};
    for (size_t i = 0; i < self->keyring.count; i++, dnskey.size = ds.size = 0) {
        if (keys >> i & 1) {
            key_write_dnskey(&self->keyring.keys[i].pair, &dnskey);
            dnskey_write_ds(buffer_view(&dnskey), zone, &ds);
            node_add_record(&node, (struct rrset){.type = TYPE_DS}, buffer_view(&ds));
        }
    }
    bool accepted = lifecycle_accepts(self, node_written(buffer_view(&node), TYPE_DS));
    buffer_free(&node);
    buffer_free(&dnskey);
    buffer_free(&ds);
    return accepted;
}

static struct lifecycle new_zone(void)
{
    struct lifecycle self = {.zone = zone, .now = START, .propagation = PROPAGATION};
    lifecycle_begin(&self, ALGORITHM_ED25519, false);
    lifecycle_generate(&self);
    return self;
}

/* Its DS is at the parent, and no rollover starts by itself. */
static struct lifecycle secure_zone(void)
{
    struct lifecycle self = new_zone();
    lifecycle_set_zsk_lifetime(&self, 0);
    sweep(&self);
    pass(&self, DATA_WAIT);
    lifecycle_confirm(&self, DS_TTL);
    assert_state(&self, "signed K:active Z:active");
    return self;
}

TEST(propagation_follows_the_soa_within_bounds)
{
    static const uint32_t cases[][3] = {
        {2 * HOUR, HOUR, 3 * HOUR}, {1, 1, HOUR}, {UINT32_MAX, 2, 7 * DAY}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        uint8_t soa[22] = {0};
        struct buffer apex = {0};
        store_u32(soa + sizeof soa - SOA_REFRESH, cases[i][0]);
        store_u32(soa + sizeof soa - SOA_RETRY, cases[i][1]);
        node_add_record(&apex, (struct rrset){.type = TYPE_SOA}, bytes_of(soa, sizeof soa));
        assert_int_equal(lifecycle_of(zone, buffer_view(&apex)).propagation, cases[i][2]);
        buffer_free(&apex);
    }
}

TEST(a_first_ds_waits_until_unsigned_answers_have_left_caches)
{
    struct lifecycle self = new_zone();
    pass(&self, 10 * DAY);
    assert_state(&self, "signing K:published Z:active sweep");
    sweep(&self);
    assert_state(&self, "signed K:published Z:active");
    assert_false(accepts(&self, 1));
    assert_int_equal(self.keyring.parent_check, NEVER);
    assert_after(&self, DATA_WAIT, "signed K:ready Z:active");
    assert_int_equal(self.keyring.parent_check, self.now);
    assert_false(accepts(&self, 0));
    assert_false(accepts(&self, 2));
    assert_true(accepts(&self, 1));
    lifecycle_confirm(&self, DS_TTL);
    assert_state(&self, "signed K:active Z:active");
    assert_int_equal(self.keyring.parent_check, NEVER);
}

/* RFC 6781, 4.1.1.1; RFC 7583, 3.2.1. */
TEST(a_zsk_is_published_before_it_signs_and_after)
{
    struct lifecycle self = secure_zone();
    roll(&self, ROLE_ZSK);
    struct key successor = self.keyring.keys[2].pair;
    assert_state(&self, "signed K:active Z:active Z:published");
    assert_false(zone_key_signs(&self.keyring.keys[2], false));
    assert_after(&self, KEY_SET_WAIT, "signed K:active Z:retiring Z:active sweep");
    assert_false(zone_key_signs(&self.keyring.keys[1], false));
    sweep(&self);
    assert_state(&self, "signed K:active Z:retired Z:active");
    assert_after(&self, DATA_WAIT, "signed K:active Z:active");
    assert_true(key_equal(&self.keyring.keys[1].pair, &successor));
}

TEST(a_retired_zsk_outlasts_the_longest_ttl_or_else_its_signatures)
{
    static const uint32_t cases[][2] = {{9 * DAY, 9 * DAY}, {YEAR, 28 * DAY}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct lifecycle self = secure_zone();
        keyring_note_ttl(&self.keyring, cases[i][0]);
        roll(&self, ROLE_ZSK);
        pass(&self, KEY_SET_WAIT);
        sweep(&self);
        assert_after(&self, PROPAGATION + cases[i][1], "signed K:active Z:active");
    }
}

TEST(a_zsk_is_replaced_at_the_end_of_its_lifetime)
{
    struct lifecycle self = secure_zone();
    lifecycle_set_zsk_lifetime(&self, 30 * DAY);
    assert_after(&self, START + 30 * DAY - self.now, "signed K:active Z:active Z:published");
    pass(&self, KEY_SET_WAIT);
    sweep(&self);
    pass(&self, DATA_WAIT);
    assert_after(&self, 30 * DAY - SWEEP_TIME - DATA_WAIT, "signed K:active Z:active Z:published");
}

/* RFC 6781, 4.1.2; RFC 7583, 3.3.1. */
TEST(both_ksks_sign_until_the_old_ds_has_left_caches)
{
    static const uint32_t cases[][2] = {{DS_TTL, DS_TTL}, {MINUTE, 2 * DAY}, {YEAR, 21 * DAY}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct lifecycle self = secure_zone();
        roll(&self, ROLE_KSK);
        struct key successor = self.keyring.keys[2].pair;
        assert_state(&self, "signed K:active Z:active K:published");
        assert_true(zone_key_signs(&self.keyring.keys[2], true));
        assert_false(accepts(&self, 4));
        assert_after(&self, KEY_SET_WAIT, "signed K:active Z:active K:ready");
        assert_after(&self, YEAR, "signed K:active Z:active K:ready");
        assert_false(accepts(&self, 1));
        assert_true(accepts(&self, 4) && accepts(&self, 1 | 4));
        lifecycle_confirm(&self, cases[i][0]);
        assert_state(&self, "signed K:retired Z:active K:active");
        assert_true(zone_key_signs(&self.keyring.keys[0], true));
        assert_after(&self, PROPAGATION + cases[i][1], "signed Z:active K:active");
        assert_true(key_equal(&self.keyring.keys[1].pair, &successor));
    }
}

TEST(a_key_with_both_jobs_leaves_both_in_a_ksk_rollover)
{
    struct lifecycle self = secure_zone();
    self.keyring.keys[1].pair = self.keyring.keys[0].pair;
    roll(&self, ROLE_KSK);
    assert_state(&self, "signed K:active Z:active K:published Z:published");
}

/* RFC 6781, 4.1.4. */
TEST(an_algorithms_signatures_come_before_its_keys_and_go_after_them)
{
    struct lifecycle self = secure_zone();
    const struct zone_key *keys = self.keyring.keys;
    change_algorithm(&self);
    assert_state(&self, "signed K:active Z:active K:introduced Z:introduced sweep");
    assert_true(zone_key_signs(&keys[1], false) && zone_key_signs(&keys[3], false));
    sweep(&self);
    assert_after(&self, DATA_WAIT, "signed K:active Z:active K:published Z:active");
    assert_after(&self, KEY_SET_WAIT, "signed K:active Z:active K:ready Z:active");
    assert_false(accepts(&self, 1 | 4));
    assert_true(accepts(&self, 4));
    lifecycle_confirm(&self, DS_TTL);
    assert_after(&self, DS_WAIT, "signed Z:withdrawn K:active Z:active");
    assert_true(zone_key_signs(&keys[0], false));
    assert_after(&self, KEY_SET_WAIT, "signed K:active Z:active sweep");
    assert_int_equal(keys[0].pair.algorithm, ALGORITHM_ECDSA_P256);
    assert_int_equal(keys[1].pair.algorithm, ALGORITHM_ECDSA_P256);
}

TEST(requests_at_the_wrong_time_are_refused)
{
    const enum key_algorithm other = ALGORITHM_ECDSA_P256;
    struct lifecycle self = new_zone();
    assert_refused(&self, lifecycle_roll, ROLE_ZSK, "still being signed");
    assert_refused(&self, lifecycle_roll, ROLE_KSK, "still being signed");
    assert_refused(&self, lifecycle_change_algorithm, other, "still being signed");
    assert_refused(&self, lifecycle_change_chain, true, "being signed just now");
    sweep(&self);
    assert_refused(&self, lifecycle_roll, ROLE_KSK, "too new");
    assert_refused(&self, lifecycle_change_algorithm, other, "too new");

    self = secure_zone();
    assert_refused(&self, lifecycle_change_algorithm, ALGORITHM_ED25519, "that algorithm already");
    roll(&self, ROLE_ZSK);
    assert_refused(&self, lifecycle_roll, ROLE_ZSK, "ZSK rollover already");
    assert_refused(&self, lifecycle_change_algorithm, other, "finish its rollover");

    self = secure_zone();
    roll(&self, ROLE_KSK);
    assert_refused(&self, lifecycle_roll, ROLE_KSK, "KSK rollover already");
    pass(&self, KEY_SET_WAIT);
    assert_refused(&self, lifecycle_roll, ROLE_KSK, "KSK rollover already");
    assert_refused(&self, lifecycle_change_algorithm, other, "KSK rollover already");

    self = secure_zone();
    change_algorithm(&self);
    assert_refused(&self, lifecycle_roll, ROLE_ZSK, "changing its algorithm");
    assert_refused(&self, lifecycle_roll, ROLE_KSK, "changing its algorithm");
    assert_refused(&self, lifecycle_change_algorithm, ALGORITHM_ED25519, "changing its algorithm");

    self = secure_zone();
    lifecycle_disable(&self, false);
    assert_refused(&self, lifecycle_roll, ROLE_KSK, "being unsigned");
    assert_refused(&self, lifecycle_change_algorithm, other, "being unsigned");
    lifecycle_disable(&self, true);
    assert_refused(&self, lifecycle_roll, ROLE_ZSK, "has no keys");
}

TEST(a_new_chain_is_complete_before_it_is_served)
{
    struct error error;
    struct lifecycle self = secure_zone();
    assert_ok(lifecycle_change_chain(&self, true, &error));
    assert_true(keyring_keeps_nsec(&self.keyring) && keyring_keeps_nsec3(&self.keyring));
    assert_false(self.keyring.serves_nsec3);
    sweep(&self);
    assert_true(self.keyring.serves_nsec3 && !keyring_keeps_nsec(&self.keyring));
    sweep(&self);
    assert_state(&self, "signed K:active Z:active");
}

TEST(keys_stay_until_the_ds_has_left_the_parent_and_caches)
{
    struct lifecycle self = secure_zone();
    lifecycle_disable(&self, false);
    assert_after(&self, YEAR, "leaving K:active Z:active");
    assert_false(accepts(&self, 1));
    assert_true(accepts(&self, 0));
    lifecycle_confirm(&self, DS_TTL);
    lifecycle_disable(&self, false);
    assert_state(&self, "draining K:active Z:active");
    assert_after(&self, DS_WAIT + DNSKEY_TTL, "stripping sweep");
    lifecycle_resume(&self);
    assert_state(&self, "stripping sweep");
    assert_false(keyring_is_spent(&self.keyring));
    sweep(&self);
    assert_true(keyring_is_spent(&self.keyring));

    self = new_zone(); /* No key has been published, so there is nothing to wait for. */
    lifecycle_disable(&self, false);
    assert_state(&self, "stripping sweep");
}

TEST(a_resumed_zone_keeps_its_keys_and_asks_for_its_ds_again)
{
    for (int draining = 0; draining < 2; draining++) {
        struct lifecycle self = secure_zone();
        struct key ksk = self.keyring.keys[0].pair;
        lifecycle_disable(&self, false);
        if (draining) {
            lifecycle_confirm(&self, DS_TTL);
        }
        pass(&self, DAY);
        lifecycle_resume(&self);
        assert_int_equal(self.keyring.parent_check, self.now);
        assert_after(&self, YEAR, "signed K:ready Z:active");
        assert_true(key_equal(&self.keyring.keys[0].pair, &ksk));
    }
    struct lifecycle self = secure_zone();
    roll(&self, ROLE_KSK);
    lifecycle_disable(&self, false);
    lifecycle_resume(&self);
    assert_after(&self, KEY_SET_WAIT, "signed K:active Z:active K:ready");
}

TEST(a_primary_that_was_stopped_for_long_skips_no_wait)
{
    struct lifecycle self = secure_zone();
    lifecycle_set_zsk_lifetime(&self, 30 * DAY);
    pass(&self, YEAR);
    assert_state(&self, "signed K:active Z:active Z:published");
    assert_after(&self, KEY_SET_WAIT, "signed K:active Z:retiring Z:active sweep");
    lifecycle_set_zsk_lifetime(&self, 0);
    pass(&self, YEAR);
    sweep(&self);
    assert_after(&self, DATA_WAIT, "signed K:active Z:active");

    change_algorithm(&self);
    pass(&self, YEAR);
    sweep(&self);
    assert_after(&self, DATA_WAIT - 1, "signed K:active Z:active K:introduced Z:introduced");
    pass(&self, YEAR);
    assert_state(&self, "signed K:active Z:active K:published Z:active");
    assert_after(&self, KEY_SET_WAIT, "signed K:active Z:active K:ready Z:active");
    lifecycle_confirm(&self, DS_TTL);
    pass(&self, YEAR);
    assert_state(&self, "signed Z:withdrawn K:active Z:active");
    assert_after(&self, KEY_SET_WAIT, "signed K:active Z:active sweep");
}

TEST(signatures_are_renewed_two_weeks_before_they_end)
{
    struct lifecycle self = secure_zone();
    self.keyring.expiry = self.now + 21 * (int64_t)DAY;
    assert_after(&self, 7 * DAY, "signed K:active Z:active sweep");
}

/* Signs something, as each commit does, and then sets the clock back. */
static void set_clock_back(struct lifecycle *self, int64_t seconds)
{
    self->keyring.signed_at = self->now;
    pass(self, -seconds);
}

TEST(a_clock_that_goes_back_brings_new_signatures_and_keeps_the_length_of_waits)
{
    struct lifecycle self = secure_zone();
    pass(&self, YEAR);
    roll(&self, ROLE_ZSK);
    set_clock_back(&self, YEAR);
    assert_state(&self, "signed K:active Z:active Z:published sweep");
    sweep(&self);
    assert_after(&self, KEY_SET_WAIT - SWEEP_TIME, "signed K:active Z:retiring Z:active sweep");
}

TEST(a_slip_of_the_clock_or_a_time_before_the_first_signing_changes_nothing)
{
    static const int64_t steps[] = {CLOCK_SLIP, YEAR};
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        struct lifecycle self = secure_zone();
        roll(&self, ROLE_ZSK);
        set_clock_back(&self, steps[i]);
        assert_state(&self, "signed K:active Z:active Z:published");
        assert_after(&self, steps[i] + KEY_SET_WAIT, "signed K:active Z:retiring Z:active sweep");
    }
}

/* The parent still has the DS, so the zone is bogus for as long as its signatures are not valid. */
TEST(a_clock_that_goes_back_past_a_change_of_phase_brings_new_signatures)
{
    struct lifecycle self = secure_zone();
    pass(&self, YEAR);
    lifecycle_disable(&self, false);
    struct lifecycle resumed = self;
    struct lifecycle draining = self;
    set_clock_back(&self, YEAR);
    assert_state(&self, "leaving K:active Z:active sweep");

    lifecycle_resume(&resumed);
    set_clock_back(&resumed, YEAR);
    assert_state(&resumed, "signed K:ready Z:active sweep");

    lifecycle_confirm(&draining, DS_TTL);
    set_clock_back(&draining, YEAR);
    sweep(&draining);
    assert_after(&draining, DS_WAIT + DNSKEY_TTL - SWEEP_TIME, "stripping sweep");
}

TEST(a_full_keyring_refuses_rollovers_until_retired_keys_leave)
{
    struct lifecycle self = secure_zone();
    keyring_note_ttl(&self.keyring, 20 * DAY);
    while (self.keyring.count + 2 <= KEYRING_CAPACITY) {
        roll(&self, ROLE_ZSK);
        pass(&self, KEY_SET_WAIT);
        sweep(&self);
    }
    assert_refused(&self, lifecycle_roll, ROLE_ZSK, "retired keys to leave");
    assert_refused(&self, lifecycle_roll, ROLE_KSK, "retired keys to leave");
    assert_refused(&self, lifecycle_change_algorithm, ALGORITHM_ECDSA_P256,
                   "retired keys to leave");

    lifecycle_set_zsk_lifetime(&self, DAY);
    pass(&self, 2 * DAY);
    assert_int_equal(self.keyring.count, KEYRING_CAPACITY - 1);
    pass(&self, 30 * DAY);
    pass(&self, DAY); /* The rollover that was put off is tried again each day. */
    assert_state(&self, "signed K:active Z:active Z:published");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(propagation_follows_the_soa_within_bounds),
        cmocka_unit_test(a_first_ds_waits_until_unsigned_answers_have_left_caches),
        cmocka_unit_test(a_zsk_is_published_before_it_signs_and_after),
        cmocka_unit_test(a_retired_zsk_outlasts_the_longest_ttl_or_else_its_signatures),
        cmocka_unit_test(a_zsk_is_replaced_at_the_end_of_its_lifetime),
        cmocka_unit_test(both_ksks_sign_until_the_old_ds_has_left_caches),
        cmocka_unit_test(a_key_with_both_jobs_leaves_both_in_a_ksk_rollover),
        cmocka_unit_test(an_algorithms_signatures_come_before_its_keys_and_go_after_them),
        cmocka_unit_test(requests_at_the_wrong_time_are_refused),
        cmocka_unit_test(a_new_chain_is_complete_before_it_is_served),
        cmocka_unit_test(keys_stay_until_the_ds_has_left_the_parent_and_caches),
        cmocka_unit_test(a_resumed_zone_keeps_its_keys_and_asks_for_its_ds_again),
        cmocka_unit_test(a_primary_that_was_stopped_for_long_skips_no_wait),
        cmocka_unit_test(signatures_are_renewed_two_weeks_before_they_end),
        cmocka_unit_test(
            a_clock_that_goes_back_brings_new_signatures_and_keeps_the_length_of_waits),
        cmocka_unit_test(a_slip_of_the_clock_or_a_time_before_the_first_signing_changes_nothing),
        cmocka_unit_test(a_clock_that_goes_back_past_a_change_of_phase_brings_new_signatures),
        cmocka_unit_test(a_full_keyring_refuses_rollovers_until_retired_keys_leave),
    };
    log_set_level(LOG_LEVEL_WARNING);
    return sodium_init() < 0 || cmocka_run_group_tests(tests, NULL, NULL);
}
