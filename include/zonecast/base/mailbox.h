/* Passes letters from any thread to the thread of one loop, in order. */
#pragma once

#include <event2/event.h>
#include <sys/queue.h>

/* The first member of whatever is posted. */
struct letter {
    STAILQ_ENTRY(letter) link;
};

/* Takes over the letter. */
typedef void letter_reader(void *context, struct letter *letter);

struct mailbox *mailbox_new(struct event_base *loop, letter_reader *read, void *context);

void mailbox_post(struct mailbox *mailbox, struct letter *letter);

/* Reads the letters that wait, without waiting for the loop. */
void mailbox_flush(struct mailbox *mailbox);

/* Passes each unread letter to `discard`. Nobody may be posting. Accepts NULL. */
void mailbox_free(struct mailbox *mailbox, letter_reader *discard);
