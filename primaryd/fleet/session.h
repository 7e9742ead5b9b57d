/* The primary's end of the link to one secondary.
 *
 * Nothing is queued for a secondary beyond its credit. A session only remembers how far it has got
 * in the journal and in the leases, so a slow one costs no memory and delays no other. */
#pragma once

#include "commit/commit.h"
#include "comparison.h"
#include "snapshot.h"
#include "zonecast/base/log.h"
#include "zonecast/link/socket.h"

/* A point in what the primary serves: a commit, and the leases granted so far. */
struct milestone {
    uint64_t commit, lease_stamp;
};

enum session_phase {
    SESSION_NONE,
    SESSION_INVENTORY,  /* Waiting to hear which zones the secondary has. */
    SESSION_RECOVERING, /* Waiting for the sync that moves serials past the secondary's. */
    SESSION_SPOOLING,
    SESSION_SNAPSHOT,
    SESSION_FOLLOWING,
};

struct session {
    struct committer *committer;
    struct batch *batch;
    struct link_socket *socket;
    const char *name; /* Of the secondary. Borrowed. */

    /* What outlasts a connection. */
    int64_t heard;            /* On the steady clock. 0 if never. */
    struct position position; /* As the secondary last reported it. */
    struct milestone served;
    bool incompatible;  /* Its last frame could not be read. */
    bool must_resync;   /* Its position is not to be believed. */
    bool serials_known; /* It holds no serial that this primary has forgotten. */
    uint32_t capabilities;
    /* A staged change that the secondary has lost, as on a full disk. It is not waited for, and is
     * sent again only once it has been committed. */
    uint64_t lost_stage;
    struct comparison comparison;
    struct log_limit log_limit, failures;

    /* Runs of deltas keep to a pace. `pace` is when the last would have gone out at that pace. */
    int64_t pace;
    struct event *resume; /* Made when it is first needed, and pending while deltas are held. */

    enum session_phase phase;
    struct stream {
        struct route route;
        uint64_t credit, sent, acknowledged;
        uint64_t content_sent;    /* Leaves out the last NOTIFYs, which call for no ACK. */
        struct milestone reached; /* By what has been sent in full. */
        size_t delta_offset;      /* How much of the next commit has been sent. */

        /* Leases go out as they are granted. One whose addresses the secondary has yet to be sent
         * is passed over, and then `reached` stays before it until that commit has gone out. */
        uint64_t leases_seen, lease_awaits_commit;

        /* What the link has carried lately, from which the window follows. */
        int64_t measured_since;
        uint64_t acknowledged_then, carried;

        struct sent_stage {
            uint64_t id;
            uint32_t slices;
            bool ready;
        } stages[STAGES_HELD_MAX]; /* The staged changes that the secondary holds. */
        size_t stage_count;

        /* The secondary will serve `probe` once it acknowledges `probe_sequence`. */
        struct milestone probe;
        uint64_t probe_sequence;
    } stream;
    struct snapshot snapshot;
};

/* Takes a message from the secondary. */
void session_receive(struct session *session, const struct route *route, struct bytes message);

/* Sends the secondary what it lacks, as far as its credit goes. */
void session_feed(struct session *session);

/* Whether the link has room for more bulk work. */
bool session_keeps_up(const struct session *session);

/* Whether the secondary is in touch, and has yet to build a staged change that it can take. */
bool session_lacks_stage(const struct session *session, uint64_t id);

bool session_has_spoken_lately(const struct session *session);

/* Tells the secondary of the head. */
void session_notify(struct session *session);

/* Goes on with whatever waited for a sync. */
void session_synced(struct session *session, bool succeeded);

/* Forgets the connection. */
void session_end(struct session *session);

void session_free(struct session *session);
