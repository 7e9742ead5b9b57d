/* What the files of a session share. */
#pragma once

#include "session.h"

/* session.c */

/* Ends the session if the frame cannot be queued. */
void session_send(struct session *session, enum frame_kind kind, struct bytes body);

/* A WELCOME or a NOTIFY. */
void session_send_head(struct session *session, enum frame_kind kind);

/* Makes the secondary say HELLO again. */
void session_break_off(struct session *session, const char *reason);

/* Ends the session if the snapshot could not be written or read. */
bool session_snapshot_holds(struct session *session);

/* feed.c */

/* Whether less than `bytes` are on their way. */
bool session_is_within(const struct session *session, uint64_t bytes);

/* How much may be on its way: what the link carries in half a second, within bounds. More would
 * only lengthen the queue in front of the next lease or edit. */
uint64_t session_window(const struct session *session);

void session_note_acknowledged(struct session *session, uint64_t sequence);

/* feed_leases.c */

void feed_leases(struct session *session);

/* Answers the body of an ASK. */
void feed_asked_leases(struct session *session, struct reader *in);

/* Has every lease sent again. */
void feed_leases_anew(struct session *session);

/* feed_stages.c */

/* Takes the list that ends a HELLO, given the stream of the session before. */
void stages_read_hello(struct session *session, struct reader *in, const struct stream *earlier);

/* Takes the list that ends an ACK or a PING. */
void stages_read_progress(struct session *session, struct reader *in);

/* Sends the open stages to a secondary that has been sent every commit. */
void feed_stages(struct session *session);

/* Returns whether the delta may be sent. If it commits a staged change that the secondary has not
 * built, this sends that instead, or starts a resync. */
bool feed_stage_of(struct session *session, struct txn *txn, struct bytes delta);
