/* Runs long tasks beside a loop, a few at a time, so that the loop stays free. A task has a thread
 * only while it runs. All functions are for the loop's thread. */
#pragma once

#include <event2/event.h>
#include <pthread.h>
#include <stdbool.h>
#include <sys/queue.h>

struct task {
    /* On the task's thread. It should end soon after `cancelled` is set. */
    void (*run)(struct task *task);
    /* On the loop, afterwards. It may free the task. One that is cancelled may not have run. */
    void (*finish)(struct task *task);
    void *context;
    _Atomic bool cancelled;

    /* For the workers. */
    struct workers *workers;
    struct event *ended;
    pthread_t thread;
    bool has_thread;
    TAILQ_ENTRY(task) link;
};

struct workers *workers_new(struct event_base *loop, unsigned most_at_once);

/* Starts the task, or queues it. Never calls `finish` before it returns. */
void workers_add(struct workers *workers, struct task *task);

/* Cancels every task, waits for it, and calls its `finish`, which must add none. Accepts NULL. */
void workers_free(struct workers *workers);
