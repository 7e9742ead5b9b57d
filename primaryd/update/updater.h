/* Takes UPDATE requests (RFC 2136) through the commit path, and answers each once it is on disk.
 *
 * Requests that arrive together share a sync. Those of one peer and zone also share a commit, and
 * with it the serial step, the SOA's signature and the delta. Each is still judged by itself, and
 * gets the answer that it would have got alone. */
#pragma once

#include "commit/commit.h"
#include "peers/peers.h"

/* Call it before the service starts answering. */
struct updater *updater_start(struct committer *committer, struct peers *peers,
                              struct handoff *handoff);

/* Call it after the last sync, and before the service closes. Accepts NULL. */
void updater_stop(struct updater *updater);
