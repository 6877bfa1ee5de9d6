#include "tui/console/fleet.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tui/widgets/table_private.h"

enum {
	NAME,
	FIRST_POINT
};

/* These follow the points. */
enum {
	AGE,
	STATE,
	TRAILING
};

enum {
	DEFAULT_COLUMNS = 4,
	SAMPLED_DEVICES = 50
};

static struct list fleets;

static struct fleet *find(const struct pane_state *state)
{
	LIST_EACH (&fleets, struct fleet, fleet)
		if (fleet->state == state)
			return fleet;
	return NULL;
}

struct fleet *fleet_shown(void)
{
	struct fleet *fleet = find(layout_current());

	return fleet && fleet->state->list->def == &fleet->def ? fleet : NULL;
}

/* NULL for a column that is no point's. */
static struct fleet_column *column_at(const struct fleet *fleet, int column)
{
	size_t at = (size_t)column - FIRST_POINT;

	return column != NAME && at < fleet->table.columns.count ? fleet->table.columns.items[at]
								 : NULL;
}

static bool is_age(const struct fleet *fleet, int column)
{
	return column == FIRST_POINT + (int)fleet->table.columns.count + AGE;
}

static enum role show_state(struct buffer *out, struct device *device)
{
	if (!fleet_unanswered(device))
		return device_show(out, device);
	buffer_add_text(out, _("no answer"));
	return ROLE_STALE;
}

static enum role cell(void *context, const void *row, int column, struct buffer *out)
{
	const struct fleet *fleet = find(context);
	const struct fleet_column *own = column_at(fleet, column);
	struct device *device = (struct device *)row;

	if (own)
		return fleet_cell_show(out, own, point_find(device, own->name));
	if (column == NAME) {
		buffer_add_text(out, device_short_label(device));
		return fleet_unanswered(device) || device_health(device) != HEALTH_ONLINE
			       ? ROLE_STALE
			       : ROLE_NORMAL;
	}
	if (!is_age(fleet, column))
		return show_state(out, device);
	int64_t age = fleet_table_age(&fleet->table, device);

	buffer_add_text(out, age == FOREVER ? "-" : age_show(age).text);
	return ROLE_DIM;
}

static bool rank(void *context, const void *row, int column, double *number)
{
	const struct fleet *fleet = find(context);
	const struct fleet_column *own = column_at(fleet, column);
	struct device *device = (struct device *)row;
	const struct point *point = own ? point_find(device, own->name) : NULL;

	if (is_age(fleet, column))
		*number = (double)fleet_table_age(&fleet->table, device);
	else if (own && (!point || point->value.type == VALUE_NONE))
		*number = NAN;
	else
		return fleet_rank(point, number);
	return true;
}

static cJSON *record(void *context, const void *row)
{
	struct device *device = (struct device *)row;
	const char *state =
		fleet_unanswered(device) ? _("no answer") : _(health_name(device_health(device)));

	return fleet_table_record(&find(context)->table, device, state, NULL);
}

/* The first live values that the first devices have sent. */
static void choose_defaults(struct fleet *fleet)
{
	struct list sample = fleet->state->list->all;
	struct list names = { 0 };

	sample.count = MIN(sample.count, SAMPLED_DEVICES);
	fleet_point_names(&sample, &names);
	LIST_EACH (&names, const char, name) {
		bool live = false;

		LIST_EACH (&sample, struct device, device) {
			const struct point *point = point_find(device, name);

			live |= point && !(point->def->flags & POINT_NOT_LIVE);
		}
		if (live && fleet->defaults.count < DEFAULT_COLUMNS)
			list_add(&fleet->defaults, xstrdup(name));
	}
	list_free(&names, NULL);
}

static void name_columns(struct fleet *fleet)
{
	struct column *column = fleet->columns;

	*column++ = (struct column){ N_("Device"), 0, COLUMN_KEEP_END | COLUMN_PINNED };
	LIST_EACH (&fleet->table.columns, const struct fleet_column, own)
		*column++ = (struct column){ own->name, 0, 0 };
	column[AGE] = (struct column){ N_("Age"), 0, COLUMN_RIGHT };
	column[STATE] = (struct column){ N_("State"), 0, COLUMN_GROW };
	column[TRAILING] = (struct column){ 0 };
}

static void check_filter(struct fleet *fleet, const struct list *devices)
{
	struct fleet_table compared = { 0 };

	fleet_filter_show(&fleet->filter, &compared);
	LIST_EACH (&compared.columns, const struct fleet_column, column)
		if (!fleet->mistake.kind && !fleet_table_find(&fleet->table, column->name))
			fleet_has_point(devices, column->name, &fleet->mistake);
	if (fleet->table.columns.count + compared.columns.count >
	    TABLE_COLUMNS - FIRST_POINT - TRAILING)
		error_set(&fleet->mistake, ERR_USAGE, _("the filter compares too many points"));
	if (!fleet->mistake.kind)
		fleet_filter_suits(&fleet->filter, devices, &fleet->mistake);
	fleet_table_free(&compared);
}

void fleet_rebuild(struct fleet *fleet)
{
	struct table *list = fleet->state->list;
	bool open = list->def == &fleet->def;
	char *sorted = open && list->sort ? xstrdup(fleet->columns[list->sort - 1].title) : NULL;

	if (!fleet->chosen.count && !fleet->defaults.count)
		choose_defaults(fleet);
	fleet_table_free(&fleet->table);
	fleet_filter_free(&fleet->filter);
	LIST_EACH (fleet->chosen.count ? &fleet->chosen : &fleet->defaults, const char, name)
		fleet_table_add(&fleet->table, name);
	xreplace(&fleet->filter_text, table_filter(list));
	fleet->mistake = (struct error){ 0 };
	if (fleet_filter_parse(&fleet->filter, fleet->filter_text, true, &fleet->mistake))
		check_filter(fleet, &list->all);
	if (!fleet->mistake.kind)
		fleet_filter_show(&fleet->filter, &fleet->table);
	name_columns(fleet);
	if (sorted)
		list->sort = 0;
	for (int i = 0; sorted && fleet->columns[i].title; i++)
		if (!strcmp(fleet->columns[i].title, sorted))
			list->sort = i + 1;
	free(sorted);
	fleet->compared = 0;
	table_invalidate(list);
	fleet_ask_go(true);
}

static void list_rows(void *context, struct list *rows)
{
	struct fleet *fleet = find(context);
	const struct site *site = console_site();
	int64_t now = clock_monotonic();

	device_list.rows(context, rows);
	if (!fleet->chosen.count && !fleet->defaults.count) {
		choose_defaults(fleet);
		if (fleet->defaults.count)
			fleet_rebuild(fleet);
	}
	if (strcmp(fleet->filter_text, table_filter(fleet->state->list)) != 0)
		fleet_rebuild(fleet);
	if (fleet->compared && (fleet->serial == site->serial ||
				(rows->count > SAMPLED_DEVICES && now - fleet->compared < SECOND)))
		return;
	fleet_table_compare(&fleet->table, rows);
	fleet->compared = now;
	fleet->serial = site->serial;
}

static const char *sift(void *context, const void *row)
{
	struct fleet *fleet = find(context);
	enum fleet_verdict verdict =
		fleet->mistake.kind
			? FLEET_FAILS
			: fleet_filter_judge(&fleet->filter, &fleet->table, (struct device *)row);

	if (row == fleet->state->list->ordered.items[0])
		fleet->unjudged = 0;
	fleet->unjudged += verdict == FLEET_UNKNOWN;
	return verdict == FLEET_PASSES ? buffer_text(&fleet->filter.words) : NULL;
}

struct fleet *fleet_of(struct pane_state *state)
{
	struct fleet *fleet = find(state);

	if (fleet || !state->list)
		return fleet;
	list_add(&fleets, fleet = xcalloc(1, sizeof *fleet));
	fleet->state = state;
	fleet->def = (struct table_def){ .columns = fleet->columns,
					 .flags = TABLE_LASTING | TABLE_MARKS,
					 .rows = list_rows,
					 .cell = cell,
					 .compare = device_list.compare,
					 .rank = rank,
					 .sift = sift,
					 .shown = device_list.shown,
					 .record = record };
	fleet_recall(state->pane->name, &fleet->chosen);
	return fleet;
}

static void redefine(struct table *list, const struct table_def *def)
{
	list->def = def;
	list->sort = list->first_column = 0;
	list->reverse = false;
	table_clear_marks(list);
	table_set_filter(list, "");
}

void fleet_open(struct fleet *fleet)
{
	struct pane_state *state = fleet->state;

	if (state->list->def == &fleet->def)
		return;
	/* A mode of the pane, such as jogging, must not go on out of sight. */
	layout_set_active(false);
	layout_set_active(true);
	table_refresh(state->list);
	redefine(state->list, &fleet->def);
	places_enter_zone(&state->focus, ZONE_LIST);
	fleet_rebuild(fleet);
}

void fleet_close(struct fleet *fleet)
{
	redefine(fleet->state->list, &device_list);
}

void fleet_marked(struct list *devices)
{
	if (fleet_shown())
		table_marked(fleet_shown()->state->list, devices);
}

static char *title_of(const struct fleet *fleet)
{
	const struct table *list = fleet->state->list;
	struct buffer title = { 0 };
	struct list marked = { 0 };

	fleet_marked(&marked);
	buffer_printf(&title, "%s %zu", _(fleet->state->pane->title), list->all.count);
	if (marked.count)
		buffer_printf(&title, _(" · %zu marked"), marked.count);
	if (list->filter && fleet->unjudged)
		buffer_printf(&title, _(" · %zu with no value to compare"), fleet->unjudged);
	list_free(&marked, NULL);
	return buffer_take(&title);
}

bool fleet_draw(struct pane_state *state, struct canvas body)
{
	struct fleet *fleet = fleet_shown();

	/* Something has asked for one of the device's tabs. */
	if (fleet && state->focus.zone == ZONE_DETAIL)
		fleet_close(fleet);
	if (!fleet_shown())
		return false;
	char *title = title_of(fleet);
	struct canvas inside = canvas_box(body, ROLE_FOCUS, title);

	free(title);
	fleet_ask_go(false);
	if (fleet->mistake.kind)
		canvas_wrap(canvas_part(canvas_take_top(&inside, 2), 1, 0, inside.width - 2, 2), 0,
			    ROLE_WARNING, fleet->mistake.text);
	table_draw(state->list, inside, state);
	return true;
}

static void fleet_free(void *item)
{
	struct fleet *fleet = item;

	list_free(&fleet->chosen, free);
	list_free(&fleet->defaults, free);
	fleet_table_free(&fleet->table);
	fleet_filter_free(&fleet->filter);
	free(fleet->filter_text);
	free(fleet);
}

void fleet_free_all(void)
{
	list_free(&fleets, fleet_free);
}
