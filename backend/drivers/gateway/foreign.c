#include "backend/drivers/gateway/foreign.h"

#include "backend/util/clock.h"

#define PATIENCE (10 * SECOND)

/* The place of the oldest open request with that key, or -1. */
static int oldest(const struct rivals *rivals, int key, int64_t now)
{
	int found = -1;

	for (int i = 0; i < (int)COUNT(rivals->open); i++) {
		if (rivals->open[i].key == key && rivals->open[i].expires > now &&
		    (found < 0 || rivals->open[i].expires < rivals->open[found].expires))
			found = i;
	}
	return found;
}

void rivals_asked(struct rivals *rivals, int key, int64_t now)
{
	size_t slot = 0;

	for (size_t i = 1; i < COUNT(rivals->open); i++) {
		if (rivals->open[i].expires < rivals->open[slot].expires)
			slot = i;
	}
	rivals->open[slot].key = key;
	rivals->open[slot].expires = now + PATIENCE;
}

void rivals_answered(struct rivals *rivals, int key, int64_t now)
{
	int slot = oldest(rivals, key, now);

	if (slot >= 0)
		rivals->open[slot].expires = 0;
}

bool rivals_waiting(const struct rivals *rivals, int key, int64_t now)
{
	return oldest(rivals, key, now) >= 0;
}
