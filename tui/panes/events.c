/* The Events pane: one timeline for the site or some devices, over a bar of activity. */
#include "tui/panes/events.h"

#include <stdlib.h>
#include <string.h>

#include "backend/monitor/timeline_fold.h"
#include "tui/console/pane.h"
#include "tui/panes/feed.h"
#include "tui/widgets/activity.h"
#include "tui/widgets/foot.h"

enum {
	IDS_PER_MS = 1024,
	DETAIL_ROWS = 2,
};

enum event_column {
	EVENT_TIME,
	EVENT_SIGN,
	EVENT_DEVICE,
	EVENT_TEXT,
	EVENT_KIND
};

static const int64_t periods[] = { 15 * MINUTE, HOUR,	 6 * HOUR, DAY,
				   3 * DAY,	7 * DAY, 30 * DAY, 365 * DAY };

struct row {
	struct timeline_row run;
	uint64_t id;
};

static struct {
	struct feed feed;
	uint64_t version; /* the feed's, when the rows were made */
	struct list rows;
	bool asked, unfolded;
	int64_t moment; /* the past moment that the selection last followed */
} view;

/* By time, so that the selection survives a change of period; but always rising. */
static uint64_t next_id(uint64_t previous, const struct timeline_event *event)
{
	return MAX(previous + 1, (uint64_t)event->time * IDS_PER_MS);
}

static const struct table_def event_table;

static void make_rows(void)
{
	struct list runs = { 0 };
	uint64_t id = 0;
	size_t at = 0;

	list_free(&view.rows, free);
	timeline_rows(&view.feed.shown.events, !view.unfolded, &runs);
	LIST_EACH (&view.feed.shown.events, const struct timeline_event, event) {
		const struct timeline_row *run = at < runs.count ? runs.items[at] : NULL;

		id = next_id(id, event);
		if (!run || run->first != event)
			continue;
		list_add(&view.rows, xmemdup(&(struct row){ *run, id }, sizeof(struct row)));
		at++;
	}
	list_free(&runs, free);
	view.version = view.feed.version;
	table_invalidate(table_of(&event_table));
}

static void list_rows(void *context UNUSED, struct list *rows)
{
	if (view.version != view.feed.version)
		make_rows();
	LIST_EACH (&view.rows, struct row, row)
		list_add(rows, row);
}

static enum role role_of(const struct timeline_event *event, const char **sign)
{
	static const struct {
		const char *sign;
		enum role role;
	} looks[TIMELINE_KINDS] = {
		[TIMELINE_FINDING] = { "!", ROLE_WARNING },
		[TIMELINE_COMMAND] = { GLYPH_ARROW, ROLE_NORMAL },
		[TIMELINE_FOREIGN] = { GLYPH_ARROW, ROLE_WARNING },
		[TIMELINE_NOTE] = { "#", ROLE_TITLE },
		[TIMELINE_GAP] = { "░", ROLE_STALE },
	};
	bool trouble = timeline_event_is_trouble(event);

	*sign = trouble ? GLYPH_ALARM : looks[event->kind].sign;
	return trouble ? ROLE_ALARM : looks[event->kind].role;
}

/* The date only where the time of day would mislead. */
static void add_time(struct buffer *out, int64_t wall)
{
	if (llabs(feed_now() - wall) < 12 * HOUR)
		buffer_add_text(out, clock_time_of_day(wall).text);
	else
		buffer_add_text(out, clock_local(wall).text + strlen("2026-"));
}

static enum role cell(void *context UNUSED, const void *item, int column, struct buffer *out)
{
	const struct timeline_row *run = &((const struct row *)item)->run;
	const struct timeline_event *event = run->first;
	const char *sign;
	enum role role = role_of(event, &sign);

	if (column == EVENT_TIME)
		add_time(out, event->time);
	else if (column == EVENT_SIGN && sign)
		buffer_add_text(out, sign);
	else if (column == EVENT_DEVICE && event->device)
		buffer_add_text(out, event->device);
	else if (column == EVENT_TEXT)
		timeline_row_word(out, run);
	else if (column == EVENT_KIND)
		buffer_add_text(out, _(timeline_kind_name(event->kind)));
	if (column == EVENT_TIME || column == EVENT_KIND)
		return ROLE_DIM;
	return column == EVENT_DEVICE ? ROLE_NORMAL : role;
}

static uint64_t row_id(void *context UNUSED, const void *item)
{
	return ((const struct row *)item)->id;
}

static void select_row(void *context UNUSED, const void *item, struct selection *selection)
{
	const struct timeline_event *event = ((const struct row *)item)->run.first;

	selection->device = chronicle_device(console_site(), event->link, event->device_id);
	if (selection->device && event->kind == TIMELINE_CHANGE && event->name)
		selection->point = point_find(selection->device, event->name);
}

static cJSON *record(void *context UNUSED, const void *item)
{
	return chronicle_row(&((const struct row *)item)->run);
}

static const struct column columns[] = {
	[EVENT_TIME] = { N_("Time"), 0, 0 },
	[EVENT_SIGN] = { "", 1, 0 },
	[EVENT_DEVICE] = { N_("Device"), 0, 0 },
	[EVENT_TEXT] = { N_("Event"), 56, COLUMN_GROW },
	[EVENT_KIND] = { N_("Kind"), 0, COLUMN_OPTIONAL },
	{ 0 },
};

static const struct table_def event_table = {
	.columns = columns,
	.flags = TABLE_LOG,
	.empty = N_("Nothing has happened in this period. :note TEXT adds a remark."),
	.rows = list_rows,
	.cell = cell,
	.id = row_id,
	.select = select_row,
	.record = record,
};

static void ask(int64_t since, int64_t until, const struct list *words)
{
	view.asked = true;
	feed_ask(&view.feed, since, until, words);
}

static int64_t period_end(void)
{
	return view.feed.until ? view.feed.until : feed_now();
}

/* In the past, the selection is on the last event before the moment on screen. */
static void follow_moment(struct table *table, int64_t moment)
{
	const struct row *selected = table_selected(table);
	const struct row *last = NULL;

	if (moment == view.moment || !view.feed.ready)
		return;
	if (moment && moment < view.feed.since) {
		ask(moment - HOUR, view.feed.until, &view.feed.words);
		return;
	}
	view.moment = moment;
	LIST_EACH (&view.rows, const struct row, row)
		if (row->run.first->time <= moment)
			last = row;
	if (last && (!selected || selected->run.first->time != last->run.first->time))
		table_select(table, last->id);
}

static char *title(void)
{
	struct buffer text = { 0 };

	buffer_add_text(&text, _("Events"));
	LIST_EACH (&view.feed.words, const char, word)
		buffer_join(&text, " " GLYPH_DOT " ", word);
	return buffer_take(&text);
}

static void draw_reach(struct canvas row)
{
	const struct chronicle *shown = &view.feed.shown;
	struct buffer text = { 0 };

	if (!view.feed.ready)
		buffer_add_text(&text, _("reading…"));
	else
		chronicle_describe(&text, shown);
	canvas_text(row, 0, 0, shown->trouble ? ROLE_WARNING : ROLE_DIM,
		    shown->trouble ? shown->trouble : buffer_text(&text));
	buffer_free(&text);
}

static void draw_detail(struct canvas canvas, const struct row *row)
{
	struct buffer text = { 0 };

	if (row)
		timeline_row_word(&text, &row->run);
	canvas_wrap(canvas, 0, ROLE_NORMAL, buffer_text(&text));
	buffer_free(&text);
}

static void draw(struct canvas canvas, struct device *device UNUSED)
{
	struct table *table = table_of(&event_table);
	int64_t moment = feed_moment();

	if (!view.asked)
		ask(feed_now() - DAY, 0, &(struct list){ 0 });
	feed_update(&view.feed);
	follow_moment(table, moment);
	draw_reach(foot_take(&canvas, 1));

	struct canvas bar = foot_take(&canvas, 1);
	struct canvas detail = foot_take(&canvas, DETAIL_ROWS);
	char *heading = title();

	canvas = canvas_box(canvas, ROLE_BORDER, heading);
	free(heading);
	if (view.feed.failure || (!view.feed.ready && !view.rows.count)) {
		canvas_notice(canvas, view.feed.failure ? view.feed.failure : _("reading…"));
		return;
	}
	table_draw(table, canvas, NULL);

	const struct row *row = table_selected(table);

	draw_detail(detail, row);
	activity_draw(bar, &view.feed.shown.events, view.feed.shown.from, period_end(),
		      row && !table_following(table) ? row->run.first->time : moment);
}

void events_go_to(int64_t wall)
{
	console_command(NULL, "at %s", clock_utc(wall).text);
}

static bool open_row(const struct selection *selection)
{
	const struct row *row = selection->item;

	if (row)
		events_go_to(row->run.first->time);
	return row;
}

static void release(void)
{
	feed_free(&view.feed);
	list_free(&view.rows, free);
	memset(&view, 0, sizeof view);
}

static const struct hint hints[] = {
	{ "menu", N_("go there"), NULL },
	{ "timeline device", N_("device"), NULL },
	{ "timeline longer", N_("longer"), NULL },
	{ "timeline fold", N_("fold"), NULL },
	{ "prompt note", N_("note"), NULL },
	{ "prompt evidence", N_("evidence"), NULL },
	{ 0 },
};

static const struct pane events_pane = {
	.name = "events",
	.title = N_("Events"),
	.draw = draw,
	.hints = hints,
	.open = open_row,
	.release = release,
};
REGISTER(panes, events_pane);

void events_show(const struct list *words, int64_t since, int64_t until)
{
	ask(since ? since : (until ? until : feed_now()) - DAY, until, words);
	view.moment = 0;
	table_follow(table_of(&event_table), true);
	console_show("events");
}

/* It goes back and forth between the selected device and all. */
static void toggle_device(void)
{
	const struct row *row = table_selected(table_of(&event_table));
	struct list words = { 0 };

	if (row && row->run.first->device && !view.feed.words.count)
		list_add(&words, (void *)row->run.first->device);
	ask(view.feed.since, view.feed.until, &words);
	list_free(&words, NULL);
}

static void toggle_fold(void)
{
	view.unfolded = !view.unfolded;
	view.feed.version++;
}

/* The period has grown since it was chosen, so the next one is well beyond it. */
static void lengthen(void)
{
	size_t at = 0;

	while (at < COUNT(periods) - 1 && periods[at] < (period_end() - view.feed.since) * 3 / 2)
		at++;
	ask(period_end() - periods[at], view.feed.until, &view.feed.words);
}

static void shorten(void)
{
	size_t at = COUNT(periods) - 1;

	while (at && periods[at] > (period_end() - view.feed.shown.from) * 2 / 3)
		at--;
	ask(period_end() - periods[at], view.feed.until, &view.feed.words);
}

static const struct {
	const char *name;
	void (*run)(void);
} controls[] = {
	{ "device", toggle_device },
	{ "fold", toggle_fold },
	{ "longer", lengthen },
	{ "shorter", shorten },
};

static int run_timeline(struct call *call)
{
	for (size_t i = 0; i < COUNT(controls); i++) {
		if (strcmp(controls[i].name, call->argv[0]))
			continue;
		if (!view.asked)
			ask(feed_now() - DAY, 0, &(struct list){ 0 });
		controls[i].run();
		console_show("events");
		return STATUS_OK;
	}
	return call_fail(call, STATUS_USAGE, _("Choose device, fold, longer or shorter"));
}

static void complete_timeline(struct completion *completion)
{
	for (size_t i = 0; !completion->argc && i < COUNT(controls); i++)
		complete_offer(completion, "%s", controls[i].name);
}

static const struct command timeline_command = {
	.name = "timeline",
	.usage = "device|fold|longer|shorter",
	.help = N_(
		"Narrow the Events pane to the selected device, unfold it, or change its period"),
	.group = GROUP_KEYS,
	.traits = COMMAND_CONSOLE_ONLY | COMMAND_INSTANT,
	.least = 1,
	.most = 1,
	.complete = complete_timeline,
	.run = run_timeline,
};
REGISTER(commands, timeline_command);
