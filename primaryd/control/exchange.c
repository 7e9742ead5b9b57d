#include "exchange.h"

#include <stdlib.h>

#include "zonecast/link/control.h"

enum {
    /* ZeroMQ's one thread encrypts a message whole, while the fleet's and all others wait. */
    REPLY_PIECE_SIZE = 1 << 20
};

struct progress_note {
    struct letter letter;
    struct route route;
    const char *step;
    int percent;
};

/* The socket belongs to the main thread, and the change may be on another. */
static void post_progress(void *argument, const char *step, int percent)
{
    const struct exchange *exchange = argument;
    struct progress_note *note = NEW(struct progress_note);
    *note = (struct progress_note){.route = exchange->route, .step = step, .percent = percent};
    mailbox_post(exchange->control->progress, &note->letter);
}

void exchange_send_progress(void *control, struct letter *letter)
{
    struct progress_note *note = (struct progress_note *)letter;
    json_t *object = json_pack("{si ss}", "version", CONTROL_VERSION, "step", note->step);
    if (note->percent != METER_UNKNOWN) {
        json_object_set_new(object, "percent", json_integer(note->percent));
    }
    control_send(((struct control *)control)->socket, &note->route, object, bytes_of(NULL, 0));
    json_decref(object);
    free(note);
}

void exchange_drop_progress(void *control, struct letter *letter)
{
    (void)control;
    free(letter);
}

struct exchange *exchange_new(struct control *control, const struct route *route, json_t *arguments)
{
    struct exchange *exchange = NEW(struct exchange);
    struct call *call = &exchange->call;
    exchange->control = control;
    exchange->route = *route;
    exchange->meter = (struct meter){.report = post_progress, .context = exchange};
    exchange->takes_pieces = json_get_bool(arguments, "pieces");
    call->context = &control->commands;
    call->parts = &control->commands.parts;
    call->author = call->admin.name;
    call->arguments = json_incref(arguments);
    call->meter = json_get_bool(arguments, "progress") ? &exchange->meter : NULL;
    call->result = json_object();
    return exchange;
}

void exchange_free(struct exchange *exchange)
{
    call_release(&exchange->call);
    buffer_free(&exchange->changeset);
    buffer_free(&exchange->reply);
    free(exchange);
}

void exchange_encode(struct exchange *exchange, enum status status)
{
    struct call *call = &exchange->call;
    problems_note_cuts(&call->problems);
    json_t *reply =
        json_pack("{si sb so so}", "version", CONTROL_VERSION, "ok", status == STATUS_OK, "result",
                  call->result, "problems", problems_to_json(&call->problems));
    call->result = NULL;
    if (status != STATUS_OK) {
        json_set_error(reply, &call->error);
    }
    json_encode(reply, &exchange->reply);
    json_decref(reply);
}

static bool send_piece(struct exchange *exchange, const char *member, size_t at, struct bytes piece,
                       struct shared_buffer *shared)
{
    json_t *object = json_pack("{si sI}", "version", CONTROL_VERSION, member, (json_int_t)at);
    struct buffer head = {0};
    json_encode(object, &head);
    json_decref(object);
    bool sent = link_send_shared(exchange->control->socket, &exchange->route, buffer_view(&head),
                                 piece, shared);
    buffer_free(&head);
    return sent;
}

/* Returns how many bytes were sent, which is none of a small whole. */
static size_t send_ahead(struct exchange *exchange, const char *member, struct bytes whole,
                         struct shared_buffer *shared)
{
    size_t size = MAX(REPLY_PIECE_SIZE, whole.size / (LINK_QUEUE_LENGTH / 4));
    size_t at = 0;
    while (exchange->takes_pieces && whole.size > size && at < whole.size) {
        struct bytes piece = bytes_of(whole.data + at, MIN(size, whole.size - at));
        if (!send_piece(exchange, member, at, piece, shared)) {
            break;
        }
        at += piece.size;
    }
    return at;
}

/* Leaves a stand-in as the reply's text, if that has gone ahead. */
static void send_text_ahead(struct exchange *exchange)
{
    struct bytes text = buffer_view(&exchange->reply);
    struct shared_buffer *shared = shared_buffer_take(&exchange->reply);
    if (send_ahead(exchange, "text-at", text, shared) == text.size) {
        buffer_printf(&exchange->reply, "{\"version\":%d,\"text-ahead\":true}", CONTROL_VERSION);
    } else {
        buffer_append(&exchange->reply, text);
    }
    shared_buffer_release(shared);
}

void exchange_answer(struct exchange *exchange, enum status status)
{
    struct call *call = &exchange->call;
    if (exchange->reply.size == 0) {
        exchange_encode(exchange, status);
    }
    mailbox_flush(exchange->control->progress);
    if (exchange->takes_pieces && exchange->reply.size > REPLY_PIECE_SIZE) {
        send_text_ahead(exchange);
    }
    struct bytes records = buffer_view(&call->records);
    struct shared_buffer *shared = shared_buffer_take(&call->records);
    records = bytes_skip(records, send_ahead(exchange, "piece-at", records, shared));
    link_send_shared(exchange->control->socket, &exchange->route, buffer_view(&exchange->reply),
                     records, shared);
    shared_buffer_release(shared);
    exchange_free(exchange);
}
