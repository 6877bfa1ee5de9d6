/* The watch list: points of any devices, side by side. */
#include "backend/monitor/trend.h"
#include "tui/commands/moment.h"
#include "tui/console/pane.h"
#include "tui/panes/trend.h"

enum {
	MOST_PINNED = 200
};

enum watch_column {
	WATCH_DEVICE,
	WATCH_POINT,
	WATCH_LABEL,
	WATCH_VALUE,
	WATCH_AGE,
	WATCH_TREND
};

/* Points of the present or of the past, whichever was on screen. */
static struct list pinned;

static void list_pinned(void *context UNUSED, struct list *rows)
{
	LIST_EACH (&pinned, struct point, pin) {
		struct point *point = moment_point(console_site(), pin);

		if (point && !point->device->gone)
			list_add(rows, point);
	}
}

static struct point *pin_of(const struct point *point)
{
	LIST_EACH (&pinned, struct point, pin)
		if (moment_point(point->device->site, pin) == point)
			return pin;
	return NULL;
}

static enum role cell(void *context UNUSED, const void *row, int column, struct buffer *out)
{
	const struct point *point = row;

	if (column == WATCH_VALUE)
		return point_show(out, point, 0);
	if (column == WATCH_DEVICE)
		buffer_add_text(out, device_label(point->device));
	else if (column == WATCH_POINT)
		buffer_add_text(out, point->name);
	else if (column == WATCH_LABEL && point_label(point) != point->name)
		buffer_add_text(out, point_label(point));
	else if (column == WATCH_AGE && point->quality != QUALITY_NONE &&
		 point->quality != QUALITY_RETAINED)
		buffer_add_text(out, age_show(point_age(point)).text);
	return column == WATCH_LABEL || column == WATCH_AGE ? ROLE_DIM : ROLE_NORMAL;
}

static bool rank(void *context UNUSED, const void *row, int column, double *number)
{
	*number = (double)point_age(row);
	return column == WATCH_AGE;
}

static void paint(void *context UNUSED, const void *row, int column UNUSED, struct canvas area)
{
	sparkline_draw(area, row);
}

static void shown(void *context UNUSED, const void *row)
{
	device_want(((const struct point *)row)->device);
}

static void select_point(void *context UNUSED, const void *row, struct selection *selection)
{
	selection->point = (struct point *)row;
	selection->device = selection->point->device;
}

static const struct column columns[] = {
	[WATCH_DEVICE] = { N_("Device"), 0, 0 },
	[WATCH_POINT] = { N_("Point"), 0, 0 },
	[WATCH_LABEL] = { N_("Label"), 0, COLUMN_OPTIONAL },
	[WATCH_VALUE] = { N_("Value"), 0, COLUMN_RIGHT },
	[WATCH_AGE] = { N_("Age"), 6, COLUMN_RIGHT },
	[WATCH_TREND] = { N_("Trend"), 8, COLUMN_GROW | COLUMN_PAINTED },
	{ 0 },
};

static const struct table_def watch_table = {
	.columns = columns,
	.empty = N_("Nothing is pinned. Select a value in any pane, and type :pin."),
	.rows = list_pinned,
	.cell = cell,
	.rank = rank,
	.paint = paint,
	.shown = shown,
	.select = select_point,
};

static void draw(struct canvas canvas, struct device *device UNUSED)
{
	table_draw(table_of(&watch_table), canvas_box(canvas, ROLE_BORDER, _("Watch list")), NULL);
}

static void add_entries(struct menu *menu, const struct selection *selection)
{
	if (selection->point)
		menu_add(menu, _("Take off the watch list"), "unpin");
}

static void release(void)
{
	list_free(&pinned, NULL);
}

static void unpin(struct point *pin)
{
	if (list_remove(&pinned, pin))
		pin->device->listed--;
}

static const struct hint hints[] = {
	{ "unpin", N_("unpin"), NULL },
	{ "overlay", N_("overlay"), NULL },
	{ "back", N_("back"), NULL },
	{ 0 },
};

static const struct pane watch_pane = {
	.name = "watch",
	.title = N_("Watch list"),
	.draw = draw,
	.hints = hints,
	.menu = add_entries,
	.release = release,
};
REGISTER(panes, watch_pane);

static int run_pin(struct call *call)
{
	struct list points = { 0 };
	bool full = false;

	if (!trend_choose(call, &points))
		return STATUS_USAGE;
	LIST_EACH (&points, struct point, point) {
		if (pin_of(point))
			continue;
		full = pinned.count == MOST_PINNED;
		if (full)
			break;
		list_add(&pinned, point);
		point->device->listed++;
		trend_focus(point);
	}
	list_free(&points, NULL);
	if (full)
		return call_fail(call, STATUS_USAGE,
				 _("The watch list is full at %d points; :unpin makes room"),
				 MOST_PINNED);
	call_say(call, _("Points on the watch list: %zu"), pinned.count);
	return STATUS_OK;
}

static int run_unpin(struct call *call)
{
	struct list points = { 0 };

	if (options_bool(&call->flags, "all"))
		while (pinned.count)
			unpin(pinned.items[0]);
	else if (!trend_choose(call, &points))
		return STATUS_USAGE;
	LIST_EACH (&points, struct point, point)
		unpin(pin_of(point));
	list_free(&points, NULL);
	call_say(call, _("Points on the watch list: %zu"), pinned.count);
	return STATUS_OK;
}

static const struct command pin_command = {
	.name = "pin",
	.usage = "[DEVICE] [POINT...]",
	.help = N_("Put a point on the watch list"),
	.example = "pin pump:* CurrentLiquidLevel",
	.group = GROUP_DEBUG,
	.traits = COMMAND_CONSOLE_ONLY | COMMAND_INSTANT,
	.most = ANY_NUMBER,
	.complete = trend_complete,
	.run = run_pin,
};
REGISTER(commands, pin_command);

static const struct option_def unpin_flags[] = {
	{ .name = "all", .help = N_("Every point"), .spec.type = SPEC_BOOL },
	{ 0 },
};

static const struct command unpin_command = {
	.name = "unpin",
	.usage = "[DEVICE] [POINT...]",
	.help = N_("Take a point off the watch list"),
	.group = GROUP_DEBUG,
	.traits = COMMAND_CONSOLE_ONLY | COMMAND_INSTANT,
	.most = ANY_NUMBER,
	.flags = unpin_flags,
	.complete = trend_complete,
	.run = run_unpin,
};
REGISTER(commands, unpin_command);
