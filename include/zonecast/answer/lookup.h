/* Answers an ordinary query of class IN from a view. It has no socket, reads no clock, takes no
 * lock and allocates nothing. */
#pragma once

#include "zonecast/answer/reply.h"
#include "zonecast/answer/search.h"

/* Fills in the reply to its query, from a search for its name that has taken any number of steps.
 * `now` is on the steady clock, and `stream` tells that the reply goes over TCP. */
void lookup_answer(const struct view *view, const struct search *search, int64_t now, bool stream,
                   struct reply *reply);
