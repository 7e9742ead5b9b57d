/* Decides what a request gets, whichever transport brought it. There is no socket here, and unless
 * the request is signed or denied, no lock and no allocation. */
#pragma once

#include "zonecast/answer/lookup.h"
#include "zonecast/base/log.h"
#include "zonecast/serve/cookie.h"
#include "zonecast/serve/counters.h"
#include "zonecast/serve/handoff.h"
#include "zonecast/serve/server_config.h"

struct request {
    union address client;
    bool stream; /* It came over TCP. */
    bool has_tsig, has_expire;
    enum query_form form;
    enum cookie_state cookie_state;
    struct search search;
    struct query query;

    /* Each is set only if a member above says so. */
    uint8_t cookie[COOKIE_SIZE]; /* For the reply. */
    uint32_t expire;
    struct tsig tsig;
};

/* What all the requests of a batch are answered from. */
struct responder {
    const struct server_config *config;
    const struct view *view;
    int64_t now;               /* On the steady clock. */
    int64_t wall;              /* In seconds since 1970. */
    struct handoff *handoff;   /* Or NULL. */
    struct log_limit *denials; /* Or NULL, to log none. */
};

enum disposition {
    DISPOSITION_SILENCE,
    DISPOSITION_REPLY,
    DISPOSITION_TRANSFER, /* A permitted transfer of the query's zone. Only over TCP. */
    DISPOSITION_UPDATE,   /* A permitted update, for the main thread. */
};

/* Parses a request whose client and transport are set, checks its cookie and signature, and starts
 * its lookup. Borrows `wire`. */
void request_read(const struct responder *responder, struct bytes wire, struct request *request);

/* Builds the reply, which then needs request_finish(). `memory` has room for UDP_SIZE_MAX bytes, or
 * over TCP for MESSAGE_SIZE_MAX. */
enum disposition request_answer(const struct responder *responder, const struct request *request,
                                uint8_t *memory, struct reply *reply);

/* Starts an empty reply in such memory, with the options and the room that the request calls for.
 */
void request_start_reply(const struct server_config *config, const struct request *request,
                         uint8_t *memory, struct reply *reply);

/* Counts the reply, signs it if the request was signed, and returns the message. */
struct bytes request_finish(struct request *request, struct reply *reply,
                            struct counters *counters);

/* Counts what the request asks for, whatever becomes of it. */
static inline void request_count(const struct request *request, struct counters *counters)
{
    if (request->form == QUERY_IGNORED) {
        counters_add(counters, COUNTER_IGNORED, 1);
    } else if (request->query.question.size > 0 && query_opcode(&request->query) == OPCODE_QUERY) {
        counters_add(counters, counter_of_type(request->query.qtype), 1);
    }
}

/* Borrows from the request. */
struct sender request_sender(const struct request *request);

/* Logs, now and then, that the sender was denied an `action` on the query's name. */
void request_log_denial(const struct responder *responder, const struct request *request,
                        const char *action, const char *cause);

/* A copy of a request that can outlast its batch. It has no search. */
struct kept_request {
    struct request request;
    struct buffer wire; /* To be freed. */
};

void request_keep(const struct request *request, struct kept_request *out);
