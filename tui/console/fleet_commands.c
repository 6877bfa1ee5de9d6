/* Opening the fleet table, and acting on its marked rows. */
#include <stdlib.h>
#include <string.h>

#include "tui/console/command_row.h"
#include "tui/console/fleet.h"
#include "tui/widgets/table_private.h"

static int run_fleet(struct call *call)
{
	if (fleet_shown()) {
		fleet_close(fleet_shown());
		return STATUS_OK;
	}
	if (!layout_current()->list && call->selected)
		console_show_device(call->selected);
	if (!layout_current()->list)
		return call_fail(call, STATUS_USAGE, _("Select a device first."));
	fleet_open(fleet_of(layout_current()));
	return STATUS_OK;
}

CONSOLE_COMMAND(run_fleet, .name = "fleet", .usage = "",
		.help = N_("Show the pane's devices as one table, or as a list again"),
		.group = GROUP_CONSOLE);

static int run_mark_all(struct call *call)
{
	struct table *table = console_selection().table;

	if (!table || !(table->def->flags & TABLE_MARKS))
		return call_fail(call, STATUS_USAGE, _("This table has no marks."));
	if (table->marks.count)
		table_clear_marks(table);
	else
		LIST_EACH (&table->rows, const void, row)
			id_set_toggle(&table->marks, table_row_id(table, row));
	console_message(ROLE_NORMAL, _("Marked rows: %zu"), table->marks.count);
	return STATUS_OK;
}

CONSOLE_COMMAND(run_mark_all, .name = "mark-all", .usage = "",
		.help = N_("Mark every row that passes the filter, or clear the marks"),
		.group = GROUP_KEYS);

void fleet_menu(struct menu *menu)
{
	if (fleet_shown())
		menu_add(menu, _("Choose the columns"), "columns");
	if (layout_current()->list)
		menu_add(menu, fleet_shown() ? _("Show the device") : _("Show all as a table"),
			 "fleet");
}

static void prompt_to_set(struct device *device UNUSED, const char *name)
{
	struct buffer line = { 0 };

	buffer_add_text(&line, "set ");
	words_quote(&line, name);
	buffer_add_byte(&line, '=');
	console_prompt(line.data);
	buffer_free(&line);
}

static void offer_points(struct menu *menu, const struct list *marked)
{
	LIST_EACH (&fleet_shown()->table.columns, const struct fleet_column, column) {
		bool writable = true;

		LIST_EACH (marked, const struct device, device) {
			const struct point_def *def = device_point(device, column->name);

			writable &= def && def->flags & POINT_WRITABLE;
		}
		char *label = xformat(_("Change %s"), column->name);

		if (writable)
			menu_add_call(menu, label, prompt_to_set, column->name);
		free(label);
	}
}

static void offer_actions(struct menu *menu, const struct list *marked)
{
	const struct device *first = marked->items[0];

	for (const struct action_def *action = first->kind->actions; action && action->name;
	     action++) {
		bool shared = !(action->flags & ACTION_HIDDEN);

		LIST_EACH (marked, const struct device, device)
			shared &= kind_action(device->kind, action->name) != NULL;
		if (shared)
			menu_add(menu, _(action->help), "do %s%s", action->name,
				 action->args[0].name ? " " : "");
	}
}

bool fleet_menu_for_marked(void)
{
	struct list marked = { 0 };

	fleet_marked(&marked);
	if (!marked.count)
		return false;
	char *title = xformat(_("%zu marked devices"), marked.count);
	struct menu *menu = menu_new(title, NULL);

	menu_add(menu, _("Read them again"), "refresh");
	offer_points(menu, &marked);
	menu_add(menu, _("Change settings"), "set ");
	offer_actions(menu, &marked);
	menu_add(menu, _("Clear the marks"), "mark-all");
	menu_open(menu);
	free(title);
	list_free(&marked, NULL);
	return true;
}
