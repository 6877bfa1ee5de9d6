/*
 * What has the keys. A pane keeps no cursor of its own: while it draws, each table and each spot
 * announces its place, and the arrow keys and the mouse move among them by geometry.
 */
#pragma once

#include "backend/core/site.h"
#include "tui/widgets/canvas.h"

enum motion {
	MOVE_UP,
	MOVE_DOWN,
	MOVE_LEFT,
	MOVE_RIGHT,
	MOVE_PAGE_UP,
	MOVE_PAGE_DOWN,
	MOVE_FIRST,
	MOVE_LAST,
};

/* What a command acts on. Any member may be NULL. Valid until the loop next runs. */
struct selection {
	struct device *device;
	struct point *point;
	const char *listing; /* the name of the listing that `row` is from */
	const cJSON *row;
	struct table *table; /* the table that has the keys */
	void *item;	     /* its selected row, as its rows() gave it */
};

/*
 * Makes the area selectable, as a point (which may be NULL) of a device, and returns whether it is
 * selected. The console highlights it afterwards. point_draw() does this by itself.
 */
bool focus_spot(struct canvas area, struct device *device, struct point *point);
/*
 * For content taller than its place: returns a canvas of `height` rows, seen through `window`, that
 * scrolls to the selected spot or, if it has no spots, with the movement keys. One for each screen.
 */
struct canvas focus_scroll(struct canvas window, int height);
