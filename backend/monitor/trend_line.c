/* The half of trend.h that reads histories out. */
#include <math.h>
#include <string.h>

#include "backend/monitor/trend_past.h"

/* Cuts off what lies before `time`. False if nothing is left, also of the value that it holds. */
static bool cut_before(const struct point *point, size_t index, struct trend_span *span,
		       int64_t time)
{
	struct trend_span next;

	if (span->end < time) {
		if (span->gap_after || (trend_span(point, index + 1, &next) && next.start <= time))
			return false;
		*span = (struct trend_span){ .end = time,
					     .min = span->last,
					     .max = span->last,
					     .last = span->last,
					     .mean = span->last };
		span->start = time;
	}
	span->start = MAX(span->start, time);
	return true;
}

bool trend_line_next(const struct trend_line *line, size_t *place, struct trend_span *span)
{
	const struct trend_past *past = line->past;

	if (!past || !past->count)
		return trend_span(line->point, (*place)++, span);
	int64_t shift = loop_wall(line->loop) - loop_now(line->loop);

	if (*place < past->count) {
		*span = past->spans[(*place)++];
		span->start -= shift;
		span->end -= shift;
		return true;
	}
	for (size_t index; index = (*place)++ - past->count, trend_span(line->point, index, span);)
		if (cut_before(line->point, index, span, past->to - shift))
			return true;
	return false;
}

/* Calls `take` with each span up to `to`, and the time until which its last value holds. */
static void walk(const struct trend_line *line, int64_t to,
		 void (*take)(void *context, const struct trend_span *span, int64_t held_until),
		 void *context)
{
	struct trend_span span;
	struct trend_span next;
	size_t place = 0;

	if (!trend_line_next(line, &place, &span))
		return;
	while (span.start <= to && trend_line_next(line, &place, &next)) {
		take(context, &span, span.gap_after ? span.end : next.start - 1);
		span = next;
	}
	take(context, &span, span.gap_after ? span.end : loop_now(line->loop));
}

struct canvas {
	int64_t from, to;
	struct trend_bucket *buckets;
	size_t count;
	bool any;
};

static size_t bucket_of(const struct canvas *canvas, int64_t time)
{
	int64_t offset = MAX(time - canvas->from, 0);
	size_t index = (size_t)(offset * (int64_t)canvas->count / (canvas->to - canvas->from));

	return MIN(index, canvas->count - 1);
}

static void paint(struct canvas *canvas, int64_t start, int64_t end, struct trend_bucket value)
{
	if (end < start || end < canvas->from || start > canvas->to)
		return;
	for (size_t i = bucket_of(canvas, start); i <= bucket_of(canvas, end); i++) {
		struct trend_bucket *bucket = &canvas->buckets[i];

		bucket->min = bucket->filled ? MIN(bucket->min, value.min) : value.min;
		bucket->max = bucket->filled ? MAX(bucket->max, value.max) : value.max;
		bucket->last = value.last;
		bucket->filled = true;
	}
	canvas->any = true;
}

static void paint_span(void *canvas, const struct trend_span *span, int64_t held_until)
{
	/* Where the gaps lay inside a broken span is forgotten, so only its ends are drawn. */
	paint(canvas, span->start, span->broken ? span->start : span->end,
	      (struct trend_bucket){ true, span->min, span->max, span->last });
	paint(canvas, span->end, held_until,
	      (struct trend_bucket){ true, span->last, span->last, span->last });
}

bool trend_line_fill(const struct trend_line *line, int64_t from, int64_t to,
		     struct trend_bucket *buckets, size_t count)
{
	struct canvas canvas = { from, MAX(to, from + 1), buckets, count, false };

	if (!count)
		return false;
	memset(buckets, 0, count * sizeof *buckets);
	walk(line, to, paint_span, &canvas);
	return canvas.any;
}

bool trend_fill(const struct point *point, int64_t from, int64_t to, struct trend_bucket *buckets,
		size_t count)
{
	struct trend_line line = { point ? point->device->site->loop : NULL, point, NULL };

	return trend_line_fill(&line, from, to, buckets, count);
}

bool trend_recent(const struct point *point, int64_t span, struct trend_bucket *buckets,
		  size_t count)
{
	struct trend_span first;

	if (!trend_span(point, 0, &first))
		return trend_fill(NULL, 0, 0, buckets, count);

	int64_t now = loop_now(point->device->site->loop);

	return trend_fill(point, MAX(now - span, first.start), now, buckets, count);
}

struct average {
	int64_t from, to;
	double mean, weight;
	bool rough;
};

/* Both ends count, so that a lone sample has a weight too. */
static bool weigh(struct average *average, int64_t start, int64_t end, double value)
{
	double weight = (double)(MIN(end, average->to) - MAX(start, average->from) + 1);

	if (weight <= 0)
		return false;
	average->weight += weight;
	weight /= average->weight;
	if (value != average->mean)
		average->mean = average->mean * (1 - weight) + value * weight;
	return true;
}

static void weigh_span(void *context, const struct trend_span *span, int64_t held_until)
{
	struct average *average = context;

	if (weigh(average, span->start, span->end, span->mean))
		average->rough |= span->rough || (span->broken && span->min != span->max);
	weigh(average, span->end + 1, held_until, span->last);
}

double trend_line_mean(const struct trend_line *line, int64_t from, int64_t to, bool *rough)
{
	struct average average = { .from = from, .to = to };

	walk(line, to, weigh_span, &average);
	*rough = average.rough;
	return average.weight > 0 ? average.mean : NAN;
}
