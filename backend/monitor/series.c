#include "backend/monitor/series.h"

#include <stdlib.h>

/* A join across a gap blurs more than any other, so it counts as this many times as long. */
enum {
	GAP_PENALTY = 16
};

static void join(struct span *older, const struct span *newer)
{
	older->broken = older->broken || older->gap_after || newer->broken;
	older->gap_after = newer->gap_after;
	older->end = newer->end;
	older->min = MIN(older->min, newer->min);
	older->max = MAX(older->max, newer->max);
	older->last = newer->last;
}

/* Joins neighbours that together last no longer than `coarseness` times their age. */
static void join_pass(struct series *series, double coarseness, size_t target)
{
	struct span *spans = series->spans;
	size_t surplus = series->count - target;
	size_t kept = 0;

	for (size_t i = 1; i < series->count; i++) {
		double length = (double)spans[i].end - spans[kept].start + 1;
		double age = (double)series->open.end - spans[i].end + 1;

		if (spans[kept].gap_after || spans[kept].broken || spans[i].broken)
			length *= GAP_PENALTY;
		if (surplus && length <= age * coarseness) {
			join(&spans[kept], &spans[i]);
			surplus--;
		} else {
			spans[++kept] = spans[i];
		}
	}
	series->count = (uint16_t)(kept + 1);
}

static void thin(struct series *series, size_t target)
{
	double coarseness = 2.0 / (double)target;

	while (series->count > target) {
		join_pass(series, coarseness, target);
		coarseness *= 2;
	}
}

static void resize(struct series *series, size_t capacity)
{
	series->spans = xrealloc(series->spans, capacity * sizeof(struct span));
	series->capacity = (uint16_t)capacity;
}

void series_close(struct series *series, size_t quota)
{
	if (series->count == series->capacity) {
		/* A small quota is taken whole: growing in steps would leave the heap in holes. */
		if (series->capacity < quota)
			resize(series, MIN(quota, MAX((size_t)32, series->capacity * (size_t)2)));
		else
			thin(series, series->count - series->count / 4U);
	}
	series->spans[series->count++] = series->open;
}

void series_shrink(struct series *series, size_t quota)
{
	if (series->capacity <= quota)
		return;
	thin(series, quota);
	resize(series, quota);
}

void series_clear(struct series *series)
{
	free(series->spans);
	*series = (struct series){ .focused = series->focused };
}
