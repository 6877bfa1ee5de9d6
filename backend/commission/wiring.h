/* Tells, among all that changes on a site, which change may be a crossed wire. */
#pragma once

#include "backend/commission/point_list.h"

/* A zeroed one is empty. */
struct wiring {
	struct list tracks;
	struct map index;
	struct list kinds;  /* of the list's devices */
	struct map devices; /* the list's, by id */
	struct map listed;  /* "ID\nPOINT" of each row */
	struct list keys;
	bool moved; /* the last value that was observed was seen to change */
};

enum blame {
	BLAME_NONE,
	BLAME_RETURNED, /* it went back, as a sensor also does when the engineer lets go of it */
	BLAME_SUSPECT,
};

/* Takes every present value as the point's state at rest. The list is bound. */
void wiring_start(struct wiring *wiring, const struct point_list *list, struct site *site);
/*
 * Call it for every value that arrives. BLAME_NONE unless the point has just moved, and could have
 * done so in place of the row's own. row may be NULL.
 */
enum blame wiring_observe(struct wiring *wiring, const struct point *point,
			  const struct list_row *row);
void wiring_free(struct wiring *wiring);
