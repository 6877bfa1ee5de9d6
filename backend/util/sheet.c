#include "backend/util/sheet.h"

#include <stdlib.h>
#include <string.h>

struct sheet *sheet_new(const char *name)
{
	struct sheet *sheet = xcalloc(1, sizeof *sheet);

	sheet->name = xstrdup(name);
	return sheet;
}

static void row_free(void *item)
{
	struct sheet_row *row = item;

	for (int i = 0; i < row->width; i++)
		free(row->cells[i].text);
	free(row->cells);
	free(row);
}

void sheet_free(void *item)
{
	struct sheet *sheet = item;

	if (!sheet)
		return;
	list_free(&sheet->rows, row_free);
	free(sheet->name);
	free(sheet->footer);
	free(sheet);
}

size_t sheet_rows_before(const struct sheet *sheet, int number)
{
	size_t low = 0;

	for (size_t high = sheet->rows.count; low < high;) {
		size_t middle = (low + high) / 2;

		if (((const struct sheet_row *)sheet->rows.items[middle])->number < number)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

struct sheet_row *sheet_row(struct sheet *sheet, int number)
{
	size_t low = sheet_rows_before(sheet, number);

	if (low < sheet->rows.count &&
	    ((struct sheet_row *)sheet->rows.items[low])->number == number)
		return sheet->rows.items[low];
	struct sheet_row *row = xcalloc(1, sizeof *row);

	row->number = number;
	list_add(&sheet->rows, row);
	void **place = sheet->rows.items + low;

	memmove(place + 1, place, (sheet->rows.count - 1 - low) * sizeof *place);
	*place = row;
	return row;
}

struct sheet_cell *sheet_cell(struct sheet *sheet, int number, int column)
{
	struct sheet_row *row = sheet_row(sheet, number);

	if (!row->cells || column >= row->width) {
		row->cells = xrealloc(row->cells, (column + 1) * sizeof *row->cells);
		memset(row->cells + row->width, 0, (column + 1 - row->width) * sizeof *row->cells);
		row->width = column + 1;
		sheet->width = MAX(sheet->width, row->width);
	}
	return &row->cells[column];
}

void sheet_set(struct sheet *sheet, int row, int column, const cJSON *value)
{
	struct sheet_cell *cell = sheet_cell(sheet, row, column);
	struct buffer text = { 0 };

	json_format(&text, value);
	xreplace(&cell->text, text.length ? text.data : NULL);
	cell->is_number = cJSON_IsNumber(value);
	cell->number = cell->is_number ? value->valuedouble : 0;
	buffer_free(&text);
}

struct sheet *sheet_of_objects(const char *name, const cJSON *objects)
{
	struct sheet *sheet = sheet_new(name);
	struct list keys = { 0 };
	struct map seen = { 0 };
	const cJSON *object;
	const cJSON *member;
	int row = 1;

	cJSON_ArrayForEach (object, objects) {
		cJSON_ArrayForEach (member, object) {
			if (!member->string || map_get(&seen, member->string))
				continue;
			map_put(&seen, member->string, member->string);
			sheet_cell(sheet, 1, (int)keys.count)->text = xstrdup(member->string);
			sheet_row(sheet, 1)->heading = true;
			list_add(&keys, member->string);
		}
	}
	cJSON_ArrayForEach (object, objects) {
		sheet_row(sheet, ++row);
		for (size_t i = keys.count; i--;)
			sheet_set(sheet, row, (int)i,
				  cJSON_GetObjectItemCaseSensitive(object, keys.items[i]));
	}
	map_free(&seen);
	list_free(&keys, NULL);
	return sheet;
}

const char *sheet_text(const struct sheet_row *row, int column)
{
	return column >= 0 && column < row->width && row->cells[column].text
		       ? row->cells[column].text
		       : "";
}

bool sheet_is_banner(const struct sheet *sheet, const struct sheet_row *row)
{
	int values = 0;
	int across = 0;

	for (int i = 0; i < row->width; i++) {
		values += row->cells[i].text != NULL;
		across = MAX(across, row->cells[i].across);
	}
	return values == 1 && across && 2 * (across + 1) > sheet->width;
}

void sheet_column_name(struct buffer *out, int column)
{
	char letters[8];
	size_t count = 0;

	for (; column >= 0; column = column / 26 - 1)
		letters[count++] = (char)('A' + column % 26);
	while (count)
		buffer_add_byte(out, letters[--count]);
}
