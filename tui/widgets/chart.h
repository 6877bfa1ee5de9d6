/*
 * A chart of up to four lines, with axes and a legend that gives each line's minimum, maximum and
 * mean, and its value at the cursor. Lines of one unit share a scale, and each stepped line has a
 * lane.
 */
#pragma once

#include "backend/monitor/trend.h"
#include "tui/widgets/activity.h"

enum {
	CHART_LINES = 4
};

struct chart_line {
	const char *label; /* raw text; may be NULL, as may the unit */
	const char *unit;
	bool stepped;
	/* Optional: appends the word for a number, such as "on". */
	void (*word)(const void *source, double number, struct buffer *out);
	const void *source;
	bool has_mean, rough; /* the mean may be only an estimate */
	double mean;
};

struct chart {
	struct chart_line lines[CHART_LINES];
	size_t count;
	/* Divides the whole width of a line into `count` buckets, which are zeroed. */
	void (*fill)(const struct chart *chart, const void *source, struct trend_bucket *buckets,
		     size_t count);
	/* Names a place on the horizontal axis, from 0 at the left to 1 at the right. */
	struct stamp (*place)(const struct chart *chart, double fraction);
	const struct activity *marks; /* optional: for each of chart_columns(), on the axis */
	int cursor;		      /* in columns, counted from 1 at the right; 0 for none */
};

/* How many columns a chart has for its lines on this canvas. */
int chart_columns(struct canvas canvas);
void chart_draw(struct canvas canvas, const struct chart *chart);

/* Plots plain values against their index, keeping the peaks. NAN is a gap. */
void chart_draw_values(struct canvas canvas, const char *label, const char *unit,
		       const double *values, size_t count);
