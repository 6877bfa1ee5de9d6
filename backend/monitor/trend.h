/*
 * The history of every point that has a number, within one memory budget. A history is a row of
 * spans, each with its least, greatest and last value. When it is full, neighbours are joined, the
 * older ones more coarsely, so a peak is never lost. Time without a good value is a gap.
 *
 * All times are loop times of the site, kept to a tenth of a second. Every function that takes a
 * point accepts NULL, a point without history, and a site without trends.
 */
#pragma once

#include "backend/core/site.h"

enum {
	TREND_BUDGET = 16 << 20,     /* bytes; it grows only where points would get too few spans */
	TREND_BUDGET_MAX = 64 << 20, /* past this, further points have no history until focused */
	TREND_FOCUSED = 32,
};

/* Sets and clears site->trends. */
void trends_start(struct site *site);
void trends_stop(struct site *site);
/* The bytes that all histories take now. */
size_t trends_memory(const struct site *site);

struct trend_bucket {
	bool filled; /* false in a gap, and before the history starts */
	double min, max, last;
};

/*
 * Divides from..to into `count` equal buckets. A value holds until the next one or a gap, and up to
 * now while it is good. Returns whether any bucket is filled.
 */
bool trend_fill(const struct point *point, int64_t from, int64_t to, struct trend_bucket *buckets,
		size_t count);
/* The same for the last `span` ms, or for the whole history if that is shorter: a sparkline. */
bool trend_recent(const struct point *point, int64_t span, struct trend_bucket *buckets,
		  size_t count);

struct trend_span {
	int64_t start, end; /* of its first and last sample */
	double min, max, last;
	double mean;	/* over that time */
	bool rough;	/* the mean is only the middle of its range */
	bool gap_after; /* nothing is known from its end to the next span */
	bool broken;	/* it was joined across a gap */
};

/* Gives the spans from 0, the oldest. False past the last. */
bool trend_span(const struct point *point, size_t index, struct trend_span *span);

/* A history that begins with what was read from a record, and goes on in memory. */
struct trend_line {
	const struct loop *loop;
	const struct point *point;     /* may be NULL */
	const struct trend_past *past; /* likewise; see trend_past.h */
};

/* Gives its spans in order. *place starts at 0. */
bool trend_line_next(const struct trend_line *line, size_t *place, struct trend_span *span);
/* As trend_fill(). */
bool trend_line_fill(const struct trend_line *line, int64_t from, int64_t to,
		     struct trend_bucket *buckets, size_t count);
/* The mean over the time in from..to that has a value; NAN if none has. */
double trend_line_mean(const struct trend_line *line, int64_t from, int64_t to, bool *rough);

/* The number that is plotted: a boolean's 0 or 1, or a word's raw number. False for plain text. */
bool trend_number(const struct value *value, double *number);
/* On/off values and words, which are drawn as steps. */
bool trend_is_stepped(const struct point *point);
/* Gives a long history to the point, as to the TREND_FOCUSED that asked last. */
void trend_focus(struct point *point);
