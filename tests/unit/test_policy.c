/* What a peer's setting grants. */
#include "zonecast/dns/name_text.h"
#include "zonecast/dns/rrtype.h"
#include "zonecast/zone/policy.h"

#include "unit.h"

static bool grants(const char *pattern, const char *owner, uint16_t type)
{
    json_t *setting = json_pack("{ss sb s[s] s[s]}", "address", "127.0.0.1", "update", true,
                                "names", pattern, "types", "txt");
    struct peer peer;
    struct policy policy = {.peers = &peer, .peer_count = 1};
    uint8_t name[NAME_CAPACITY];
    struct error error;
    assert_ok(peer_read(setting, &policy.arena, &peer, name, &error));
    assert_ok(name_parse(owner, NAME_ROOT, name, &error));

    bool granted = grants_allow(&(struct grants){&(const struct peer *){&peer}, 1}, name, type);
    peer_free(&peer);
    arena_free(&policy.arena);
    json_decref(setting);
    return granted;
}

TEST(star_stands_for_one_or_more_whole_labels)
{
    static const struct {
        const char *pattern, *owner;
        bool granted;
    } cases[] = {
        {"A.example", "a.EXAMPLE", true},      {"a.example", "b.a.example", false},
        {"*.example", "a.example", true},      {"*.example", "b.a.example", true},
        {"*.example", "example", false},       {"*.example", "a.anexample", false},
        {"_a.*", "_A.b.example", true},        {"_a.*", "_ab.example", false},
        {"_a.*", "b._a.example", false},       {"_a.*.example", "_a.b.c.example", true},
        {"_a.*.example", "_a.example", false}, {"a.b.*.b", "a.b", false},
        {"a*.example", "ab.example", false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        if (grants(cases[i].pattern, cases[i].owner, TYPE_TXT) != cases[i].granted) {
            fail_msg("%s against %s", cases[i].pattern, cases[i].owner);
        }
    }
}

TEST(other_types_are_not_granted)
{
    assert_false(grants("*", "a.example", TYPE_A));
    assert_false(grants("*", "a.example", TYPE_ANY));
}

TEST(doubtful_settings_are_refused)
{
    static const char *const settings[] = {
        "{\"transfer\": true}",
        "{\"tsig\": \"k\", \"notify\": true}",
        "{\"address\": \"10.0.0.0/8\", \"notify\": true}",
        "{\"address\": \"10.0.0.1\", \"tsig\": \".\"}",
        "{\"address\": \"10.0.0.1\", \"tsig\": 1}",
        "{\"address\": [\"10.0.0.1\"], \"tsig\": \"k\"}",
        "{\"tsig\": \"k\", \"zones\": \"example\"}",
        "{\"tsig\": \"k\", \"names\": [1]}",
        "{\"tsig\": \"k\", \"names\": [\"*.a.*\"]}",
        "{\"tsig\": \"k\", \"types\": [\"ANY\"]}",
    };
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        json_t *setting = json_decode(bytes_of_string(settings[i]));
        struct error error;
        assert_non_null(setting);
        if (peer_check(setting, &error) == STATUS_OK) {
            fail_msg("%s was accepted", settings[i]);
        }
        json_decref(setting);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(star_stands_for_one_or_more_whole_labels),
        cmocka_unit_test(other_types_are_not_granted),
        cmocka_unit_test(doubtful_settings_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
