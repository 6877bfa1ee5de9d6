#include "tui/widgets/gauge.h"

#include <math.h>
#include <stdlib.h>

#include "backend/monitor/trend.h"
#include "tui/widgets/value.h"

#define SPARKLINE_SPAN (10 * MINUTE)

static double clamp(double fraction)
{
	return isnan(fraction) ? 0 : fmin(fmax(fraction, 0), 1);
}

void gauge_draw(struct canvas canvas, double fraction, enum role role)
{
	int halves = (int)lround(clamp(fraction) * canvas.width * 2);
	int x = canvas_repeat(canvas, 0, 0, role, "█", halves / 2);

	x = canvas_repeat(canvas, x, 0, role, "▌", halves % 2);
	canvas_repeat(canvas, x, 0, ROLE_BORDER, "─", canvas.width);
}

int gauge_mark(struct canvas canvas, double fraction)
{
	int x = MIN((int)(clamp(fraction) * canvas.width), MAX(canvas.width - 1, 0));

	canvas_text(canvas, x, 0, ROLE_TITLE, "┊");
	return x;
}

void progress_draw(struct canvas canvas, double fraction, const char *text)
{
	if (fraction >= 0)
		canvas_printf(canvas_take_right(&canvas, 5), 0, 0, ROLE_NORMAL, " %3d%%",
			      (int)(clamp(fraction) * 100));
	int room = fraction < 0 ? canvas.width : canvas.width - MIN(canvas.width / 3, 16);
	int x = canvas_text(canvas_part(canvas, 0, 0, room, 1), 0, 0, ROLE_NORMAL,
			    text ? text : "");

	if (fraction >= 0)
		gauge_draw(canvas_part(canvas, x + (x > 0), 0, canvas.width, 1), fraction,
			   ROLE_GAUGE);
}

static void draw_buckets(struct canvas canvas, const struct trend_bucket *buckets, enum role role)
{
	static const char *const levels[] = { "▁", "▂", "▃", "▄", "▅", "▆", "▇" };
	const int top = COUNT(levels) - 1;
	double low = INFINITY;
	double high = -INFINITY;

	for (int x = 0; x < canvas.width; x++)
		if (buckets[x].filled) {
			low = fmin(low, buckets[x].min);
			high = fmax(high, buckets[x].max);
		}
	/* Noise in the last digit must not look like a swing over the whole range. */
	double range = fmax(high - low, fabs(high) / 20);

	for (int x = 0; x < canvas.width; x++) {
		const struct trend_bucket *bucket = &buckets[x];
		double peak = high - bucket->min > bucket->max - low ? bucket->min : bucket->max;
		long level = lround(clamp((peak - low) / range) * top);

		if (bucket->filled)
			canvas_text(canvas, x, 0, role, levels[level]);
	}
}

void sparkline_draw(struct canvas canvas, const struct point *point)
{
	if (!point || !canvas_visible(canvas) || canvas_slow())
		return;
	struct trend_bucket *buckets = xcalloc(canvas.width, sizeof *buckets);

	if (trend_recent(point, SPARKLINE_SPAN, buckets, canvas.width))
		draw_buckets(canvas, buckets, point_role(point, ROLE_GAUGE));
	free(buckets);
}
