/* Sets up libunbound contexts. */
#pragma once

#include <unbound.h>

#include "resolver_config.h"

/* Makes a context that asks one forwarder, or recurses for NULL, with up to `sockets` queries under
 * way. Its thread starts with its first query. Release it with ub_ctx_delete(). */
enum status unbound_open(const struct resolver_config *config, const union address *forwarder,
                         size_t sockets, struct ub_ctx **out, struct error *error);

/* Tells whether libunbound accepts the settings and the files that they name. */
enum status unbound_check(const struct resolver_config *config, struct error *error);
