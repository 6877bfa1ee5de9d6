/* Draws one curve of a report as SVG. */
#include <math.h>

#include "backend/commission/report.h"

enum {
	LEFT = 56,
	RIGHT = 490,
	TOP = 10,
	BOTTOM = 150,
	TICKS = 5,
};

struct axis {
	double low, high, step;
};

static double number_of(const cJSON *row, const char *heading)
{
	return cJSON_GetNumberValue(cJSON_GetObjectItemCaseSensitive(row, _(heading)));
}

/* From a round number to a round number. A flat line gets room on both sides. */
static struct axis axis_of(const cJSON *first, const cJSON *end, const char *heading)
{
	double low = INFINITY;
	double high = -INFINITY;

	for (const cJSON *row = first; row != end; row = row->next) {
		low = fmin(low, number_of(row, heading));
		high = fmax(high, number_of(row, heading));
	}
	if (high - low <= fabs(high) * 1e-6) {
		double room = fmax(fabs(high) / 100, 1);

		low -= room;
		high += room;
	}
	double rough = (high - low) / TICKS;
	double step = pow(10, floor(log10(rough)));

	step *= rough <= step ? 1 : rough <= 2 * step ? 2 : rough <= 5 * step ? 5 : 10;
	return (struct axis){ floor(low / step) * step, ceil(high / step) * step, step };
}

static double place(const struct axis *axis, double value, double from, double to)
{
	return from + (value - axis->low) / (axis->high - axis->low) * (to - from);
}

void report_draw_curve(struct buffer *out, const cJSON *first, const cJSON *end)
{
	struct axis across = axis_of(first, end, "Seconds from the start");
	struct axis up = axis_of(first, end, "Value");

	buffer_printf(out, "<svg viewBox=\"0 0 %d %d\" role=\"img\">\n", RIGHT + 24, BOTTOM + 22);
	for (int i = 0; i <= TICKS + 2; i++) {
		double seconds = across.low + i * across.step;
		double value = up.low + i * up.step;
		double x = place(&across, seconds, LEFT, RIGHT);
		double y = place(&up, value, BOTTOM, TOP);

		if (x < RIGHT + 1)
			buffer_printf(
				out,
				"<path d=\"M%.1f %dV%d\"/><text x=\"%.1f\" y=\"%d\" text-anchor=\"middle\">%.6g s</text>\n",
				x, TOP, BOTTOM, x, BOTTOM + 15, seconds);
		if (y > TOP - 1)
			buffer_printf(
				out,
				"<path d=\"M%d %.1fH%d\"/><text x=\"%d\" y=\"%.1f\" text-anchor=\"end\">%.7g</text>\n",
				LEFT, y, RIGHT, LEFT - 6, y + 4,
				fabs(value) < up.step / 2 ? 0 : value);
	}
	buffer_add_text(out, "<polyline points=\"");
	for (const cJSON *row = first; row != end; row = row->next)
		buffer_printf(out, "%.1f,%.1f ",
			      place(&across, number_of(row, "Seconds from the start"), LEFT, RIGHT),
			      place(&up, number_of(row, "Value"), BOTTOM, TOP));
	buffer_add_text(out, "\"/>\n</svg>\n");
}
