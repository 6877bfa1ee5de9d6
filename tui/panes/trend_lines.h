/*
 * The lines of the trend, and what the black box holds for them. A line names its point, and so
 * outlasts a visit to the past, which is another site.
 */
#pragma once

#include "backend/monitor/trend_past.h"
#include "tui/panes/feed.h"
#include "tui/widgets/chart.h"

struct line {
	char *link, *device_id, *name;
	/* As the point was last seen. */
	char *device, *label, *unit;
	const struct word *words;
	bool stepped, is_bool;

	struct trend_past past;
};

/* A zeroed one is empty. */
struct lines {
	struct line items[CHART_LINES];
	size_t count;
	struct feed events; /* of their devices */
	int64_t reach;	    /* the wall time at which the record begins, or 0 */
	char *trouble;	    /* why some of it could not be read, or NULL */
	struct task *task;  /* while it reads */

	/* The period that was last asked for. */
	int64_t from, to, width;
	bool to_now; /* the memory goes on from there */
};

/* Takes the points as the lines, or with `keep` as further ones. On failure nothing changes. */
bool lines_set(struct lines *lines, const struct list *points, bool keep, struct error *err);
void lines_remove(struct lines *lines, size_t index);
/* Before each drawing of `width` ms from a wall time: starts to read whatever is missing. */
void lines_update(struct lines *lines, int64_t from, int64_t width);
void lines_free(struct lines *lines);

/* The line's point in the site on screen, or NULL. */
struct point *line_point_now(const struct line *line);
