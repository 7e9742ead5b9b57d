/* One question that a lookup repeats, and how it went last. */
#pragma once

#include "finding.h"
#include "resolver/resolver.h"

struct lookup;

struct question {
    struct lookup *lookup;
    uint16_t type;
    struct resolution *in_flight;

    bool arrived;          /* A reply or a failure waits to be taken up. */
    struct finding answer; /* That reply, or FINDING_NONE. */
    int64_t ended_at;
    unsigned failures; /* In a row. */
    char *failure;     /* The reason for the last, while there are any. */

    /* The lookup's `demand` when this was last asked, and when what was last taken up was. */
    unsigned asked_for, met;

    /* A resolver that cannot reach our own zones fails on a chain that returns to them. The
     * question for ANAME then walks the chain itself, by asking for one CNAME after another. */
    struct cname_walk *walk;
    bool walks_first; /* As long as that is what succeeds. */
};

static inline bool question_is_open(const struct question *question)
{
    return question->in_flight != NULL || question->arrived;
}

/* Asks, unless the question is open. Its end is reported to lookup_take_reply(). */
void question_ask(struct question *question, struct lookup *lookup, uint16_t type);

/* Cancels the question, and leaves it zeroed. */
void question_clear(struct question *question);
