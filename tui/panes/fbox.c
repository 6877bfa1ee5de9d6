/* The FBox pane: a box's tags, its own state, and its lists. */
#include "backend/drivers/fbox/fbox.h"

#include <stdlib.h>
#include <string.h>

#include "tui/console/command_row.h"
#include "tui/console/pane.h"

enum {
	LABEL_WIDTH = 21
};

static const struct points_view tags_view = {
	.without = POINT_NOT_LIVE,
	.marks = true,
	.empty = N_("No tags have arrived yet. Refresh to ask the box for them."),
};

static bool is_paused(struct device *device)
{
	const struct point *paused = point_good(device, "box.paused");

	return paused && paused->value.number != 0;
}

static void draw_tags(struct canvas canvas, struct device *device)
{
	const struct list *doubled = fbox_doubled_tags(device);

	if (is_paused(device))
		canvas_text(canvas_take_top(&canvas, 1), 0, 0, ROLE_WARNING,
			    _("! The box is paused, and sends no values."));
	if (doubled->count)
		canvas_printf(canvas_take_top(&canvas, 1), 0, 0, ROLE_WARNING,
			      _("! Doubled tag names (%zu): %s"), doubled->count,
			      (const char *)doubled->items[0]);
	points_draw(canvas, device, &tags_view);
}

static const struct rows_column topic_columns[] = {
	{ "name", N_("Topic"), COLUMN_GROW },
	{ "direction", N_("Direction"), 0 },
	{ 0 },
};

static bool format_direction(const cJSON *row, const char *key, struct buffer *out)
{
	const char *word = strcmp(key, "direction") ? "" : json_string(row, key);
	bool publishes = !strcmp(word, "pub");

	if (!publishes && strcmp(word, "sub"))
		return false;
	buffer_add_text(out, publishes ? _("from the box") : _("to the box"));
	return true;
}

static const struct rows_view topics_view = {
	.format = format_direction,
	.listing = "topics",
	.columns = topic_columns,
	.id = "name",
	.empty = N_("The box has not listed its topics."),
};

static const struct rows_column list_columns[] = {
	{ "name", N_("Tag"), COLUMN_GROW },
	{ "doubled", "", 0 },
	{ 0 },
};

static enum role list_role(const cJSON *row)
{
	return cJSON_IsTrue(json_get(row, "doubled")) ? ROLE_WARNING : ROLE_NORMAL;
}

static bool format_listed(const cJSON *row, const char *key, struct buffer *out)
{
	const cJSON *item = json_get(row, key);

	if (cJSON_IsTrue(item))
		buffer_add_text(out, _("doubled"));
	return cJSON_IsBool(item);
}

static const struct rows_view list_view = {
	.listing = "tags",
	.columns = list_columns,
	.id = "name",
	.empty = N_("The box has not listed its tags."),
	.role = list_role,
	.format = format_listed,
};

/* The pause and the cycle, then whatever else of its own the box has told. */
static void draw_box(struct canvas canvas, struct device *device)
{
	int y = 0;

	point_draw_labelled(canvas, y++, _("Pause"), LABEL_WIDTH, point_find(device, "box.paused"));
	for (const struct point_def *def = fbox_kind.points; def->name; def++) {
		struct point *point = point_find(device, def->name);

		if (strcmp(def->name, "box.paused") && (point || def->flags & POINT_SETTING))
			point_draw_labelled(canvas, y++, _(def->label), LABEL_WIDTH, point);
	}
	canvas_take_top(&canvas, y + 1);
	listing_draw(canvas, device, &topics_view);
}

/* The marked tags of the device, as the words of a form's field. */
static cJSON *marked_tags(const struct device *device)
{
	struct list marked = { 0 };
	struct buffer words = { 0 };
	cJSON *initial = NULL;

	table_marked(points_table(&tags_view), &marked);
	LIST_EACH (&marked, struct point, point) {
		if (point->device != device)
			continue;
		buffer_add_text(&words, words.length ? " " : "");
		words_quote(&words, point->name);
	}
	if (words.length) {
		initial = cJSON_CreateObject();
		cJSON_AddStringToObject(initial, "tag", buffer_text(&words));
	}
	list_free(&marked, NULL);
	buffer_free(&words);
	return initial;
}

static void fill_menu(struct menu *menu, const struct selection *selection)
{
	cJSON *marked = selection->device ? marked_tags(selection->device) : NULL;

	if (marked)
		menu_add_action(menu, _("Set the cycle of the marked tags"), "cycle", marked);
	cJSON_Delete(marked);
}

static int run_cycle(struct call *call)
{
	if (!call->selected || call->selected->kind != &fbox_kind)
		return call_fail(call, STATUS_USAGE, _("Select an FBox first."));
	cJSON *marked = marked_tags(call->selected);

	form_action(call->selected, "cycle", marked);
	cJSON_Delete(marked);
	return STATUS_OK;
}

CONSOLE_COMMAND(run_cycle, .name = "tag-cycle", .usage = "",
		.help = N_("Set the publishing cycle of the marked tags, or of the whole FBox"),
		.group = GROUP_KEYS);

static const struct tab tabs[] = {
	{ .title = N_("Tags"), .draw = draw_tags },
	{ .title = N_("Box"), .draw = draw_box, .fetch = "settings; do topics" },
	{ .title = N_("Tag list"), .rows = &list_view, .fetch = "do tags" },
	{ 0 },
};

static const struct hint hints[] = {
	{ .command = "mark", .label = N_("mark") },
	{ .command = "tag-cycle", .label = N_("cycle") },
	{ 0 },
};

static const struct pane fbox = {
	.name = "fbox",
	.title = N_("FBox"),
	.digit = '6',
	.kinds = "fbox",
	.empty = N_(
		"No FBox has been heard. Type :connect mqtt://HOST to add its broker; a box appears when it publishes."),
	.tabs = tabs,
	.hints = hints,
	.menu = fill_menu,
};
REGISTER(panes, fbox);
