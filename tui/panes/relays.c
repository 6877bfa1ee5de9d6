/* The Relays pane: channels, timers, input rules, and the board's clock and network. */
#include "tui/panes/relays.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/drift.h"
#include "backend/drivers/relay/payload.h"
#include "tui/console/command_row.h"

enum {
	LABEL_WIDTH = 17,
	HALF_WIDTH = 42,
	CLOCK_HEIGHT = 5,
	NETWORK_HEIGHT = NET_FIELDS + 2,
};

static void draw_drift(struct canvas canvas, int y, struct point *drift)
{
	int x = point_draw_labelled(canvas, y, _("Clock drift"), LABEL_WIDTH, drift);

	if (!drift || drift->quality != QUALITY_GOOD)
		return;
	int64_t ahead = (int64_t)drift->value.number * SECOND;

	canvas_text(canvas, x + 2, y, drift_is_far(ahead) ? ROLE_WARNING : ROLE_DIM,
		    drift_text(ahead).text);
}

static void draw_clock(struct canvas canvas, struct device *device)
{
	struct point *clock = point_find(device, "clock");

	canvas_heading(canvas, 0, _("Clock"));
	if (relay_lacks(device, RELAY_READ_CLOCK)) {
		canvas_text(canvas, 0, 1, ROLE_DIM, _("This board has no clock."));
		return;
	}
	point_draw_labelled(canvas, 1, _("Board's time"), LABEL_WIDTH, clock);
	if (clock)
		canvas_printf(canvas, LABEL_WIDTH, 2, ROLE_DIM, _("read %s ago"),
			      age_show(point_age(clock)).text);
	draw_drift(canvas, 3, point_find(device, "clock.drift"));
}

static void draw_network(struct canvas canvas, struct device *device)
{
	canvas_heading(canvas, 0, _("Network"));
	if (relay_lacks(device, RELAY_READ_NET)) {
		canvas_text(canvas, 0, 1, ROLE_DIM, _("This board does not give its IP settings."));
		return;
	}
	for (int field = 0; field < NET_FIELDS; field++) {
		const char *name = relay_net_names[field];

		point_draw_labelled(canvas, 1 + field, _(device_point(device, name)->label),
				    LABEL_WIDTH, point_find(device, name));
	}
	canvas_text(canvas, 0, 1 + NET_FIELDS, ROLE_DIM, _("Changes apply at the next boot."));
}

static void draw_system(struct canvas canvas, struct device *device)
{
	struct canvas body = focus_scroll(canvas, CLOCK_HEIGHT + NETWORK_HEIGHT);

	draw_clock(canvas_take_top(&body, CLOCK_HEIGHT), device);
	draw_network(body, device);
}

/* The number of the selected channel, if the point's row in the table has this name; else 0. */
static int selected_number(const struct selection *selection, const char *row)
{
	const struct point *point = selection->point;
	int number = 0;

	if (point && point->def && !strcmp(point->def->name, row))
		point_def_matches(point->def, point->name, &number);
	return number;
}

static bool is_binary(const struct device *device)
{
	return device && device->kind == &relay_kind;
}

/* A large window has room for the board's other tabs under the grid. */
static void draw_overview(struct canvas canvas, struct device *device)
{
	struct canvas spare = relays_draw_channels(canvas, device);

	if (!is_binary(device) || spare.height < 2 * NETWORK_HEIGHT || spare.width < 2 * HALF_WIDTH)
		return;
	canvas_take_top(&spare, 1);
	struct canvas system = canvas_take_top(&spare, NETWORK_HEIGHT + 1);

	draw_network(canvas_take_right(&system, system.width / 2), device);
	canvas_take_right(&system, 2);
	draw_clock(system, device);
	canvas_heading(canvas_take_top(&spare, 1), 0, _("Timers"));
	relays_draw_timers(spare, device);
}

static void edit_network(struct device *device, const char *word UNUSED)
{
	form_points(device, _("Network"), "net.*");
}

static void edit_rule(struct device *device, const char *number)
{
	char *title = xformat(_("Rule of input %s"), number);
	struct buffer names = { 0 };

	for (int field = 0; field < RULE_FIELDS; field++)
		buffer_printf(&names, "in.%s.%s ", number, relay_rule_names[field]);
	form_points(device, title, buffer_text(&names));
	buffer_free(&names);
	free(title);
}

static void add_timer(struct device *device, const char *word UNUSED)
{
	relays_timer_form(device, NULL);
}

static void edit_timer(struct device *device, const char *number)
{
	const struct listing *timers = device_listing(device, "timers");
	const cJSON *row =
		timers ? cJSON_GetArrayItem(timers->rows, (int)strtol(number, NULL, 10) - 1) : NULL;

	if (row)
		relays_timer_form(device, row);
}

static void delete_timer(struct device *device, const char *number)
{
	struct error err;

	if (!console_do(device, "timer-delete", 1, (char *const *)&number, &err))
		console_message(ROLE_ALARM, "%s", err.text);
}

static void pulse_output(struct device *device, const char *number)
{
	cJSON *initial = cJSON_CreateObject();

	cJSON_AddStringToObject(initial, "output", number);
	form_action(device, "pulse", initial);
	cJSON_Delete(initial);
}

static struct stamp number_text(int number)
{
	struct stamp stamp;

	snprintf(stamp.text, sizeof stamp.text, "%d", number);
	return stamp;
}

static int selected_timer(const struct selection *selection)
{
	int number = 0;

	json_integer(json_get(selection->row, "timer"), &number);
	return number;
}

static void add_channel_entries(struct menu *menu, const struct selection *selection)
{
	const struct point *point = selection->point;
	int output = selected_number(selection, "out.#");
	int input = selected_number(selection, "in.#");
	int rule = input + selected_number(selection, "in.#.mode");

	if (output) {
		bool on = point->value.number != 0;
		char *label = xformat(on ? _("Switch %s off") : _("Switch %s on"), point->name);

		menu_add_set(menu, label, point->name, on ? "off" : "on");
		menu_add_call(menu, _("Pulse this output"), pulse_output, number_text(output).text);
		free(label);
	}
	if (!is_binary(selection->device))
		return;
	if (rule)
		menu_add_call(menu, _("Change this input's rule"), edit_rule,
			      number_text(rule).text);
	if (output || input) {
		char *name = xformat("%s.name", point->name);

		menu_add_call(menu, _("Rename this channel"), form_point, name);
		free(name);
	}
}

static void fill_menu(struct menu *menu, const struct selection *selection)
{
	int timer = selected_timer(selection);

	add_channel_entries(menu, selection);
	if (!is_binary(selection->device))
		return;
	if (timer) {
		menu_add_call(menu, _("Change this timer"), edit_timer, number_text(timer).text);
		menu_add_call(menu, _("Delete this timer"), delete_timer, number_text(timer).text);
	}
	if (selection->point && text_starts(selection->point->name, "clock"))
		menu_add_action(menu, NULL, "sync-clock", NULL);
	menu_add_call(menu, _("Add a timer"), add_timer, "timer-add");
	menu_add_call(menu, _("Change the network settings"), edit_network, "network");
}

static bool edit(const struct selection *selection)
{
	const struct point *point = selection->point;
	int rule = selected_number(selection, "in.#.mode");

	if (!is_binary(selection->device))
		return false;
	if (selected_timer(selection)) {
		relays_timer_form(selection->device, selection->row);
	} else if (rule) {
		edit_rule(selection->device, number_text(rule).text);
	} else if (selected_number(selection, "out.#") || selected_number(selection, "in.#")) {
		char *name = xformat("%s.name", point->name);

		form_point(selection->device, name);
		free(name);
	} else if (point && text_starts(point->name, "net.")) {
		edit_network(selection->device, NULL);
	} else {
		return false;
	}
	return true;
}

static int run_switch(struct call *call)
{
	struct selection selection = console_selection();
	struct error err;

	if (!selected_number(&selection, "out.#"))
		return call_fail(call, STATUS_USAGE,
				 _("Move onto an output of the Channels tab first."));
	char *assignment = xformat("%s=%s", selection.point->name,
				   selection.point->value.number != 0 ? "off" : "on");
	bool good = console_set(selection.device, 1, &assignment, &err);

	free(assignment);
	return good ? STATUS_OK : call_error(call, &err);
}

CONSOLE_COMMAND(run_switch, .name = "switch-output", .usage = "",
		.help = N_("Switch the selected relay output to its other state"),
		.group = GROUP_KEYS);

static int run_add_timer(struct call *call)
{
	if (!is_binary(call->selected))
		return call_fail(call, STATUS_USAGE,
				 _("Select a board that is reached by relay:// first."));
	console_show_tab("Timers");
	relays_timer_form(call->selected, NULL);
	return STATUS_OK;
}

CONSOLE_COMMAND(run_add_timer, .name = "add-timer", .usage = "",
		.help = N_("Open the form for a new timer on the selected relay board"),
		.group = GROUP_KEYS);

static int run_delete_timer(struct call *call)
{
	struct selection selection = console_selection();

	if (!is_binary(selection.device) || !selected_timer(&selection))
		return call_fail(call, STATUS_USAGE, _("Select a timer first."));
	delete_timer(selection.device, number_text(selected_timer(&selection)).text);
	return STATUS_OK;
}

CONSOLE_COMMAND(run_delete_timer, .name = "delete-timer", .usage = "",
		.help = N_("Delete the selected timer of a relay board"), .group = GROUP_KEYS);

static const struct tab tabs[] = {
	{ .title = N_("Channels"), .draw = draw_overview },
	{ .title = N_("Timers"),
	  .draw = relays_draw_timers,
	  .applies = is_binary,
	  .fetch = "do timers" },
	{ .title = N_("Input rules"),
	  .draw = relays_draw_rules,
	  .applies = is_binary,
	  .fetch = "settings" },
	{ .title = N_("System"),
	  .draw = draw_system,
	  .applies = is_binary,
	  .fetch = "get clock; get net.ip" },
	{ 0 },
};

static const struct pane relays = {
	.name = "relays",
	.title = N_("Relays"),
	.digit = '2',
	.kinds = "relay relay-http",
	.empty = N_("No relay board is connected. Type :connect relay://HOST to add one."),
	.tabs = tabs,
	.menu = fill_menu,
	.edit = edit,
};
REGISTER(panes, relays);
