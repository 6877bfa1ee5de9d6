#include "backend/monitor/trend.h"

#include <math.h>
#include <stdlib.h>

#include "backend/monitor/series.h"

enum {
	TICK = 100, /* ms */
	BLOCK_SERIES = 512,
	LEAST_SPANS = 4,
	MOST_SPANS = 2048,
	SERIES_COST = sizeof(struct series) + 16, /* with the allocator's own bytes */
	FOCUS_RESERVE = sizeof(struct span) * MOST_SPANS * TREND_FOCUSED,
	LEAST_COST = SERIES_COST + LEAST_SPANS * sizeof(struct span),
	MOST_SERIES = (TREND_BUDGET_MAX - FOCUS_RESERVE) / LEAST_COST,
};

struct trends {
	int64_t origin;	    /* the loop time of tick 0 */
	struct list blocks; /* of series, so that those of one device lie side by side */
	size_t count;
	size_t planned;			       /* the number of series that the quota allows for */
	size_t quota;			       /* spans for each series that is not focused */
	uint32_t resolution;		       /* samples within this many ticks share a span */
	struct series *focused[TREND_FOCUSED]; /* the latest first */
};

static struct series *series_at(const struct trends *trends, size_t index)
{
	return (struct series *)trends->blocks.items[index / BLOCK_SERIES] + index % BLOCK_SERIES;
}

/* Shares the budget out again, with room for a quarter more series. */
static void plan(struct trends *trends)
{
	trends->planned = MIN(trends->count + trends->count / 4 + 64, (size_t)MOST_SERIES);

	size_t share = MAX((TREND_BUDGET - FOCUS_RESERVE) / trends->planned, (size_t)LEAST_COST);

	trends->quota = MIN((share - SERIES_COST) / sizeof(struct span), (size_t)MOST_SPANS);
	trends->resolution = trends->quota >= 256 ? 1 : trends->quota >= 32 ? 10 : 50;
	for (size_t i = 0; i < trends->count; i++)
		if (!series_at(trends, i)->focused)
			series_shrink(series_at(trends, i), trends->quota);
}

static struct series *add_series(struct trends *trends)
{
	if (trends->count == trends->planned && trends->count < MOST_SERIES)
		plan(trends);
	if (trends->count % BLOCK_SERIES == 0)
		list_add(&trends->blocks, xcalloc(BLOCK_SERIES, sizeof(struct series)));
	return series_at(trends, trends->count++);
}

static uint32_t tick_of(const struct trends *trends, const struct series *series, int64_t time)
{
	int64_t tick = (time - trends->origin) / TICK;

	return (uint32_t)MIN(MAX(tick, (int64_t)series->open.end), (INT64_C(1) << 30) - 1);
}

static void add_sample(struct trends *trends, struct series *series, int64_t time, double number)
{
	struct span *open = &series->open;
	uint32_t tick = tick_of(trends, series, time);

	if (series->started && !open->gap_after &&
	    (tick - open->start < (series->focused ? 1 : trends->resolution) ||
	     (number == open->min && number == open->max))) {
		open->end = tick;
		open->min = MIN(open->min, number);
		open->max = MAX(open->max, number);
		open->last = number;
		return;
	}
	if (series->started)
		series_close(series, series->focused ? MOST_SPANS : trends->quota);
	series->started = true;
	*open = (struct span){
		.start = tick, .end = tick, .min = number, .max = number, .last = number
	};
}

static void begin_gap(const struct trends *trends, const struct point *point)
{
	struct series *series = point->series;

	if (!series || !series->started || series->open.gap_after)
		return;
	/* Such a value was known for as long as its device talked. */
	if (point->def && point->def->flags & (POINT_ON_CHANGE | POINT_NOT_LIVE))
		series->open.end = tick_of(trends, series, point->device->heard);
	series->open.gap_after = true;
}

bool trend_number(const struct value *value, double *number)
{
	if (value->type == VALUE_NONE || (value->type == VALUE_TEXT && !value->has_raw))
		return false;
	*number = value->type == VALUE_TEXT ? value->raw : value->number;
	return isfinite(*number);
}

static void record(struct trends *trends, struct point *point, int64_t time)
{
	double number;

	if (point->quality != QUALITY_GOOD || !trend_number(&point->value, &number)) {
		begin_gap(trends, point);
		return;
	}
	if (!point->series) {
		if (trends->count >= MOST_SERIES)
			return;
		point->series = add_series(trends);
	}
	add_sample(trends, point->series, time, number);
}

static void on_point(void *context, const struct notice *notice)
{
	record(context, notice->point, notice->point->time);
}

static void clear_all(struct trends *trends)
{
	for (size_t i = 0; i < trends->count; i++)
		series_clear(series_at(trends, i));
}

static void on_change(void *context, const struct notice *notice)
{
	if (notice->type == NOTICE_REWIND)
		clear_all(context);
	else
		record(context, notice->point, loop_now(notice->point->device->site->loop));
}

void trends_start(struct site *site)
{
	struct trends *trends = xcalloc(1, sizeof *trends);

	/* A sample can be older than the console. */
	trends->origin = loop_now(site->loop) - DAY;
	plan(trends);
	site->trends = trends;
	site_listen(site, NOTICE_POINT, on_point, trends);
	site_listen(site, NOTICE_QUALITY | NOTICE_REWIND, on_change, trends);
}

static void detach(const struct list *devices)
{
	LIST_EACH (devices, struct device, device)
		LIST_EACH (&device->points, struct point, point)
			point->series = NULL;
}

void trends_stop(struct site *site)
{
	struct trends *trends = site->trends;

	if (!trends)
		return;
	site_unlisten(site, on_point, trends);
	site_unlisten(site, on_change, trends);
	detach(&site->devices);
	detach(&site->removed_devices);
	clear_all(trends);
	list_free(&trends->blocks, free);
	free(trends);
	site->trends = NULL;
}

size_t trends_memory(const struct site *site)
{
	size_t bytes = 0;

	for (size_t i = 0; site->trends && i < site->trends->count; i++)
		bytes += SERIES_COST + series_at(site->trends, i)->capacity * sizeof(struct span);
	return bytes;
}

void trend_focus(struct point *point)
{
	struct trends *trends = point ? point->device->site->trends : NULL;
	size_t place = 0;

	if (!trends)
		return;
	if (!point->series) {
		point->series = add_series(trends);
		record(trends, point, point->time);
	}
	while (place < TREND_FOCUSED - 1 && trends->focused[place] != point->series)
		place++;

	struct series *dropped = trends->focused[place];

	if (dropped && dropped != point->series) {
		dropped->focused = false;
		series_shrink(dropped, trends->quota);
	}
	for (; place > 0; place--)
		trends->focused[place] = trends->focused[place - 1];
	trends->focused[0] = point->series;
	point->series->focused = true;
}

bool trend_is_stepped(const struct point *point)
{
	return point && (point->value.type == VALUE_BOOL || point->value.type == VALUE_TEXT);
}

bool trend_span(const struct point *point, size_t index, struct trend_span *span)
{
	const struct series *series = point ? point->series : NULL;

	if (!series || !series->started || index > series->count)
		return false;

	const struct span *stored = index < series->count ? &series->spans[index] : &series->open;
	int64_t origin = point->device->site->trends->origin;

	*span = (struct trend_span){
		.start = origin + (int64_t)stored->start * TICK,
		.end = origin + (int64_t)stored->end * TICK,
		.min = stored->min,
		.max = stored->max,
		.last = stored->last,
		.mean = stored->min / 2 + stored->max / 2,
		.rough = stored->min != stored->max,
		.gap_after = stored->gap_after,
		.broken = stored->broken,
	};
	return true;
}
