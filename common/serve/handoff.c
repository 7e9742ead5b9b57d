#include "handoff_post.h"

#include "zonecast/base/mailbox.h"

enum {
    REPORTS_PENDING_MAX = 1 << 16
};

struct handoff {
    struct mailbox *updates, *reports;
    _Atomic size_t update_count, report_count;
    update_handler *handle_update;
    transfer_handler *handle_report;
    void *update_context, *report_context;
    struct counters counters;
};

struct posted_update {
    struct letter letter;
    struct update_request shown; /* What the handler sees. */
    struct handoff *handoff;
    const struct server_config *config;
    struct return_path *path;
    struct kept_request kept;
};

struct posted_report {
    struct letter letter;
    struct transfer_report shown;
    char *peer, *failure;
    uint8_t zone[NAME_CAPACITY];
};

static bool reserve(_Atomic size_t *count, size_t limit)
{
    if (atomic_fetch_add(count, 1) < limit) {
        return true;
    }
    atomic_fetch_sub(count, 1);
    return false;
}

static void end_update(struct posted_update *update, struct bytes reply)
{
    update->handoff->update_count--;
    update->path->send(update->path, reply);
    buffer_free(&update->kept.wire);
    free(update);
}

static void read_update(void *context, struct letter *letter)
{
    struct handoff *handoff = context;
    counters_add(&handoff->counters, COUNTER_UPDATES, 1);
    handoff->handle_update(handoff->update_context, &((struct posted_update *)letter)->shown);
}

static void discard_update(void *context, struct letter *letter)
{
    (void)context;
    end_update((struct posted_update *)letter, bytes_of(NULL, 0));
}

void handoff_take_updates(struct handoff *handoff, struct event_base *loop, update_handler *handle,
                          void *context)
{
    handoff->handle_update = handle;
    handoff->update_context = context;
    handoff->updates = mailbox_new(loop, read_update, handoff);
}

bool handoff_takes_updates(const struct handoff *handoff)
{
    return handoff != NULL && handoff->updates != NULL;
}

bool handoff_reserve_update(struct handoff *handoff)
{
    return reserve(&handoff->update_count, UPDATES_PENDING_MAX);
}

void handoff_post_update(struct handoff *handoff, const struct server_config *config,
                         const struct request *request, struct return_path *path)
{
    struct posted_update *update = NEW(struct posted_update);
    update->handoff = handoff;
    update->config = config;
    update->path = path;
    request_keep(request, &update->kept);
    const struct request *kept = &update->kept.request;
    update->shown = (struct update_request){kept->client, request_sender(kept).key, &kept->query};
    mailbox_post(handoff->updates, &update->letter);
}

void handoff_answer(struct update_request *request, enum rcode rcode, const char *reason)
{
    struct posted_update *update =
        (void *)((char *)request - offsetof(struct posted_update, shown));
    uint8_t memory[UDP_SIZE_MAX]; /* Enough over TCP too, since the reply holds no records. */
    struct reply reply;
    request_start_reply(update->config, &update->kept.request, memory, &reply);
    reply.rcode = rcode;
    if (reason != NULL) {
        reply_explain(&reply, rcode == RCODE_REFUSED ? EDE_PROHIBITED : EDE_OTHER, reason);
    }
    end_update(update, request_finish(&update->kept.request, &reply, &update->handoff->counters));
}

static void discard_report(void *context, struct letter *letter)
{
    struct handoff *handoff = context;
    struct posted_report *report = (struct posted_report *)letter;
    handoff->report_count--;
    free(report->peer);
    free(report->failure);
    free(report);
}

static void read_report(void *context, struct letter *letter)
{
    struct handoff *handoff = context;
    handoff->handle_report(handoff->report_context, &((struct posted_report *)letter)->shown);
    discard_report(handoff, letter);
}

void handoff_take_reports(struct handoff *handoff, struct event_base *loop,
                          transfer_handler *handle, void *context)
{
    handoff->handle_report = handle;
    handoff->report_context = context;
    handoff->reports = mailbox_new(loop, read_report, handoff);
}

void handoff_post_report(struct handoff *handoff, const struct transfer_report *report)
{
    if (handoff == NULL || handoff->reports == NULL ||
        !reserve(&handoff->report_count, REPORTS_PENDING_MAX)) {
        return;
    }
    struct posted_report *copy = NEW(struct posted_report);
    copy->peer = mem_string(report->peer);
    copy->failure = report->failure != NULL ? mem_string(report->failure) : NULL;
    name_copy(copy->zone, report->zone);
    copy->shown = (struct transfer_report){copy->peer, report->client, copy->zone, report->serial,
                                           copy->failure};
    mailbox_post(handoff->reports, &copy->letter);
}

const struct counters *handoff_counters(const struct handoff *handoff)
{
    return &handoff->counters;
}

struct handoff *handoff_new(void)
{
    return NEW(struct handoff);
}

void handoff_free(struct handoff *handoff)
{
    mailbox_free(handoff->updates, discard_update);
    mailbox_free(handoff->reports, discard_report);
    free(handoff);
}
