/* A table's rows, selection and marks. */
#include <stdlib.h>
#include <string.h>

#include "tui/widgets/table_private.h"

enum {
	/* Up to this many lasting rows, a new one shows at once; beyond, within a second. */
	FEW_ROWS = 500,
	REST_PER_WORK = 300
};

static struct list tables;
static uint64_t changes; /* stands still while the site is at rest */

void table_note_change(void)
{
	changes++;
}

struct table *table_new(const struct table_def *def)
{
	struct table *table = xcalloc(1, sizeof *table);

	table->def = def;
	table->following = def->flags & TABLE_LOG;
	return table;
}

void table_free(void *item)
{
	struct table *table = item;

	list_free(&table->all, NULL);
	list_free(&table->ordered, NULL);
	list_free(&table->rows, NULL);
	free(table->passed.ids);
	free(table->marks.ids);
	free(table->filter);
	free(table);
}

struct table *table_of(const struct table_def *def)
{
	LIST_EACH (&tables, struct table, table)
		if (table->def == def)
			return table;
	list_add(&tables, table_new(def));
	return tables.items[tables.count - 1];
}

void table_invalidate_all(void)
{
	LIST_EACH (&tables, struct table, table)
		table_invalidate(table);
}

void table_free_all(void)
{
	list_free(&tables, table_free);
}

int table_columns(const struct table *table)
{
	int count = 0;

	while (count < TABLE_COLUMNS && table->def->columns[count].title)
		count++;
	return count;
}

uint64_t table_row_id(const struct table *table, const void *row)
{
	return table->def->id ? table->def->id(table->context, row) : (uintptr_t)row;
}

static bool in_order(const struct table *table)
{
	void *const *items = table->ordered.items;

	for (size_t i = 1; table->def->compare && i < table->ordered.count; i++)
		if (table->def->compare(&items[i - 1], &items[i]) > 0)
			return false;
	return true;
}

static void put_in_order(struct table *table)
{
	table->ordered.count = 0;
	LIST_EACH (&table->all, void, row)
		list_add(&table->ordered, row);
	if (table->def->compare)
		list_sort(&table->ordered, table->def->compare);
}

/* Lasting rows are arranged once a second, or less often where that takes long. */
static void gather(struct table *table)
{
	size_t before = table->all.count;
	int64_t now = clock_monotonic();
	uint64_t checksum = 0;

	table->all.count = 0;
	table->def->rows(table->context, &table->all);
	LIST_EACH (&table->all, void, row)
		checksum = checksum * 31 + (uintptr_t)row;
	bool lasting = table->def->flags & TABLE_LASTING;
	bool same = lasting && checksum == table->checksum;
	bool only_grew = lasting && before > FEW_ROWS && table->all.count >= before;
	bool at_rest = table->kept_until && table->changes == changes;

	if (now < table->kept_until + (at_rest ? table->grace : 0) && (same || only_grew))
		return;
	if (!same || !in_order(table))
		put_in_order(table);
	table_arrange(table);
	table->checksum = checksum;
	int64_t rest = (clock_monotonic() - now) * REST_PER_WORK;

	table->kept_until = now + (same ? MIN(MAX(rest, SECOND), 5 * SECOND) : SECOND);
	table->changes = changes;
	table->grace = MIN(10 * rest, MINUTE);
}

static bool is_selected(const struct table *table, size_t at)
{
	return at < table->rows.count &&
	       table_row_id(table, table->rows.items[at]) == table->selected;
}

static bool locate(struct table *table)
{
	if (is_selected(table, table->cursor))
		return true;
	for (size_t at = 0; at < table->rows.count; at++)
		if (is_selected(table, at)) {
			/* The same row keeps its place on the screen; a new one is scrolled to. */
			size_t offset = table->cursor - MIN(table->top, table->cursor);

			if (!table->awaited)
				table->top = at - MIN(offset, at);
			table->cursor = at;
			return true;
		}
	return false;
}

bool table_refresh(struct table *table)
{
	gather(table);
	if (table->chosen && locate(table)) {
		table->awaited = false;
		return true;
	}
	table->cursor = MIN(table->cursor, MAX(table->rows.count, 1) - 1);
	return !table->chosen && table->rows.count;
}

static void point_at(struct table *table, size_t cursor)
{
	table->cursor = cursor;
	table->selected = table_row_id(table, table->rows.items[cursor]);
	table->chosen = true;
}

void table_settle(struct table *table, void *context)
{
	if (context != table->context) {
		table->context = context;
		table_invalidate(table);
		table_clear_marks(table);
	}
	table_refresh(table);
	if (table->rows.count && !table->awaited)
		point_at(table, table->following ? table->rows.count - 1 : table->cursor);
}

void table_set_cursor(struct table *table, size_t cursor)
{
	point_at(table, cursor);
	table->awaited = false;
	table->following = table->def->flags & TABLE_LOG && cursor == table->rows.count - 1;
}

void *table_selected(struct table *table)
{
	return table_refresh(table) ? table->rows.items[table->cursor] : NULL;
}

void table_select(struct table *table, uint64_t id)
{
	table->selected = id;
	table->chosen = table->awaited = true;
	table->following = false;
	table->kept_until = 0;
}

void table_describe(struct table *table, struct selection *selection)
{
	selection->table = table;
	selection->item = table_selected(table);
	if (selection->item && table->def->select)
		table->def->select(table->context, selection->item, selection);
}

static bool move_sideways(struct table *table, bool right)
{
	if (right ? !table->cut : !table->first_column)
		return false;
	table->first_column += right ? 1 : -1;
	return true;
}

bool table_move(struct table *table, enum motion motion)
{
	if (motion == MOVE_LEFT || motion == MOVE_RIGHT)
		return move_sideways(table, motion == MOVE_RIGHT);
	table_refresh(table);
	long count = (long)table->rows.count;
	long page = MAX(table->body.height - 1, 1);
	const long steps[] = {
		[MOVE_UP] = -1,		 [MOVE_DOWN] = 1,	[MOVE_PAGE_UP] = -page,
		[MOVE_PAGE_DOWN] = page, [MOVE_FIRST] = -count, [MOVE_LAST] = count,
	};
	long before = (long)table->cursor;
	long after = MAX(MIN(before + steps[motion], count - 1), 0);

	if (count)
		table_set_cursor(table, after);
	return after != before;
}

size_t table_count(struct table *table)
{
	table_refresh(table);
	return table->rows.count;
}

bool table_is_marked(const struct table *table, const void *row)
{
	return table->marks.count && id_set_has(&table->marks, table_row_id(table, row));
}

bool table_toggle_mark(struct table *table)
{
	const void *row = table_selected(table);

	if (!row || !(table->def->flags & TABLE_MARKS))
		return false;
	id_set_toggle(&table->marks, table_row_id(table, row));
	table_move(table, MOVE_DOWN);
	return true;
}

void table_marked(struct table *table, struct list *rows)
{
	if (!table->marks.count)
		return;
	table_refresh(table);
	LIST_EACH (&table->rows, void, row)
		if (table_is_marked(table, row))
			list_add(rows, row);
}

void table_clear_marks(struct table *table)
{
	table->marks.count = 0;
}

void table_invalidate(struct table *table)
{
	table->kept_until = 0;
	table->judged = 0;
	table->passed.count = 0;
	memset(table->fitted, 0, sizeof table->fitted);
}

void table_set_filter(struct table *table, const char *filter)
{
	xreplace(&table->filter, *filter ? filter : NULL);
	table->awaited = false;
	table->cursor = table->top = 0;
	table_invalidate(table);
}

const char *table_filter(const struct table *table)
{
	return table->filter ? table->filter : "";
}

bool table_sort(struct table *table, int column, bool reverse)
{
	if (table->def->flags & TABLE_LOG ||
	    (column && table->def->columns[column - 1].flags & COLUMN_PAINTED))
		return false;
	table->sort = column;
	table->reverse = reverse;
	table->kept_until = 0;
	return true;
}

bool table_search(struct table *table, const char *words, bool backwards)
{
	size_t count = table_count(table);

	for (size_t step = 1; step <= count; step++) {
		size_t at = (table->cursor + (backwards ? count - step : step)) % count;

		if (table_row_matches(table, table->rows.items[at], words)) {
			table_set_cursor(table, at);
			table->following = false;
			return true;
		}
	}
	return false;
}

bool table_following(const struct table *table)
{
	return table->following;
}

void table_follow(struct table *table, bool follow)
{
	table->following = follow;
	table->awaited = false;
}

static cJSON *record_cells(const struct table *table, const void *row)
{
	cJSON *record = cJSON_CreateObject();
	struct buffer cell = { 0 };

	for (int i = 0; i < table_columns(table); i++) {
		const struct column *column = &table->def->columns[i];
		struct buffer key = { 0 };

		if (column->flags & COLUMN_PAINTED)
			continue;
		buffer_add_text(&key, *column->title ? _(column->title) : "");
		if (!key.length || cJSON_GetObjectItemCaseSensitive(record, key.data))
			buffer_printf(&key, "%d", i + 1);
		buffer_clear(&cell);
		table->def->cell(table->context, row, i, &cell);
		cJSON_AddStringToObject(record, key.data, buffer_text(&cell));
		buffer_free(&key);
	}
	buffer_free(&cell);
	return record;
}

cJSON *table_export(struct table *table)
{
	cJSON *records = cJSON_CreateArray();

	table->kept_until = 0;
	table_refresh(table);
	LIST_EACH (&table->rows, void, row)
		cJSON_AddItemToArray(records, table->def->record
						      ? table->def->record(table->context, row)
						      : record_cells(table, row));
	return records;
}
