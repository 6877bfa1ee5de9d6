/* Where links lead, whatever their URLs call it: the addresses behind a name, or a serial port. */
#pragma once

#include "backend/core/site.h"

enum likeness {
	PLACES_DIFFER,
	PLACES_UNKNOWN, /* a name has no address yet */
	PLACES_ALIKE,	/* one host over two schemes, or two addresses of this machine's broker */
	PLACES_SAME,
};

/* Whether any lookup could show the two to be alike. */
bool places_may_meet(const struct link *a, const struct link *b);
/* By what has been looked up so far. An address that a name once had still counts. */
enum likeness places_compare(const struct link *a, const struct link *b);
/* Begins to look a host's name up again, unless that is under way. */
void place_refresh(struct link *link);
/* From a task: looks up whichever of the links need it, off the loop, and waits up to `ms`. */
void places_await(const struct list *links, int64_t ms);
void place_free_all(struct site *site);
