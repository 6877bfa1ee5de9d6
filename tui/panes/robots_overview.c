/* A robot at a glance: its status, its place on the rail, its job and its sensors. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tui/panes/robots.h"

enum {
	SENSOR_WIDTH = 44,
	TALL = 14,	  /* rows in which the job's units fit below the sensors */
	RAIL_STEP = 5000, /* mm. The protocol does not give the rail's length, so the scale grows */
	MAST_STEP = 500,
};

/* Always past the farthest place, so that the robot never seems to be at the end of its travel. */
static double scale_for(double farthest, int step)
{
	return (floor(farthest / step) + 1) * step;
}

static int cell_at(double value, double scale, int cells)
{
	return (int)lround(fmin(fmax(value / scale, 0), 1) * MAX(cells - 1, 0));
}

/* The rail is on the second row, and the robot hangs from it in the rows below. */
static void draw_rail(struct canvas canvas, struct device *device)
{
	const struct robot *robot = device->state;
	const struct point *slide = point_find(device, "slide");
	double length = scale_for(robot->farthest.slide, RAIL_STEP);
	char *end = xformat("%g m", length / 1000);
	double along;
	double down;

	canvas_text(canvas, 0, 0, ROLE_DIM, "0");
	canvas_right(canvas, canvas.width, 0, ROLE_DIM, slide ? end : "");
	canvas_repeat(canvas, 0, 1, ROLE_BORDER, "─", canvas.width);
	free(end);
	if (!point_number(slide, &along) || !point_number(point_find(device, "rise"), &down)) {
		canvas_centre(canvas, 2, ROLE_DIM, _("No position yet"));
		return;
	}

	enum role role = point_role(slide, ROLE_ACTIVE);
	int x = cell_at(along, length, canvas.width);
	int y = 2 + cell_at(down, scale_for(robot->farthest.rise, MAST_STEP), canvas.height - 2);

	canvas_text(canvas, x, 1, role, "┬");
	for (int row = 2; row < y; row++)
		canvas_text(canvas, x, row, role, "│");
	canvas_text(canvas, x, y, role, role == ROLE_ACTIVE ? "█" : "?");
}

bool robots_draw_job(struct canvas canvas, struct device *device)
{
	const struct listing *listing = device_listing(device, "job");
	const cJSON *job = robot_row(device, "job");
	struct buffer text = { 0 };
	double done;
	double total;

	if (!job)
		return false;

	int64_t age = loop_now(device->site->loop) - listing->time;
	bool counted = json_number(json_get(job, "done"), &done) &&
		       json_number(json_get(job, "total"), &total) && total > 0;
	bool old = ((const struct robot *)device->state)->job_running && age > 5 * ROBOT_POLL;

	buffer_printf(&text, _("Job %s: %s"), json_string(job, "job"),
		      word_label(robot_job_states, json_string(job, "job_status")));
	if (counted)
		buffer_printf(&text, " %.0f/%.0f", done, total);
	if (old)
		buffer_printf(&text, " (%s %s)", _(quality_name(QUALITY_STALE)),
			      clock_age(age).text);
	progress_draw(canvas, counted && !old ? fmin(fmax(done / total, 0), 1) : -1,
		      buffer_text(&text));
	if (old)
		canvas_tint(canvas_row(canvas, 0), ROLE_STALE);
	buffer_free(&text);
	return true;
}

static bool is_faulty(const struct point *sensor)
{
	return sensor->value.raw == 0;
}

static void draw_sensor(struct canvas cell, struct point *sensor)
{
	int label = MIN(cell.width * 3 / 5, 28);

	canvas_text(cell, 0, 0, ROLE_ALARM, is_faulty(sensor) ? GLYPH_ALARM : "");
	canvas_text(canvas_part(cell, 2, 0, label - 3, 1), 0, 0,
		    is_faulty(sensor) ? ROLE_ALARM : ROLE_DIM, point_label(sensor));
	point_draw(cell, label, 0, 0, sensor, 0);
}

static void draw_sensors(struct canvas window, struct device *device)
{
	struct list sensors = { 0 };
	int columns = MAX(window.width / SENSOR_WIDTH, 1);
	int width = window.width / columns;

	/* The faulty ones go first, so that a short window hides only what is fine. */
	for (int faulty = 1; faulty >= 0; faulty--) {
		LIST_EACH (&device->points, struct point, point) {
			if (point->quality != QUALITY_NONE && text_starts(point->name, "sensor.") &&
			    is_faulty(point) == faulty)
				list_add(&sensors, point);
		}
	}

	struct canvas canvas = focus_scroll(window, ((int)sensors.count + columns - 1) / columns);

	for (int i = 0; i < (int)sensors.count; i++)
		draw_sensor(canvas_part(canvas, i % columns * width, i / columns, width - 1, 1),
			    sensors.items[i]);
	if (!sensors.count)
		canvas_text(window, 0, 0, ROLE_DIM, _("No sensor states yet"));
	list_free(&sensors, NULL);
}

static void draw_status(struct canvas row, struct device *device)
{
	struct point *status = point_find(device, "status");
	const char *name = json_string(robot_row(device, "info"), "name");
	bool fault = status && status->value.raw == ROBOT_FAULT;
	int x = canvas_text(row, 0, 0, ROLE_ALARM, fault ? GLYPH_ALARM " " : "");

	x = point_draw(row, x, 0, 0, status, 0);
	if (name && *name)
		canvas_printf(row, x, 0, ROLE_NORMAL, " " GLYPH_DOT " %s", name);
}

static void draw_position(struct canvas row, struct device *device)
{
	static const char *const names[] = { "slide", "rise", "speed" };
	static const char *const labels[] = { N_("Along"), N_("Below"), N_("Speed") };
	static const int shares[] = { 0, 37, 70, 100 };
	int width = MIN(row.width, 96);

	for (size_t i = 0; i < COUNT(names); i++) {
		struct canvas cell = canvas_part(row, width * shares[i] / 100, 0,
						 width * (shares[i + 1] - shares[i]) / 100, 1);

		point_draw(cell, canvas_text(cell, 0, 0, ROLE_DIM, _(labels[i])) + 1, 0, 0,
			   point_find(device, names[i]), 0);
	}
}

void robots_draw_overview(struct canvas canvas, struct device *device)
{
	const struct alarm *runaway = alarm_find(device->site, device, "robot-not-stopped");
	int rail_height = MIN(MAX(canvas.height / 3, 4), 14);

	robots_jog_banner(&canvas, device);
	if (runaway && runaway->active)
		canvas_take_top(&canvas, canvas_wrap(canvas, 0, ROLE_ALARM, runaway->text));
	draw_status(canvas_take_top(&canvas, 1), device);
	draw_rail(canvas_take_top(&canvas, rail_height), device);
	draw_position(canvas_take_top(&canvas, 1), device);
	if (robots_draw_job(canvas_row(canvas, 1), device))
		canvas_take_top(&canvas, 2);
	else
		canvas_take_top(&canvas, 1);
	canvas_heading(canvas_take_top(&canvas, 1), 0, _("Sensors"));
	if (canvas.height < TALL || !robot_row(device, "progress")) {
		draw_sensors(canvas, device);
		return;
	}
	draw_sensors(canvas_take_top(&canvas, TALL / 2), device);
	robots_draw_units(canvas, device);
}
