#include "zonecast/base/mailbox.h"

#include <pthread.h>

#include "zonecast/base/loop.h"
#include "zonecast/base/memory.h"

STAILQ_HEAD(letters, letter);

struct mailbox {
    pthread_mutex_t lock;
    struct letters letters;
    struct event *arrival;
    letter_reader *read;
    void *context;
};

static void empty(struct mailbox *mailbox, letter_reader *read)
{
    struct letters taken = STAILQ_HEAD_INITIALIZER(taken);
    pthread_mutex_lock(&mailbox->lock);
    STAILQ_CONCAT(&taken, &mailbox->letters);
    pthread_mutex_unlock(&mailbox->lock);
    for (struct letter *letter = STAILQ_FIRST(&taken), *next; letter != NULL; letter = next) {
        next = STAILQ_NEXT(letter, link);
        read(mailbox->context, letter);
    }
}

static void on_arrival(evutil_socket_t fd, short events, void *argument)
{
    struct mailbox *mailbox = argument;
    (void)fd, (void)events;
    empty(mailbox, mailbox->read);
}

struct mailbox *mailbox_new(struct event_base *loop, letter_reader *read, void *context)
{
    struct mailbox *mailbox = NEW(struct mailbox);
    pthread_mutex_init(&mailbox->lock, NULL);
    STAILQ_INIT(&mailbox->letters);
    mailbox->arrival = timer_new(loop, on_arrival, mailbox);
    mailbox->read = read;
    mailbox->context = context;
    return mailbox;
}

/* A timer, unlike event_active(), waits for the loop's next turn, so a steady flow of letters
 * cannot keep the loop from its other work. */
void mailbox_post(struct mailbox *mailbox, struct letter *letter)
{
    pthread_mutex_lock(&mailbox->lock);
    bool first = STAILQ_EMPTY(&mailbox->letters);
    STAILQ_INSERT_TAIL(&mailbox->letters, letter, link);
    pthread_mutex_unlock(&mailbox->lock);
    if (first) {
        timer_start(mailbox->arrival, 0);
    }
}

void mailbox_flush(struct mailbox *mailbox)
{
    empty(mailbox, mailbox->read);
}

void mailbox_free(struct mailbox *mailbox, letter_reader *discard)
{
    if (mailbox != NULL) {
        empty(mailbox, discard);
        event_free(mailbox->arrival);
        pthread_mutex_destroy(&mailbox->lock);
        free(mailbox);
    }
}
