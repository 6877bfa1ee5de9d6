/* Which rows a table shows, and in what order. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tui/widgets/table_private.h"

static size_t id_position(const struct id_set *set, uint64_t id)
{
	size_t low = 0;

	for (size_t high = set->count; low < high;) {
		size_t middle = (low + high) / 2;

		if (set->ids[middle] < id)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

bool id_set_has(const struct id_set *set, uint64_t id)
{
	size_t at = id_position(set, id);

	return at < set->count && set->ids[at] == id;
}

static void id_set_cut(struct id_set *set, size_t at, size_t count)
{
	set->count -= count;
	if (count)
		memmove(set->ids + at, set->ids + at + count, (set->count - at) * sizeof *set->ids);
}

void id_set_toggle(struct id_set *set, uint64_t id)
{
	size_t at = id_position(set, id);

	if (at < set->count && set->ids[at] == id) {
		id_set_cut(set, at, 1);
		return;
	}
	if (set->count == set->capacity) {
		set->capacity = MAX(set->capacity * 2, 16);
		set->ids = xrealloc(set->ids, set->capacity * sizeof *set->ids);
	}
	memmove(set->ids + at + 1, set->ids + at, (set->count++ - at) * sizeof *set->ids);
	set->ids[at] = id;
}

bool table_row_matches(const struct table *table, const void *row, const char *words)
{
	struct buffer text = { 0 };
	char word[256];
	bool matches = true;

	for (int column = 0; table->def->columns[column].title; column++) {
		if (!(table->def->columns[column].flags & COLUMN_PAINTED)) {
			struct buffer cell = { 0 };

			table->def->cell(table->context, row, column, &cell);
			buffer_join(&text, " ", buffer_text(&cell));
			buffer_free(&cell);
		}
	}
	while (matches && *(words += strspn(words, " "))) {
		size_t length = strcspn(words, " ");
		bool without = *words == '!';

		text_copy(word, MIN(length + 1, sizeof word), words);
		if (word[without])
			matches = !strcasestr(buffer_text(&text), word + without) == without;
		words += length;
	}
	buffer_free(&text);
	return matches;
}

static bool log_row_passes(struct table *table, const void *row)
{
	uint64_t id = table_row_id(table, row);

	if (id < table->judged)
		return id_set_has(&table->passed, id);
	table->judged = id + 1;
	if (!table_row_matches(table, row, table->filter))
		return false;
	id_set_toggle(&table->passed, id);
	return true;
}

static bool row_passes(const struct table *table, const void *row)
{
	const char *words =
		table->def->sift ? table->def->sift(table->context, row) : table->filter;

	return words && (!*words || table_row_matches(table, row, words));
}

static void filter_rows(struct table *table)
{
	bool log = table->def->flags & TABLE_LOG;

	table->rows.count = 0;
	LIST_EACH (&table->ordered, void, row)
		if (!table->filter || (log ? log_row_passes(table, row) : row_passes(table, row)))
			list_add(&table->rows, row);
	if (log && table->all.count) {
		uint64_t oldest = table_row_id(table, table->all.items[0]);

		id_set_cut(&table->passed, 0, id_position(&table->passed, oldest));
	}
}

struct sort_key {
	void *row;
	size_t place;
	double number; /* NAN for text, which comes after the numbers */
	char *text;
};

static struct sort_key sort_key_of(const struct table *table, size_t place)
{
	struct sort_key key = { .row = table->rows.items[place], .place = place };
	const struct table_def *def = table->def;
	struct buffer cell = { 0 };
	char *end;

	if (def->rank && def->rank(table->context, key.row, table->sort - 1, &key.number))
		return key;
	def->cell(table->context, key.row, table->sort - 1, &cell);
	key.text = buffer_take(&cell);
	key.number = strtod(key.text, &end);
	if (end == key.text || !isfinite(key.number))
		key.number = NAN;
	return key;
}

static int compare_keys(const void *first, const void *second, void *context)
{
	const struct table *table = context;
	const struct sort_key *a = first;
	const struct sort_key *b = second;
	int order = (a->number > b->number) - (a->number < b->number);

	if (!isnan(a->number) != !isnan(b->number))
		return isnan(a->number) ? 1 : -1;
	if (isnan(a->number) && !a->text != !b->text)
		return a->text ? -1 : 1;
	if (!order && a->text && b->text)
		order = text_compare(a->text, b->text);
	if (order)
		return table->reverse ? -order : order;
	return (a->place > b->place) - (a->place < b->place);
}

static void sort_by_column(struct table *table)
{
	size_t count = table->rows.count;
	struct sort_key *keys = xcalloc(count + 1, sizeof *keys);

	for (size_t i = 0; i < count; i++)
		keys[i] = sort_key_of(table, i);
	qsort_r(keys, count, sizeof *keys, compare_keys, table);
	for (size_t i = 0; i < count; i++) {
		table->rows.items[i] = keys[i].row;
		free(keys[i].text);
	}
	free(keys);
}

void table_arrange(struct table *table)
{
	filter_rows(table);
	if (table->sort && table->sort <= table_columns(table))
		sort_by_column(table);
}
