/* A pump station at a glance: its state, its level against the marks, its phases and its flow. */
#include <math.h>
#include <string.h>

#include "backend/core/deferred.h"
#include "tui/panes/pumps.h"
#include "tui/widgets/chart.h"

enum {
	LABEL_WIDTH = 7,
	GAUGE_X = 16,
	READING_WIDTH = 16,
	LEADING = 2,
	LEAST_CHART_HEIGHT = 10
};

/* A pump is derated from about these imbalances on, in percent. */
#define VOLTAGE_IMBALANCE 2.0
#define CURRENT_IMBALANCE 10.0
/* How long the end of an upgrade stays on show. */
#define UPGRADE_SHOWN (15 * MINUTE)
#define LONGEST_CHART (12 * HOUR)

/* The spaces keep these labels apart from the verbs, which are translated differently. */
static const struct mark {
	const char *point, *label;
} marks[] = {
	{ "StopLiquidLevel", N_("stop ") },
	{ "OpenLiquidLevel", N_("start ") },
	{ "AddLiquidLevel", N_("add ") },
};

/* The readings that have a place of their own. The last LEADING of them lead the list of the rest.
 */
static const char *const placed[] = {
	"PumpStatus",
	"SystemStatus",
	"FaultAlarm",
	"RunTime",
	"CurrentLiquidLevel",
	"StopLiquidLevel",
	"OpenLiquidLevel",
	"AddLiquidLevel",
	"Ua",
	"Ub",
	"Uc",
	"Ia",
	"Ib",
	"Ic",
	"InstantFlow",
	"COD",
};

static int draw_word(struct canvas canvas, int x, int y, struct point *point, enum role role)
{
	struct buffer text = { 0 };

	if (!point)
		return x;
	if (x)
		x = canvas_text(canvas, x, y, ROLE_DIM, " " GLYPH_DOT " ");
	if (role == ROLE_ALARM)
		buffer_add_text(&text, GLYPH_ALARM " ");
	point_show(&text, point, SHOW_BRIEF);
	int end = canvas_text(canvas, x, y, point_role(point, role), buffer_text(&text));

	focus_spot(canvas_part(canvas, x, y, end - x, 1), point->device, point);
	buffer_free(&text);
	return end;
}

static int draw_state(struct canvas canvas, int y, struct device *device)
{
	int status = pump_number(device, "PumpStatus");
	struct point *run = point_find(device, "RunTime");
	struct buffer text = { 0 };
	enum role role = status == PUMP_FAULT	  ? ROLE_ALARM
			 : status == PUMP_RUNNING ? ROLE_ACTIVE
						  : ROLE_TITLE;
	int x = draw_word(canvas, 0, y, point_find(device, "PumpStatus"), role);

	x = draw_word(canvas, x, y, point_find(device, "SystemStatus"), ROLE_NORMAL);
	x = draw_word(canvas, x, y, point_find(device, "FaultAlarm"),
		      pump_number(device, "FaultAlarm") > 0 ? ROLE_ALARM : ROLE_NORMAL);
	point_show(&text, run, SHOW_BRIEF);
	int width = canvas_measure(buffer_text(&text));
	int start = canvas.width - width;

	if (run && start - canvas_measure(_("run ")) - 2 > x) {
		canvas_right(canvas, start, y, ROLE_DIM, _("run "));
		point_draw(canvas, start, y, width, run, SHOW_BRIEF);
	}
	buffer_free(&text);
	return x || run ? y + 1 : y;
}

static const struct point *newest_reading(struct device *device)
{
	const struct point *newest = NULL;

	LIST_EACH (&device->points, const struct point, point)
		if (point->quality && !(point->def->flags & POINT_NOT_LIVE) &&
		    strcmp(point->name, "rssi") && (!newest || point->serial > newest->serial))
			newest = point;
	return newest;
}

/* The title says when the RTU was heard, but what it sent may be far older. */
static int draw_age(struct canvas canvas, int y, const struct point *newest)
{
	struct stamp age = clock_age(point_age(newest));

	if (newest->quality == QUALITY_RETAINED)
		canvas_text(canvas, 0, y, ROLE_STALE,
			    _("? retained by the broker, of unknown age"));
	else if (newest->quality == QUALITY_STALE || newest->quality == QUALITY_OFFLINE)
		canvas_printf(canvas, 0, y, ROLE_STALE, _("? %s: sampled %s ago"),
			      _(quality_name(newest->quality)), age.text);
	else if (point_age(newest) >= MINUTE)
		canvas_printf(canvas, 0, y, ROLE_DIM, _("sampled %s ago"), age.text);
	return y + 1;
}

static int draw_override(struct canvas canvas, int y, struct device *device)
{
	struct point *point = point_find(device, PUMP_OVERRIDE);
	bool writing = device_writing(device, PUMP_OVERRIDE) != NULL;

	if (!point || (pump_number(device, PUMP_OVERRIDE) <= OVERRIDE_NONE && !writing &&
		       point->quality != QUALITY_STALE))
		return y;
	bool in_force = pump_number(device, PUMP_OVERRIDE) > OVERRIDE_NONE;
	int x = canvas_text(canvas, 0, y, in_force ? ROLE_WARNING : ROLE_DIM,
			    in_force ? _("▲ OVERRIDE") : _("Override"));

	x = point_draw(canvas, x + 2, y, 0, point, 0);
	if (in_force && !writing && point->quality == QUALITY_GOOD)
		canvas_text(canvas, x + 1, y, ROLE_DIM, _("until :do release"));
	return y + 1;
}

static int draw_upgrade(struct canvas canvas, int y, struct device *device)
{
	const struct pump_upgrade *upgrade = pump_upgrade(device);
	int64_t age = loop_now(device->site->loop) - upgrade->time;
	double fraction = pump_step_fraction(upgrade->step);

	if (!upgrade->time || age > UPGRADE_SHOWN)
		return y;
	canvas_printf(canvas, 0, y, upgrade->step < 0 ? ROLE_ALARM : ROLE_PENDING,
		      _("%sUpgrade: %s (%s ago)"), upgrade->step < 0 ? GLYPH_FAIL " " : "",
		      pump_step_text(upgrade->step), clock_age(age).text);
	if (upgrade->step < 0 || fraction >= 1)
		return y + 1;
	progress_draw(canvas_row(canvas, y + 1), fraction, NULL);
	return y + 2;
}

/* The gauge ends a little above the highest mark, so that it keeps still while the level moves. */
static double gauge_top(struct device *device, double level)
{
	double top = 0, number;

	for (size_t i = 0; i < COUNT(marks); i++)
		if (point_number(point_find(device, marks[i].point), &number))
			top = fmax(top, number * 1.25);
	return fmax(top > 0 ? top : 10, level);
}

static void draw_marks(struct canvas gauge, struct canvas legend, struct device *device, double top)
{
	int x = 0;
	double number;

	for (size_t i = 0; i < COUNT(marks); i++) {
		struct point *point = point_find(device, marks[i].point);
		int width = canvas_measure(_(marks[i].label)) + 4;
		int room = legend.width - (width + 2) * (int)(COUNT(marks) - i) + 2;

		if (!point_number(point, &number))
			continue;
		/* Each label stands under its tick where the others leave room. */
		int tick = gauge_mark(gauge, number / top);

		x = MAX(x, MIN(tick - width / 2, room));
		x = canvas_text(legend, x, 0, ROLE_DIM, _(marks[i].label));
		x = point_draw(legend, x, 0, 5, point, SHOW_NO_UNIT | SHOW_BRIEF) + 2;
	}
}

static int draw_level(struct canvas canvas, int y, struct device *device)
{
	struct point *point = point_find(device, "CurrentLiquidLevel");
	struct canvas gauge = canvas_part(canvas, GAUGE_X, y, canvas.width - GAUGE_X, 1);
	double level = NAN;

	if (!point)
		return y;
	if (!point_number(point, &level))
		level = NAN;
	double top = gauge_top(device, level);

	canvas_text(canvas, 0, y, ROLE_DIM, _("Level"));
	point_draw(canvas, LABEL_WIDTH, y, GAUGE_X - LABEL_WIDTH - 1, point, SHOW_BRIEF);
	gauge_draw(gauge, level / top, point_role(point, ROLE_GAUGE));
	draw_marks(gauge, canvas_part(canvas, GAUGE_X, y + 1, gauge.width, 1), device, top);
	return y + 3;
}

static void draw_phase_row(struct canvas row, struct device *device, char quantity, double limit)
{
	double phases[3], percent;
	bool known = true, current = true;

	canvas_text(row, 0, 0, ROLE_DIM, quantity == 'U' ? "V" : "A");
	for (int i = 0; i < 3; i++) {
		struct point *point = point_find(device, (char[]){ quantity, (char)('a' + i), 0 });

		point_draw(row, 3 + 9 * i, 0, 8, point, SHOW_NO_UNIT | SHOW_BRIEF | SHOW_RIGHT);
		known = known && point_number(point, &phases[i]);
		current = current && known && point->quality == QUALITY_GOOD;
	}
	if (!known || !pump_imbalance(phases, &percent)) {
		canvas_right(row, 42, 0, ROLE_DIM, "-");
		return;
	}
	struct buffer text = { 0 };

	buffer_printf(&text, "%s%.1f %%%s", percent > limit ? GLYPH_ALARM " " : "", percent,
		      current ? "" : "?");
	canvas_right(row, 42, 0,
		     !current	       ? ROLE_STALE
		     : percent > limit ? ROLE_WARNING
				       : ROLE_NORMAL,
		     text.data);
	buffer_free(&text);
}

static int draw_phases(struct canvas canvas, int y, struct device *device)
{
	if (!point_find(device, "Ua") && !point_find(device, "Ia"))
		return y;
	for (int i = 0; i < 3; i++)
		canvas_right(canvas, 11 + 9 * i, y, ROLE_DIM, (char[]){ (char)('A' + i), 0 });
	canvas_right(canvas, 42, y, ROLE_DIM, _("imbalance"));
	draw_phase_row(canvas_row(canvas, y + 1), device, 'U', VOLTAGE_IMBALANCE);
	draw_phase_row(canvas_row(canvas, y + 2), device, 'I', CURRENT_IMBALANCE);
	return y + 4;
}

static bool is_placed(const struct point *point)
{
	for (size_t i = 0; i < COUNT(placed); i++)
		if (!strcmp(point->name, placed[i]))
			return true;
	return false;
}

static void list_readings(struct device *device, struct list *readings)
{
	for (size_t i = COUNT(placed) - LEADING; i < COUNT(placed); i++)
		if (point_find(device, placed[i]))
			list_add(readings, point_find(device, placed[i]));
	LIST_EACH (&device->points, struct point, point)
		if (point->quality && !(point->def->flags & POINT_NOT_LIVE) && !is_placed(point))
			list_add(readings, point);
}

static void draw_reading(struct canvas row, struct point *point)
{
	int label = row.width >= 70 ? 22 : READING_WIDTH;

	canvas_text(canvas_take_left(&row, label - 1), 0, 0, ROLE_DIM, point_label(point));
	point_draw(row, 1, 0, READING_WIDTH - 1, point, SHOW_BRIEF);
	canvas_take_left(&row, READING_WIDTH + 1);
	if (canvas_visible(row))
		sparkline_draw(row, point);
}

/* As much as the level's history covers. */
static int64_t chart_span(const struct chart *chart)
{
	const struct point *level = chart->lines[0].source;
	int64_t now = loop_now(level->device->site->loop);
	struct trend_span oldest = { .start = now };

	trend_span(level, 0, &oldest);
	/* Whole minutes, so that the axis keeps still. */
	return MIN(((now - oldest.start) / MINUTE + 1) * MINUTE, LONGEST_CHART);
}

static void fill_chart(const struct chart *chart, const void *source, struct trend_bucket *buckets,
		       size_t count)
{
	const struct point *point = source;
	int64_t now = loop_now(point->device->site->loop);

	trend_fill(point, now - chart_span(chart), now, buckets, count);
}

static struct stamp name_place(const struct chart *chart, double fraction)
{
	const struct point *level = chart->lines[0].source;

	return clock_time_of_day(loop_wall(level->device->site->loop) -
				 (int64_t)((1 - fraction) * (double)chart_span(chart)));
}

static void draw_chart(struct canvas canvas, const struct point *level)
{
	const struct chart chart = {
		.lines = { { point_label(level), point_unit(level), .source = level } },
		.count = 1,
		.fill = fill_chart,
		.place = name_place,
	};

	chart_draw(canvas, &chart);
}

bool pumps_draw_waiting(struct canvas row, const struct device *device)
{
	struct buffer settings = { 0 };
	bool any = deferred_list(&settings, device);

	if (any)
		canvas_printf(row, 0, 0, ROLE_PENDING, _("Waiting for a restart: %s"),
			      settings.data);
	buffer_free(&settings);
	return any;
}

static int draw_top(struct canvas canvas, struct device *device, const struct point *newest)
{
	int y = draw_state(canvas, 0, device);

	if (device->kind == &pump_kind)
		y = draw_upgrade(canvas, draw_override(canvas, y, device), device);
	y += pumps_draw_waiting(canvas_row(canvas, y), device);
	if (!newest)
		return canvas_wrap(canvas, y + 1, ROLE_DIM,
				   _("No sample yet. Press r to ask for the last one.")) +
		       1;
	return draw_phases(canvas, draw_level(canvas, draw_age(canvas, y, newest), device), device);
}

void pumps_draw_overview(struct canvas canvas, struct device *device)
{
	struct list readings = { 0 };

	canvas_take_top(&canvas, draw_top(canvas, device, newest_reading(device)));
	list_readings(device, &readings);
	const struct point *level = point_find(device, "CurrentLiquidLevel");
	int spare = canvas.height - (int)readings.count - 1;

	if (level && spare >= LEAST_CHART_HEIGHT && !console_slow())
		draw_chart(canvas_take_bottom(&canvas, spare), level);
	/* Only the list scrolls, so the state and an override stay in view. */
	canvas = focus_scroll(canvas, (int)readings.count);
	LIST_EACH (&readings, struct point, point)
		draw_reading(canvas_row(canvas, (int)point_at), point);
	list_free(&readings, NULL);
}
