#include "backend/monitor/trend_past.h"

#include <stdlib.h>

/* Neighbours of a record may miss each other by this much, and have no gap between them. */
enum {
	SEAM = 100
};

static void join(struct trend_span *older, const struct trend_span *newer)
{
	double length = (double)(older->end - older->start + newer->end - newer->start);
	double share = length > 0 ? (double)(newer->end - newer->start) / length : 0;

	if (older->mean != newer->mean)
		older->mean = older->mean * (1 - share) + newer->mean * share;
	older->broken = older->broken || older->gap_after;
	older->gap_after = true;
	older->end = newer->end;
	older->min = MIN(older->min, newer->min);
	older->max = MAX(older->max, newer->max);
	older->last = newer->last;
}

void trend_past_add(struct trend_past *past, struct trend_span span)
{
	struct trend_span *last = past->count ? &past->spans[past->count - 1] : NULL;

	span.gap_after = true;
	/* After a step of the clock backwards, the line waits for the time to catch up. */
	if (past->count) {
		span.start = MAX(span.start, last->end);
		span.end = MAX(span.end, span.start);
		last->gap_after = span.start - last->end > SEAM;
	}
	if (past->count && span.end - last->start <= past->step) {
		join(last, &span);
		return;
	}
	if (past->count == past->capacity) {
		past->capacity = MAX(past->capacity * 2, 64);
		past->spans = xrealloc(past->spans, past->capacity * sizeof span);
	}
	past->spans[past->count++] = span;
}

void trend_past_free(struct trend_past *past)
{
	free(past->spans);
	*past = (struct trend_past){ 0 };
}
