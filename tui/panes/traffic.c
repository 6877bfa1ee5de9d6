/* The Traffic pane: every frame with its meaning, and the findings. */
#include <stdlib.h>
#include <string.h>

#include "backend/site/select.h"
#include "tui/commands/moment.h"
#include "tui/console/pane.h"
#include "tui/panes/findings.h"
#include "tui/widgets/dump.h"
#include "tui/widgets/foot.h"

enum {
	SEARCHED_BYTES = 2048,
	WIDEST_DEVICE = 24,
	PREVIEW_FROM = 30, /* rows that leave room for the selected frame under the list */
};

enum frame_column {
	FRAME_TIME,
	FRAME_WAY,
	FRAME_DEVICE,
	FRAME_MEANING,
	FRAME_DELAY,
	FRAME_TOPIC,
	FRAME_BYTES
};

static struct {
	bool paused;
	struct list held;		   /* copies of the entries, while paused */
	struct device *device;		   /* only its frames */
	bool findings;			   /* only frames with a finding */
	const struct finding_def *finding; /* only with this one */
	struct traffic_entry *opened;	   /* a copy, for the frame pane */
	struct dump dump;
	int device_width;
} view;

static struct device *device_of(const struct traffic_entry *entry)
{
	return entry->frame.device ? entry->frame.device : entry->frame.link->device;
}

static bool is_shown(const struct traffic_entry *entry)
{
	if (entry->is_change && entry->state != LINK_UP && entry->state != LINK_DOWN)
		return false;
	if (view.device && device_of(entry) != view.device &&
	    !(entry->frame.link == view.device->link &&
	      (entry->is_change || view.device == view.device->link->device)))
		return false;
	for (const struct traffic_note *note = entry->notes; note; note = note->next)
		if (!view.finding || note->def == view.finding)
			return true;
	return !view.findings;
}

static void list_entries(void *context UNUSED, struct list *rows)
{
	struct list live = { 0 };

	if (!view.paused)
		traffic_list(console_site(), &live);
	LIST_EACH (view.paused ? &view.held : &live, struct traffic_entry, entry)
		if (is_shown(entry))
			list_add(rows, entry);
	list_free(&live, NULL);
}

/* Whether another client sent it to a device. */
static bool is_foreign(const struct frame *frame)
{
	return !frame->outgoing && frame->role >= FRAME_QUERY;
}

static enum role add_meaning(struct buffer *out, const struct traffic_entry *entry)
{
	struct meaning meaning = { 0 };

	if (entry->is_change) {
		buffer_printf(out, _("link %s"), _(link_state_name(entry->state)));
		if (entry->frame.length)
			buffer_join(out, ": ", (const char *)entry->frame.data);
		return entry->state == LINK_DOWN ? ROLE_ALARM : ROLE_DIM;
	}
	if (entry->notes)
		buffer_printf(out, "! %s: ", entry->notes->def->name);
	if (entry->frame.retained)
		buffer_printf(out, "[%s] ", _("retained"));
	if (is_foreign(&entry->frame))
		buffer_printf(out, "[%s] ", _("other client"));
	frame_describe(&entry->frame, &meaning);
	buffer_add_text(out, buffer_text(&meaning.text));
	buffer_free(&meaning.text);
	return entry->notes ? ROLE_WARNING : ROLE_NORMAL;
}

/* The column only ever widens, so that it holds still while the rows run by. */
static void add_device(struct buffer *out, const char *label)
{
	int width = canvas_measure(label);

	view.device_width = MAX(view.device_width, MIN(width, WIDEST_DEVICE));
	buffer_printf(out, "%s%*s", label, MAX(view.device_width - width, 0), "");
}

/* Few screens have room for this column, but filters and searches see it. */
static void add_bytes(struct buffer *out, const struct frame *frame)
{
	size_t length = MIN(frame->length, (size_t)SEARCHED_BYTES);

	if (!memchr(frame->data, '\0', length) && utf8_valid(frame->data, frame->length))
		buffer_add(out, frame->data, length);
	else
		hex_format(out, frame->data, MIN(length, (size_t)SEARCHED_BYTES / 8));
}

static enum role cell(void *context UNUSED, const void *row, int column, struct buffer *out)
{
	const struct traffic_entry *entry = row;
	const struct frame *frame = &entry->frame;

	if (column == FRAME_MEANING)
		return add_meaning(out, entry);
	if (column == FRAME_TIME)
		buffer_printf(out, "%s.%03d", clock_time_of_day(frame->wall).text,
			      (int)(frame->wall % SECOND));
	else if (column == FRAME_WAY && !entry->is_change)
		buffer_add_text(out, frame->outgoing || is_foreign(frame) ? GLYPH_ARROW : "←");
	else if (column == FRAME_DEVICE)
		add_device(out, device_label(device_of(entry)));
	else if (column == FRAME_DELAY && frame->delay >= 0)
		buffer_printf(out, "%d ms", (int)frame->delay);
	else if (column == FRAME_TOPIC && frame->topic)
		buffer_add_text(out, frame->topic);
	else if (column == FRAME_BYTES && !entry->is_change)
		add_bytes(out, frame);
	return column == FRAME_DEVICE || column == FRAME_WAY ? ROLE_NORMAL : ROLE_DIM;
}

static uint64_t entry_id(void *context UNUSED, const void *row)
{
	return ((const struct traffic_entry *)row)->id;
}

static void select_device(void *context UNUSED, const void *row, struct selection *selection)
{
	selection->device = device_of(row);
}

static cJSON *record(void *context UNUSED, const void *row)
{
	const struct traffic_entry *entry = row;
	const struct frame *frame = &entry->frame;
	cJSON *json = cJSON_CreateObject();
	struct buffer meaning = { 0 };

	add_meaning(&meaning, entry);
	cJSON_AddStringToObject(json, "time", clock_utc(frame->wall).text);
	cJSON_AddStringToObject(json, "direction",
				entry->is_change  ? ""
				: frame->outgoing ? "out"
						  : "in");
	cJSON_AddStringToObject(json, "device", device_label(device_of(entry)));
	cJSON_AddStringToObject(json, "topic", frame->topic ? frame->topic : "");
	cJSON_AddStringToObject(json, "meaning", buffer_text(&meaning));
	cJSON_AddItemToObject(json, "delay_ms",
			      frame->delay < 0 ? cJSON_CreateNull()
					       : cJSON_CreateNumber((double)frame->delay));
	buffer_free(&meaning);
	return json;
}

static const struct column columns[] = {
	[FRAME_TIME] = { N_("Time"), 12, 0 },
	[FRAME_WAY] = { "", 1, 0 },
	[FRAME_DEVICE] = { N_("Device"), 0, 0 },
	[FRAME_MEANING] = { N_("Meaning"), 30, COLUMN_GROW },
	[FRAME_DELAY] = { N_("Delay"), 7, COLUMN_RIGHT },
	[FRAME_TOPIC] = { N_("Topic"), 40, COLUMN_OPTIONAL },
	[FRAME_BYTES] = { N_("Bytes"), 60, COLUMN_OPTIONAL },
	{ 0 },
};

static const struct table_def frame_table = {
	.columns = columns,
	.flags = TABLE_LOG,
	.empty = N_("No frames to show. :subscribe FILTER adds topics that no driver knows."),
	.rows = list_entries,
	.cell = cell,
	.id = entry_id,
	.select = select_device,
	.record = record,
};

static void draw_status(struct canvas row, struct table *table)
{
	const struct site *site = console_site();
	int x = view.paused
			? canvas_printf(row, 0, 0, ROLE_BANNER, " %s ", _("PAUSED"))
			: canvas_text(row, 0, 0, ROLE_DIM,
				      table_following(table) ? _("following") : _("scrolled back"));
	struct buffer text = { 0 };

	if (view.device)
		buffer_printf(&text, "  " GLYPH_DOT "  %s", device_label(view.device));
	if (view.findings)
		buffer_printf(&text, "  " GLYPH_DOT "  %s",
			      view.finding ? view.finding->name : _("with findings"));
	canvas_text(row, x, 0, ROLE_TITLE, buffer_text(&text));
	buffer_clear(&text);
	if (site->findings.count)
		buffer_printf(&text, _("! findings: %zu"), site->findings.count);
	canvas_right(row, row.width, 0, ROLE_WARNING, buffer_text(&text));
	buffer_free(&text);
}

static void draw_frames(struct canvas canvas, struct device *device UNUSED)
{
	struct table *table = table_of(&frame_table);
	int rows = canvas.height >= PREVIEW_FROM ? canvas.height * 2 / 5 : 0;
	struct canvas preview = foot_take(&canvas, rows);
	struct canvas status = foot_take(&canvas, 1);

	table_draw(table, canvas, NULL);
	draw_status(status, table);

	const struct traffic_entry *entry = rows ? table_selected(table) : NULL;

	if (!entry)
		return;
	canvas_heading(canvas_take_top(&preview, 1), 0, _("Frame"));
	dump_prepare(&view.dump, entry, preview.width);
	dump_draw(&view.dump, preview);
}

static void set_paused(bool paused)
{
	list_free(&view.held, traffic_entry_free);
	view.paused = paused;
	if (paused)
		traffic_list(console_site(), &view.held);
	for (size_t i = 0; i < view.held.count; i++)
		view.held.items[i] = traffic_entry_copy(view.held.items[i]);
	table_invalidate(table_of(&frame_table));
}

static void narrow(struct device *device, bool findings, const struct finding_def *finding)
{
	view.device = device;
	view.findings = findings;
	view.finding = finding;
	table_invalidate(table_of(&frame_table));
}

/* What was held or chosen may be of the present while the past is shown, or the reverse. */
static void enter(void)
{
	const struct traffic_entry *held = view.held.count ? view.held.items[0] : NULL;

	if (held && held->frame.link->site != console_site())
		set_paused(false);
	view.device = moment_device(console_site(), view.device);
}

static void open_selected(void)
{
	const struct traffic_entry *entry = table_selected(table_of(&frame_table));

	if (!entry)
		return;
	traffic_entry_free(view.opened);
	view.opened = traffic_entry_copy(entry);
}

/* Enter opens a frame, or the frames that caused a finding. */
static bool open_row(const struct selection *selection)
{
	const struct finding *finding = findings_selected(selection);

	if (finding) {
		narrow(finding->device, true, finding->def);
		/* Silence, for one, is a finding that no frame caused. */
		if (!table_count(table_of(&frame_table)))
			narrow(finding->device, false, NULL);
		table_follow(table_of(&frame_table), true);
		console_show_tab("Frames");
	} else if (selection->item) {
		open_selected();
		console_show("frame");
	}
	return selection->item;
}

static void release(void)
{
	list_free(&view.held, traffic_entry_free);
	traffic_entry_free(view.opened);
	dump_free(&view.dump);
	memset(&view, 0, sizeof view);
}

static const struct tab tabs[] = {
	{ .title = N_("Frames"), .draw = draw_frames },
	{ .title = N_("Findings"), .draw = findings_draw },
	{ 0 },
};

static const struct hint hints[] = {
	{ "traffic pause", N_("pause"), NULL },
	{ "traffic follow", N_("follow"), NULL },
	{ "traffic device", N_("device"), NULL },
	{ "traffic findings", N_("findings"), NULL },
	{ 0 },
};

static const struct pane traffic_pane = {
	.name = "traffic",
	.title = N_("Traffic"),
	.digit = '0',
	.tabs = tabs,
	.hints = hints,
	.enter = enter,
	.open = open_row,
	.release = release,
};
REGISTER(panes, traffic_pane);

static void draw_opened(struct canvas canvas, struct device *device UNUSED)
{
	canvas = canvas_box(canvas, ROLE_BORDER,
			    view.opened ? device_label(device_of(view.opened)) : _("Frame"));
	if (!view.opened) {
		canvas_notice(canvas, _("Open a frame in the Traffic pane to see it here."));
		return;
	}
	dump_prepare(&view.dump, view.opened, canvas.width - 1);
	dump_draw(&view.dump, focus_scroll(canvas, dump_height(&view.dump)));
}

static bool move_opened(enum motion motion)
{
	struct table *table = table_of(&frame_table);

	if (!view.opened || (motion != MOVE_LEFT && motion != MOVE_RIGHT))
		return false;
	table_follow(table, false);
	table_select(table, view.opened->id);
	table_move(table, motion == MOVE_LEFT ? MOVE_UP : MOVE_DOWN);
	open_selected();
	return true;
}

static void select_opened(struct selection *selection)
{
	selection->device = view.opened ? device_of(view.opened) : NULL;
}

static const struct hint frame_hints[] = {
	{ "move left", N_("previous"), NULL },
	{ "move right", N_("next"), NULL },
	{ "back", N_("back"), NULL },
	{ 0 },
};

static const struct pane frame_pane = {
	.name = "frame",
	.title = N_("Frame"),
	.draw = draw_opened,
	.hints = frame_hints,
	.move = move_opened,
	.select = select_opened,
};
REGISTER(panes, frame_pane);

/* Without a name it goes back and forth between the selected device and all. */
static int narrow_to_device(struct call *call)
{
	struct device *device =
		view.device && console_pane() == &traffic_pane ? NULL : call->selected;

	if (call->argc > 1) {
		device = site_find_device(call->site, call->argv[1]);
		LIST_EACH (&call->site->devices, struct device, named)
			if (!device && device_matches(named, call->argv[1]))
				device = named;
		if (!device)
			return call_fail(call, STATUS_USAGE, _("No device fits \"%s\""),
					 call->argv[1]);
	}
	narrow(device, view.findings, view.finding);
	return STATUS_OK;
}

static int narrow_to_findings(struct call *call)
{
	const struct finding_def *def = NULL;

	LIST_EACH (&call->site->findings, const struct finding, finding)
		if (call->argc > 1 && !strcmp(finding->def->name, call->argv[1]))
			def = finding->def;
	if (call->argc > 1 && !def)
		return call_fail(call, STATUS_USAGE, _("No finding \"%s\" has been raised"),
				 call->argv[1]);
	narrow(view.device, def || !view.findings, def);
	return STATUS_OK;
}

static int toggle_pause(struct call *call UNUSED)
{
	set_paused(!view.paused);
	return STATUS_OK;
}

static int follow(struct call *call UNUSED)
{
	set_paused(false);
	table_follow(table_of(&frame_table), true);
	return STATUS_OK;
}

static int show_all(struct call *call)
{
	narrow(NULL, false, NULL);
	return follow(call);
}

static const struct {
	const char *name;
	int (*run)(struct call *call);
} controls[] = {
	{ "pause", toggle_pause },	    { "follow", follow }, { "device", narrow_to_device },
	{ "findings", narrow_to_findings }, { "all", show_all },
};

static int run_traffic(struct call *call)
{
	struct nearest nearest = { .typed = call->argv[0] };
	struct error err;

	for (size_t i = 0; i < COUNT(controls); i++) {
		nearest_offer(&nearest, controls[i].name);
		if (strcmp(controls[i].name, call->argv[0]))
			continue;

		int status = controls[i].run(call);

		if (status == STATUS_OK) {
			console_show("traffic");
			console_show_tab("Frames");
		}
		return status;
	}
	nearest_error(&nearest, &err, _("The Traffic pane has no control \"%s\""), call->argv[0]);
	return call_error(call, &err);
}

static void complete_traffic(struct completion *completion)
{
	const char *control = completion->argc == 1 ? completion->argv[0] : "";

	for (size_t i = 0; !completion->argc && i < COUNT(controls); i++)
		complete_offer(completion, "%s", controls[i].name);
	if (!strcmp(control, "device"))
		complete_devices(completion);
	if (!strcmp(control, "findings"))
		LIST_EACH (&completion->site->findings, const struct finding, finding)
			complete_offer(completion, "%s", finding->def->name);
}

static const struct command traffic_command = {
	.name = "traffic",
	.usage = "pause|follow|all|device [DEVICE]|findings [FINDING]",
	.help = N_("Pause or follow the frames, or show only a device's or those with findings"),
	.example = "traffic device panel",
	.group = GROUP_DEBUG,
	.traits = COMMAND_CONSOLE_ONLY | COMMAND_INSTANT,
	.least = 1,
	.most = 2,
	.complete = complete_traffic,
	.run = run_traffic,
};
REGISTER(commands, traffic_command);
