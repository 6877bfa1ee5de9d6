/* A pane's body: the list of its devices, and the tabs of the selected one. */
#include <stdlib.h>
#include <string.h>

#include "tui/console/fleet.h"
#include "tui/widgets/table_private.h"

enum {
	NAME,
	STATE,
	AGE
};

enum {
	SHORT_LIST = 50,
	LEAST_LIST = 18,
	LEAST_STATE = 7,
	LIST_FRAME = 6 /* borders, margins, and the gap between name and state */
};

static const struct column columns[] = {
	[NAME] = { N_("Device"), 0, COLUMN_GROW | COLUMN_KEEP_END },
	[STATE] = { N_("State"), 0, COLUMN_GROW },
	[AGE] = { N_("Heard"), 0, COLUMN_RIGHT | COLUMN_OPTIONAL },
	{ 0 },
};

const char *device_short_label(const struct device *device)
{
	const char *rest = device->name ? NULL : strchr(device->id, ':');

	return rest ? rest + (text_starts(rest, "://") ? 3 : 1) : device_label(device);
}

static void list_devices(void *context, struct list *rows)
{
	const struct pane_state *state = context;

	LIST_EACH (&console_site()->devices, struct device, device)
		if (list_has(&state->kinds, device->kind))
			list_add(rows, device);
}

static enum role device_cell(void *context UNUSED, const void *row, int column, struct buffer *out)
{
	if (column == STATE)
		return device_show(out, (struct device *)row);
	buffer_add_text(out, column == NAME ? device_short_label(row) : device_age(row).text);
	return column == NAME ? ROLE_NORMAL : ROLE_DIM;
}

int devices_compare(const void *a, const void *b)
{
	const struct device *first = *(struct device *const *)a;
	const struct device *second = *(struct device *const *)b;

	if (!first->name != !second->name)
		return first->name ? -1 : 1;
	return text_compare(device_label(first), device_label(second));
}

static bool rank_device(void *context UNUSED, const void *row, int column, double *rank)
{
	*rank = -(double)((const struct device *)row)->heard;
	return column == AGE;
}

static void want_device(void *context UNUSED, const void *row)
{
	device_want((struct device *)row);
}

cJSON *device_record(void *context UNUSED, const void *row)
{
	struct device *device = (struct device *)row;
	const struct loop *loop = device->site->loop;
	int64_t heard = loop_wall(loop) - (loop_now(loop) - device->heard);
	cJSON *record = cJSON_CreateObject();
	struct buffer summary = { 0 };

	device_summary(device, &summary);
	cJSON_AddStringToObject(record, "device", device_label(device));
	cJSON_AddStringToObject(record, "id", device->id);
	cJSON_AddStringToObject(record, "kind", device->kind->name);
	cJSON_AddStringToObject(record, "state", buffer_text(&summary));
	cJSON_AddNumberToObject(record, "alarms", (double)alarm_count(device->site, device));
	cJSON_AddStringToObject(record, "heard", device->heard ? clock_local(heard).text : "");
	buffer_free(&summary);
	return record;
}

const struct table_def device_list = {
	.columns = columns,
	.flags = TABLE_LASTING | TABLE_NO_HEADER,
	.rows = list_devices,
	.cell = device_cell,
	.compare = devices_compare,
	.rank = rank_device,
	.shown = want_device,
	.record = device_record,
};

static int tab_width(const struct tab *tab, const struct device *device)
{
	return tab_applies(tab, device) ? canvas_measure(_(tab->title)) + 2 : 0;
}

static void draw_tab_row(const struct pane_state *state, struct canvas row,
			 const struct device *device)
{
	const struct tab *first = state->pane->tabs;
	int needed = 1;
	int x = 0;

	for (const struct tab *tab = first; tab <= state->tab; tab++)
		needed += tab_width(tab, device);
	for (; needed > row.width && first < state->tab; first++)
		needed -= tab_width(first, device) - !x, x = 1;
	canvas_text(row, 0, 0, ROLE_KEY, x ? "«" : "");
	for (const struct tab *tab = first; tab->title; tab++) {
		int width = tab_width(tab, device);
		bool shown = tab == state->tab;

		if (x + width > row.width && !shown) {
			canvas_text(row, row.width - 1, 0, ROLE_KEY, "»");
			break;
		}
		if (width)
			canvas_printf(row, x, 0, shown ? ROLE_TITLE : ROLE_DIM,
				      shown ? "[%s]" : " %s ", _(tab->title));
		places_add_button(canvas_part(row, x, 0, width, 1), "tab '%s'", tab->title);
		x += width;
	}
}

/* Tables bring their own margin; in a box, other drawings get one. */
static struct canvas padded(struct canvas canvas, const struct device *device)
{
	return device ? canvas_part(canvas, 1, 0, canvas.width - 2, canvas.height) : canvas;
}

static void draw_tabs(struct pane_state *state, struct canvas area, struct device *device)
{
	const struct tab *tabs = state->pane->tabs;

	if (!tabs) {
		state->pane->draw(padded(area, device), device);
		return;
	}
	if (!tab_applies(state->tab, device))
		for (state->tab = tabs; !tab_applies(state->tab, device) && state->tab[1].title;)
			state->tab++;
	const struct tab *tab = state->tab;

	if (tabs[1].title)
		draw_tab_row(state, canvas_take_top(&area, 1), device);
	if (tab->draw)
		tab->draw(padded(area, device), device);
	else if (tab->points && device)
		points_draw(area, device, tab->points);
	else if (tab->rows && device)
		listing_draw(area, device, tab->rows);
}

/* The id gives way first, since whether the device is alive matters more. */
static char *detail_title(const struct device *device, int room)
{
	int64_t age = loop_now(device->site->loop) - device->heard;
	bool ticks = !console_slow() && age >= 2 * SECOND;
	char *heard =
		!device->heard ? xstrdup(_("never heard"))
		: age < 2 * SECOND && !console_slow()
			? xstrdup(_("heard just now"))
			: xformat(_("heard %s ago"), (ticks ? clock_age(age) : age_show(age)).text);
	char *title = xformat("%s " GLYPH_DOT " %s " GLYPH_DOT " %s", device_label(device),
			      device->id, heard);

	if (!device->name || canvas_measure(title) > room) {
		free(title);
		title = xformat("%s " GLYPH_DOT " %s", device_label(device), heard);
	}
	free(heard);
	return title;
}

/* Why its values cannot be trusted, if there is such a reason. */
static void draw_trouble(const struct device *device, struct canvas *inside)
{
	const struct link *link = device->link;
	char *text = NULL;

	if (link->state != LINK_UP && *link->reason)
		text = xformat(GLYPH_ALARM " %s: %s", _(link_state_name(link->state)),
			       link->reason);
	else if (device_health(device) == HEALTH_SILENT && device->kind->silence_hint)
		text = xformat(GLYPH_ALARM " %s: %s", _(health_name(HEALTH_SILENT)),
			       _(device->kind->silence_hint));
	if (!text)
		return;
	int height =
		canvas_wrap((struct canvas){ .width = inside->width - 2 }, 0, ROLE_NORMAL, text);
	struct canvas strip = canvas_take_bottom(inside, MIN(height, inside->height / 4));

	canvas_wrap(padded(strip, device), 0, link->state == LINK_UP ? ROLE_STALE : ROLE_ALARM,
		    text);
	free(text);
}

static void draw_device(struct pane_state *state, struct canvas area, struct device *device)
{
	char *title = detail_title(device, area.width - 4);
	struct canvas inside = canvas_box(
		area, state->focus.zone == ZONE_DETAIL ? ROLE_FOCUS : ROLE_BORDER, title);
	enum role role = ROLE_DIM;

	free(title);
	draw_trouble(device, &inside);
	device_want(device);
	draw_tabs(state, inside, device);
	if (!state->tab)
		return;
	fetch_for_tab(device, state->tab);
	const char *note = fetch_note(device, state->tab, &role);

	if (note)
		canvas_printf(canvas_part(area, 1, area.height - 1, area.width - 2, 1), 0, 0, role,
			      " %s ", note);
}

static void draw_list(struct pane_state *state, struct canvas area)
{
	const struct table *list = state->list;
	char *title = list->sort ? xformat("%s %zu " GLYPH_DOT " %s%s", _(state->pane->title),
					   list->all.count, _(columns[list->sort - 1].title),
					   list->reverse ? "↓" : "↑")
				 : xformat("%s %zu", _(state->pane->title), list->all.count);
	enum role border = state->focus.zone == ZONE_LIST ? ROLE_FOCUS : ROLE_BORDER;

	table_draw(state->list, canvas_box(area, border, title), state);
	free(title);
}

/* A short list takes what its rows need. It never narrows again, so that the detail stays put. */
static int list_width(struct pane_state *state, int width)
{
	const struct list *devices = &state->list->all;
	int most = width < 80 ? width / 3 : MIN(26 + (width - 80) / 3, 48);
	int widths[] = { [NAME] = 0, [STATE] = LEAST_STATE };
	struct buffer text = { 0 };

	if (devices->count > SHORT_LIST)
		return most;
	LIST_EACH (devices, struct device, device)
		for (int column = NAME; column <= STATE; column++) {
			buffer_clear(&text);
			device_cell(state, device, column, &text);
			widths[column] = MAX(widths[column], canvas_measure(buffer_text(&text)));
		}
	buffer_free(&text);
	int needed = widths[NAME] + widths[STATE] + LIST_FRAME;
	int with_age = needed + canvas_measure(age_show(SECOND).text) + 2;

	/* The detail's title gives the age of a single device. */
	if (devices->count > 1 && with_age <= most)
		needed = with_age;
	state->list_width = MAX(MAX(state->list_width, needed), LEAST_LIST);
	return MIN(state->list_width, most);
}

void detail_draw(struct pane_state *state, struct canvas body)
{
	if (!state->list) {
		places_set_zone(ZONE_DETAIL);
		draw_tabs(state, body, NULL);
		return;
	}
	table_refresh(state->list);
	if (!state->list->all.count) {
		const char *empty = state->pane->empty;

		canvas_notice(canvas_box(body, ROLE_BORDER, _(state->pane->title)),
			      empty ? _(empty) : _("Nothing here yet."));
		places_enter_zone(&state->focus, ZONE_LIST);
		return;
	}
	if (fleet_draw(state, body))
		return;
	draw_list(state, canvas_take_left(&body, list_width(state, body.width)));
	places_set_zone(ZONE_DETAIL);
	if (state->list->rows.count)
		draw_device(state, body, state->list->rows.items[state->list->cursor]);
	else
		canvas_box(body, ROLE_BORDER, NULL);
}
