#include "udp.h"

#include <pthread.h>
#include <unistd.h>

#include "handoff_post.h"
#include "zonecast/base/cpu.h"
#include "zonecast/serve/listener.h"
#include "zonecast/serve/rate_limit.h"

enum {
    BATCH_SIZE = 64,
    CONTROL_SIZE = CMSG_SPACE(sizeof(struct in6_pktinfo)),
};

/* One query of a batch. */
struct slot {
    struct iovec in, out;
    _Alignas(struct cmsghdr) uint8_t control[CONTROL_SIZE];
    struct request request;
};

struct worker {
    struct site *site;
    int fd;
    bool any_address; /* The socket has many addresses, so each query tells which it came to. */
    bool running;
    _Atomic bool stopping;
    pthread_t thread;
    struct worker *next;
    struct rate_limiter limiter;
    struct counters counters;
    struct mmsghdr received[BATCH_SIZE], replies[BATCH_SIZE];
    struct slot slots[BATCH_SIZE];
    /* A whole number of pages apart, the queries would compete for the same few cache lines. */
    _Alignas(max_align_t) uint8_t queries[BATCH_SIZE][UDP_SIZE_MAX + CACHE_LINE];
    uint8_t output[BATCH_SIZE * UDP_SIZE_MAX]; /* The replies, one straight after the other. */
};

struct udp {
    struct site *site;
    struct worker *workers;
};

/* The way back for a reply that the main thread sends. */
struct datagram_path {
    struct return_path path;
    int fd;
    struct msghdr header;
    union address client;
    _Alignas(struct cmsghdr) uint8_t control[CONTROL_SIZE];
};

static void prepare_slot(struct worker *worker, size_t i)
{
    struct slot *slot = &worker->slots[i];
    slot->in = (struct iovec){worker->queries[i], UDP_SIZE_MAX};
    worker->received[i].msg_hdr = (struct msghdr){
        .msg_name = &slot->request.client,
        .msg_namelen = sizeof slot->request.client,
        .msg_iov = &slot->in,
        .msg_iovlen = 1,
        .msg_control = worker->any_address ? slot->control : NULL,
        .msg_controllen = worker->any_address ? sizeof slot->control : 0,
    };
}

/* Turns "came to this address" into "leaves from it", by whichever interface the routes choose. */
static void answer_from_destination(struct msghdr *header)
{
    struct cmsghdr *control = CMSG_FIRSTHDR(header);
    if (control != NULL && control->cmsg_level == IPPROTO_IP) {
        struct in_pktinfo *info = (void *)CMSG_DATA(control);
        info->ipi_ifindex = 0;
    } else if (control != NULL) {
        struct in6_pktinfo *info = (void *)CMSG_DATA(control);
        info->ipi6_ifindex = IN6_IS_ADDR_LINKLOCAL(&info->ipi6_addr) ? info->ipi6_ifindex : 0;
    }
}

static void send_later(struct return_path *path, struct bytes reply)
{
    struct datagram_path *self = (struct datagram_path *)path;
    self->header.msg_iov = &(struct iovec){(void *)reply.data, reply.size};
    if (reply.size > 0) {
        sendmsg(self->fd, &self->header, MSG_DONTWAIT);
    }
    free(self);
}

static struct return_path *return_path_of(const struct worker *worker, size_t i)
{
    struct datagram_path *self = NEW(struct datagram_path);
    self->path.send = send_later;
    self->fd = worker->fd;
    self->client = worker->slots[i].request.client;
    memcpy(self->control, worker->slots[i].control, sizeof self->control);
    self->header = worker->received[i].msg_hdr;
    self->header.msg_name = &self->client;
    self->header.msg_control = worker->any_address ? self->control : NULL;
    answer_from_destination(&self->header);
    return &self->path;
}

static bool passes_rate_limit(struct worker *worker, const struct responder *responder,
                              const struct request *request, struct reply *reply)
{
    enum rate_verdict verdict = rate_limit_reply(&worker->limiter, responder, request, reply);
    if (verdict != RATE_PASS) {
        counters_add(&worker->counters,
                     verdict == RATE_SLIP ? COUNTER_RATE_SLIPPED : COUNTER_RATE_DROPPED, 1);
    }
    return verdict != RATE_DROP;
}

/* Returns the size of the reply that it wrote to `memory`, or 0. */
static size_t answer_slot(struct worker *worker, const struct responder *responder, size_t i,
                          uint8_t *memory)
{
    struct request *request = &worker->slots[i].request;
    struct reply reply;
    request_count(request, &worker->counters);
    enum disposition disposition = request_answer(responder, request, memory, &reply);
    if (disposition == DISPOSITION_REPLY &&
        (responder->config->rate_limit.per_second == 0 ||
         passes_rate_limit(worker, responder, request, &reply))) {
        return request_finish(request, &reply, &worker->counters).size;
    }
    if (disposition == DISPOSITION_UPDATE) {
        handoff_post_update(responder->handoff, responder->config, request,
                            return_path_of(worker, i));
    }
    return 0;
}

/* Each pass asks for the memory that the next one needs. Returns the number of replies. */
static size_t answer_batch(struct worker *worker, size_t count)
{
    struct responder responder = site_responder(worker->site);
    counters_add(&worker->counters, COUNTER_UDP_REQUESTS, (int64_t)count);
    for (size_t i = 0; i < count; i++) {
        struct slot *slot = &worker->slots[i];
        request_read(&responder, bytes_of(worker->queries[i], worker->received[i].msg_len),
                     &slot->request);
    }
    for (bool more = true; more;) {
        more = false;
        for (size_t i = 0; i < count; i++) {
            more |= search_step(&worker->slots[i].request.search);
        }
    }

    size_t replies = 0;
    uint8_t *memory = worker->output;
    for (size_t i = 0; i < count; i++) {
        struct slot *slot = &worker->slots[i];
        slot->out = (struct iovec){memory, answer_slot(worker, &responder, i, memory)};
        memory += slot->out.iov_len;
        if (slot->out.iov_len > 0) {
            struct msghdr *header = &worker->replies[replies++].msg_hdr;
            *header = worker->received[i].msg_hdr;
            header->msg_iov = &slot->out;
            answer_from_destination(header);
        }
        prepare_slot(worker, i);
    }
    return replies;
}

/* A reply that cannot be sent is dropped, and does not take the rest with it. */
static void send_batch(struct worker *worker, size_t count)
{
    for (size_t done = 0; done < count;) {
        int sent =
            sendmmsg(worker->fd, worker->replies + done, (unsigned)(count - done), MSG_DONTWAIT);
        done += (size_t)MAX(sent, 1);
    }
}

static void *work(void *argument)
{
    struct worker *worker = argument;
    rcu_thread_start();
    for (size_t i = 0; i < BATCH_SIZE; i++) {
        prepare_slot(worker, i);
    }
    while (!worker->stopping) {
        int count = recvmmsg(worker->fd, worker->received, BATCH_SIZE, MSG_WAITFORONE, NULL);
        if (count > 0 && !worker->stopping) {
            rcu_enter();
            size_t replies = answer_batch(worker, (size_t)count);
            rcu_leave();
            send_batch(worker, replies);
        }
    }
    rcu_thread_stop();
    return NULL;
}

struct udp *udp_new(struct site *site)
{
    struct udp *udp = NEW(struct udp);
    udp->site = site;
    return udp;
}

enum status udp_bind(struct udp *udp, struct error *error)
{
    const struct server_config *config = udp->site->config;
    const union address *addresses = config->listen.items;
    for (size_t i = 0; i < config->listen.count * config->workers; i++) {
        const union address *address = &addresses[i / config->workers];
        int fd;
        if (listener_open(address, SOCK_DGRAM, &fd, error) != STATUS_OK) {
            return STATUS_FAILED;
        }
        struct worker *worker = NEW(struct worker);
        worker->site = udp->site;
        worker->fd = fd;
        worker->any_address = address_is_any(address);
        worker->limiter = (struct rate_limiter){udp->site->rates, (uint64_t)i << 48};
        worker->next = udp->workers;
        udp->workers = worker;
    }
    return STATUS_OK;
}

enum status udp_start(struct udp *udp, struct error *error)
{
    for (struct worker *worker = udp->workers; worker != NULL; worker = worker->next) {
        int result = pthread_create(&worker->thread, NULL, work, worker);
        if (result != 0) {
            return fail_thread(error, "a UDP worker", result);
        }
        pthread_setname_np(worker->thread, "udp");
        worker->running = true;
    }
    return STATUS_OK;
}

void udp_count(const struct udp *udp, struct totals *totals)
{
    for (const struct worker *worker = udp->workers; worker != NULL; worker = worker->next) {
        totals_add(totals, &worker->counters);
    }
}

void udp_stop(struct udp *udp)
{
    for (struct worker *worker = udp->workers; worker != NULL; worker = worker->next) {
        if (worker->running) {
            worker->stopping = true;
            shutdown(worker->fd, SHUT_RD); /* Fails with ENOTCONN, but ends the worker's wait. */
            pthread_join(worker->thread, NULL);
        }
    }
}

void udp_free(struct udp *udp)
{
    while (udp->workers != NULL) {
        struct worker *worker = udp->workers;
        udp->workers = worker->next;
        close(worker->fd);
        free(worker);
    }
    free(udp);
}
