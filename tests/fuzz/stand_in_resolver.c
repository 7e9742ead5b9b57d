/* alias/resolver.h without libunbound: questions wait until the input answers them. */
#include <sys/queue.h>

#include "resolver/resolver.h"
#include "stage.h"

struct resolution {
    TAILQ_ENTRY(resolution) among_waiting;
    uint8_t name[NAME_CAPACITY];
    uint16_t type;
    resolver_callback *callback;
    void *context;
};

static struct resolver {
    TAILQ_HEAD(, resolution) waiting;
} only = {TAILQ_HEAD_INITIALIZER(only.waiting)};

enum status resolver_new(const struct resolver_config *config, struct event_base *loop,
                         struct resolver **out, struct error *error)
{
    (void)config, (void)loop, (void)error;
    *out = &only;
    return STATUS_OK;
}

void resolver_free(struct resolver *resolver)
{
    (void)resolver;
}

struct resolution *resolver_ask(struct resolver *resolver, const uint8_t *name, uint16_t type,
                                enum priority priority, resolver_callback *callback, void *context)
{
    (void)priority;
    struct resolution *resolution = NEW(struct resolution);
    *resolution = (struct resolution){.type = type, .callback = callback, .context = context};
    name_copy(resolution->name, name);
    TAILQ_INSERT_TAIL(&resolver->waiting, resolution, among_waiting);
    return resolution;
}

void resolver_cancel(struct resolution *resolution)
{
    if (resolution != NULL) {
        TAILQ_REMOVE(&only.waiting, resolution, among_waiting);
        free(resolution);
    }
}

bool resolver_peek(uint8_t *name, uint16_t *type)
{
    const struct resolution *first = TAILQ_FIRST(&only.waiting);
    if (first != NULL) {
        name_copy(name, first->name);
        *type = first->type;
    }
    return first != NULL;
}

void resolver_reply(struct bytes reply)
{
    struct resolution first = *TAILQ_FIRST(&only.waiting);
    resolver_cancel(TAILQ_FIRST(&only.waiting));
    first.callback(first.context, reply, NULL);
    stage_settle();
}
