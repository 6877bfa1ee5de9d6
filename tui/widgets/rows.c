/* The ready-made table of JSON rows. */
#include <stdlib.h>
#include <string.h>

#include "tui/widgets/table_private.h"
#include "tui/widgets/value.h"
#include "tui/widgets/views_private.h"

enum {
	KEY_ROWS = 200 /* how many rows are searched for further keys */
};

struct rows_state {
	const struct rows_view *view;
	struct device *device;
	cJSON *const *rows; /* where their owner keeps them; NULL for a listing */
	struct list keys;   /* texts, one for each column */
	struct column columns[TABLE_COLUMNS + 1];
	struct table_def def;
	struct table *table;
};

static struct list states;

/* They are looked up afresh each time, since their owner may have replaced them. */
static const cJSON *present_rows(const struct rows_state *state)
{
	if (state->rows)
		return *state->rows;
	const struct listing *listing = device_listing(state->device, state->view->listing);

	return listing ? listing->rows : NULL;
}

static void list_rows(void *context, struct list *rows)
{
	const cJSON *all = present_rows(context);
	cJSON *row;

	cJSON_ArrayForEach (row, all)
		list_add(rows, row);
}

static enum role row_cell(void *context, const void *row, int column, struct buffer *out)
{
	const struct rows_state *state = context;
	const char *key = state->keys.items[column];
	const cJSON *item = cJSON_GetObjectItemCaseSensitive(row, key);
	int64_t wall;

	if (state->view->format && state->view->format(row, key, out))
		;
	else if (!strcmp(key, "time") && item && cJSON_IsString(item) &&
		 clock_parse(item->valuestring, &wall))
		buffer_add_text(out, clock_local(wall).text);
	else
		json_format(out, item);
	return state->view->role ? state->view->role(row) : ROLE_NORMAL;
}

/* Rows without an id are told apart by their address. */
static uint64_t row_id(void *context, const void *row)
{
	const struct rows_state *state = context;
	const cJSON *item = state->view->id ? json_get(row, state->view->id) : NULL;

	if (!item)
		return (uintptr_t)row;
	if (cJSON_IsString(item))
		return hash_bytes(item->valuestring, strlen(item->valuestring));
	if (cJSON_IsNumber(item))
		return hash_bytes(&item->valuedouble, sizeof item->valuedouble);
	return (uintptr_t)row;
}

static void select_row(void *context, const void *row, struct selection *selection)
{
	const struct rows_state *state = context;

	selection->row = row;
	selection->listing = state->view->listing;
	if (state->device)
		selection->device = state->device;
}

static cJSON *record_row(void *context UNUSED, const void *row)
{
	return cJSON_Duplicate(row, true);
}

static void add_column(struct rows_state *state, const char *key, const char *title, unsigned flags)
{
	LIST_EACH (&state->keys, char, known)
		if (!title && !strcmp(known, key))
			return;
	if (state->keys.count == TABLE_COLUMNS)
		return;
	char *copy = xstrdup(key);

	state->columns[state->keys.count] = (struct column){ title ? title : copy, 0, flags };
	list_add(&state->keys, copy);
}

static void find_columns(struct rows_state *state)
{
	const struct rows_column *given = state->view->columns;
	const cJSON *rows = given ? NULL : present_rows(state);
	const cJSON *row;
	const cJSON *member;
	int searched = 0;

	list_free(&state->keys, free);
	memset(state->columns, 0, sizeof state->columns);
	for (; given && given->key; given++)
		add_column(state, given->key, given->title, given->flags);
	cJSON_ArrayForEach (row, rows) {
		cJSON_ArrayForEach (member, row)
			if (member->string)
				add_column(state, member->string, NULL,
					   cJSON_IsNumber(member) ? COLUMN_RIGHT : 0);
		if (++searched == KEY_ROWS)
			break;
	}
}

struct rows_state *rows_state_new(const struct rows_view *view)
{
	struct rows_state *state = xcalloc(1, sizeof *state);

	state->view = view;
	state->def = (struct table_def){
		.columns = state->columns,
		.empty = view->empty,
		.rows = list_rows,
		.cell = row_cell,
		.id = row_id,
		.compare = view->compare,
		.select = select_row,
		.record = record_row,
	};
	state->table = table_new(&state->def);
	state->table->context = state;
	return state;
}

void rows_state_free(void *item)
{
	struct rows_state *state = item;

	table_free(state->table);
	list_free(&state->keys, free);
	free(state);
}

static struct rows_state *state_of(const struct rows_view *view)
{
	LIST_EACH (&states, struct rows_state, state)
		if (state->view == view)
			return state;
	list_add(&states, rows_state_new(view));
	return states.items[states.count - 1];
}

struct table *rows_state_show(struct rows_state *state, struct device *device, cJSON *const *rows)
{
	if (device != state->device)
		table_invalidate(state->table);
	state->device = device;
	state->rows = rows;
	find_columns(state);
	/* Without an id the selection keeps its place, since a new array reuses old addresses. */
	if (!state->view->id && !state->table->sort && !state->table->filter)
		state->table->chosen = false;
	return state->table;
}

void rows_draw(struct canvas canvas, struct device *device, cJSON *const *rows,
	       const struct rows_view *view)
{
	struct rows_state *state = state_of(view);

	table_draw(rows_state_show(state, device, rows), canvas, state);
}

void listing_draw(struct canvas canvas, struct device *device, const struct rows_view *view)
{
	struct rows_state *state = state_of(view);
	const struct listing *listing = device_listing(device, view->listing);

	if (listing && canvas.height > 3) {
		int64_t age = loop_now(device->site->loop) - listing->time;
		bool online = device_health(device) == HEALTH_ONLINE;
		char *note = xformat(_("read %s ago"), age_show(age).text);

		canvas_right(canvas_take_bottom(&canvas, 1), canvas.width - 1, 0,
			     online ? ROLE_DIM : ROLE_STALE, note);
		free(note);
	}
	table_draw(rows_state_show(state, device, NULL), canvas, state);
}

struct table *rows_table(const struct rows_view *view)
{
	return state_of(view)->table;
}

const struct rows_view *rows_view_of(const struct table *table)
{
	if (!table || table->def->rows != list_rows)
		return NULL;
	return ((const struct rows_state *)table->context)->view;
}

void rows_free_all(void)
{
	list_free(&states, rows_state_free);
}
