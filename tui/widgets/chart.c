#include "tui/widgets/chart.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
	AXIS_WIDTH = 9, /* a number and the rule */
	LANE_HEIGHT = 2,
	TICK_SPACING = 18,
	DOTS_ACROSS = 2, /* of one braille character */
	DOTS_DOWN = 4,
	MOST_TICKS = 10,
	LEAST_ROUND_ROWS = 4,
};

/* Forgives the rounding in 0.3 / 0.1. */
#define SLACK 1e-9

struct range {
	bool any;
	double low, high;
};

/* A line, ready to draw. */
struct trace {
	const struct chart_line *line;
	struct trend_bucket *buckets;
	enum role role;
	const char *sign; /* tells the lines apart without colour */
	struct range own, scale;
	double tick; /* the step between two numbers on the axis */
	int tick_rows;
};

struct plot {
	const struct chart *chart;
	struct trace traces[CHART_LINES];
	int columns;
};

int chart_columns(struct canvas canvas)
{
	return MAX(canvas.width - 2 * AXIS_WIDTH, 1);
}

static void range_add(struct range *range, double low, double high)
{
	range->low = range->any ? MIN(range->low, low) : low;
	range->high = range->any ? MAX(range->high, high) : high;
	range->any = true;
}

static const char *unit_of(const struct trace *trace)
{
	return trace->line->unit ? trace->line->unit : "";
}

static bool share_scale(const struct trace *a, const struct trace *b)
{
	return a == b ||
	       (!a->line->stepped && !b->line->stepped && !strcmp(unit_of(a), unit_of(b)));
}

static void choose_scale(const struct plot *plot, struct trace *trace)
{
	struct range *scale = &trace->scale;

	for (size_t i = 0; i < plot->chart->count; i++)
		if (plot->traces[i].own.any && share_scale(trace, &plot->traces[i]))
			range_add(scale, plot->traces[i].own.low, plot->traces[i].own.high);
	if (scale->low < scale->high)
		return;
	if (trace->line->stepped) {
		range_add(scale, 0, 0);
		range_add(scale, 1, 1);
		return;
	}
	double margin = MAX(fabs(scale->low) / 100, 1);

	range_add(scale, scale->low - margin, scale->high + margin);
}

static void prepare(struct plot *plot)
{
	static const char *const signs[CHART_LINES] = { "1", "2", "3", "4" };
	size_t count = (size_t)plot->columns * DOTS_ACROSS;

	for (size_t i = 0; i < plot->chart->count; i++) {
		struct trace *trace = &plot->traces[i];

		*trace = (struct trace){ .line = &plot->chart->lines[i],
					 .buckets = xcalloc(count, sizeof *trace->buckets),
					 .role = (enum role)(ROLE_SERIES_1 + i),
					 .sign = signs[i] };
		plot->chart->fill(plot->chart, trace->line->source, trace->buckets, count);
		for (size_t at = 0; at < count; at++)
			if (trace->buckets[at].filled)
				range_add(&trace->own, trace->buckets[at].min,
					  trace->buckets[at].max);
	}
	for (size_t i = 0; i < plot->chart->count; i++)
		choose_scale(plot, &plot->traces[i]);
}

/* The row of dots, from 0 at the top, that a value lies on. Halving first avoids an overflow. */
static int dot_row(const struct trace *trace, double value, int rows)
{
	const struct range *scale = &trace->scale;
	double fraction = (scale->high / 2 - value / 2) / (scale->high / 2 - scale->low / 2);

	return fraction > 0 ? (int)lround(MIN(fraction, 1) * (rows - 1)) : 0;
}

/* Sets the dots of one bucket, joined to the one before it unless there is a gap. */
static void plot_bucket(struct canvas area, const struct trace *trace, int x, uint8_t *cells)
{
	static const uint8_t bits[DOTS_ACROSS][DOTS_DOWN] = { { 0x01, 0x02, 0x04, 0x40 },
							      { 0x08, 0x10, 0x20, 0x80 } };
	const struct trend_bucket *bucket = &trace->buckets[x];
	struct range range = { true, bucket->min, bucket->max };

	if (!bucket->filled)
		return;
	if (x > 0 && bucket[-1].filled)
		range_add(&range, bucket[-1].last, bucket[-1].last);

	int bottom = dot_row(trace, range.low, area.height * DOTS_DOWN);

	for (int y = dot_row(trace, range.high, area.height * DOTS_DOWN); y <= bottom; y++)
		cells[y / DOTS_DOWN * area.width + x / DOTS_ACROSS] |=
			bits[x % DOTS_ACROSS][y % DOTS_DOWN];
}

static void draw_cell(struct canvas area, int at, const struct trace *trace, uint8_t dots)
{
	const char braille[] = { (char)0xE2, (char)(0xA0 | dots >> 6), (char)(0x80 | (dots & 0x3F)),
				 0 };
	const char *plain = trace->role == ROLE_SERIES_1 ? "*" : trace->sign;

	canvas_text(area, at % area.width, at / area.width, trace->role,
		    canvas_ascii() ? plain : braille);
}

static void draw_trace(struct canvas area, const struct trace *trace)
{
	if (!area.width || !area.height)
		return;

	uint8_t *cells = xcalloc((size_t)area.width * area.height, 1);

	for (int x = 0; x < area.width * DOTS_ACROSS; x++)
		plot_bucket(area, trace, x, cells);
	for (int at = 0; at < area.width * area.height; at++)
		if (cells[at])
			draw_cell(area, at, trace, cells[at]);
	free(cells);
}

/* Puts a line's number on it, so that a screen without colour can tell the lines apart. */
static void mark_trace(struct canvas area, const struct trace *trace)
{
	int x = area.width - 2 - 3 * (int)(trace->role - ROLE_SERIES_1);

	while (x >= 0 && !trace->buckets[x * DOTS_ACROSS].filled)
		x--;
	if (x < 0)
		return;

	int row = dot_row(trace, trace->buckets[x * DOTS_ACROSS].last, area.height * DOTS_DOWN);

	canvas_text(area, x, row / DOTS_DOWN, trace->role, trace->sign);
}

/* The least of 1, 2 and 5 times a power of ten of which `most` steps cover the range. */
static double round_step(const struct range *range, int most)
{
	static const int factors[] = { 1, 2, 5, 10, 20, 50 };
	double power = pow(10, floor(log10((range->high - range->low) / most)));

	for (size_t i = 0; i < COUNT(factors); i++) {
		double step = factors[i] * power;

		if (ceil(range->high / step - SLACK) - floor(range->low / step + SLACK) <= most)
			return step;
	}
	return NAN;
}

/* Widens the scale so that round numbers fall on whole rows, where there is room for that. */
static void fit_scale(struct trace *trace, int last_row)
{
	struct range *scale = &trace->scale;
	double step = last_row >= LEAST_ROUND_ROWS
			      ? round_step(scale, MIN(last_row / 2, MOST_TICKS))
			      : NAN;
	double first = floor(scale->low / step + SLACK);
	double steps = ceil(scale->high / step - SLACK) - first;

	trace->tick_rows = MAX(last_row, 1);
	trace->tick = scale->high - scale->low;
	if (!(steps >= 1 && steps <= last_row))
		return;
	trace->tick_rows = last_row / (int)steps;
	trace->tick = step;
	scale->low = first * step;
	scale->high = scale->low + step * last_row / trace->tick_rows;
}

/* A number with as many decimals as the ticks need, and short enough for the axis. */
static struct stamp axis_number(const struct trace *trace, double value, bool round)
{
	struct stamp stamp;
	double decimals = ceil((round ? -SLACK : 1) - log10(trace->tick));
	int shown = decimals > 0 ? (int)MIN(decimals, 6) : 0;

	if (isfinite(trace->tick) && fabs(value) < trace->tick * SLACK)
		value = 0;
	if (snprintf(stamp.text, sizeof stamp.text, "%.*f", shown, value) >= AXIS_WIDTH)
		snprintf(stamp.text, sizeof stamp.text, "%.2g", value);
	return stamp;
}

static void draw_axis(struct canvas band, const struct trace *trace, bool right)
{
	int rule = right ? band.width - AXIS_WIDTH : AXIS_WIDTH - 1;
	int last = band.height - 1;

	for (int y = 0; y <= last; y++)
		canvas_text(band, rule, y, ROLE_BORDER, "│");
	for (int up = 0; trace->own.any && last > 0 && up <= last; up += trace->tick_rows) {
		double fraction = (double)up / last;
		struct stamp number = axis_number(
			trace, trace->scale.low * (1 - fraction) + trace->scale.high * fraction,
			last >= LEAST_ROUND_ROWS);

		canvas_text(band, rule, last - up, ROLE_BORDER, right ? "├" : "┤");
		if (right)
			canvas_text(band, rule + 1, last - up, trace->role, number.text);
		else
			canvas_right(band, rule, last - up, trace->role, number.text);
	}
}

static struct canvas area_of(const struct plot *plot, struct canvas band)
{
	return canvas_part(band, AXIS_WIDTH, 0, plot->columns, band.height);
}

/* The first scale has the left axis and the second the right; the legend serves the others. */
static void draw_curves(struct plot *plot, struct canvas band)
{
	const struct trace *left = NULL;
	const struct trace *right = NULL;

	for (size_t i = 0; i < plot->chart->count; i++) {
		struct trace *trace = &plot->traces[i];

		if (trace->line->stepped)
			continue;
		fit_scale(trace, band.height - 1);
		if (!left)
			draw_axis(band, left = trace, false);
		else if (!right && !share_scale(left, trace))
			draw_axis(band, right = trace, true);
		draw_trace(area_of(plot, band), trace);
	}
	for (size_t i = 0; plot->chart->count > 1 && i < plot->chart->count; i++)
		if (!plot->traces[i].line->stepped)
			mark_trace(area_of(plot, band), &plot->traces[i]);
}

static void add_value(struct buffer *out, const struct trace *trace, double value)
{
	if (trace->line->word)
		trace->line->word(trace->line->source, value, out);
	else
		buffer_printf(out, "%.10g", value);
}

static void draw_lane_word(struct canvas lane, int y, const struct trace *trace, double value)
{
	struct buffer word = { 0 };

	add_value(&word, trace, value);
	canvas_right(canvas_part(lane, 0, y, AXIS_WIDTH - 1, 1), AXIS_WIDTH - 1, 0, trace->role,
		     buffer_text(&word));
	buffer_free(&word);
}

static void draw_lane(const struct plot *plot, struct canvas lane, const struct trace *trace)
{
	for (int y = 0; y < lane.height; y++)
		canvas_text(lane, AXIS_WIDTH - 1, y, ROLE_BORDER, "│");
	draw_lane_word(lane, 0, trace, trace->scale.high);
	if (lane.height > 1)
		draw_lane_word(lane, lane.height - 1, trace, trace->scale.low);
	draw_trace(area_of(plot, lane), trace);
	if (plot->chart->count > 1)
		canvas_text(lane, AXIS_WIDTH + plot->columns + 1, 0, trace->role, trace->sign);
}

static void draw_lines(struct plot *plot, struct canvas body)
{
	int stepped = 0;

	for (size_t i = 0; i < plot->chart->count; i++)
		stepped += plot->traces[i].line->stepped;

	bool only_lanes = stepped && stepped == (int)plot->chart->count;
	int height = only_lanes ? body.height / stepped : LANE_HEIGHT;

	for (size_t i = plot->chart->count; i-- > 0;)
		if (plot->traces[i].line->stepped)
			draw_lane(plot, canvas_take_bottom(&body, height), &plot->traces[i]);
	draw_curves(plot, body);
}

static int cursor_column(const struct plot *plot)
{
	return MAX(plot->columns - MAX(plot->chart->cursor, 1), 0);
}

static void draw_mark(struct canvas foot, int x, const struct activity *mark)
{
	if (mark->alarm)
		canvas_text(foot, x, 0, ROLE_ALARM, GLYPH_ALARM);
	else if (mark->events)
		canvas_text(foot, x, 0, ROLE_TITLE, "◆");
	else if (mark->gap)
		canvas_text(foot, x, 0, ROLE_STALE, "░");
}

static void draw_places(const struct plot *plot, struct canvas foot)
{
	const struct chart *chart = plot->chart;
	int ticks = MAX(plot->columns / TICK_SPACING, 1);

	canvas_text(foot, AXIS_WIDTH - 1, 0, ROLE_BORDER, "└");
	canvas_repeat(foot, AXIS_WIDTH, 0, ROLE_BORDER, "─", plot->columns);
	for (int tick = 0; tick <= ticks; tick++) {
		int x = AXIS_WIDTH + tick * (plot->columns - 1) / ticks;
		struct stamp place = chart->place(chart, (double)tick / ticks);

		canvas_text(foot, x, 0, ROLE_BORDER, "┬");
		/* The cursor's own name takes the place of those near it. */
		if (!chart->cursor ||
		    abs(x - AXIS_WIDTH - cursor_column(plot)) > canvas_measure(place.text) + 1)
			canvas_text(foot, x - canvas_measure(place.text) / 2, 1, ROLE_DIM,
				    place.text);
	}
	for (int x = 0; chart->marks && x < plot->columns; x++)
		draw_mark(foot, AXIS_WIDTH + x, &chart->marks[x]);
	if (!chart->cursor)
		return;

	int x = AXIS_WIDTH + cursor_column(plot);
	struct stamp place = chart->place(chart, (cursor_column(plot) + 0.5) / plot->columns);

	canvas_printf(foot, MAX(x - canvas_measure(place.text) / 2 - 1, 0), 1, ROLE_SELECTED,
		      " %s ", place.text);
}

/* Appends what the line does in the cursor's column: one value, a range, or nothing. */
static void add_reading(struct buffer *out, const struct plot *plot, const struct trace *trace)
{
	const struct trend_bucket *bucket = &trace->buckets[cursor_column(plot) * DOTS_ACROSS];
	struct range range = { 0 };

	for (int i = 0; i < DOTS_ACROSS; i++)
		if (bucket[i].filled)
			range_add(&range, bucket[i].min, bucket[i].max);
	buffer_add_text(out, GLYPH_CURSOR " ");
	if (!range.any) {
		buffer_add_text(out, _("no value"));
		return;
	}
	add_value(out, trace, range.low);
	if (range.high > range.low) {
		buffer_add_text(out, "..");
		add_value(out, trace, range.high);
	}
}

static void add_extreme(struct buffer *out, const struct trace *trace, const char *name,
			double value)
{
	buffer_printf(out, "  %s ", name);
	add_value(out, trace, value);
}

/* With the decimals that tell a hundredth of the line's range, and at least four digits. */
static void add_mean(struct buffer *out, const struct trace *trace)
{
	double mean = trace->line->mean;
	double range = trace->own.high - trace->own.low;
	double digits = range > 0 ? ceil(log10(fabs(mean) / range)) + 2 : 10;

	digits = fmax(digits, ceil(log10(fabs(mean) + 1)));
	buffer_printf(out, "  %s %s%.*g", _("mean"), trace->line->rough ? "≈" : "",
		      (int)fmin(fmax(digits, 4), 10), mean);
}

static void draw_legend(const struct plot *plot, struct canvas row, const struct trace *trace)
{
	struct buffer figures = { 0 };

	if (plot->chart->cursor)
		add_reading(&figures, plot, trace);
	if (trace->own.any && !trace->line->stepped) {
		add_extreme(&figures, trace, _("min"), trace->own.low);
		add_extreme(&figures, trace, _("max"), trace->own.high);
		buffer_printf(&figures, " %s", unit_of(trace));
	}
	if (trace->own.any && trace->line->has_mean)
		add_mean(&figures, trace);

	int end = canvas_right(row, row.width, 0, ROLE_NORMAL, buffer_text(&figures));

	canvas_printf(canvas_part(row, 0, 0, end - 1, 1), 0, 0, trace->role, "%s %s",
		      plot->chart->count > 1 ? trace->sign : "",
		      trace->line->label ? trace->line->label : "");
	buffer_free(&figures);
}

void chart_draw(struct canvas canvas, const struct chart *chart)
{
	struct plot plot = { .chart = chart, .columns = chart_columns(canvas) };

	prepare(&plot);
	for (size_t i = 0; i < chart->count; i++)
		draw_legend(&plot, canvas_take_top(&canvas, 1), &plot.traces[i]);
	draw_places(&plot, canvas_take_bottom(&canvas, 2));
	for (int y = 0; chart->cursor && y < canvas.height; y++)
		canvas_text(canvas, AXIS_WIDTH + cursor_column(&plot), y, ROLE_FOCUS, "│");
	draw_lines(&plot, canvas);
	for (size_t i = 0; i < chart->count; i++)
		free(plot.traces[i].buckets);
}

struct values {
	const double *items;
	size_t count;
};

static void fill_values(const struct chart *chart UNUSED, const void *source,
			struct trend_bucket *buckets, size_t count)
{
	const struct values *values = source;

	for (size_t i = 0; values->count && i < count; i++) {
		size_t first = i * values->count / count;
		size_t end = MAX((i + 1) * values->count / count, first + 1);
		struct range range = { 0 };
		double last = 0;

		for (size_t at = first; at < end; at++) {
			if (!isfinite(values->items[at]))
				continue;
			last = values->items[at];
			range_add(&range, last, last);
		}
		buckets[i] = (struct trend_bucket){ range.any, range.low, range.high, last };
	}
}

static struct stamp place_index(const struct chart *chart, double fraction)
{
	const struct values *values = chart->lines[0].source;
	struct stamp stamp;

	snprintf(stamp.text, sizeof stamp.text, "%.0f",
		 1 + fraction * MAX((double)values->count - 1, 0));
	return stamp;
}

void chart_draw_values(struct canvas canvas, const char *label, const char *unit,
		       const double *values, size_t count)
{
	struct values source = { values, count };

	chart_draw(canvas, &(struct chart){
				   .lines = { { .label = label, .unit = unit, .source = &source } },
				   .count = 1,
				   .fill = fill_values,
				   .place = place_index,
			   });
}
