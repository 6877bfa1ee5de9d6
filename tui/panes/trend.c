/* The trend chart, and the commands that open and zoom it. */
#include "tui/panes/trend.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tui/console/pane.h"
#include "tui/widgets/chart.h"

static const int64_t zooms[] = {
	10 * SECOND, 30 * SECOND, MINUTE,    2 * MINUTE, 5 * MINUTE, 15 * MINUTE, 30 * MINUTE, HOUR,
	3 * HOUR,    6 * HOUR,	  12 * HOUR, DAY,	 3 * DAY,    7 * DAY,	  30 * DAY,
};

static struct {
	struct point *points[CHART_LINES];
	size_t count;
	int64_t span; /* 0 fits the whole history */
	int64_t end;  /* loop time of the right edge; 0 follows the present */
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

static int64_t oldest(void)
{
	int64_t start = now();
	struct trend_span span;

	for (size_t i = 0; i < view.count; i++)
		if (trend_span(view.points[i], 0, &span))
			start = MIN(start, span.start);
	return start;
}

static int64_t shown_span(void)
{
	size_t zoom = 1;

	if (view.span)
		return view.span;
	while (zoom < COUNT(zooms) - 1 && zooms[zoom] < right_edge() - oldest())
		zoom++;
	return zooms[zoom];
}

static int64_t wall_of(int64_t time)
{
	return loop_wall(console_site()->loop) - now() + time;
}

static void fill(const struct chart *chart UNUSED, const void *point, struct trend_bucket *buckets,
		 size_t count)
{
	trend_fill(point, right_edge() - shown_span(), right_edge(), buckets, count);
}

static struct stamp place(const struct chart *chart UNUSED, double fraction)
{
	int64_t wall = wall_of(right_edge() - (int64_t)((1 - fraction) * (double)shown_span()));
	struct stamp stamp = clock_time_of_day(wall);

	if (shown_span() >= DAY)
		snprintf(stamp.text, sizeof stamp.text, "%.11s", clock_local(wall).text + 5);
	return stamp;
}

static void add_word(const void *source, double number, struct buffer *out)
{
	const struct point *point = source;
	const struct word *words = point->def ? point->def->spec.words : NULL;
	const struct word *word = words ? word_by_number(words, (int)number) : NULL;

	if (word)
		buffer_add_text(out, word->label ? _(word->label) : word->word);
	else if (point->value.type == VALUE_BOOL)
		buffer_add_text(out, number ? _("on") : _("off"));
	else
		buffer_printf(out, "%.10g", number);
}

static char *legend_of(const struct point *point)
{
	struct buffer label = { 0 };

	buffer_printf(&label, "%s %s  ", device_label(point->device), point_label(point));
	point_show(&label, point, 0);
	return buffer_take(&label);
}

static void draw(struct canvas canvas, struct device *device UNUSED)
{
	struct chart chart = { .count = view.count, .fill = fill, .place = place };
	char *title = xformat(view.end ? _("Trend of %s, held") : _("Trend of the last %s"),
			      clock_age(shown_span()).text);
	char *labels[CHART_LINES] = { 0 };

	canvas = canvas_box(canvas, ROLE_BORDER, title);
	free(title);
	if (!view.count) {
		canvas_notice(canvas, _("Select a value in any pane, and type :trend."));
		return;
	}
	view.columns = chart_columns(canvas);
	chart.cursor = view.cursor = MIN(view.cursor, view.columns);
	for (size_t i = 0; i < view.count; i++) {
		struct point *point = view.points[i];
		bool stepped = trend_is_stepped(point);

		trend_focus(point);
		device_want(point->device);
		labels[i] = legend_of(point);
		chart.lines[i] = (struct chart_line){ labels[i], point_unit(point), stepped,
						      stepped ? add_word : NULL, point };
	}
	chart_draw(canvas, &chart);
	for (size_t i = 0; i < view.count; i++)
		free(labels[i]);
}

static void follow(void)
{
	view.end = 0;
	view.cursor = 0;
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

static cJSON *span_row(const struct point *point, int64_t start, int64_t end)
{
	cJSON *row = cJSON_CreateObject();

	cJSON_AddStringToObject(row, "device", device_label(point->device));
	cJSON_AddStringToObject(row, "point", point->name);
	cJSON_AddStringToObject(row, "from", clock_utc(wall_of(start)).text);
	cJSON_AddStringToObject(row, "to", clock_utc(wall_of(end)).text);
	return row;
}

static void export_point(cJSON *rows, const struct point *point)
{
	struct trend_span span;
	struct trend_span next;

	for (size_t i = 0; trend_span(point, i, &span); i++) {
		cJSON *row = span_row(point, span.start, span.end);

		cJSON_AddNumberToObject(row, "value", span.last);
		cJSON_AddNumberToObject(row, "min", span.min);
		cJSON_AddNumberToObject(row, "max", span.max);
		cJSON_AddStringToObject(row, "unit", point_unit(point));
		cJSON_AddStringToObject(row, "note", span.broken ? "with gaps" : "");
		cJSON_AddItemToArray(rows, row);
		if (!span.gap_after)
			continue;
		row = span_row(point, span.end,
			       trend_span(point, i + 1, &next) ? next.start : now());
		cJSON_AddStringToObject(row, "note", "gap");
		cJSON_AddItemToArray(rows, row);
	}
}

static cJSON *export(void)
{
	cJSON *rows = cJSON_CreateArray();

	for (size_t i = 0; i < view.count; i++)
		export_point(rows, view.points[i]);
	return rows;
}

static void select_last(struct selection *selection)
{
	if (!view.count)
		return;
	selection->point = view.points[view.count - 1];
	selection->device = selection->point->device;
}

static void remove_line(struct device *device UNUSED, const char *word)
{
	size_t line = (size_t)(*word - '1');

	if (line >= view.count)
		return;
	for (view.count--; line < view.count; line++)
		view.points[line] = view.points[line + 1];
}

static void add_entries(struct menu *menu, const struct selection *selection UNUSED)
{
	menu_add(menu, _("Add a point to the trend"), "overlay ");
	menu_add(menu, _("Save as CSV"), "export ");
	for (size_t i = 0; view.count > 1 && i < view.count; i++) {
		char *label = xformat(_("Remove line %zu, %s"), i + 1, point_label(view.points[i]));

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

static const struct pane trend_pane = {
	.name = "trend",
	.title = N_("Trend"),
	.draw = draw,
	.hints = hints,
	.move = move,
	.select = select_last,
	.menu = add_entries,
	.export = export,
};
REGISTER(panes, trend_pane);

static bool add_line(struct point **lines, size_t *count, struct point *point, struct error *err)
{
	double number;

	for (size_t i = 0; i < *count; i++)
		if (lines[i] == point)
			return true;
	if (point->value.type == VALUE_TEXT && !trend_number(&point->value, &number))
		return fail(err, ERR_USAGE, _("%s holds text, which has no trend"), point->name);
	if (*count == CHART_LINES)
		return fail(err, ERR_USAGE,
			    _("A trend holds four points at most; :trend starts a new one"));
	lines[(*count)++] = point;
	return true;
}

static int show(struct call *call, size_t kept)
{
	struct point *lines[CHART_LINES];
	struct list points = { 0 };
	struct error err;
	bool added = true;

	if (!trend_choose(call, &points))
		return STATUS_USAGE;
	memcpy(lines, view.points, sizeof lines);
	LIST_EACH (&points, struct point, point)
		added = added && add_line(lines, &kept, point, &err);
	list_free(&points, NULL);
	if (!added)
		return call_error(call, &err);
	memcpy(view.points, lines, sizeof lines);
	view.count = kept;
	view.span = 0;
	follow();
	if (console_pane() != &trend_pane)
		console_show("trend");
	return STATUS_OK;
}

static int run_trend(struct call *call)
{
	return !call->argc && console_pane() == &trend_pane ? STATUS_OK : show(call, 0);
}

static int run_overlay(struct call *call)
{
	return show(call, view.count);
}

static int run_zoom(struct call *call)
{
	const char *word = call->argv[0];

	if (!strcmp(word, "in") || !strcmp(word, "out")) {
		zoom(*word == 'i' ? -1 : 1);
	} else if (!strcmp(word, "all")) {
		view.span = 0;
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
