/* The messages between the primary and its secondaries. docs/formats.md tells how they are used.
 *
 *     frame = version:u8 kind:u8 sequence:u64 time:u64 body
 *
 * `sequence` counts the cost of the frames that the primary has sent in a session, this one
 * included. In a secondary's frame it is the last that it has dealt with. `time` is the sender's
 * steady clock in milliseconds. */
#pragma once

#include "zonecast/base/buffer.h"
#include "zonecast/base/reader.h"

#define LINK_DOMAIN "fleet"

enum {
    LINK_VERSION = 1,
    FRAME_BODY_WANTED = 128 << 10, /* Lists and deltas are cut into bodies of about this size. */
    FRAME_SIZE_UPSTREAM_MAX = 1 << 20,
    LINK_CREDIT = 4 << 20, /* How far the primary may run ahead of acknowledgements. */
};

/* What one side can do beyond the first release. HELLO and WELCOME carry them, and a side that
 * names none has none. */
enum capability {
    CAPABILITY_STAGING = 1 << 0, /* Staged changes, and whole zones that resume. */
    CAPABILITIES_OWN = CAPABILITY_STAGING,
};

enum {
    STAGES_HELD_MAX = 16 /* That a secondary has open. */
};

/* A `stage` in a frame is id:u64 slices:u32 ready:u8, and tells how far a secondary has got with a
 * staged change. A `partial` is empty, or zone digest nodes:u64 for a half-received whole zone. */
enum frame_kind {
    /* From a secondary. */
    FRAME_HELLO = 1,     /* position credit:u32 capabilities:u32 partial:blob stage* */
    FRAME_INVENTORY = 2, /* last:u8 settings:digest (zone digest serial:u32)* */
    FRAME_ACK = 3,       /* position stage* */
    FRAME_PING = 4,      /* position stage*. An ACK that asks for a NOTIFY. */
    FRAME_ASK = 5,       /* target*. Its leases have run out. */

    /* From the primary. */
    FRAME_RESET = 64,      /* Outside any session: say HELLO again. */
    FRAME_WELCOME = 65,    /* position follow:u8 capabilities:u32 */
    FRAME_NOTIFY = 66,     /* position */
    FRAME_DELTA = 67,      /* last:u8 bytes. A piece of the next commit. */
    FRAME_LEASES = 68,     /* lease*, as of `time` */
    FRAME_ZONE_BEGIN = 69, /* zone last-commit:u64 digest nodes:u64 size:u64 skipped:u64 */
    FRAME_ZONE_NODES = 70, /* node*, as in a delta, each with nothing before */
    FRAME_ZONE_END = 71,
    FRAME_ZONE_DROP = 72, /* zone */
    FRAME_SETTINGS = 73,  /* position (key:blob value:blob)*. Opens a resync. */
    FRAME_SYNCED = 74,    /* position. The whole-zone transfers have led there. */
    FRAME_VERIFY = 75,    /* Send the inventory as of the commits so far. */
    FRAME_STAGE = 76,     /* staged, as in a delta. Opens a staged change. */
    FRAME_SLICE = 77,     /* id:u64 index:u32 node+ */
    FRAME_UNSTAGE = 78,   /* id:u64. The change will not be committed. */
};

struct frame {
    uint8_t version;
    enum frame_kind kind;
    uint64_t sequence;
    int64_t time;
    struct bytes body; /* Borrowed. */
};

/* What a frame uses up of the credit. The floor bounds the number of frames in flight. */
uint64_t frame_cost(struct bytes body);

/* Replaces `out` with a frame of this version. */
void frame_write(enum frame_kind kind, uint64_t sequence, int64_t time, struct bytes body,
                 struct buffer *out);

/* Refuses a frame of another version, and says so. */
enum status frame_read(struct bytes wire, struct frame *out, struct error *error);
