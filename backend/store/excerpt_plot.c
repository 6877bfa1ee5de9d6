/* The charts of an excerpt's page. */
#include <stdlib.h>

#include "backend/store/excerpt_page.h"
#include "backend/util/html.h"

enum {
	HEIGHT = 90,
	MARGIN = 5,
};

int plot_column(const struct excerpt *excerpt, int64_t wall)
{
	int64_t column =
		(wall - excerpt->since) * PLOT_COLUMNS / MAX(excerpt->until - excerpt->since, 1);

	return (int)MIN(MAX(column, 0), PLOT_COLUMNS - 1);
}

static double height_of(const struct plot *plot, double offset)
{
	return MARGIN + (HEIGHT - 2 * MARGIN) * (plot->greatest - plot->base - offset) /
				(plot->greatest - plot->least);
}

/* A value holds until the next one, and the line stops where it was no longer current. */
static void draw_line(struct buffer *out, const struct plot *plot)
{
	bool down = false;

	buffer_add_text(out, "<path class=\"line\" d=\"");
	for (int x = 0; x < PLOT_COLUMNS; x++) {
		const struct plot_column *column = &plot->columns[x];

		if (column->filled && !down)
			buffer_printf(out, "M%d %.1f", x, height_of(plot, column->last));
		if (column->filled && column->least < column->greatest)
			buffer_printf(out, "H%dV%.1fV%.1f", x, height_of(plot, column->least),
				      height_of(plot, column->greatest));
		if (column->filled)
			buffer_printf(out, "H%dV%.1f", x, height_of(plot, column->last));
		down |= column->filled;
		if (down && (column->ends || x == PLOT_COLUMNS - 1))
			buffer_printf(out, "H%d", x + 1);
		down &= !column->ends;
	}
	buffer_add_text(out, "\"/>");
}

static void draw_marks(struct buffer *out, const struct excerpt *excerpt, const struct list *events)
{
	int last = -1;

	LIST_EACH (events, const struct timeline_event, event) {
		int x = plot_column(excerpt, event->time);
		bool trouble = timeline_event_is_trouble(event);

		if (event->kind == TIMELINE_GAP) {
			int end = event->until ? plot_column(excerpt, event->until) : PLOT_COLUMNS;

			buffer_printf(out,
				      "<rect class=\"gap\" x=\"%d\" width=\"%d\" height=\"%d\"/>",
				      x, MAX(end - x, 1), HEIGHT);
		} else if (x != last && (trouble || event->kind == TIMELINE_COMMAND ||
					 event->kind == TIMELINE_FOREIGN)) {
			buffer_printf(out, "<path class=\"%s\" d=\"M%d 0V%d\"/>",
				      trouble ? "trouble" : "write", x, HEIGHT);
			last = x;
		}
	}
}

void plot_draw(struct buffer *out, const struct plot *plot, const struct excerpt *excerpt,
	       const struct list *events)
{
	char *range = xformat("%s … %s %s", plot->least_text, plot->greatest_text, plot->unit);

	buffer_add_text(out, "<figure><figcaption>");
	html_element(out, "b", plot->title);
	html_element(out, "span", range);
	buffer_printf(out, "</figcaption><svg viewBox=\"0 0 %d %d\">", PLOT_COLUMNS, HEIGHT);
	draw_marks(out, excerpt, events);
	draw_line(out, plot);
	buffer_add_text(out, "</svg><figcaption>");
	for (int i = 0; i <= 4; i++)
		html_element(out, "small",
			     clock_time_of_day(excerpt->since +
					       (excerpt->until - excerpt->since) * i / 4)
				     .text);
	buffer_add_text(out, "</figcaption></figure>\n");
	free(range);
}
