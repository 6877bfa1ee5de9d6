/* The Modbus pane: a map's values, the register browser, and making a map there. */
#include "tui/panes/modbus.h"

#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "backend/site/options.h"
#include "tui/console/command_row.h"

static const struct points_view values_view = {
	.without = POINT_NOT_LIVE,
	.empty = N_("No value yet. Name a register in the Registers tab, or give the option map."),
};
static const struct points_view settings_view = { .with = POINT_SETTING };

static struct canvas below_banner(struct canvas canvas, const struct device *device)
{
	const char *reason = modbus_held_back(device);

	if (reason)
		canvas_printf(canvas_take_top(&canvas, 1), 0, 0, ROLE_WARNING, "! %s", reason);
	if (reason && !device->site->guard.passive)
		canvas_printf(canvas_take_top(&canvas, 1), 2, 0, ROLE_DIM,
			      _("Press %s to be asked."), console_key_for("refresh").text);
	return canvas;
}

static void draw_values(struct canvas canvas, struct device *device)
{
	browser_hide();
	points_draw(below_banner(canvas, device), device, &values_view);
}

static void draw_settings(struct canvas canvas, struct device *device)
{
	browser_hide();
	points_draw(below_banner(canvas, device), device, &settings_view);
}

static void draw_registers(struct canvas canvas, struct device *device)
{
	browser_draw(below_banner(canvas, device), device);
}

static bool has_map(const struct device *device)
{
	return modbus_map(device) != NULL;
}

static bool has_no_map(const struct device *device)
{
	return !has_map(device);
}

static bool has_settings(const struct device *device)
{
	return device_has_points(device, POINT_SETTING);
}

/* What the form began with, so that its other columns stay. */
static struct {
	cJSON *row;
} naming;

static bool submit_name(struct device *device, const cJSON *values, void *context UNUSED,
			struct error *err)
{
	cJSON *row = cJSON_Duplicate(naming.row, true);
	const cJSON *value;

	cJSON_ArrayForEach (value, values) {
		cJSON_DeleteItemFromObject(row, value->string);
		cJSON_AddStringToObject(row, value->string, value->valuestring);
	}
	bool good = modbus_name(device, row, json_string(naming.row, "name"), err);

	cJSON_Delete(row);
	if (!good)
		return false;
	console_show_tab(BROWSER_TAB);
	console_message(ROLE_GOOD, _("Named. :save-map FILE keeps the names."));
	return true;
}

static cJSON *row_at(const struct device *device, const struct register_place *place)
{
	const struct register_point *named = modbus_named_at(device, place->table, place->address);
	struct register_map one = { .points = { (void *[]){ (void *)named }, named != NULL } };
	cJSON *rows = register_map_rows(&one);
	cJSON *row = named ? cJSON_DetachItemFromArray(rows, 0) : cJSON_CreateObject();

	cJSON_Delete(rows);
	if (named)
		return row;
	cJSON_AddStringToObject(row, "table", register_tables[place->table].word);
	json_printf(row, "wire address", "%d", place->address);
	if (!register_table_has_bits(place->table))
		cJSON_AddStringToObject(row, "type", "u16");
	return row;
}

static void release(void)
{
	cJSON_Delete(naming.row);
	naming.row = NULL;
}

static int run_name(struct call *call)
{
	struct selection selection = console_selection();
	struct register_place place;
	struct field fields[] = {
		{ "name", _("Name"), .spec = { SPEC_TEXT, 1, 64 } },
		{ "access", _("Access"), .spec = { SPEC_WORD, .words = register_accesses },
		  .optional = true },
		{ "setting", _("Setting"), .spec = { SPEC_BOOL }, .optional = true },
		{ "type", _("Type"), .hint = "u16 i16 u32 i32 u64 i64 f32 f64 bit0 text8" },
		{ "order", _("Word order"), .spec = { SPEC_WORD, .words = register_orders },
		  .optional = true },
		{ "multiplier", _("Multiplier"), .spec = { SPEC_NUMBER }, .optional = true },
		{ "unit", _("Unit"), .optional = true },
	};

	if (!browser_place(&selection, &place))
		return call_fail(call, STATUS_USAGE,
				 _("Select a register in the Registers tab first."));
	release();
	naming.row = row_at(selection.device, &place);
	for (size_t i = 0; i < COUNT(fields); i++)
		fields[i].initial = json_string(naming.row, fields[i].name);
	char *title = xformat(_("Name %s.%d"), register_tables[place.table].word, place.address);

	form_open(title, selection.device, fields,
		  register_table_has_bits(place.table) ? 3 : COUNT(fields), submit_name, NULL);
	free(title);
	return STATUS_OK;
}

CONSOLE_COMMAND(run_name, .name = "name-register", .usage = "",
		.help = N_("Give the selected register a name, a type and a scale"),
		.group = GROUP_KEYS);

static int run_registers(struct call *call)
{
	struct value table = { .raw = browser_table() }, address = value_number(0);
	bool next = call->argc && !strcmp(call->argv[0], "next");
	bool names_table = call->argc == 2 || (call->argc && !strchr("0123456789", *call->argv[0]));
	struct error err;

	if (next)
		table.raw = (browser_table() + 1) % REGISTER_TABLES;
	else if (names_table && !spec_parse(&(struct spec){ SPEC_WORD, .words = register_tables },
					    "TABLE", call->argv[0], &table, &err))
		return call_error(call, &err);
	if (call->argc > names_table &&
	    !spec_parse(&(struct spec){ SPEC_INTEGER, 0, REGISTER_ADDRESSES - 1 }, "ADDRESS",
			call->argv[names_table], &address, &err))
		return call_error(call, &err);
	console_show("modbus");
	console_show_tab(BROWSER_TAB);
	if (call->argc)
		browser_go((int)table.raw, (int)address.number);
	return STATUS_OK;
}

static void complete_registers(struct completion *completion)
{
	for (const struct word *table = register_tables; !completion->argc && table->word; table++)
		complete_offer(completion, "%s", table->word);
}

CONSOLE_COMMAND(run_registers, .name = "registers", .usage = "[hr|ir|coil|di|next] [ADDRESS]",
		.help = N_("Browse a Modbus device's registers, from a wire address"),
		.group = GROUP_CONSOLE, .most = 2, .complete = complete_registers);

static int run_save(struct call *call)
{
	struct device *device = call->selected;
	const char *path = call->argv[0];
	struct error err;

	if (!device || device->kind != &modbus_kind || !has_map(device))
		return call_fail(call, STATUS_USAGE,
				 _("Select a Modbus device that has a map or a named register."));
	int status = console_may_replace(call, path, &register_map_file, NULL);

	if (status)
		return status;
	cJSON *rows = register_map_rows(modbus_map(device));
	char *whole = disk_write_table(path, &register_map_file, rows, &err) ? disk_real_path(path)
									     : NULL;

	cJSON_Delete(rows);
	if (!whole)
		return call_error(call, &err);
	/* So that a saved site has the names. A maker's map stays, with the options that read it.
	 */
	if (!options_given(&device->options, "map"))
		options_set_named(&device->options, "map", whole, NULL, NULL);
	call_say(call, _("Saved the map as %s. The option map loads it."), path);
	free(whole);
	return STATUS_OK;
}

static const struct command save_command = {
	.name = "save-map",
	.usage = "FILE",
	.help = N_("Save the selected Modbus device's names as a register map"),
	.group = GROUP_CONSOLE,
	.traits = COMMAND_CONSOLE_ONLY,
	.least = 1,
	.most = 1,
	.complete = complete_files,
	.run = run_save,
};
REGISTER(commands, save_command);

static void fill_menu(struct menu *menu, const struct selection *selection)
{
	struct register_place place;

	if (browser_place(selection, &place)) {
		menu_add(menu, _("Name this register"), "name-register");
		menu_add(menu, _("Poll it as a point, to trend or pin it"), "get %s.%d",
			 register_tables[place.table].word, place.address);
	}
	if (selection->device && has_map(selection->device))
		menu_add(menu, _("Save the names as a map"), "save-map ");
}

static bool edit(const struct selection *selection)
{
	struct register_place place;
	struct buffer name = { 0 };

	if (selection->point || !browser_place(selection, &place) ||
	    !register_table_is_writable(place.table))
		return false;
	register_name_format(&name, &place);
	form_point(selection->device, buffer_text(&name));
	buffer_free(&name);
	return true;
}

static const struct tab tabs[] = {
	{ .title = N_("Values"), .draw = draw_values, .applies = has_map },
	{ .title = BROWSER_TAB, .draw = draw_registers },
	{ .title = N_("Values"), .draw = draw_values, .applies = has_no_map },
	{ .title = N_("Settings"), .draw = draw_settings, .applies = has_settings },
	{ 0 },
};

static const struct hint hints[] = {
	{ .command = "prompt registers", .label = N_("address") },
	{ .command = "registers next", .label = N_("table") },
	{ .command = "name-register", .label = N_("name") },
	{ 0 },
};

static const struct pane modbus = {
	.name = "modbus",
	.title = N_("Modbus"),
	.kinds = "modbus",
	.empty = N_("No Modbus device is connected. Type :connect modbus://HOST to add one."),
	.tabs = tabs,
	.hints = hints,
	.leave = browser_hide,
	.menu = fill_menu,
	.edit = edit,
	.release = release,
};
REGISTER(panes, modbus);
