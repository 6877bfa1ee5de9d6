/* The Relays pane's grid of outputs and inputs, and its table of input rules. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/relay/payload.h"
#include "tui/panes/relays.h"

enum {
	CELL_FIXED = 7, /* "12 ●? " and a gap */
	SHORTEST_NAME = 8,
	MOST_COLUMNS = 8,
};

struct point *relays_point(struct device *device, enum relay_side side, int number,
			   const char *suffix)
{
	char name[48];

	snprintf(name, sizeof name, "%s.%d%s%s", side == RELAY_INPUT ? "in" : "out", number,
		 *suffix ? "." : "", suffix);
	struct point *point = point_find(device, name);

	return point && point->quality != QUALITY_NONE ? point : NULL;
}

const char *relays_name(struct device *device, enum relay_side side, int number)
{
	const struct point *name = relays_point(device, side, number, "name");

	return name && name->value.type == VALUE_TEXT ? name->value.text : "";
}

/* Counted from the points, which outlast the connection. */
static int count_channels(struct device *device, enum relay_side side)
{
	int count = 0;

	while (count < RELAY_CHANNELS && relays_point(device, side, count + 1, ""))
		count++;
	return count;
}

struct grid_plan {
	int counts[2];
	int columns;
};

static int rows_for(int count, int columns)
{
	return (count + columns - 1) / columns;
}

static int plan_height(const struct grid_plan *plan)
{
	int inputs = rows_for(plan->counts[RELAY_INPUT], plan->columns);

	return 1 + rows_for(plan->counts[RELAY_OUTPUT], plan->columns) + (inputs ? inputs + 2 : 0);
}

/* Whole names where they fit; else shorter ones, so that every channel is in view. */
static struct grid_plan plan_grid(struct canvas canvas, struct device *device)
{
	struct grid_plan plan = { 0 };
	int longest = 0;

	for (int side = RELAY_OUTPUT; side <= RELAY_INPUT; side++) {
		plan.counts[side] = count_channels(device, side);
		for (int number = 1; number <= plan.counts[side]; number++)
			longest = MAX(longest, canvas_measure(relays_name(device, side, number)));
	}
	plan.columns = MAX(MIN(canvas.width / (CELL_FIXED + longest), MOST_COLUMNS), 1);
	if (plan.columns > 4 && plan.columns < MOST_COLUMNS)
		plan.columns = 4;
	while (plan_height(&plan) >= canvas.height &&
	       canvas.width / (plan.columns + 1) >= CELL_FIXED + MIN(longest, SHORTEST_NAME))
		plan.columns++;
	return plan;
}

static bool draw_channel(struct canvas cell, struct device *device, enum relay_side side,
			 int number)
{
	struct point *point = relays_point(device, side, number, "");
	bool writing = side == RELAY_OUTPUT && device_writing(device, point->name);
	bool on = point->value.number != 0;
	enum role role = writing ? ROLE_PENDING : point_role(point, on ? ROLE_ACTIVE : ROLE_NORMAL);
	const char *sign = point->quality != QUALITY_GOOD ? "?" : writing ? "…" : " ";

	canvas_printf(cell, 0, 0, ROLE_DIM, "%2d", number);
	canvas_printf(cell, 3, 0, role, "%s%s%s", on ? GLYPH_ON : GLYPH_OFF, sign,
		      relays_name(device, side, number));
	return focus_spot(cell, device, point);
}

/* Returns the selected point, if it is on this side. */
static struct point *draw_side(struct canvas canvas, struct device *device, enum relay_side side,
			       const struct grid_plan *plan)
{
	int width = canvas.width / plan->columns;
	struct point *selected = NULL;

	canvas_heading(canvas, 0, side == RELAY_OUTPUT ? _("Outputs") : _("Inputs"));
	for (int i = 0; i < plan->counts[side]; i++) {
		struct canvas cell = canvas_part(canvas, i % plan->columns * width,
						 1 + i / plan->columns, width - 1, 1);

		if (draw_channel(cell, device, side, i + 1))
			selected = relays_point(device, side, i + 1, "");
	}
	return selected;
}

/* The selected channel in words, with its quality and any write in flight; else the legend. */
static void draw_footnote(struct canvas row, struct point *selected)
{
	if (!selected) {
		canvas_printf(row, 0, 0, ROLE_DIM, "%s %s  %s %s  ? %s", GLYPH_ON, _("on"),
			      GLYPH_OFF, _("off"), _("not current"));
		return;
	}
	int x = canvas_printf(row, 0, 0, ROLE_DIM, "%s ", selected->name);

	x = point_draw(row, x, 0, 0, selected, SHOW_NO_SPOT);
	if (strcmp(point_label(selected), selected->name))
		canvas_text(row, x + 2, 0, ROLE_DIM, point_label(selected));
}

static void draw_key(struct canvas *row)
{
	char *hint = xformat(" %s %s", console_key_for("switch-output").text, _("on/off"));

	canvas_text(canvas_take_right(row, canvas_measure(hint)), 0, 0, ROLE_DIM, hint);
	free(hint);
}

struct canvas relays_draw_channels(struct canvas canvas, struct device *device)
{
	if (!count_channels(device, RELAY_OUTPUT)) {
		canvas_notice(canvas, _("The board has not sent its outputs yet."));
		return canvas_take_bottom(&canvas, 0);
	}
	struct grid_plan plan = plan_grid(canvas, device);
	struct canvas window = canvas_take_top(&canvas, MIN(plan_height(&plan) + 2, canvas.height));
	struct canvas footnote = canvas_take_bottom(&window, 1);
	struct canvas body = focus_scroll(window, plan_height(&plan));
	struct point *output = draw_side(body, device, RELAY_OUTPUT, &plan);
	struct point *input = NULL;

	canvas_take_top(&body, 2 + rows_for(plan.counts[RELAY_OUTPUT], plan.columns));
	if (plan.counts[RELAY_INPUT])
		input = draw_side(body, device, RELAY_INPUT, &plan);
	if (output)
		draw_key(&footnote);
	draw_footnote(footnote, output ? output : input);
	return canvas;
}

enum {
	INPUT_COLUMN,
	FIRST_FIELD_COLUMN,
};

/* After the first, in the order of enum relay_rule_field. */
static const struct column rule_columns[] = {
	{ N_("Input"), 4, COLUMN_GROW },
	{ N_("Mode"), 0, 0 },
	{ N_("Output"), 4, COLUMN_GROW },
	{ N_("Bounce"), 0, COLUMN_RIGHT },
	{ N_("Pre"), 0, COLUMN_RIGHT },
	{ N_("Post"), 0, COLUMN_RIGHT },
	{ 0 },
};

static void list_rules(void *device, struct list *rows)
{
	for (int number = 1; number <= RELAY_CHANNELS; number++)
		if (relays_point(device, RELAY_INPUT, number, "mode"))
			list_add(rows, relays_point(device, RELAY_INPUT, number, "mode"));
}

static enum role rule_cell(void *device, const void *row, int column, struct buffer *out)
{
	const struct point *mode = row;
	enum role role =
		point_role(mode, mode->value.raw == MODE_DISABLED ? ROLE_DIM : ROLE_NORMAL);
	int field = column - FIRST_FIELD_COLUMN;
	int number = 0;

	point_def_matches(mode->def, mode->name, &number);
	if (column == INPUT_COLUMN) {
		buffer_printf(out, "%d %s", number, relays_name(device, RELAY_INPUT, number));
		return role;
	}
	const struct point *point =
		relays_point(device, RELAY_INPUT, number, relay_rule_names[field]);

	if (!point)
		return role;
	bool writing = device_writing(device, point->name);

	value_format(out, &point->value);
	buffer_add_text(out, point->quality != QUALITY_GOOD ? "?" : writing ? "…" : "");
	if (field == RULE_OUTPUT)
		buffer_printf(out, " %s",
			      relays_name(device, RELAY_OUTPUT, (int)point->value.number));
	return writing ? ROLE_PENDING : role;
}

static void select_rule(void *device, const void *row, struct selection *selection)
{
	selection->device = device;
	selection->point = (struct point *)row;
}

static const struct table_def rules = {
	.columns = rule_columns,
	.empty = N_("No input rules have been read yet."),
	.rows = list_rules,
	.cell = rule_cell,
	.select = select_rule,
};

void relays_draw_rules(struct canvas canvas, struct device *device)
{
	struct table *table = table_of(&rules);

	if (relay_lacks(device, RELAY_READ_RULE)) {
		canvas_notice(canvas, _("This board has no input rules."));
		return;
	}
	struct canvas footnote = canvas_take_bottom(&canvas, 1);

	table_draw(table, canvas, device);
	struct point *mode = table_selected(table);

	if (!mode)
		return;
	point_draw(footnote, 0, 0, 0, mode, SHOW_NO_SPOT);
	canvas_right(footnote, footnote.width, 0, ROLE_DIM, _("debounce and delays in ms"));
}
