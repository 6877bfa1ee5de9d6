/* The one way to show a point, so that an old value never looks current. A point may be NULL. */
#pragma once

#include "tui/widgets/focus.h"

enum show_flag {
	SHOW_NO_UNIT = 1 << 0,
	SHOW_BRIEF = 1 << 1,   /* for grids: a "?" in place of the quality and the age */
	SHOW_RIGHT = 1 << 2,   /* point_draw() aligns it right */
	SHOW_NO_SPOT = 1 << 3, /* point_draw() does not make it selectable */
};

/*
 * Appends "3.2 m", "3.2 m (stale 12 min)", "off → on…" during a write, or "-" for no value, and
 * returns its role. An enumeration shows its translated label.
 */
enum role point_show(struct buffer *out, const struct point *point, unsigned flags);
/*
 * Draws that within `width` cells (0 for the rest of the row) as a spot that the user can select,
 * trend and edit, and returns the x after the text. It turns brief by itself where room is short.
 */
int point_draw(struct canvas canvas, int x, int y, int width, struct point *point, unsigned flags);
/* A dim label in `label_width` cells and then the point, across row y. A NULL label is its own. */
int point_draw_labelled(struct canvas canvas, int y, const char *label, int label_width,
			struct point *point);
/* Whether it has a number or a boolean, of any quality. */
bool point_number(const struct point *point, double *number);
/* ROLE_STALE unless it is good, else `good`: for a gauge or a word derived from the point. */
enum role point_role(const struct point *point, enum role good);

/* Appends device_summary(), after a ▲ if it has an alarm, and returns its role. */
enum role device_show(struct buffer *out, struct device *device);
/* An age for a list, in steps that keep an idle screen still: "<5 s", "15 s", "3 min". */
struct stamp age_show(int64_t ms);
/* The same for how long ago it was heard, or "-". */
struct stamp device_age(const struct device *device);
