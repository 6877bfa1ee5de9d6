#include "backend/drivers/gateway/foreign.h"

#include "backend/util/clock.h"

#define PATIENCE (10 * SECOND)

/* The place of the oldest open request with that key, or -1. */
static int oldest(const struct foreign_requests *foreign, int key, int64_t now)
{
	int found = -1;

	for (int i = 0; i < (int)COUNT(foreign->open); i++) {
		if (foreign->open[i].key == key && foreign->open[i].expires > now &&
		    (found < 0 || foreign->open[i].expires < foreign->open[found].expires))
			found = i;
	}
	return found;
}

void foreign_asked(struct foreign_requests *foreign, int key, int64_t now)
{
	size_t slot = 0;

	for (size_t i = 1; i < COUNT(foreign->open); i++) {
		if (foreign->open[i].expires < foreign->open[slot].expires)
			slot = i;
	}
	foreign->open[slot].key = key;
	foreign->open[slot].expires = now + PATIENCE;
}

void foreign_answered(struct foreign_requests *foreign, int key, int64_t now)
{
	int slot = oldest(foreign, key, now);

	if (slot >= 0)
		foreign->open[slot].expires = 0;
}

bool foreign_waiting(const struct foreign_requests *foreign, int key, int64_t now)
{
	return oldest(foreign, key, now) >= 0;
}
