/* The Robots pane: plans, the running job, results, spot inspections and cameras. */
#include "tui/panes/robots.h"

#include <stdlib.h>
#include <string.h>

static bool format_row(const cJSON *row, const char *key, struct buffer *out)
{
	const char *text = json_string(row, key);

	if (!strcmp(key, "plan_type"))
		buffer_add_text(out, word_label(robot_plan_types, text));
	else if (!strcmp(key, "what"))
		buffer_add_text(out, strcmp(text, "unit") ? _("cabinet") : _("inspection unit"));
	else if (!strcmp(key, "status"))
		buffer_printf(out, "%s%s",
			      cJSON_IsTrue(json_get(row, "abnormal")) ? GLYPH_ALARM " " : "",
			      robot_unit_status(text));
	else
		return false;
	return true;
}

static enum role unit_role(const cJSON *row)
{
	return cJSON_IsTrue(json_get(row, "abnormal")) ? ROLE_ALARM : ROLE_NORMAL;
}

static const struct rows_view plans_view = {
	.listing = "plans",
	.columns = (const struct rows_column[]){ { "plan", N_("Plan"), COLUMN_RIGHT },
						 { "plan_type", N_("Type"), 0 },
						 { "name", N_("Name"), COLUMN_GROW },
						 { "task", N_("Task"), COLUMN_OPTIONAL },
						 { 0 } },
	.id = "plan",
	.empty = N_("No plans. Press r to ask the robot for them."),
	.actions = "start",
	.format = format_row,
};

static const struct rows_view progress_view = {
	.listing = "progress",
	.columns =
		(const struct rows_column[]){ { "cabinet", N_("Cabinet"), 0 },
					      { "unit_name", N_("Inspection unit"), COLUMN_GROW },
					      { "result", N_("Measured"), COLUMN_RIGHT },
					      { "status", N_("Status"), 0 },
					      { "unit_time", N_("Time"), COLUMN_OPTIONAL },
					      { 0 } },
	.empty = N_("No job. Start one from the Plans tab or the Spot tab."),
	.actions = "cancel",
	.role = unit_role,
	.format = format_row,
};

static const struct rows_view result_view = {
	.listing = "result",
	.columns =
		(const struct rows_column[]){ { "status", N_("Status"), 0 },
					      { "unit_name", N_("Inspection unit"), COLUMN_GROW },
					      { "result", N_("Measured"), COLUMN_RIGHT },
					      { "threshold", N_("Threshold"), 0 },
					      { "cabinet", N_("Cabinet"), COLUMN_OPTIONAL },
					      { "unit_time", N_("Time"), COLUMN_OPTIONAL },
					      { "photo", N_("Photo"), COLUMN_OPTIONAL },
					      { 0 } },
	.empty = N_("No results. Press r for the latest job's, or type :do result JOB."),
	.role = unit_role,
	.format = format_row,
};

static const struct rows_view targets_view = {
	.listing = "targets",
	.columns = (const struct rows_column[]){ { "what", N_("Type"), 0 },
						 { "id", N_("Id"), COLUMN_RIGHT },
						 { "name", N_("Name"), COLUMN_GROW },
						 { "cabinet", N_("Cabinet"), COLUMN_OPTIONAL },
						 { 0 } },
	.empty = N_("No cabinets or units. Press r to ask the robot for them."),
	.actions = "inspect",
	.format = format_row,
};

void robots_draw_units(struct canvas canvas, struct device *device)
{
	listing_draw(canvas, device, &progress_view);
}

static void draw_progress(struct canvas canvas, struct device *device)
{
	if (robots_draw_job(canvas_row(canvas, 0), device))
		canvas_take_top(&canvas, 1);
	robots_draw_units(canvas, device);
}

static struct ident count_of(const cJSON *verdict, const char *key)
{
	struct ident count = ident_of(json_get(verdict, key));

	return count.text[0] ? count : (struct ident){ "-" };
}

static void draw_verdict(struct canvas *canvas, const cJSON *verdict)
{
	const char *conclusion = json_string(verdict, "conclusion");
	const char *job = json_string(verdict, "job");

	canvas_printf(canvas_take_top(canvas, 1), 0, 0, ROLE_TITLE, _("Job %s: %s"),
		      *job ? job : "?", json_string(verdict, "plan"));
	canvas_printf(canvas_take_top(canvas, 1), 0, 0, ROLE_DIM,
		      _("%s of %s done, %s abnormal, %s cancelled"), count_of(verdict, "done").text,
		      count_of(verdict, "total").text, count_of(verdict, "wrong").text,
		      count_of(verdict, "cancelled").text);
	if (!*conclusion)
		return;

	char *text = xformat(_("Conclusion: %s"), conclusion);
	struct canvas room = canvas_part(*canvas, 0, 0, canvas->width, canvas->height / 3);
	int height = canvas_wrap(room, 0, ROLE_WARNING, text);

	canvas_take_top(canvas, MIN(height, room.height));
	free(text);
}

static void draw_result(struct canvas canvas, struct device *device)
{
	const cJSON *verdict = robot_row(device, "verdict");

	if (verdict)
		draw_verdict(&canvas, verdict);
	listing_draw(canvas, device, &result_view);
}

static const struct {
	const char *label, *key, *port;
} addresses[] = {
	{ N_("Name"), "name", NULL },
	{ N_("Robot"), "ip", "port" },
	{ N_("Video camera"), "camera_ip", "camera_port" },
	{ N_("Camera user"), "camera_user", NULL },
	{ N_("Camera password"), "camera_password", NULL },
	{ N_("Infrared camera"), "infrared_ip", "infrared_port" },
	{ N_("Infrared stream"), "infrared_rtsp", NULL },
	{ N_("Ground station"), "station_ip", "station_port" },
};

static void draw_cameras(struct canvas canvas, struct device *device)
{
	const cJSON *info = robot_row(device, "info");

	if (!info) {
		canvas_notice(canvas, _("The gateway has not listed this robot. Press r to ask."));
		return;
	}
	for (int i = 0; i < (int)COUNT(addresses); i++) {
		const char *text = json_string(info, addresses[i].key);
		const char *port = addresses[i].port ? json_string(info, addresses[i].port) : "";

		canvas_text(canvas, 0, i, ROLE_DIM, _(addresses[i].label));
		canvas_printf(canvas, 17, i, ROLE_NORMAL, "%s%s%s", *text ? text : "-",
			      *port ? ":" : "", port);
	}
}

/* Exported results carry their job and its conclusion. */
static cJSON *export_result(void)
{
	struct selection selection = console_selection();
	const cJSON *verdict = selection.device ? robot_row(selection.device, "verdict") : NULL;
	cJSON *row;

	if (!verdict || selection.table != rows_table(&result_view))
		return NULL;

	cJSON *rows = table_export(selection.table);

	cJSON_ArrayForEach (row, rows)
		robot_add_job(row, verdict);
	return rows;
}

static void add_to_menu(struct menu *menu, const struct selection *selection)
{
	if (selection->device && !selection->row)
		menu_add(menu, _("Move the robot with the keys"), "jog");
}

static const struct tab tabs[] = {
	{ .title = ROBOTS_OVERVIEW, .draw = robots_draw_overview },
	{ .title = N_("Plans"), .rows = &plans_view, .fetch = "do plans" },
	{ .title = N_("Job"), .draw = draw_progress, .fetch = "do progress" },
	{ .title = N_("Results"), .draw = draw_result, .fetch = "do result" },
	{ .title = N_("Spot"), .rows = &targets_view, .fetch = "do targets" },
	{ .title = N_("Cameras"), .draw = draw_cameras, .fetch = "get name" },
	{ 0 },
};

static const struct hint hints[] = {
	{ .command = "jog", .label = N_("jog") },
	{ .command = "do stop", .label = N_("stop moving") },
	{ 0 },
};

static const struct pane robots = {
	.name = "robots",
	.title = N_("Robots"),
	.digit = '4',
	.kinds = "robot",
	.empty = N_(
		"No robot yet. A gateway lists its robots: connect to its broker with :connect mqtt://HOST, then try :do gw:CLIENT robots."),
	.tabs = tabs,
	.hints = hints,
	.mode_hints = robots_jog_hints,
	.leave = robots_jog_leave,
	.key = robots_jog_key,
	.menu = add_to_menu,
	.export = export_result,
};

REGISTER(panes, robots);
