#include "alias_writer.h"

#include <stdlib.h>

#include "zonecast/base/loop.h"

struct alias_writer {
    struct committer *committer;
    struct aliases *aliases;
    struct event *turn;
    struct pace pace;
};

static void write_owners(struct alias_writer *self)
{
    struct error error;
    struct draft *draft = commit_open(self->committer, CAUSE_ALIAS, "");
    draft->checked = true; /* Only derived sets change. */
    aliases_write_owners(self->aliases, draft, commit_locks(self->committer));
    if (commit_submit(self->committer, draft, &error) != STATUS_OK) {
        aliases_note_refusal(self->aliases, &error);
    }
    draft_free(draft);
    batch_flush(commit_batch(self->committer));
}

/* The chases have a sync of their own, which is empty if no target has moved. So a lease is renewed
 * whatever becomes of the owners of another. */
void alias_writer_run(struct alias_writer *self)
{
    struct batch *batch = commit_batch(self->committer);
    batch_flush(batch);
    bool more = aliases_chase(self->aliases);
    batch_flush(batch);
    enum alias_backlog backlog = aliases_backlog(self->aliases);
    if (backlog == BACKLOG_URGENT ||
        (backlog == BACKLOG_BULK && commit_keep_pace(self->committer, &self->pace, self->turn))) {
        write_owners(self);
        more |= aliases_backlog(self->aliases) != BACKLOG_NONE;
    }
    if (more) {
        timer_start(self->turn, 0);
    }
}

static void on_turn(evutil_socket_t fd, short events, void *self)
{
    (void)fd, (void)events;
    alias_writer_run(self);
}

struct alias_writer *alias_writer_start(struct committer *committer, struct aliases *aliases)
{
    struct alias_writer *self = NEW(struct alias_writer);
    *self = (struct alias_writer){committer, aliases};
    self->turn = timer_new(batch_loop(commit_batch(committer)), on_turn, self);
    aliases_set_turn(aliases, self->turn);
    while (aliases_backlog(aliases) != BACKLOG_NONE) {
        write_owners(self);
    }
    return self;
}

void alias_writer_stop(struct alias_writer *self)
{
    if (self != NULL) {
        aliases_set_turn(self->aliases, NULL);
        event_free(self->turn);
        free(self);
    }
}
