#include "repeatable.h"

#include <event2/event.h>
#include <pthread.h>
#include <semaphore.h>
#include <sodium.h>
#include <urcu/urcu-memb.h>

#include "fuzz.h"
#include "zonecast/base/clock.h"

__typeof__(clock_steady_ms) __wrap_clock_steady_ms, __wrap_clock_wall_ms, __wrap_clock_wall;
__typeof__(pthread_create) __wrap_pthread_create, __real_pthread_create;
__typeof__(event_add) __wrap_event_add, __real_event_add;
__typeof__(urcu_memb_call_rcu) __wrap_urcu_memb_call_rcu;
void __wrap_urcu_memb_barrier(void);

static _Atomic uint64_t draws;
static bool
    inputs_have_begun; /* The fuzzer starts its own thread, which never ends, before them. */

struct errand {
    void *(*run)(void *argument);
    void *argument;
    sem_t done;
};

static void *run_errand(void *argument)
{
    struct errand *errand = argument;
    void *result = errand->run(errand->argument);
    sem_post(&errand->done);
    return result;
}

/* Lets the thread run to its end. None that the fuzzed code starts waits for its starter. */
int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *),
                          void *argument)
{
    if (!inputs_have_begun) {
        return __real_pthread_create(thread, attributes, run, argument);
    }
    struct errand errand = {run, argument};
    sem_init(&errand.done, 0, 0);
    int result = __real_pthread_create(thread, attributes, run_errand, &errand);
    while (result == 0 && sem_wait(&errand.done) != 0) { /* The fuzzer's alarm interrupts it. */
    }
    sem_destroy(&errand.done);
    return result;
}

int64_t __wrap_clock_steady_ms(void)
{
    return INT64_C(1) << 41;
}

int64_t __wrap_clock_wall(void)
{
    return 1800000000;
}

int64_t __wrap_clock_wall_ms(void)
{
    return __wrap_clock_wall() * MS_PER_SECOND;
}

/* As the clocks stand still, only a timer without a delay falls due. */
int __wrap_event_add(struct event *event, const struct timeval *delay)
{
    static const struct timeval year = {.tv_sec = 365L * 24 * 3600};
    return __real_event_add(event, delay != NULL && evutil_timerisset(delay) ? &year : delay);
}

struct deferred {
    struct rcu_head *head;
    void (*release)(struct rcu_head *head);
};

static struct deferred *deferred;
static size_t deferred_count;

/* Garbage waits for a barrier or the end of the input, instead of going to liburcu's thread. */
void __wrap_urcu_memb_call_rcu(struct rcu_head *head, void (*release)(struct rcu_head *head))
{
    APPEND(deferred, deferred_count) = (struct deferred){head, release};
}

void __wrap_urcu_memb_barrier(void)
{
    for (size_t i = 0; i < deferred_count; i++) {
        deferred[i].release(deferred[i].head);
    }
    free(deferred);
    deferred = NULL;
    deferred_count = 0;
}

static void draw_bytes(void *const out, const size_t size)
{
    uint8_t seed[randombytes_SEEDBYTES] = {0};
    store_u64(seed, draws++);
    randombytes_buf_deterministic(out, size, seed);
}

static uint32_t draw_number(void)
{
    uint8_t bytes[sizeof(uint32_t)];
    draw_bytes(bytes, sizeof bytes);
    return load_u32(bytes);
}

static const char *name(void)
{
    return "repeatable";
}

void repeatable_start(void)
{
    static randombytes_implementation counted = {name, draw_number, .buf = draw_bytes};
    expect(randombytes_set_implementation(&counted) == 0);
}

void repeatable_run(struct bytes input)
{
    inputs_have_begun = true;
    draws = UINT64_C(1) << 32; /* Past those that made the sample's keys. */
    fuzz_one(input);
    __wrap_urcu_memb_barrier();
}
