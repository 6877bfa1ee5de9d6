#include "tui/widgets/activity.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "backend/util/clock.h"

int activity_column(int64_t time, int64_t from, int64_t to, int count)
{
	if (time < from || time > to)
		return -1;
	return (int)MIN((time - from) * count / MAX(to - from, 1), count - 1);
}

void activity_count(const struct list *events, int64_t from, int64_t to, struct activity *columns,
		    int count)
{
	LIST_EACH (events, const struct timeline_event, event) {
		bool gap = event->kind == TIMELINE_GAP;
		bool lasts =
			gap || (event->kind == TIMELINE_LINK && timeline_event_is(event, "down") &&
				(!event->until || event->until > from));
		int x = activity_column(lasts ? MAX(event->time, from) : event->time, from, to,
					count);
		int end =
			activity_column(event->until ? MIN(event->until, to) : to, from, to, count);

		for (; gap && x >= 0 && x <= end; x++)
			columns[x].gap = true;
		if (gap || x < 0)
			continue;
		columns[x].events += MAX(event->count, 1U);
		columns[x].alarm |= timeline_event_is_trouble(event);
	}
}

static struct stamp end_label(int64_t wall, int64_t span)
{
	struct stamp stamp = clock_time_of_day(wall);

	if (span > 12 * HOUR)
		snprintf(stamp.text, sizeof stamp.text, "%.11s", clock_local(wall).text + 5);
	return stamp;
}

/* By the logarithm, so that one event still shows beside a storm. */
static const char *sign_of(const struct activity *column, unsigned long most)
{
	static const char *const levels[] = { "▃", "▄", "▅", "▆", "▇" };
	const int top = COUNT(levels) - 1;

	if (!column->events)
		return column->gap ? "░" : "▁";
	return levels[lround(log((double)column->events) / log((double)MAX(most, 8UL)) * top)];
}

void activity_draw(struct canvas canvas, const struct list *events, int64_t from, int64_t to,
		   int64_t cursor)
{
	int left = canvas_text(canvas, 0, 0, ROLE_DIM, end_label(from, to - from).text) + 1;
	int right = canvas_right(canvas, canvas.width, 0, ROLE_DIM, end_label(to, to - from).text);
	struct canvas bar = canvas_part(canvas, left, 0, right - 1 - left, 1);
	unsigned long most = 0;

	if (!bar.width)
		return;
	struct activity *columns = xcalloc(bar.width, sizeof *columns);

	activity_count(events, from, to, columns, bar.width);
	for (int x = 0; x < bar.width; x++)
		most = MAX(most, columns[x].events);
	for (int x = 0; x < bar.width; x++)
		canvas_text(bar, x, 0,
			    columns[x].alarm	? ROLE_ALARM
			    : columns[x].events ? ROLE_GAUGE
			    : columns[x].gap	? ROLE_STALE
						: ROLE_BORDER,
			    sign_of(&columns[x], most));
	canvas_text(bar, activity_column(cursor, from, to, bar.width), 0, ROLE_TITLE, "┃");
	free(columns);
}
