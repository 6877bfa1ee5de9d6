/* The Gateways pane: values with their quality, modules, bulk data and the topology. */
#include <stdlib.h>
#include <string.h>

#include "backend/core/drift.h"
#include "backend/drivers/gateway/gateway.h"
#include "tui/console/pane.h"
#include "tui/widgets/chart.h"

enum {
	TREE_DEPTH = 16,  /* deeper boxes are indented no further */
	TREE_REACH = 4000 /* rows ahead that are searched for a branch's next box */
};

static const struct points_view values_view = {
	.patterns = "point.*",
	.empty = N_("No values yet. Press r for a general interrogation."),
};

static void draw_identity(struct canvas row, struct device *device)
{
	const struct gateway *gateway = device->state;
	bool drifts = gateway->drift_readings && drift_is_far(gateway->drift);
	int x = canvas_text(row, 0, 0, ROLE_DIM, "DEVICE_ID ");

	x = canvas_printf(row, x, 0, ROLE_NORMAL, "%s%s", gateway_device_id(device),
			  gateway->identified ? "" : "?");
	if (!gateway->drift_readings)
		return;
	x = canvas_printf(row, x + 3, 0, ROLE_DIM, "%s ", _("Clock"));
	canvas_printf(row, x, 0,
		      drifts				       ? ROLE_WARNING
		      : device_health(device) == HEALTH_ONLINE ? ROLE_NORMAL
							       : ROLE_STALE,
		      "%s%s", drifts ? GLYPH_ALARM " " : "", drift_text(gateway->drift).text);
}

static void draw_values(struct canvas canvas, struct device *device)
{
	draw_identity(canvas_take_top(&canvas, 1), device);
	points_draw(canvas, device, &values_view);
}

static bool format_listed(const cJSON *row, const char *key, struct buffer *out)
{
	if (strcmp(key, "did") != 0 || !cJSON_IsTrue(json_get(row, "door")))
		return false;
	buffer_add_text(out, _("Door"));
	return true;
}

static const struct rows_view table_view = {
	.listing = "points",
	.columns = (const struct rows_column[]){ { "id", N_("Point"), COLUMN_RIGHT },
						 { "did", N_("Type"), 0 },
						 { "module", N_("Module"), COLUMN_RIGHT },
						 { "cabinet", N_("Cabinet"), COLUMN_GROW },
						 { "place", N_("Place"), COLUMN_GROW },
						 { 0 } },
	.id = "id",
	.empty = N_("No point table yet. Press r to ask for it."),
	.format = format_listed,
};

enum {
	MODULE_ID,
	MODULE_ORDER,
	MODULE_STATE,
};

static void list_modules(void *context, struct list *rows)
{
	const struct gateway *gateway = ((struct device *)context)->state;

	LIST_EACH (&gateway->modules, struct gateway_module, module)
		list_add(rows, module);
}

static enum role module_state(const struct point *online, struct buffer *out)
{
	bool known = online->value.type == VALUE_BOOL;
	bool on = known && online->value.number != 0;

	if (known)
		buffer_printf(out, "%s %s", on ? GLYPH_ON : GLYPH_ALARM,
			      on ? _("online") : _("offline"));
	else
		buffer_printf(out, "? %s", _("unknown"));
	if (online->quality != QUALITY_GOOD)
		buffer_printf(out, " (%s)", _(quality_name(online->quality)));
	return point_role(online, on ? ROLE_NORMAL : ROLE_WARNING);
}

static enum role module_cell(UNUSED void *context, const void *row, int column, struct buffer *out)
{
	const struct gateway_module *module = row;

	if (column == MODULE_STATE)
		return module_state(module->online, out);
	if (column == MODULE_ORDER && module->order < 0)
		buffer_add_text(out, "-");
	else
		buffer_printf(out, "%d", column == MODULE_ID ? module->id : module->order);
	return ROLE_NORMAL;
}

static void select_module(UNUSED void *context, const void *row, struct selection *selection)
{
	selection->point = ((const struct gateway_module *)row)->online;
}

static const struct table_def modules_table = {
	.columns = (const struct column[]){ [MODULE_ID] = { N_("Id"), 0, COLUMN_RIGHT },
					    [MODULE_ORDER] = { N_("Module"), 0, COLUMN_RIGHT },
					    [MODULE_STATE] = { N_("State"), 0, COLUMN_GROW },
					    { 0 } },
	.empty = N_("No modules yet. Press r to ask for them."),
	.rows = list_modules,
	.cell = module_cell,
	.select = select_module,
};

static void draw_modules(struct canvas canvas, struct device *device)
{
	table_draw(table_of(&modules_table), canvas, device);
}

enum {
	SERIES_POINT,
	SERIES_PLACE,
	SERIES_SAMPLES,
	SERIES_AGE,
};

static void list_series(void *context, struct list *rows)
{
	const struct gateway *gateway = ((struct device *)context)->state;

	LIST_EACH (&gateway->series, struct gateway_series, series)
		list_add(rows, series);
}

static enum role series_cell(void *context, const void *row, int column, struct buffer *out)
{
	const struct device *device = context;
	const struct gateway_series *series = row;

	if (column == SERIES_POINT)
		buffer_printf(out, "point.%d", series->point);
	else if (column == SERIES_PLACE)
		gateway_place(out, gateway_table_find(device, series->point));
	else if (column == SERIES_SAMPLES && series->sent > series->count)
		buffer_printf(out, "%zu/%zu", series->count, series->sent);
	else if (column == SERIES_SAMPLES)
		buffer_printf(out, "%zu", series->count);
	else if (series->retained)
		buffer_add_text(out, _(quality_name(QUALITY_RETAINED)));
	else
		buffer_add_text(out, clock_age(loop_now(device->site->loop) - series->time).text);
	return column == SERIES_AGE ? ROLE_DIM : ROLE_NORMAL;
}

static uint64_t series_id(UNUSED void *context, const void *row)
{
	return (uint64_t)((const struct gateway_series *)row)->point + 1;
}

static int compare_series(const void *left, const void *right)
{
	int a = (*(const struct gateway_series *const *)left)->point;
	int b = (*(const struct gateway_series *const *)right)->point;

	return (a > b) - (a < b);
}

static const struct table_def series_table = {
	.columns = (const struct column[]){ [SERIES_POINT] = { N_("Point"), 0, 0 },
					    [SERIES_PLACE] = { N_("Place"), 0, COLUMN_GROW },
					    [SERIES_SAMPLES] = { N_("Samples"), 0, COLUMN_RIGHT },
					    [SERIES_AGE] = { N_("Age"), 0, COLUMN_RIGHT },
					    { 0 } },
	.rows = list_series,
	.cell = series_cell,
	.id = series_id,
	.compare = compare_series,
};

static void draw_bulk(struct canvas canvas, struct device *device)
{
	const struct gateway *gateway = device->state;
	struct table *table = table_of(&series_table);

	if (!gateway->series.count) {
		canvas_notice(canvas, _("No bulk data yet. The gateway sends it unasked."));
		return;
	}
	table_draw(table, canvas_take_top(&canvas, MIN((int)gateway->series.count, 4) + 1), device);

	const struct gateway_series *series = table_selected(table);

	if (!series)
		return;

	char *label =
		xformat("point.%d%s%s", series->point, series->device_time ? " " : "",
			series->device_time ? clock_time_of_day(series->device_time).text : "");

	chart_draw_values(canvas, label, NULL, series->values, series->count);
	free(label);
}

static int depth_of(const cJSON *row)
{
	return (int)cJSON_GetNumberValue(json_get(row, "depth"));
}

static void add_branches(struct buffer *out, const cJSON *row)
{
	int depth = depth_of(row);
	int shallowest = depth;
	bool goes_on[TREE_DEPTH + 1] = { false };
	int reach = TREE_REACH;

	for (const cJSON *later = row->next; later && shallowest && reach--; later = later->next) {
		if (depth_of(later) > shallowest)
			continue;
		shallowest = depth_of(later);
		goes_on[MIN(shallowest, TREE_DEPTH)] = true;
	}
	depth = MIN(depth, TREE_DEPTH);
	for (int level = 1; level < depth; level++)
		buffer_add_text(out, goes_on[level] ? "│ " : "  ");
	if (depth)
		buffer_add_text(out, goes_on[depth] ? "├─" : "└─");
}

static const struct word box_notes[] = {
	{ 0, "absent", N_("absent") },
	{ 1, "loop", N_("loop") },
	{ 2, "repeated", N_("see above") },
	{ 0 },
};

static enum role box_role(const cJSON *row)
{
	const struct word *note = word_by_text(box_notes, json_string(row, "note"));

	if (!note)
		return ROLE_NORMAL;
	return strcmp(note->word, "repeated") ? ROLE_WARNING : ROLE_DIM;
}

static bool format_box(const cJSON *row, const char *key, struct buffer *out)
{
	const char *note = json_string(row, "note");

	if (strcmp(key, "box") != 0)
		return false;
	add_branches(out, row);
	json_format(out, json_get(row, "box"));
	if (*note)
		buffer_printf(out, " %s %s",
			      box_role(row) == ROLE_WARNING ? GLYPH_ALARM : GLYPH_DOT,
			      word_label(box_notes, note));
	return true;
}

static const struct rows_view topology_view = {
	.listing = "topology",
	.columns = (const struct rows_column[]){ { "box", N_("Box id"), COLUMN_GROW },
						 { "box_type", N_("Type"), COLUMN_RIGHT },
						 { "lines_in", N_("Lines in"), 0 },
						 { "lines_out", N_("Lines out"), 0 },
						 { "box_level", N_("Tier"),
						   COLUMN_RIGHT | COLUMN_OPTIONAL },
						 { 0 } },
	.empty = N_(
		"No topology yet. The protocol has no request for it: it shows once the gateway or a master sends one."),
	.role = box_role,
	.format = format_box,
};

static const char *topology_caveat(const struct gateway *gateway)
{
	if (!gateway->topology_source)
		return NULL;
	if (gateway->topology_retained)
		return _("Retained by the broker, and of unknown age");
	if (!gateway->topology_whole)
		return _("Only additions and removals were heard");
	if (gateway->topology_source == TOPOLOGY_FROM_GATEWAY)
		return NULL;
	return _("As sent to the gateway, which confirms nothing");
}

static void draw_topology(struct canvas canvas, struct device *device)
{
	const char *caveat = topology_caveat(device->state);

	if (caveat)
		canvas_text(canvas_take_top(&canvas, 1), 0, 0, ROLE_STALE, caveat);
	listing_draw(canvas, device, &topology_view);
}

static const struct rows_view robots_view = {
	.listing = "robots",
	.columns =
		(const struct rows_column[]){
			{ "id", N_("Id"), COLUMN_RIGHT },
			{ "name", N_("Name"), COLUMN_GROW },
			{ "ip", N_("Address"), 0 },
			{ "camera_ip", N_("Video camera"), COLUMN_OPTIONAL },
			{ "infrared_ip", N_("Infrared camera"), COLUMN_OPTIONAL },
			{ 0 } },
	.id = "id",
	.empty = N_("The gateway has listed no robots."),
};

static cJSON *export_series(void)
{
	struct selection selection = console_selection();
	const struct gateway_series *series = selection.item;

	if (selection.table != table_of(&series_table) || !series)
		return NULL;

	cJSON *rows = cJSON_CreateArray();

	for (size_t i = 0; i < series->count; i++) {
		cJSON *row = cJSON_CreateObject();

		json_printf(row, "point", "point.%d", series->point);
		cJSON_AddNumberToObject(row, "number", series->numbers[i]);
		cJSON_AddNumberToObject(row, "value", series->values[i]);
		cJSON_AddItemToArray(rows, row);
	}
	return rows;
}

static void add_to_menu(struct menu *menu, const struct selection *selection)
{
	if (!selection->listing || strcmp(selection->listing, "points") != 0 || !selection->row)
		return;

	char *point = xformat("point.%s", ident_of(json_get(selection->row, "id")).text);

	menu_add_call(menu, _("Remote control of this point"), form_point, point);
	free(point);
}

static const struct tab tabs[] = {
	{ .title = N_("Values"), .draw = draw_values },
	{ .title = N_("Table"), .rows = &table_view, .fetch = "do points" },
	{ .title = N_("Modules"), .draw = draw_modules, .fetch = "do modules" },
	{ .title = N_("Bulk"), .draw = draw_bulk },
	{ .title = N_("Topology"), .draw = draw_topology },
	{ .title = N_("Robots"), .rows = &robots_view, .fetch = "do robots" },
	{ 0 },
};

static const struct pane gateways = {
	.name = "gateways",
	.title = N_("Gateways"),
	.brief = N_("GW"),
	.digit = '8',
	.kinds = "gw",
	.empty = N_(
		"No gateway has spoken yet. Connect to its broker with :connect mqtt://HOST, and ask a quiet one with :get gw:CLIENT."),
	.tabs = tabs,
	.menu = add_to_menu,
	.export = export_series,
};

REGISTER(panes, gateways);
