/*
 * Ready-made tables of a device's points and of JSON rows. Each takes a definition that must be a
 * constant, since its address names the table that keeps the selection, filter and order.
 */
#pragma once

#include "tui/widgets/table.h"

/* Name, label, value, age and sparkline. `edit` and Enter change a writable point in place. */
struct points_view {
	const char *patterns; /* globs between spaces, as "net.* clock"; NULL for all */
	unsigned with;	      /* keep only points with one of these point flags, unless 0 */
	unsigned without;     /* leave out points with any of these */
	bool marks;	      /* as TABLE_MARKS */
	const char *empty;    /* N_(); optional */
};

void points_draw(struct canvas canvas, struct device *device, const struct points_view *view);
/* Its table, whose rows are struct point. */
struct table *points_table(const struct points_view *view);
bool points_view_has(const struct points_view *view, const struct point *point);
/* Whether the name fits one of the globs, which stand between spaces. */
bool globs_match(const char *globs, const char *name);
/* A point as a row for :export. */
cJSON *point_record(const struct point *point);

/* A table of them ends with a NULL key. */
struct rows_column {
	const char *key;
	const char *title; /* N_() */
	unsigned flags;	   /* enum column_flag */
};

/* An array of flat objects. Every member is optional, but for `listing` in listing_draw(). */
struct rows_view {
	const char *listing;		   /* the name of the device's listing */
	const struct rows_column *columns; /* without it, every key. Export has every key anyway */
	const char *id;			   /* the key that the selection follows; else the place */
	const char *empty;		   /* N_() */
	const char *edit; /* the action whose form `edit` opens, filled from the row */
	/* Actions that take the row, between spaces. They lead the Enter menu, filled from it. */
	const char *actions;
	enum role (*role)(const cJSON *row);
	/* Appends a cell's text in place of the member's, as to translate it; false to leave it. */
	bool (*format)(const cJSON *row, const char *key, struct buffer *out);
	int (*compare)(const void *a, const void *b); /* as for list_sort(), of cJSON rows */
};

/* Draws the device's listing, and its age. */
void listing_draw(struct canvas canvas, struct device *device, const struct rows_view *view);
/*
 * Draws the array in a lasting variable of the caller's, who may replace it at any time: keys reach
 * the table between drawings. device and *rows may be NULL.
 */
void rows_draw(struct canvas canvas, struct device *device, cJSON *const *rows,
	       const struct rows_view *view);
/* Its table, whose rows are cJSON objects. */
struct table *rows_table(const struct rows_view *view);
