/* The UPS pane: the flow from mains to load, with gauges. Other wlink devices show their items. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "backend/drivers/wlink/wlink.h"
#include "tui/console/pane.h"

enum {
	BOX_ROWS = 5,
	ARROW_WIDTH = 3,
	LABEL_WIDTH = 10,
	OVERVIEW_ROWS = 13, /* without the phases and the trends */
	PHASE_ROWS = 6,
};

/* Where the power goes. Nothing flows in the picture unless the status is current. */
struct flow {
	bool current, mains_failed, mains_in, load_out, discharging, bypass;
};

static struct flow flow_of(struct device *device)
{
	unsigned status = ((const struct wlink *)device->state)->status;
	enum ups_mode mode = ups_mode(status);
	bool current = point_good(device, "ups.mode");
	bool running = current && !wlink_output_off(device) && mode >= UPS_BYPASS &&
		       mode <= UPS_ECO && mode != UPS_FAULT;
	bool discharging = running && (mode == UPS_BATTERY || mode == UPS_TEST);
	bool mains_failed = current && (status & UPS_MAINS_FAILED);

	return (struct flow){ .current = current,
			      .mains_failed = mains_failed,
			      .mains_in = current && !mains_failed && !discharging,
			      .load_out = running,
			      .discharging = discharging,
			      .bypass = running && mode == UPS_BYPASS };
}

static enum role alarm_role(struct device *device, const char *name, enum role otherwise)
{
	const struct alarm *alarm = alarm_find(device->site, device, name);

	return alarm && alarm->active ? ROLE_ALARM : otherwise;
}

static void draw_identity(struct canvas canvas, struct device *device)
{
	static const char *const names[] = { "name", "ups.mfr", "ups.model", "ups.power.nominal" };
	int x = 0;

	for (size_t i = 0; i < COUNT(names); i++) {
		struct point *point = point_find(device, names[i]);

		if (!point || point->value.type == VALUE_NONE)
			continue;
		if (x)
			x = canvas_text(canvas, x, 0, ROLE_DIM, " " GLYPH_DOT " ");
		x = point_draw(canvas, x, 0, 0, point, SHOW_BRIEF | (i ? SHOW_NO_SPOT : 0));
	}
}

static void draw_status(struct canvas canvas, struct device *device)
{
	int x = point_draw_labelled(canvas, 0, NULL, LABEL_WIDTH, point_find(device, "ups.status"));
	struct point *bits = point_find(device, "ups.status.bits");

	if (!bits || !bits->value.text)
		return;
	char *text = xformat(_("bits %s"), bits->value.text);

	if (x + 1 + canvas_measure(text) <= canvas.width)
		canvas_right(canvas, canvas.width, 0, point_role(bits, ROLE_DIM), text);
	free(text);
}

static void draw_box(struct canvas canvas, struct device *device, const char *title, bool trouble,
		     const char *const names[3])
{
	struct buffer heading = { 0 };

	buffer_printf(&heading, trouble ? GLYPH_ALARM " %s" : "%s", title);
	struct canvas inside =
		canvas_box(canvas, trouble ? ROLE_ALARM : ROLE_BORDER, buffer_text(&heading));

	for (int row = 0; row < 3; row++)
		point_draw(inside, 1, row, 0, point_find(device, names[row]), 0);
	buffer_free(&heading);
}

static void draw_arrow(struct canvas canvas, const struct flow *flow, bool flowing)
{
	if (flowing)
		canvas_text(canvas, 0, BOX_ROWS / 2, ROLE_ACTIVE, "──" GLYPH_ARROW);
	else
		canvas_text(canvas, 1, BOX_ROWS / 2, flow->current ? ROLE_WARNING : ROLE_STALE,
			    flow->current ? GLYPH_FAIL : "?");
}

static void draw_runtime(struct canvas canvas, int x, struct device *device)
{
	struct point *runtime = point_find(device, "battery.runtime");
	double seconds;

	if (!point_number(runtime, &seconds)) {
		canvas_text(canvas, x, 0, ROLE_DIM, _("runtime unknown"));
		return;
	}
	if (runtime->quality != QUALITY_GOOD) {
		point_draw(canvas, x, 0, 0, runtime, 0);
		return;
	}
	int end = canvas_printf(canvas, x, 0, ROLE_NORMAL, _("runtime %.0f min"),
				floor(seconds / 60));

	focus_spot(canvas_part(canvas, x, 0, end - x, 1), device, runtime);
}

static void draw_flow(struct canvas canvas, struct device *device)
{
	static const char *const mains[] = { "input.voltage", "input.frequency", "input.current" };
	static const char *const ups[] = { "ups.mode", "ups.temperature", "ups.beeper.status" };
	static const char *const load[] = { "output.voltage", "output.frequency",
					    "output.current" };
	struct flow flow = flow_of(device);
	struct canvas boxes = canvas_take_top(&canvas, BOX_ROWS);
	int side = (boxes.width - 2 * ARROW_WIDTH) * 27 / 100;
	int middle = boxes.width / 2;

	draw_box(canvas_take_left(&boxes, side), device, _("Mains"), flow.mains_failed, mains);
	draw_arrow(canvas_take_left(&boxes, ARROW_WIDTH), &flow, flow.mains_in);
	draw_box(canvas_take_right(&boxes, side), device, _("Load"),
		 alarm_role(device, "overload", alarm_role(device, "output-off", ROLE_NORMAL)) ==
			 ROLE_ALARM,
		 load);
	draw_arrow(canvas_take_right(&boxes, ARROW_WIDTH), &flow, flow.load_out);
	draw_box(boxes, device, _("UPS"),
		 flow.bypass || alarm_role(device, "ups-fault", ROLE_NORMAL) == ROLE_ALARM, ups);
	if (flow.discharging) {
		canvas_text(canvas, middle, 0, ROLE_WARNING, "↑");
		canvas_text(canvas, middle + 2, 0, ROLE_WARNING, _("discharging"));
	} else {
		canvas_text(canvas, middle, 0, ROLE_BORDER, "│");
	}
	struct canvas battery = canvas_row(canvas, 1);
	int x = canvas_text(battery, side + ARROW_WIDTH, 0, ROLE_DIM, _("Battery"));

	x = point_draw(battery, x + 1, 0, 9, point_find(device, "battery.voltage"), 0);
	draw_runtime(battery, canvas_text(battery, x, 0, ROLE_DIM, " " GLYPH_DOT " "), device);
}

static void draw_gauge(struct canvas row, const char *label, struct point *point, enum role role)
{
	double percent = NAN;

	point_number(point, &percent);
	canvas_text(canvas_take_left(&row, LABEL_WIDTH), 0, 0, ROLE_DIM, label);
	point_draw(canvas_take_left(&row, 8), 0, 0, 7, point, SHOW_BRIEF);
	gauge_draw(row, percent > 100 ? 1 : percent / 100, point_role(point, role));
}

static void draw_checks(struct canvas row, struct device *device)
{
	int x = point_draw(row, 0, 0, 0, point_find(device, "input.mains"), 0);

	x = canvas_printf(row, x, 0, ROLE_DIM, " " GLYPH_DOT " %s: ", _("Last battery test"));
	point_draw(row, x, 0, 0, point_find(device, "ups.test.result"), 0);
}

static const struct phase_row {
	const char *label, *before, *after;
} phase_rows[] = {
	{ N_("In"), "input.L", "-N.voltage" },	      { "", "input.L", ".current" },
	{ N_("Out"), "output.L", "-N.voltage" },      { "", "output.L", ".current" },
	{ N_("Load"), "output.L", ".power.percent" },
};

static struct point *phase_point(struct device *device, const struct phase_row *row, int phase)
{
	char name[64];

	snprintf(name, sizeof name, "%s%d%s", row->before, phase, row->after);
	return point_find(device, name);
}

static void draw_phases(struct canvas canvas, struct device *device)
{
	int width = MIN((canvas.width - LABEL_WIDTH) / 3, 16), y = 1;

	for (int phase = 1; phase <= 3; phase++)
		canvas_printf(canvas, LABEL_WIDTH + (phase - 1) * width, 0, ROLE_DIM, "L%d", phase);
	for (const struct phase_row *row = phase_rows; row < phase_rows + COUNT(phase_rows);
	     row++) {
		if (!phase_point(device, row, 1))
			continue;
		canvas_text(canvas, 0, y, ROLE_DIM, row->label[0] ? _(row->label) : "");
		for (int phase = 1; phase <= 3; phase++)
			point_draw(canvas, LABEL_WIDTH + (phase - 1) * width, y, width - 1,
				   phase_point(device, row, phase), SHOW_BRIEF);
		y++;
	}
}

static void draw_trends(struct canvas canvas, struct device *device)
{
	static const char *const names[] = {
		"input.voltage",   "output.voltage", "ups.load",
		"battery.voltage", "battery.charge", "ups.temperature"
	};
	int spacing = canvas.height > 2 * (int)COUNT(names) ? 2 : 1;

	if (canvas.height < 3)
		return;
	canvas_heading(canvas, 0, _("Recent values"));
	for (int i = 0; i < (int)COUNT(names); i++) {
		struct canvas row = canvas_row(canvas, (i + 1) * spacing);
		struct point *point = point_find(device, names[i]);

		if (!point)
			continue;
		canvas_text(canvas_take_left(&row, 20), 0, 0, ROLE_DIM, point_label(point));
		point_draw(canvas_take_left(&row, 10), 0, 0, 9, point, SHOW_BRIEF | SHOW_NO_SPOT);
		sparkline_draw(row, point);
	}
}

static void draw_waiting(struct canvas canvas, const struct device *device)
{
	if (((const struct wlink *)device->state)->ups_lost)
		canvas_notice(canvas,
			      _("The card has lost its UPS. Check the cable between them."));
	else if (device->link->state == LINK_DOWN)
		canvas_notice(canvas, device->link->reason);
	else
		canvas_notice(canvas, _("Waiting for the first readings."));
}

static void draw_overview(struct canvas window, struct device *device)
{
	const struct wlink *wlink = device->state;
	bool phased = wlink->shape.three_phase_input || wlink->shape.three_phase_output;

	if (!point_find(device, "ups.mode")) {
		draw_waiting(window, device);
		return;
	}
	struct canvas canvas = focus_scroll(
		window, MAX(window.height, OVERVIEW_ROWS + (phased ? PHASE_ROWS - 1 : 0)));
	int gap = window.height > 24;

	draw_identity(canvas_take_top(&canvas, 1), device);
	draw_status(canvas_take_top(&canvas, 1 + gap), device);
	draw_flow(canvas_take_top(&canvas, BOX_ROWS + 2 + gap), device);
	draw_gauge(canvas_take_top(&canvas, 1 + gap), _("Charge"),
		   point_find(device, "battery.charge"),
		   alarm_role(device, "battery-low", ROLE_GAUGE));
	draw_gauge(canvas_take_top(&canvas, 1 + gap), _("Load"), point_find(device, "ups.load"),
		   alarm_role(device, "overload", ROLE_GAUGE));
	draw_checks(canvas_take_top(&canvas, 1 + gap), device);
	if (phased)
		draw_phases(canvas_take_top(&canvas, PHASE_ROWS), device);
	canvas_take_top(&canvas, 1);
	draw_trends(canvas, device);
}

static bool may_be_ups(const struct device *device)
{
	return ((const struct wlink *)device->state)->type != TYPE_OTHER;
}

static bool is_other(const struct device *device)
{
	return !may_be_ups(device);
}

static void add_entries(struct menu *menu, const struct selection *selection)
{
	if (selection->device)
		menu_add(menu, _("Read one of the device's own items"), "%s", "get ");
	menu_add(menu, _("Search the network for devices"), "%s", "scan");
}

static const struct points_view readings_view = { .without = POINT_NOT_LIVE };
static const struct points_view ratings_view = { .with = POINT_NOT_LIVE };
static const struct points_view items_view = {
	.empty = N_("No item has been read. Type :get ITEM with a name from the device's manual."),
};

static const struct tab tabs[] = {
	{ .title = N_("Overview"), .draw = draw_overview, .applies = may_be_ups },
	{ .title = N_("Readings"), .points = &readings_view, .applies = may_be_ups },
	{ .title = N_("Ratings"),
	  .points = &ratings_view,
	  .applies = may_be_ups,
	  .fetch = "settings" },
	{ .title = N_("Items"), .points = &items_view, .applies = is_other },
	{ 0 },
};

static const struct pane ups_pane = {
	.name = "ups",
	.title = N_("UPS"),
	.digit = '7',
	.kinds = "wlink",
	.empty = N_("No UPS is connected. Type :scan to search the network, or :connect "
		    "wlink://HOST."),
	.tabs = tabs,
	.menu = add_entries,
};
REGISTER(panes, ups_pane);
