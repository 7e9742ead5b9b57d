/* Keeps the secrets behind the fleet's server cookies: those of cookies.secret-file, or else random
 * ones that it replaces each day. */
#pragma once

#include "commit/commit.h"

/* Tests the text of a secret file. The error never shows a secret. */
enum status cookies_check_secrets(const char *text, struct error *error);

/* Commits the secrets if the stored ones are missing, due or not those of the configuration.
 * Goes on doing so, with the text that `*given` points to at each time, which may be NULL. */
struct cookies *cookies_start(struct committer *committer, const char *const *given);

/* Accepts NULL. */
void cookies_stop(struct cookies *self);
