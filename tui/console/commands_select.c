/* Commands that act on the selection: the Enter menu, edit and refresh. */
#include <stdlib.h>
#include <string.h>

#include "backend/core/setup.h"
#include "backend/monitor/trend.h"
#include "tui/console/command_row.h"
#include "tui/console/fleet.h"
#include "tui/widgets/views_private.h"

static bool is_writable(const struct point *point)
{
	return point && point->def && point->def->flags & POINT_WRITABLE;
}

static bool has_settings(const struct device *device)
{
	const unsigned wanted = POINT_WRITABLE | POINT_SETTING;

	for (const struct point_def *def = device->defs; def && def->name; def++)
		if ((def->flags & wanted) == wanted)
			return true;
	return false;
}

static void edit_settings(struct device *device, const char *word UNUSED)
{
	form_points(device, NULL, NULL);
}

static void add_switch(struct menu *menu, const struct point *point, bool on)
{
	char *label = xformat(on ? _("Switch %s on") : _("Switch %s off"), point->name);
	char *assignment = xformat("%s=%s", point->name, on ? "on" : "off");

	if (!menu_has(menu, assignment))
		menu_add_set(menu, label, point->name, on ? "on" : "off");
	free(assignment);
	free(label);
}

/* An entry for a command that this build has and that the pane has not offered already. */
static void add_command(struct menu *menu, const char *label, const char *line)
{
	char *name = xstrndup(line, strcspn(line, " "));

	if (command_find(name) && !menu_has(menu, line))
		menu_add(menu, label, "%s", line);
	free(name);
}

static void add_point_entries(struct menu *menu, const struct point *point)
{
	double number;

	if (is_writable(point) && point->def->spec.type == SPEC_BOOL) {
		bool on = point->value.number != 0;

		add_switch(menu, point, !on);
		if (point->quality != QUALITY_GOOD)
			add_switch(menu, point, on);
	} else if (is_writable(point) && !menu_has(menu, point->name)) {
		char *label = xformat(_("Change %s"), point->name);

		menu_add_call(menu, label, form_point, point->name);
		free(label);
	}
	if (trend_number(&point->value, &number)) {
		add_command(menu, _("Show the trend"), "trend");
		add_command(menu, _("Add to the trend"), "overlay");
		add_command(menu, _("Pin to the watch list"), "pin");
	}
	alarm_rules_offer(menu, point);
}

static void add_actions(struct menu *menu, const struct selection *selection, bool for_row)
{
	const struct rows_view *view = selection->row ? rows_view_of(selection->table) : NULL;
	const char *names = view && view->actions ? view->actions : "";

	for (const struct action_def *action = selection->device->kind->actions;
	     action && action->name; action++)
		if (!(action->flags & ACTION_HIDDEN) && !menu_has(menu, action->name) &&
		    (!for_row || globs_match(names, action->name)))
			menu_add_action(menu, NULL, action->name, for_row ? selection->row : NULL);
}

static void show_device(struct device *device, const char *word UNUSED)
{
	console_show_device(device);
}

static void add_remedies(struct menu *menu, const struct device *device)
{
	if (device->site->replaying || device_health(device) == HEALTH_ONLINE)
		return;
	if (device->link->state != LINK_UP)
		add_command(menu, _("Try to connect now"), "connect");
	add_command(menu, _("Find out why it does not answer"), "doctor");
}

static void add_events(struct menu *menu, const struct device *device)
{
	struct buffer line = { 0 };

	buffer_add_text(&line, "events -- ");
	words_quote(&line, device_label(device));
	add_command(menu, _("Show what happened to it"), line.data);
	buffer_free(&line);
}

static void add_with_device(struct menu *menu, const char *label, const char *before,
			    const struct device *device, const char *after)
{
	struct buffer line = { 0 };

	buffer_add_text(&line, before);
	words_quote(&line, device_label(device));
	menu_add(menu, label, "%s%s", line.data, after);
	buffer_free(&line);
}

static void open_plans(struct device *device, const char *word UNUSED)
{
	struct menu *menu = menu_new(_("Settings sheets"), device);

	menu_add(menu, _("Write a sheet from the live devices"), "plan --from-live ");
	menu_add(menu, _("Compare a sheet with the live devices"), "plan ");
	menu_add(menu, _("Apply a sheet"), "apply ");
	if (setup_port_of(device))
		add_with_device(menu, _("Set this one up from a station's row"),
				"apply --addresses --via ", device, " --row ");
	menu_open(menu);
}

static void add_plans(struct menu *menu, const struct device *device)
{
	if (device_has_points(device, POINT_SETTING))
		menu_add_call(menu, _("Settings sheets"), open_plans, NULL);
	if (setup_port_of(device))
		add_with_device(menu, _("Restart it, and wait for its report on the broker"),
				"go-live ", device, " ");
}

static void add_device_entries(struct menu *menu, const struct selection *selection)
{
	struct device *device = selection->device;

	add_remedies(menu, device);
	if (selection->point)
		add_point_entries(menu, selection->point);
	if (!console_pane()->kinds && device->kind != &broker_kind && !menu_has(menu, "show"))
		menu_add_call(menu, _("Go to the device"), show_device, "show");
	add_actions(menu, selection, false);
	if (has_settings(device))
		menu_add_call(menu, _("Change settings"), edit_settings, NULL);
	if (device->kind->get)
		add_command(menu, _("Read it again"), "refresh");
	add_events(menu, device);
	add_plans(menu, device);
}

static int run_menu(struct call *call UNUSED)
{
	struct selection selection = console_selection();
	const struct pane *pane = console_pane();

	if (fleet_menu_for_marked() || (pane->open && pane->open(&selection)))
		return STATUS_OK;
	char *title = selection.point ? xformat("%s " GLYPH_DOT " %s",
						device_label(selection.point->device),
						selection.point->name)
				      : xstrdup(selection.device ? device_label(selection.device)
								 : _(pane->title));
	struct menu *menu = menu_new(title, selection.device);

	if (selection.device)
		add_actions(menu, &selection, true);
	if (pane->menu)
		pane->menu(menu, &selection);
	if (selection.device)
		add_device_entries(menu, &selection);
	else if (!console_site()->replaying)
		add_command(menu, _("Connect to a device or a broker"), "connect ");
	if (selection.device && !selection.point)
		fleet_menu(menu);
	if (selection.item)
		add_command(menu, _("Export the table as CSV"), "export ");
	menu_open(menu);
	free(title);
	return STATUS_OK;
}

CONSOLE_COMMAND(run_menu, .name = "menu", .usage = "",
		.help = N_("List what can be done to the selection"), .group = GROUP_KEYS);

static int run_edit(struct call *call)
{
	struct selection selection = console_selection();
	const struct rows_view *view = selection.row ? rows_view_of(selection.table) : NULL;
	const struct pane *pane = console_pane();

	if (fleet_menu_for_marked())
		return STATUS_OK;
	if (!call->argc && pane->edit && pane->edit(&selection))
		return STATUS_OK;
	if (!selection.device)
		return call_fail(call, STATUS_USAGE, _("Select a device first."));
	if (call->argc) {
		char *patterns = call_joined(call);

		form_points(selection.device, NULL, patterns);
		free(patterns);
	} else if (is_writable(selection.point)) {
		form_point(selection.device, selection.point->name);
	} else if (selection.point) {
		return call_fail(call, STATUS_USAGE, _("%s can only be read."),
				 selection.point->name);
	} else if (view && view->edit) {
		form_action(selection.device, view->edit, selection.row);
	} else {
		form_points(selection.device, NULL, NULL);
	}
	return STATUS_OK;
}

static void complete_edit(struct completion *completion)
{
	if (completion->selected)
		LIST_EACH (&completion->selected->points, struct point, point)
			if (is_writable(point))
				complete_offer(completion, "%s", point->name);
}

CONSOLE_COMMAND(run_edit, .name = "edit", .usage = "[POINT...]",
		.help = N_("Change the selected value, row or settings in a form"),
		.example = "edit net.*", .group = GROUP_CONSOLE, .most = ANY_NUMBER,
		.complete = complete_edit);

static int run_refresh(struct call *call)
{
	struct device *device = call->selected;
	const struct tab *tab = device == layout_device() ? layout_current()->tab : NULL;
	struct list requests = { 0 };
	struct error err;

	if (fleet_shown()) {
		console_command(NULL, "refresh-fleet");
		return STATUS_OK;
	}
	if (!device)
		return call_fail(call, STATUS_USAGE, _("Select a device first."));
	if (!fetch_requests(device, tab, &requests, &err))
		return call_error(call, &err);
	fetch_forget(device, tab);
	calls_submit(device, &requests, true);
	return STATUS_OK;
}

CONSOLE_COMMAND(run_refresh, .name = "refresh", .usage = "",
		.help = N_("Ask the selected device again for what is on screen"),
		.group = GROUP_CONSOLE);
