/* The Alarms pane: what stands now, and the history from the journal. */
#include <stdlib.h>
#include <string.h>

#include "backend/core/ending.h"
#include "backend/store/journal.h"
#include "tui/commands/alarms.h"
#include "tui/console/pane.h"
#include "tui/panes/events.h"
#include "tui/widgets/foot.h"

enum {
	HISTORY_ROWS = 1000,
	DETAIL_ROWS = 3,
	WIDEST_NAME = 16,
};

enum alarm_column {
	ALARM_STATE,
	ALARM_RAISED,
	ALARM_DEVICE,
	ALARM_NAME,
	ALARM_TEXT,
	ALARM_COUNT
};

static struct {
	cJSON *rows; /* oldest first */
	char *failure;
	bool current, fetching;
} history;

static void list_alarms(void *context UNUSED, struct list *rows)
{
	LIST_EACH (&console_site()->alarms, struct alarm, alarm)
		list_add(rows, alarm);
}

static enum role role_of(const struct alarm *alarm)
{
	if (alarm->shelved_until)
		return ROLE_DIM;
	if (!alarm->active)
		return ROLE_NORMAL;
	return alarm->acknowledged ? ROLE_WARNING : ROLE_ALARM;
}

static void add_state(struct buffer *out, const struct alarm *alarm)
{
	int64_t left = alarm->shelved_until - loop_now(alarm->site->loop);

	buffer_printf(out, "%s %s", role_of(alarm) == ROLE_ALARM ? GLYPH_ALARM : " ",
		      _(alarm_state(alarm)));
	if (alarm->shelved_until)
		buffer_printf(out, " %s", clock_age(left).text);
}

/* The date only where the time of day would mislead. */
static struct stamp moment(int64_t wall)
{
	bool recent = loop_wall(console_site()->loop) - wall < 12 * HOUR;

	return recent ? clock_time_of_day(wall) : clock_local(wall);
}

/* A built-in name may end in a long subject, which its text repeats in better words. */
static void add_name(struct buffer *out, const char *name)
{
	buffer_add(out, name,
		   canvas_measure(name) > WIDEST_NAME ? strcspn(name, ".: ") : strlen(name));
}

static enum role alarm_cell(void *context UNUSED, const void *row, int column, struct buffer *out)
{
	const struct alarm *alarm = row;

	if (column == ALARM_STATE)
		add_state(out, alarm);
	else if (column == ALARM_RAISED)
		buffer_add_text(out, moment(alarm->raised).text);
	else if (column == ALARM_DEVICE)
		buffer_add_text(out, alarm->device ? device_label(alarm->device) : "-");
	else if (column == ALARM_COUNT)
		buffer_printf(out, "%u", alarm->count);
	else if (column == ALARM_NAME)
		add_name(out, alarm->name);
	else
		buffer_add_text(out, alarm->text);
	return column == ALARM_STATE || alarm->shelved_until ? role_of(alarm) : ROLE_NORMAL;
}

static bool alarm_rank(void *context UNUSED, const void *row, int column, double *rank)
{
	*rank = (double)((const struct alarm *)row)->raised;
	return column == ALARM_RAISED;
}

static uint64_t alarm_id(void *context UNUSED, const void *row)
{
	const struct alarm *alarm = row;

	return hash_bytes(alarm->name, strlen(alarm->name)) ^ (uintptr_t)alarm->device;
}

static void alarm_select(void *context UNUSED, const void *row, struct selection *selection)
{
	selection->device = ((const struct alarm *)row)->device;
}

static cJSON *alarm_record(void *context UNUSED, const void *row)
{
	return alarm_row(row);
}

static const struct column alarm_columns[] = {
	[ALARM_STATE] = { N_("State"), 0, 0 },
	[ALARM_RAISED] = { N_("Raised"), 0, 0 },
	[ALARM_DEVICE] = { N_("Device"), 0, 0 },
	[ALARM_NAME] = { N_("Alarm"), 0, 0 },
	[ALARM_TEXT] = { N_("Text"), 16, COLUMN_GROW },
	[ALARM_COUNT] = { N_("Times"), 0, COLUMN_RIGHT | COLUMN_OPTIONAL },
	{ 0 },
};

static const struct table_def alarm_table = {
	.columns = alarm_columns,
	.empty = N_("No alarms. An [alarm] section in the site file adds a limit of your own."),
	.rows = list_alarms,
	.cell = alarm_cell,
	.id = alarm_id,
	.compare = alarm_compare,
	.rank = alarm_rank,
	.select = alarm_select,
	.record = alarm_record,
};

static void draw_present(struct canvas canvas, struct device *device UNUSED)
{
	struct table *table = table_of(&alarm_table);
	struct canvas detail = foot_take(&canvas, DETAIL_ROWS);

	table_draw(table, canvas, NULL);

	const struct alarm *alarm = table_selected(table);

	if (!alarm)
		return;
	canvas_heading(detail, 0, alarm->name);
	canvas_wrap(detail, 1, ROLE_NORMAL, alarm->text);
}

static void history_fetched(void *context UNUSED, cJSON *rows, const struct error *err)
{
	cJSON_Delete(history.rows);
	history.rows = rows;
	history.fetching = false;
	xreplace(&history.failure, rows ? NULL : err->text);
	console_redraw();
}

static void refresh_history(struct site *site)
{
	if (site->replaying || history.current || history.fetching)
		return;
	history.current = history.fetching = true;
	journal_fetch(site->journal,
		      &(struct journal_filter){ .kinds = JOURNAL_ALARM,
						.site = site->name ? site->name : "",
						.origin = journal_origin(site),
						.limit = HISTORY_ROWS },
		      history_fetched, &history);
}

/* A replay writes nothing to the journal, so its history is kept here. */
static void remember(const struct notice *notice)
{
	const struct alarm *alarm = notice->alarm;
	cJSON *row = cJSON_CreateObject();

	cJSON_AddStringToObject(row, "time", clock_utc(loop_wall(alarm->site->loop)).text);
	cJSON_AddStringToObject(row, "device", alarm->device ? device_label(alarm->device) : "");
	cJSON_AddStringToObject(row, "alarm", alarm->name);
	cJSON_AddStringToObject(row, "state", notice->what);
	cJSON_AddStringToObject(row, "text", alarm->text);
	if (!history.rows)
		history.rows = cJSON_CreateArray();
	cJSON_AddItemToArray(history.rows, row);
	if (cJSON_GetArraySize(history.rows) > HISTORY_ROWS)
		cJSON_DeleteItemFromArray(history.rows, 0);
}

static void on_notice(void *context, const struct notice *notice)
{
	const struct site *site = context;

	history.current = false;
	if (notice->type == NOTICE_REWIND)
		while (history.rows && history.rows->child)
			cJSON_DeleteItemFromArray(history.rows, 0);
	else if (site->replaying)
		remember(notice);
}

static bool format_history(const cJSON *row, const char *key, struct buffer *out)
{
	static const char *const states[] = { N_("raised"),	  N_("standing"), N_("cleared"),
					      N_("acknowledged"), N_("shelved"),  N_("unshelved") };
	const char *text = json_string(row, key);
	int64_t wall;

	if (text && !strcmp(key, "time") && clock_parse(text, &wall))
		buffer_add_text(out, moment(wall).text);
	if (text && !strcmp(key, "alarm"))
		add_name(out, text);
	for (size_t i = 0; text && !strcmp(key, "state") && i < COUNT(states); i++)
		if (!strcmp(text, states[i]))
			buffer_add_text(out, _(states[i]));
	return out->length;
}

static int newest_first(const void *a, const void *b)
{
	const cJSON *one = *(cJSON *const *)a;
	const cJSON *other = *(cJSON *const *)b;

	return strcmp(json_string(other, "time"), json_string(one, "time"));
}

static const struct rows_column history_columns[] = {
	{ "time", N_("Time"), 0 },	     { "state", N_("State"), 0 },
	{ "device", N_("Device"), 0 },	     { "alarm", N_("Alarm"), 0 },
	{ "text", N_("Text"), COLUMN_GROW }, { 0 },
};

static const struct rows_view history_view = {
	.columns = history_columns,
	.empty = N_("No alarm has been raised at this site yet."),
	.format = format_history,
	.compare = newest_first,
};

static void draw_history(struct canvas canvas, struct device *device UNUSED)
{
	refresh_history(console_app()->site);
	if (history.failure)
		canvas_notice(canvas, history.failure);
	else
		rows_draw(canvas, NULL, &history.rows, &history_view);
}

static void offer_endings(struct menu *menu, const struct alarm *alarm)
{
	struct list commands = { 0 };

	ending_offers(alarm, &commands);
	LIST_EACH (&commands, const char, command) {
		char *label = xformat(_("End it now: %s"), command);

		menu_add(menu, label, "%s", command);
		free(label);
	}
	list_free(&commands, free);
}

static void add_entries(struct menu *menu, const struct selection *selection)
{
	const struct alarm *alarm = selection->item;
	struct buffer words = { 0 };

	if (selection->table != table_of(&alarm_table) || !alarm)
		return;
	offer_endings(menu, alarm);
	/* The entries name the alarm, since the rows move while the menu is open. */
	if (alarm->device) {
		words_quote(&words, device_label(alarm->device));
		buffer_add_byte(&words, ' ');
	}
	words_quote(&words, alarm->name);
	if (!alarm->acknowledged)
		menu_add(menu, _("Acknowledge"), "acknowledge %s", words.data);
	menu_add(menu, _("Go to the moment when it was raised"), "at %s",
		 clock_utc(alarm->raised).text);
	menu_add(menu, _("Acknowledge every alarm"), "acknowledge --all");
	if (alarm->shelved_until)
		menu_add(menu, _("Take off the shelf"), "unshelve %s", words.data);
	menu_add(menu, _("Shelve for 15 minutes"), "shelve 15min %s", words.data);
	menu_add(menu, _("Shelve for 8 hours"), "shelve 8h %s", words.data);
	buffer_free(&words);
}

/* A row of the history has nothing to do but to be visited. */
static bool open_row(const struct selection *selection)
{
	const char *time = json_string(selection->row, "time");
	int64_t wall;

	if (!time || !clock_parse(time, &wall))
		return false;
	events_go_to(wall);
	return true;
}

static void enter(void)
{
	history.current = false;
}

static const struct tab tabs[] = {
	{ .title = N_("Present"), .draw = draw_present },
	{ .title = N_("History"), .draw = draw_history },
	{ 0 },
};

static const struct hint hints[] = {
	{ "acknowledge", N_("acknowledge"), NULL },
	{ "acknowledge --all", N_("all"), NULL },
	{ "prompt shelve", N_("shelve"), NULL },
	{ "bell", N_("bell"), NULL },
	{ 0 },
};

static const struct pane alarms_pane = {
	.name = "alarms",
	.title = N_("Alarms"),
	.digit = '9',
	.tabs = tabs,
	.hints = hints,
	.enter = enter,
	.menu = add_entries,
	.open = open_row,
};
REGISTER(panes, alarms_pane);

static bool start(struct app *app, struct error *err UNUSED)
{
	if (app->console)
		site_listen(app->site, NOTICE_ALARM | NOTICE_REWIND, on_notice, app->site);
	return true;
}

static void stop(struct app *app)
{
	site_unlisten(app->site, on_notice, app->site);
	journal_forget(app->site->journal, &history);
	cJSON_Delete(history.rows);
	free(history.failure);
	memset(&history, 0, sizeof history);
}

static const struct service alarm_history_service = {
	.name = "alarm history", .order = 90, .start = start, .stop = stop
};
REGISTER(services, alarm_history_service);
