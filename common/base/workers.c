#include "zonecast/base/workers.h"

#include <stdlib.h>

#include "zonecast/base/loop.h"
#include "zonecast/base/memory.h"

TAILQ_HEAD(tasks, task);

struct workers {
    struct event_base *loop;
    unsigned vacancies;
    struct tasks queued, running;
};

struct workers *workers_new(struct event_base *loop, unsigned most_at_once)
{
    struct workers *workers = NEW(struct workers);
    *workers = (struct workers){.loop = loop, .vacancies = most_at_once};
    TAILQ_INIT(&workers->queued);
    TAILQ_INIT(&workers->running);
    return workers;
}

static void *run(void *argument)
{
    struct task *task = argument;
    task->run(task);
    event_active(task->ended, EV_TIMEOUT, 0);
    return NULL;
}

static void start_queued(struct workers *workers)
{
    for (struct task *task; workers->vacancies > 0 && (task = TAILQ_FIRST(&workers->queued));) {
        TAILQ_REMOVE(&workers->queued, task, link);
        TAILQ_INSERT_TAIL(&workers->running, task, link);
        workers->vacancies--;
        task->has_thread = pthread_create(&task->thread, NULL, run, task) == 0;
        if (!task->has_thread) {
            run(task); /* Holding up the loop is better than never answering. */
        }
    }
}

static void finish(struct tasks *list, struct task *task)
{
    if (task->has_thread) {
        pthread_join(task->thread, NULL);
    }
    event_free(task->ended);
    TAILQ_REMOVE(list, task, link);
    task->finish(task);
}

static void on_ended(evutil_socket_t fd, short events, void *argument)
{
    struct task *task = argument;
    struct workers *workers = task->workers;
    (void)fd, (void)events;
    finish(&workers->running, task);
    workers->vacancies++;
    start_queued(workers);
}

void workers_add(struct workers *workers, struct task *task)
{
    task->workers = workers;
    task->has_thread = false;
    task->ended = timer_new(workers->loop, on_ended, task);
    TAILQ_INSERT_TAIL(&workers->queued, task, link);
    start_queued(workers);
}

void workers_free(struct workers *workers)
{
    if (workers == NULL) {
        return;
    }
    TAILQ_CONCAT(&workers->running, &workers->queued, link);
    struct task *task;
    TAILQ_FOREACH(task, &workers->running, link)
    {
        task->cancelled = true;
    }
    while ((task = TAILQ_FIRST(&workers->running)) != NULL) {
        finish(&workers->running, task);
    }
    free(workers);
}
