/* The Doors pane: each door's place, state and time in that state, and the access records. */
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/gateway/door.h"
#include "backend/store/journal.h"
#include "tui/console/pane.h"

enum {
	STORED_RECORDS = 5000,
	LABEL_WIDTH = 8,
};

static struct {
	cJSON *stored;		   /* from the journal */
	cJSON *rows;		   /* those and the ones in memory, newest first */
	const struct device *door; /* whose rows they are; NULL for every door's */
	bool outdated, fetching;
	int unfetched; /* records that came after the last fetch */
} records;

static void take_stored(UNUSED void *context, cJSON *rows, const struct error *err)
{
	records.fetching = false;
	if (!rows) {
		console_message(ROLE_WARNING, "%s", err->text);
		return;
	}
	cJSON_Delete(records.stored);
	records.stored = rows;
	records.outdated = true;
	console_redraw();
}

static void fetch_stored(void)
{
	struct site *site = console_site();
	struct journal_filter filter = { .kinds = JOURNAL_RECORD,
					 .device = "door:*",
					 .origin = journal_origin(site),
					 .links = &site->links,
					 .limit = STORED_RECORDS };

	records.unfetched = 0;
	records.fetching = true;
	journal_fetch(site->journal, &filter, take_stored, &records);
}

static void on_notice(UNUSED void *context, const struct notice *notice)
{
	if (notice->type == NOTICE_EVENT && strcmp(notice->what, DOOR_RECORD_EVENT) != 0)
		return;
	records.outdated = true;
	/* A door's memory is short, so the journal is read again before any record drops out. */
	records.unfetched += notice->type == NOTICE_EVENT ? 1 : DOOR_RECENT;
}

static cJSON *const *rows_of(const struct device *door)
{
	if (records.unfetched >= DOOR_RECENT / 2 && !records.fetching)
		fetch_stored();
	if (records.rows && !records.outdated && records.door == door)
		return &records.rows;

	cJSON *oldest_first = door_records(console_site(), door, records.stored);

	cJSON_Delete(records.rows);
	records.rows = cJSON_CreateArray();
	while (oldest_first->child)
		cJSON_AddItemToArray(
			records.rows,
			cJSON_DetachItemViaPointer(oldest_first, oldest_first->child->prev));
	cJSON_Delete(oldest_first);
	records.door = door;
	records.outdated = false;
	return &records.rows;
}

/* Without today's date, or this year, so that the method fits 80 columns too. */
static const char *brief_time(const char *text)
{
	struct stamp now = clock_local(loop_wall(console_site()->loop));
	size_t date = strlen("2026-03-01 ");
	size_t year = strlen("2026-");

	if (!strncmp(text, now.text, date))
		return text + date;
	return strncmp(text, now.text, year) ? text : text + year;
}

static bool format_record(const cJSON *row, const char *key, struct buffer *out)
{
	const char *text = json_string(row, key);

	if (!strcmp(key, "direction") || !strcmp(key, "method")) {
		buffer_add_text(out,
				word_label(*key == 'd' ? door_directions : door_methods, text));
	} else if (!strcmp(key, "door") && text_starts(text, "door:")) {
		buffer_add_text(out, text + strlen("door:"));
	} else if (!strcmp(key, "local_time")) {
		buffer_add_text(out, brief_time(text));
	} else {
		return false;
	}
	return true;
}

#define NO_RECORDS \
	N_("No access records yet. They show here as the gateway sends them, and stay in the journal.")

static const struct rows_view own_records = {
	.columns = (const struct rows_column[]){ { "local_time", N_("Time"), 0 },
						 { "person", N_("Person"), COLUMN_GROW },
						 { "direction", N_("Direction"), 0 },
						 { "method", N_("Method"), 0 },
						 { "person_id", N_("Person id"), COLUMN_OPTIONAL },
						 { 0 } },
	.empty = NO_RECORDS,
	.format = format_record,
};

static const struct rows_view all_records = {
	.columns = (const struct rows_column[]){ { "local_time", N_("Time"), 0 },
						 { "door", N_("Door"), COLUMN_GROW },
						 { "person", N_("Person"), COLUMN_GROW },
						 { "direction", N_("Direction"), 0 },
						 { "method", N_("Method"), 0 },
						 { "person_id", N_("Person id"), COLUMN_OPTIONAL },
						 { 0 } },
	.empty = NO_RECORDS,
	.format = format_record,
};

/* Appends "4 min", or "> 4 min" where the change itself was not seen. */
static void add_time_in_state(struct buffer *out, struct device *device)
{
	const struct door *door = device->state;

	if (door->since && point_good(device, "state"))
		buffer_printf(out, "%s%s", door->saw_change ? "" : "> ",
			      clock_age(loop_now(device->site->loop) - door->since).text);
}

static void draw_since(struct canvas canvas, int x, struct device *device)
{
	const struct door *door = device->state;
	struct loop *loop = device->site->loop;
	int64_t age = loop_now(loop) - door->since;

	if (!door->since || !point_good(device, "state"))
		return;
	if (door->saw_change)
		canvas_printf(canvas, x, 0, ROLE_DIM, _("for %s, since %s"), clock_age(age).text,
			      clock_time_of_day(loop_wall(loop) - age).text);
	else
		canvas_printf(canvas, x, 0, ROLE_DIM, _("for at least %s"), clock_age(age).text);
}

static void draw_place(struct canvas row, struct device *device)
{
	const struct gateway_point *listed = door_listed(device);
	const struct device *gateway = door_gateway(device);
	struct buffer place = { 0 };

	canvas_text(row, 0, 0, ROLE_DIM, _("Place"));
	gateway_place(&place, listed);
	if (listed && listed->did == DID_DOOR)
		canvas_text(row, LABEL_WIDTH, 0, ROLE_NORMAL, place.length ? place.data : "-");
	else if (gateway && ((const struct gateway *)gateway->state)->table_known)
		canvas_printf(row, LABEL_WIDTH, 0, ROLE_WARNING, GLYPH_ALARM " %s",
			      _("The point table shows no door here"));
	else
		canvas_text(row, LABEL_WIDTH, 0, ROLE_DIM, _("The point table is not known yet"));
	buffer_free(&place);
}

static void draw_door(struct canvas canvas, struct device *device)
{
	const struct alarm *alarm = alarm_find(device->site, device, "door-left-open");
	struct canvas state = canvas_take_top(&canvas, 1);

	canvas_text(state, 0, 0, ROLE_DIM, _("State"));
	draw_since(state, point_draw(state, LABEL_WIDTH, 0, 0, point_find(device, "state"), 0) + 2,
		   device);
	draw_place(canvas_take_top(&canvas, 1), device);
	if (alarm && alarm->active)
		canvas_printf(canvas_take_top(&canvas, 1), 0, 0, ROLE_ALARM, GLYPH_ALARM " %s",
			      alarm->text);
	canvas_heading(canvas_take_top(&canvas, 2), 1, _("Access records"));
	rows_draw(canvas, device, rows_of(device), &own_records);
}

enum {
	DOOR_NAME,
	DOOR_PLACE,
	DOOR_STATE,
	DOOR_TIME,
};

static void list_doors(UNUSED void *context, struct list *rows)
{
	LIST_EACH (&console_site()->devices, struct device, device) {
		if (device->kind == &door_kind)
			list_add(rows, device);
	}
}

static enum role door_cell(UNUSED void *context, const void *row, int column, struct buffer *out)
{
	struct device *device = (struct device *)row;

	if (column == DOOR_STATE)
		return point_show(out, point_find(device, "state"), 0);
	if (column == DOOR_NAME)
		buffer_add_text(out, device->name ? device->name : device->id + strlen("door:"));
	else if (column == DOOR_PLACE)
		gateway_place(out, door_listed(device));
	else
		add_time_in_state(out, device);
	return column == DOOR_TIME ? ROLE_DIM : ROLE_NORMAL;
}

static int compare_doors(const void *a, const void *b)
{
	return text_compare(device_label(*(struct device *const *)a),
			    device_label(*(struct device *const *)b));
}

static bool rank_door(UNUSED void *context, const void *row, int column, double *rank)
{
	*rank = -(double)((const struct door *)((const struct device *)row)->state)->since;
	return column == DOOR_TIME;
}

static void want_door(UNUSED void *context, const void *row)
{
	device_want((struct device *)row);
}

static void select_door(UNUSED void *context, const void *row, struct selection *selection)
{
	selection->device = (struct device *)row;
	selection->point = point_find(selection->device, "state");
}

static const struct table_def doors_table = {
	.columns = (const struct column[]){ [DOOR_NAME] = { N_("Door"), 0, 0 },
					    [DOOR_PLACE] = { N_("Place"), 0, COLUMN_GROW },
					    [DOOR_STATE] = { N_("State"), 0, 0 },
					    [DOOR_TIME] = { N_("For"), 0, COLUMN_RIGHT },
					    { 0 } },
	.flags = TABLE_LASTING,
	.rows = list_doors,
	.cell = door_cell,
	.compare = compare_doors,
	.rank = rank_door,
	.shown = want_door,
	.select = select_door,
};

static void draw_all_doors(struct canvas canvas, UNUSED struct device *device)
{
	table_draw(table_of(&doors_table), canvas, NULL);
}

static void draw_all_records(struct canvas canvas, UNUSED struct device *device)
{
	rows_draw(canvas, NULL, rows_of(NULL), &all_records);
}

static void enter(void)
{
	site_listen(console_site(), NOTICE_EVENT | NOTICE_REWIND | NOTICE_LINK, on_notice, NULL);
	records.outdated = true;
	fetch_stored();
}

static void leave(void)
{
	site_unlisten(console_site(), on_notice, NULL);
	journal_forget(console_site()->journal, &records);
	records.fetching = false;
}

static void release(void)
{
	cJSON_Delete(records.stored);
	cJSON_Delete(records.rows);
	memset(&records, 0, sizeof records);
}

static const struct tab tabs[] = {
	{ .title = N_("Door"), .draw = draw_door },
	{ .title = N_("All doors"), .draw = draw_all_doors },
	{ .title = N_("All records"), .draw = draw_all_records },
	{ 0 },
};

static const struct hint hints[] = {
	{ .command = "do open", .label = N_("open door") },
	{ .command = "do close", .label = N_("close door") },
	{ 0 },
};

static const struct pane doors = {
	.name = "doors",
	.title = N_("Doors"),
	.digit = '5',
	.kinds = "door",
	.empty = N_(
		"No door yet. Doors come from a gateway's point table: connect to its broker with :connect mqtt://HOST, then try :do gw:CLIENT points."),
	.tabs = tabs,
	.hints = hints,
	.enter = enter,
	.leave = leave,
	.release = release,
};

REGISTER(panes, doors);
