/* The ready-made table of a device's points. */
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "tui/widgets/gauge.h"
#include "tui/widgets/table_private.h"
#include "tui/widgets/value.h"
#include "tui/widgets/views_private.h"

enum {
	NAME,
	LABEL,
	VALUE,
	AGE,
	TREND
};

static const struct column columns[] = {
	[NAME] = { N_("Point"), 0, COLUMN_GROW },
	[LABEL] = { N_("Description"), 0, COLUMN_OPTIONAL },
	[VALUE] = { N_("Value"), 0, COLUMN_GROW },
	[AGE] = { N_("Age"), 0, COLUMN_RIGHT | COLUMN_OPTIONAL },
	[TREND] = { "", 4, COLUMN_PAINTED | COLUMN_OPTIONAL | COLUMN_GROW },
	{ 0 },
};

struct points_state {
	const struct points_view *view;
	struct device *device;
	struct table_def def;
	struct table *table;
};

static struct list states;

bool globs_match(const char *globs, const char *name)
{
	char glob[300];

	while (*(globs += strspn(globs, " "))) {
		size_t length = strcspn(globs, " ");

		if (!fnmatch(text_copy(glob, MIN(length + 1, sizeof glob), globs), name, 0))
			return true;
		globs += length;
	}
	return false;
}

bool points_view_has(const struct points_view *view, const struct point *point)
{
	unsigned flags = point->def ? point->def->flags : 0;

	return point->quality != QUALITY_NONE && (!view->with || flags & view->with) &&
	       !(flags & view->without) &&
	       (!view->patterns || globs_match(view->patterns, point->name));
}

/* Rows with a # share the place of their first, so that in.1.mode stands beside in.1.name. */
static uintptr_t table_place(const struct point *point)
{
	const struct point_def *def = point->def;
	const struct kind *kind = point->device->kind;

	if (!def || def == kind_other_point(kind, point->name))
		return UINTPTR_MAX;
	const char *number = strchr(def->name, '#');

	while (number && def > point->device->defs &&
	       !strncmp(def[-1].name, def->name, number - def->name + 1))
		def--;
	return (uintptr_t)def;
}

int points_compare(const void *a, const void *b)
{
	const struct point *first = *(struct point *const *)a;
	const struct point *second = *(struct point *const *)b;
	uintptr_t left = table_place(first);
	uintptr_t right = table_place(second);

	return left == right ? text_compare(first->name, second->name) : left < right ? -1 : 1;
}

static void list_points(void *context, struct list *rows)
{
	const struct points_state *state = context;

	if (state->device)
		LIST_EACH (&state->device->points, struct point, point)
			if (points_view_has(state->view, point))
				list_add(rows, point);
}

static enum role point_cell(void *context UNUSED, const void *row, int column, struct buffer *out)
{
	const struct point *point = row;

	if (column == VALUE)
		return point_show(out, point, 0);
	if (column == NAME)
		buffer_add_text(out, point->name);
	else if (column == LABEL && strcmp(point_label(point), point->name) != 0)
		buffer_add_text(out, point_label(point));
	else if (column == AGE)
		buffer_add_text(out, point->quality == QUALITY_RETAINED
					     ? "?"
					     : age_show(point_age(point)).text);
	return column == NAME ? ROLE_NORMAL : ROLE_DIM;
}

static bool rank_point(void *context UNUSED, const void *row, int column, double *rank)
{
	*rank = (double)point_age(row);
	return column == AGE || (column == VALUE && point_number(row, rank));
}

static void paint_trend(void *context UNUSED, const void *row, int column UNUSED,
			struct canvas cell)
{
	const struct point *point = row;

	if (!point->def || !(point->def->flags & POINT_NOT_LIVE))
		sparkline_draw(cell, point);
}

static void select_point(void *context UNUSED, const void *row, struct selection *selection)
{
	selection->point = (struct point *)row;
	selection->device = selection->point->device;
}

cJSON *point_record(const struct point *point)
{
	cJSON *record = cJSON_CreateObject();
	int64_t taken = loop_wall(point->device->site->loop) - point_age(point);

	cJSON_AddStringToObject(record, "device", device_label(point->device));
	cJSON_AddStringToObject(record, "point", point->name);
	cJSON_AddStringToObject(record, "description", point_label(point));
	cJSON_AddItemToObject(record, "value", value_to_json(&point->value));
	cJSON_AddStringToObject(record, "unit", point_unit(point));
	cJSON_AddStringToObject(record, "quality", quality_name(point->quality));
	cJSON_AddStringToObject(record, "time",
				point->quality == QUALITY_RETAINED ? "" : clock_local(taken).text);
	return record;
}

static cJSON *record_point(void *context UNUSED, const void *row)
{
	return point_record(row);
}

static struct points_state *state_of(const struct points_view *view)
{
	LIST_EACH (&states, struct points_state, known)
		if (known->view == view)
			return known;
	struct points_state *state = xcalloc(1, sizeof *state);

	state->view = view;
	state->def = (struct table_def){
		.columns = columns,
		.flags = TABLE_LASTING | (view->marks ? TABLE_MARKS : TABLE_QUIET),
		.empty = view->empty ? view->empty : N_("No values have arrived yet."),
		.rows = list_points,
		.cell = point_cell,
		.compare = points_compare,
		.rank = rank_point,
		.paint = paint_trend,
		.select = select_point,
		.record = record_point,
	};
	state->table = table_new(&state->def);
	state->table->context = state;
	list_add(&states, state);
	return state;
}

struct table *points_table(const struct points_view *view)
{
	return state_of(view)->table;
}

void points_draw(struct canvas canvas, struct device *device, const struct points_view *view)
{
	struct points_state *state = state_of(view);

	if (device != state->device) {
		table_invalidate(state->table);
		table_clear_marks(state->table);
	}
	state->device = device;
	table_draw(state->table, canvas, state);
}

void points_free_all(void)
{
	LIST_EACH (&states, struct points_state, state)
		table_free(state->table);
	list_free(&states, free);
}
