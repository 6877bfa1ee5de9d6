/*
 * What waited in a socket or a port while the process was stopped, or the machine slept. When it
 * came is unknown, so it counts as having come when the absence began: see frame.waited.
 */
#pragma once

#include "backend/loop/loop.h"

struct link;

/* Of one connection. A zeroed one is empty. */
struct backlog {
	int64_t since;	 /* loop time from which the latest input may have waited, or 0 */
	size_t bytes;	 /* read since then */
	int64_t doubted; /* loop time at which the connection was given up, or 0 */
	struct timer renewal;
};

/* Call it for all input, as it is read. It may give the connection up, on a later turn. */
void backlog_note(struct link *link, size_t length);
/* ms for which the latest input may have waited; 0 if it was read as it came. */
int64_t backlog_waited(const struct link *link);
void backlog_reset(struct link *link);
