/* The Relays pane's timers: the schedule, and the form that adds or changes one. */
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/relay/schedule.h"
#include "tui/panes/relays.h"

enum {
	FORM_FIELDS = TIMER_KEY_ENABLED + 1
};

static enum role timer_role(const cJSON *row)
{
	if (!cJSON_IsTrue(json_get(row, "enabled")))
		return ROLE_DIM;
	return json_get(row, "warning") ? ROLE_WARNING : ROLE_NORMAL;
}

static bool format_timer(const cJSON *row, const char *key, struct buffer *out)
{
	if (strcmp(key, "timer") || timer_role(row) != ROLE_WARNING)
		return false;
	json_format(out, json_get(row, key));
	buffer_add_byte(out, '!');
	return true;
}

static const struct rows_column columns[] = {
	{ "timer", "#", 0 },
	{ "schedule", N_("Schedule"), COLUMN_GROW },
	{ 0 },
};

static const struct rows_view view = {
	.listing = "timers",
	.columns = columns,
	.id = "timer",
	.empty = N_("No timers. The Enter menu adds one."),
	.role = timer_role,
	.format = format_timer,
};

/* The selected timer in full, since its row may be cut. */
static void draw_detail(struct canvas canvas, const cJSON *row)
{
	const char *warning = json_string(row, "warning");
	int y = canvas_wrap(canvas, 0, ROLE_DIM, json_string(row, "schedule"));

	if (*json_string(row, "on"))
		canvas_printf(canvas, 0, y++, ROLE_DIM, _("stored as on %.0f, period %.0f"),
			      cJSON_GetNumberValue(json_get(row, "on_raw")),
			      cJSON_GetNumberValue(json_get(row, "period_raw")));
	if (warning)
		canvas_wrap(canvas, y, ROLE_WARNING, warning);
}

void relays_draw_timers(struct canvas canvas, struct device *device)
{
	const struct point *table = point_find(device, "timers");

	if (!device_listing(device, "timers")) {
		canvas_notice(canvas, relay_lacks(device, RELAY_READ_TIMERS)
					      ? _("This board has no timers.")
					      : _("The timers have not been read yet."));
		return;
	}
	if (device_writing(device, "timers"))
		canvas_text(canvas_take_top(&canvas, 1), 0, 0, ROLE_PENDING,
			    _("Writing the timers…"));
	else if (table && table->quality != QUALITY_GOOD)
		canvas_text(canvas_take_top(&canvas, 1), 0, 0, ROLE_STALE,
			    _("? The board may no longer hold these timers."));
	struct canvas detail = canvas_take_bottom(&canvas, canvas.height >= 12 ? 4 : 0);

	listing_draw(canvas, device, &view);
	if (canvas.height > 3)
		canvas_printf(canvas, 0, canvas.height - 1, ROLE_DIM,
			      _("%s add  %s edit  %s delete"), console_key_for("add-timer").text,
			      console_key_for("edit").text, console_key_for("delete-timer").text);
	const cJSON *row = table_selected(rows_table(&view));

	if (row)
		draw_detail(detail, row);
}

/* The timer of the open form; there is only ever one. */
static struct editing {
	int number; /* 0 for a new one */
	struct stamp shown[FORM_FIELDS];
} editing;

static bool was_changed(const struct editing *timer, const cJSON *values, enum timer_key key)
{
	return strcmp(json_string(values, relay_timer_keys[key]), timer->shown[key].text) != 0;
}

static bool submit_timer(struct device *device, const cJSON *values, void *context,
			 struct error *err)
{
	const struct editing *timer = context;
	bool new_cycle = was_changed(timer, values, TIMER_KEY_CYCLE);
	struct list words = { 0 };

	if (timer->number)
		list_add(&words, xformat("%d", timer->number));
	for (int key = 0; key < FORM_FIELDS; key++) {
		const char *text = json_string(values, relay_timer_keys[key]);
		bool span = key == TIMER_KEY_ON || key == TIMER_KEY_PERIOD;
		bool moment = key == TIMER_KEY_START || key == TIMER_KEY_END;

		if ((was_changed(timer, values, key) || (moment && new_cycle)) && (*text || span))
			list_add(&words,
				 xformat("%s=%s", relay_timer_keys[key], *text ? text : "0"));
	}
	bool good = console_do(device, timer->number ? "timer-edit" : "timer-add", (int)words.count,
			       (char *const *)words.items, err);

	list_free(&words, free);
	return good;
}

static void fill_fields(struct field *fields, const cJSON *row)
{
	for (int key = 0; key < FORM_FIELDS; key++) {
		fields[key].name = relay_timer_keys[key];
		if (!row)
			continue;
		struct value value = value_from_json(json_get(row, fields[key].name));
		struct stamp *shown = &editing.shown[key];
		struct buffer text = { 0 };

		value_format(&text, &value);
		fields[key].initial =
			text_copy(shown->text, sizeof shown->text, buffer_text(&text));
		buffer_free(&text);
	}
}

void relays_timer_form(struct device *device, const cJSON *row)
{
	int outputs = relay_channel_count(device, RELAY_OUTPUT);
	const char *moment = _("07:30, mon-07:30, 2026-03-01T07:30");
	struct field fields[FORM_FIELDS] = {
		{ .label = _("Output"),
		  .spec = { .type = SPEC_INTEGER,
			    .min = 1,
			    .max = outputs ? outputs : RELAY_CHANNELS } },
		{ .label = _("Cycle"),
		  .initial = "day",
		  .spec = { .type = SPEC_WORD, .words = relay_cycles } },
		{ .label = _("Starts"), .hint = moment, .optional = true },
		{ .label = _("Ends"), .hint = moment, .optional = true },
		{ .label = _("On for"), .hint = _("500ms, 5s; empty stays on"), .optional = true },
		{ .label = _("In every"),
		  .hint = _("60s, 10min; not for once or second"),
		  .optional = true },
		{ .label = _("Enabled"), .initial = "on", .spec = { .type = SPEC_BOOL } },
	};

	editing = (struct editing){ 0 };
	json_integer(json_get(row, "timer"), &editing.number);
	fill_fields(fields, row);
	char *title =
		row ? xformat(_("Change timer %d"), editing.number) : xstrdup(_("Add a timer"));

	form_open(title, device, fields, FORM_FIELDS, submit_timer, &editing);
	free(title);
}
