#include "cookies.h"

#include <sodium.h>

#include "zonecast/base/clock.h"
#include "zonecast/base/loop.h"

enum {
    SECRET_LIFETIME = 86400, /* In seconds (RFC 7873, 7.1). */
    CHECK_MS = 1000,
    GIVEN_SECRETS_MAX = 2,
};

struct cookies {
    struct committer *committer;
    const char *const *given;
    struct event *check;
};

/* The first secret makes cookies, and a second is only accepted. That serves every stage of a
 * change (RFC 9018, 5). `since` stays 0, so rotation takes over as soon as the file is given up,
 * and its first step keeps the secret that is in use and drops the other. */
static enum status parse_secrets(const char *text, struct cookie_policy *out, struct error *error)
{
    static const char blanks[] = " \t\n";
    uint8_t secrets[GIVEN_SECRETS_MAX][COOKIE_SECRET_SIZE];
    size_t count = 0;
    for (text += strspn(text, blanks); *text != '\0'; text += strspn(text, blanks)) {
        size_t length = strcspn(text, blanks);
        if (count == GIVEN_SECRETS_MAX) {
            return fail(error, STATUS_INVALID, "there may be only one or two secrets");
        }
        if (length != 2 * sizeof secrets[0] ||
            sodium_hex2bin(secrets[count], sizeof secrets[0], text, length, NULL, NULL, NULL) !=
                0) {
            return fail(error, STATUS_INVALID, "secret %zu is not %zu hex digits", count + 1,
                        2 * sizeof secrets[0]);
        }
        text += length;
        count++;
    }
    if (count == 0) {
        return fail(error, STATUS_INVALID, "there is no secret; 'openssl rand -hex 16' makes one");
    }
    *out = (struct cookie_policy){.known = true};
    memcpy(out->secrets[SECRET_CURRENT], secrets[0], COOKIE_SECRET_SIZE);
    memcpy(out->secrets[SECRET_NEXT], secrets[0], COOKIE_SECRET_SIZE);
    memcpy(out->secrets[SECRET_PREVIOUS], secrets[count - 1], COOKIE_SECRET_SIZE);
    return STATUS_OK;
}

enum status cookies_check_secrets(const char *text, struct error *error)
{
    return parse_secrets(text, &(struct cookie_policy){0}, error);
}

/* Every server has known the next secret for a whole lifetime before any uses it, so one that lags
 * behind still accepts the cookies of the others (RFC 9018, 5). */
static void rotate_if_due(struct cookie_policy *policy, int64_t now)
{
    if (policy->known && llabs(now - policy->since) < SECRET_LIFETIME) {
        return;
    }
    if (!policy->known) {
        randombytes_buf(policy->secrets, sizeof policy->secrets);
    }
    memcpy(policy->secrets[SECRET_PREVIOUS], policy->secrets[SECRET_CURRENT], COOKIE_SECRET_SIZE);
    memcpy(policy->secrets[SECRET_CURRENT], policy->secrets[SECRET_NEXT], COOKIE_SECRET_SIZE);
    randombytes_buf(policy->secrets[SECRET_NEXT], COOKIE_SECRET_SIZE);
    policy->since = now;
}

static void update_secrets(struct cookies *self)
{
    const struct cookie_policy *served =
        &index_view(batch_index(commit_batch(self->committer)))->policy->cookies;
    struct cookie_policy wanted = *served;
    struct error error;
    if (*self->given != NULL) {
        parse_secrets(*self->given, &wanted, &error);
    } else {
        rotate_if_due(&wanted, clock_wall());
    }
    if (served->known && served->since == wanted.since &&
        memcmp(served->secrets, wanted.secrets, sizeof wanted.secrets) == 0) {
        return;
    }
    /* The sync logs a failure, and the old secrets serve until the next try. */
    commit_setting(self->committer, "cookies", SETTING_COOKIES, cookie_policy_to_json(&wanted),
                   &error);
}

static void on_check(evutil_socket_t fd, short events, void *self)
{
    (void)fd, (void)events;
    update_secrets(self);
}

struct cookies *cookies_start(struct committer *committer, const char *const *given)
{
    struct cookies *self = NEW(struct cookies);
    *self = (struct cookies){committer, given};
    self->check = timer_every(batch_loop(commit_batch(committer)), CHECK_MS, on_check, self);
    update_secrets(self);
    return self;
}

void cookies_stop(struct cookies *self)
{
    if (self != NULL) {
        event_free(self->check);
        free(self);
    }
}
