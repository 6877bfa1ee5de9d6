/* The trend chart, and the commands that open and zoom it. */
#include "tui/panes/trend.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tui/console/pane.h"
#include "tui/panes/events.h"
#include "tui/panes/trend_lines.h"

static const int64_t zooms[] = {
	10 * SECOND, 30 * SECOND, MINUTE,   2 * MINUTE, 5 * MINUTE, 15 * MINUTE,
	30 * MINUTE, HOUR,	  3 * HOUR, 6 * HOUR,	12 * HOUR,  DAY,
	3 * DAY,     7 * DAY,	  30 * DAY, 90 * DAY,	365 * DAY,
};

static struct {
	struct lines lines;
	int64_t origin; /* the wall time of loop time 0, in the site that `end` belongs to */
	int64_t span;	/* 0 fits the history: its last day, or the whole */
	bool whole;
	int64_t end; /* loop time of the right edge; 0 follows the present */
	int cursor, columns;
} view;

static int64_t now(void)
{
	return loop_now(console_site()->loop);
}

static int64_t right_edge(void)
{
	return view.end ? view.end : now();
}

static int64_t wall_of(int64_t time)
{
	return loop_wall(console_site()->loop) - now() + time;
}

static struct trend_line history_of(const struct line *line)
{
	return (struct trend_line){ console_site()->loop, line_point_now(line), &line->past };
}

static int64_t oldest(void)
{
	int64_t start = view.lines.reach ? MIN(view.lines.reach - wall_of(0), now()) : now();
	struct trend_span span;

	for (size_t i = 0; i < view.lines.count; i++)
		if (trend_span(line_point_now(&view.lines.items[i]), 0, &span))
			start = MIN(start, span.start);
	return start;
}

static int64_t shown_span(void)
{
	size_t zoom = 1;

	if (view.span)
		return view.span;
	int64_t wanted = MIN(right_edge() - oldest(), view.whole ? FOREVER : DAY);

	while (zoom < COUNT(zooms) - 1 && zooms[zoom] < wanted)
		zoom++;
	return zooms[zoom];
}

/* The wall time at a place from 0 at the left to 1 at the right. */
static int64_t wall_at(double fraction)
{
	return wall_of(right_edge() - (int64_t)((1 - fraction) * (double)shown_span()));
}

static void fill(const struct chart *chart UNUSED, const void *line, struct trend_bucket *buckets,
		 size_t count)
{
	struct trend_line history = history_of(line);

	trend_line_fill(&history, right_edge() - shown_span(), right_edge(), buckets, count);
}

static struct stamp place(const struct chart *chart UNUSED, double fraction)
{
	int64_t wall = wall_at(fraction);
	struct stamp stamp = clock_time_of_day(wall);

	if (shown_span() >= DAY)
		snprintf(stamp.text, sizeof stamp.text, "%.11s", clock_local(wall).text + 5);
	return stamp;
}

static void add_word(const void *source, double number, struct buffer *out)
{
	const struct line *line = source;
	const struct word *word = line->words ? word_by_number(line->words, (int)number) : NULL;

	if (word)
		buffer_add_text(out, word->label ? _(word->label) : word->word);
	else if (line->is_bool)
		buffer_add_text(out, number ? _("on") : _("off"));
	else
		buffer_printf(out, "%.10g", number);
}

/* The caller frees its label. */
static struct chart_line chart_line_of(const struct line *line)
{
	struct trend_line history = history_of(line);
	struct chart_line drawn = { .unit = line->unit, .stepped = line->stepped, .source = line };
	struct buffer label = { 0 };

	buffer_printf(&label, "%s %s  ", line->device, line->label);
	point_show(&label, history.point, 0);
	drawn.label = buffer_take(&label);
	drawn.word = line->stepped ? add_word : NULL;
	drawn.mean =
		trend_line_mean(&history, right_edge() - shown_span(), right_edge(), &drawn.rough);
	drawn.has_mean = !line->stepped && isfinite(drawn.mean);
	return drawn;
}

/* The weightiest event in the cursor's column, or NULL; and how many there are. */
static const struct timeline_event *event_at_cursor(size_t *count)
{
	const struct timeline_event *found = NULL;
	int64_t from = wall_at(0);
	int64_t to = wall_at(1);

	*count = 0;
	LIST_EACH (&view.lines.events.shown.events, const struct timeline_event, event) {
		if (activity_column(event->time, from, to, view.columns) !=
		    view.columns - view.cursor)
			continue;
		++*count;
		if (!found ||
		    (timeline_event_is_trouble(event) && !timeline_event_is_trouble(found)))
			found = event;
	}
	return found;
}

/* On the lower edge of the box, so that the chart keeps its height. */
static void draw_remark(struct canvas edge)
{
	struct buffer text = { 0 };
	size_t count;
	const struct timeline_event *event = view.cursor ? event_at_cursor(&count) : NULL;

	if (event) {
		buffer_printf(&text, "%s  ", clock_time_of_day(event->time).text);
		if (count > 1)
			buffer_printf(&text, _("(1 of %zu)  "), count);
		if (event->device)
			buffer_printf(&text, "%s  ", event->device);
		timeline_event_word(&text, event);
	} else if (view.lines.task || view.lines.trouble) {
		buffer_add_text(&text, view.lines.task ? _("reading…") : view.lines.trouble);
	}
	if (text.length)
		canvas_printf(edge, 0, 0, event || view.lines.task ? ROLE_NORMAL : ROLE_WARNING,
			      " %s ", text.data);
	buffer_free(&text);
}

static void draw_chart(struct canvas canvas)
{
	struct chart chart = { .count = view.lines.count, .fill = fill, .place = place };

	view.columns = chart_columns(canvas);
	chart.cursor = view.cursor = MIN(view.cursor, view.columns);

	struct activity *marks = xcalloc(view.columns, sizeof *marks);

	activity_count(&view.lines.events.shown.events, wall_at(0), wall_at(1), marks,
		       view.columns);
	chart.marks = marks;
	for (size_t i = 0; i < chart.count; i++)
		chart.lines[i] = chart_line_of(&view.lines.items[i]);
	chart_draw(canvas, &chart);
	for (size_t i = 0; i < chart.count; i++)
		free((char *)chart.lines[i].label);
	free(marks);
}

static void follow(void)
{
	view.end = 0;
	view.cursor = 0;
}

static void draw(struct canvas canvas, struct device *device UNUSED)
{
	if (llabs(view.origin - wall_of(0)) > SECOND)
		follow();
	view.origin = wall_of(0);
	lines_update(&view.lines, wall_at(0), shown_span());

	char *title = xformat(view.end ? _("Trend of %s, held") : _("Trend of the last %s"),
			      clock_age(shown_span()).text);
	struct canvas inside = canvas_box(canvas, ROLE_BORDER, title);

	free(title);
	if (!view.lines.count) {
		canvas_notice(inside, _("Select a value in any pane, and type :trend."));
		return;
	}
	draw_chart(inside);
	draw_remark(canvas_part(canvas, 1, canvas.height - 1, canvas.width - 2, 1));
}

/* Enter goes to the event under the cursor, or else to the time that the cursor shows. */
static bool open_moment(const struct selection *selection UNUSED)
{
	size_t count;

	if (!view.cursor || !view.lines.count)
		return false;
	const struct timeline_event *event = event_at_cursor(&count);

	events_go_to(event ? event->time : wall_at(1 - (view.cursor - 0.5) / MAX(view.columns, 1)));
	follow();
	return true;
}

/* The picture holds still while there is a cursor, and scrolls when that reaches an edge. */
static void move_cursor(int columns)
{
	int wanted = view.cursor + columns;
	int64_t span = shown_span();
	int64_t end = right_edge();

	view.cursor = MIN(MAX(wanted, 1), MAX(view.columns, 1));
	if (wanted > view.cursor && end - span <= oldest())
		wanted = view.cursor;
	view.end = end - (wanted - view.cursor) * span / MAX(view.columns, 1);
	if (wanted > view.cursor)
		view.span = span;
	if (wanted < view.cursor && view.end + SECOND >= now())
		follow();
}

static void zoom(int direction)
{
	int64_t before = shown_span();
	size_t at = 0;

	while (zooms[at] < before)
		at++;
	if (direction < 0 ? at > 0 : at < COUNT(zooms) - 1)
		at += direction;
	view.span = zooms[at];
	/* The moment under the cursor stays under it. */
	if (view.cursor && view.columns)
		view.end += (view.span - before) * (2 * view.cursor - 1) / (2 * view.columns);
}

static bool move(enum motion motion)
{
	int page = MAX(view.columns / 4, 1);

	if (motion == MOVE_LEFT || motion == MOVE_RIGHT)
		move_cursor(motion == MOVE_LEFT ? 1 : -1);
	else if (motion == MOVE_PAGE_UP || motion == MOVE_PAGE_DOWN)
		move_cursor(motion == MOVE_PAGE_UP ? page : -page);
	else if (motion == MOVE_UP || motion == MOVE_DOWN)
		zoom(motion == MOVE_UP ? -1 : 1);
	else
		follow();
	if (motion == MOVE_FIRST) {
		view.end = MIN(oldest() + shown_span(), now());
		view.cursor = (int)((view.end - oldest()) * view.columns / shown_span()) + 1;
	}
	return true;
}

static cJSON *span_row(const struct line *line, int64_t start, int64_t end)
{
	cJSON *row = cJSON_CreateObject();

	cJSON_AddStringToObject(row, "device", line->device);
	cJSON_AddStringToObject(row, "point", line->name);
	cJSON_AddStringToObject(row, "from", clock_utc(wall_of(start)).text);
	cJSON_AddStringToObject(row, "to", clock_utc(wall_of(end)).text);
	return row;
}

static void export_line(cJSON *rows, const struct line *line)
{
	struct trend_line history = history_of(line);
	struct trend_span span;
	struct trend_span next;
	size_t at = 0;
	/* What lies between a period that was read and the memory is no gap. */
	bool partial = line->past.count && !view.lines.to_now;
	int64_t end = partial ? MIN(line->past.to - wall_of(0), now()) : now();

	for (bool more = trend_line_next(&history, &at, &next); more && next.start <= end;) {
		span = next;
		more = trend_line_next(&history, &at, &next);

		cJSON *row = span_row(line, span.start, span.end);
		int64_t resumed = more ? MIN(next.start, end) : end;

		cJSON_AddNumberToObject(row, "value", span.last);
		cJSON_AddNumberToObject(row, "min", span.min);
		cJSON_AddNumberToObject(row, "max", span.max);
		cJSON_AddStringToObject(row, "unit", line->unit);
		cJSON_AddStringToObject(row, "note", span.broken ? "with gaps" : "");
		cJSON_AddItemToArray(rows, row);
		if (!span.gap_after || (line->past.count && resumed - span.end < SECOND))
			continue;
		row = span_row(line, span.end, resumed);
		cJSON_AddStringToObject(row, "note", "gap");
		cJSON_AddItemToArray(rows, row);
	}
}

static cJSON *export(void)
{
	cJSON *rows = cJSON_CreateArray();

	for (size_t i = 0; i < view.lines.count; i++)
		export_line(rows, &view.lines.items[i]);
	return rows;
}

static void select_last(struct selection *selection)
{
	if (!view.lines.count)
		return;
	const struct line *line = &view.lines.items[view.lines.count - 1];

	selection->point = line_point_now(line);
	selection->device = chronicle_device(console_site(), line->link, line->device_id);
}

static void remove_line(struct device *device UNUSED, const char *word)
{
	lines_remove(&view.lines, (size_t)(*word - '1'));
}

static void release(void)
{
	lines_free(&view.lines);
	memset(&view, 0, sizeof view);
}

static void add_entries(struct menu *menu, const struct selection *selection UNUSED)
{
	menu_add(menu, _("Add a point to the trend"), "overlay ");
	menu_add(menu, _("Save as CSV"), "export ");
	for (size_t i = 0; view.lines.count > 1 && i < view.lines.count; i++) {
		char *label = xformat(_("Remove line %zu, %s"), i + 1, view.lines.items[i].label);

		menu_add_call(menu, label, remove_line, (char[]){ (char)('1' + i), '\0' });
		free(label);
	}
}

static const struct hint hints[] = {
	{ "move left", N_("cursor"), NULL },
	{ "zoom in", N_("zoom in"), NULL },
	{ "zoom out", N_("zoom out"), NULL },
	{ "move last", N_("now"), NULL },
	{ "prompt export", N_("export"), NULL },
	{ "back", N_("back"), NULL },
	{ 0 },
};

static const struct hint *cursor_hints(void)
{
	static const struct hint at_cursor[] = {
		{ "menu", N_("go there"), NULL },
		{ "move left", N_("cursor"), NULL },
		{ "zoom in", N_("zoom in"), NULL },
		{ "zoom out", N_("zoom out"), NULL },
		{ "move last", N_("now"), NULL },
		{ "back", N_("back"), NULL },
		{ 0 },
	};

	return view.cursor ? at_cursor : NULL;
}

static const struct pane trend_pane = {
	.name = "trend",
	.title = N_("Trend"),
	.draw = draw,
	.hints = hints,
	.move = move,
	.select = select_last,
	.menu = add_entries,
	.mode_hints = cursor_hints,
	.open = open_moment,
	.export = export,
	.release = release,
};
REGISTER(panes, trend_pane);

static int show(struct call *call, bool keep)
{
	struct list points = { 0 };
	struct error err;

	if (!trend_choose_recorded(call, &points))
		return STATUS_USAGE;
	bool added = lines_set(&view.lines, &points, keep, &err);

	list_free(&points, NULL);
	if (!added)
		return call_error(call, &err);
	view.span = 0;
	view.whole = false;
	follow();
	if (console_pane() != &trend_pane)
		console_show("trend");
	return STATUS_OK;
}

static int run_trend(struct call *call)
{
	return !call->argc && console_pane() == &trend_pane ? STATUS_OK : show(call, false);
}

static int run_overlay(struct call *call)
{
	return show(call, true);
}

static int run_zoom(struct call *call)
{
	const char *word = call->argv[0];

	if (!strcmp(word, "in") || !strcmp(word, "out")) {
		zoom(*word == 'i' ? -1 : 1);
	} else if (!strcmp(word, "all")) {
		view.span = 0;
		view.whole = true;
		follow();
	} else {
		return call_fail(call, STATUS_USAGE, _("Zoom in, out or all"));
	}
	return STATUS_OK;
}

static void complete_zoom(struct completion *completion)
{
	complete_offer(completion, "in");
	complete_offer(completion, "out");
	complete_offer(completion, "all");
}

static const struct command trend_command = {
	.name = "trend",
	.usage = "[DEVICE] [POINT...]",
	.help = N_("Chart the history of up to four points"),
	.example = "trend lift-1 Ia Ib Ic",
	.group = GROUP_DEBUG,
	.traits = COMMAND_CONSOLE_ONLY | COMMAND_INSTANT,
	.most = 1 + CHART_LINES,
	.complete = trend_complete,
	.run = run_trend,
};
REGISTER(commands, trend_command);

static const struct command overlay_command = {
	.name = "overlay",
	.usage = "[DEVICE] [POINT...]",
	.help = N_("Add a point to the trend"),
	.example = "overlay panel out.3",
	.group = GROUP_DEBUG,
	.traits = COMMAND_CONSOLE_ONLY | COMMAND_INSTANT,
	.most = 1 + CHART_LINES,
	.complete = trend_complete,
	.run = run_overlay,
};
REGISTER(commands, overlay_command);

static const struct command zoom_command = {
	.name = "zoom",
	.usage = "in|out|all",
	.help = N_("Show less or more time in the trend"),
	.group = GROUP_KEYS,
	.traits = COMMAND_CONSOLE_ONLY | COMMAND_INSTANT,
	.least = 1,
	.most = 1,
	.complete = complete_zoom,
	.run = run_zoom,
};
REGISTER(commands, zoom_command);
