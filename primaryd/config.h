/* The configuration keys that only the primary has. */
#pragma once

#include "commit/commit.h"
#include "control/control_config.h"
#include "zonecast/serve/service.h"

struct primary_config {
    const char *key_file;
    struct curve_pair key;
    union address fleet;
    struct control_config control;
    struct commit_config commit;
    const char *cookie_secrets; /* The text of their file, or NULL. */
    struct resolver_config resolver;
    struct alias_config aliases;
};

/* Reads the file and the key that it names. */
enum status primary_configure(const char *path, struct service *service,
                              struct primary_config *config, struct problems *problems);
