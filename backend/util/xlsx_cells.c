/* The parts of a workbook that hold values: its shared strings, and each sheet's cells. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/text.h"
#include "backend/util/xlsx_private.h"

enum {
	LAST_ROW = 1 << 20,
	LAST_COLUMN = 1 << 14,
};

struct reader {
	struct workbook *book;
	struct sheet *sheet;
	struct buffer text;
	bool phonetic; /* within a guide to pronunciation, which is no part of the text */

	/* The cell being read. */
	int row, column;
	char type[16];
	long style;
	bool formula, valued;
};

bool xlsx_is_escape(const char *text)
{
	return text_starts(text, "_x") && strspn(text + 2, "0123456789abcdefABCDEF") == 4 &&
	       text[6] == '_';
}

/* What XML cannot hold is written _xHHHH_. */
static void add_text(struct buffer *out, const char *text)
{
	while (*text) {
		if (!xlsx_is_escape(text)) {
			buffer_add_byte(out, *text++);
			continue;
		}
		long code = strtol(text + 2, NULL, 16);
		uint8_t unit[] = { code >> 8, code & 0xff };

		if (code == '\r' && text[7] != '\n')
			buffer_add_byte(out, '\n');
		else if (code != '\r' &&
			 (!code || !text_convert(out, "UTF-8", "UTF-16BE", unit, 2)))
			buffer_add_text(out, "\uFFFD");
		text += 7;
	}
}

static void open_run(void *context, const char *name, const char **attributes UNUSED)
{
	struct reader *reader = context;

	reader->phonetic |= !strcmp(name, "rPh");
}

static void close_run(struct reader *reader, const char *name, const char *text)
{
	if (!strcmp(name, "rPh"))
		reader->phonetic = false;
	else if (!strcmp(name, "t") && !reader->phonetic)
		add_text(&reader->text, text);
}

static void close_string(void *context, const char *name, const char *text)
{
	struct reader *reader = context;

	close_run(reader, name, text);
	if (!strcmp(name, "si") && package_spend(&reader->book->package, 2 * sizeof(void *)))
		list_add(&reader->book->strings, buffer_take(&reader->text));
}

bool workbook_read_strings(struct workbook *book, const char *part)
{
	struct reader reader = { .book = book };
	bool good = package_read(&book->package, part,
				 &(struct part_reader){ open_run, close_string, &reader });

	buffer_free(&reader.text);
	return good;
}

/* Reads "C7" as row 7 and column 2. Returns what follows it, or NULL. */
static const char *read_place(const char *text, int *row, int *column)
{
	int letters = 0;
	char *end;

	for (; isupper((uint8_t)*text) && letters <= LAST_COLUMN; text++)
		letters = letters * 26 + *text - 'A' + 1;
	long number = strtol(text, &end, 10);

	if (!letters || letters > LAST_COLUMN || number < 1 || number > LAST_ROW)
		return NULL;
	*row = (int)number;
	*column = letters - 1;
	return end;
}

/* NULL past the limits. */
static struct sheet_cell *make_cell(struct reader *reader, int row, int column, size_t length)
{
	struct workbook *book = reader->book;

	if (column >= SHEET_COLUMNS) {
		error_set(&book->package.err, ERR_FILE, _("row %d has more than %d columns"), row,
			  SHEET_COLUMNS);
		return NULL;
	}
	book->cells += MAX(column + 1 - sheet_row(reader->sheet, row)->width, 1);
	if (book->cells > SHEET_CELLS) {
		error_set(&book->package.err, ERR_FILE,
			  _("row %d: the table has more than %d cells; split it"), row,
			  SHEET_CELLS);
		return NULL;
	}
	if (!package_spend(&book->package, length))
		return NULL;
	struct sheet_cell *cell = sheet_cell(reader->sheet, row, column);

	free(cell->text);
	*cell = (struct sheet_cell){ 0 };
	return cell;
}

/* NULL for a string that the workbook lacks. */
static const char *cell_text(const struct reader *reader)
{
	const struct list *strings = &reader->book->strings;
	const char *text = buffer_text(&reader->text);
	long index;

	/* A program that writes formulas and does not work them out leaves no result. */
	if (reader->formula && !*text && !(reader->valued && !strcmp(reader->type, "str")))
		return "#N/A";
	if (*text && !strcmp(reader->type, "b"))
		return strcmp(text, "0") ? "TRUE" : "FALSE";
	if (!*text || strcmp(reader->type, "s"))
		return text;
	return text_to_integer(text, &index) && index >= 0 && (size_t)index < strings->count
		       ? strings->items[index]
		       : NULL;
}

static void store_cell(struct reader *reader)
{
	static const struct number_style plain;
	struct workbook *book = reader->book;
	const char *text = cell_text(reader);
	double number;

	if (!text)
		package_damaged(&book->package, reader->sheet->name);
	struct sheet_cell *cell =
		text && *text ? make_cell(reader, reader->row, reader->column, strlen(text)) : NULL;

	if (!cell)
		return;
	if ((!*reader->type || !strcmp(reader->type, "n")) && text_to_number(text, &number))
		number_style_apply(reader->style >= 0 && (size_t)reader->style < book->styles.count
					   ? book->styles.items[reader->style]
					   : &plain,
				   number, book->from_1904, cell);
	else
		cell->text = xstrdup(text);
}

/* The value goes only to rows that hold something, so a merge to the sheet's end adds no row. */
static void merge(struct reader *reader, const char *range)
{
	struct sheet *sheet = reader->sheet;
	int top, left, bottom, right;
	const char *rest = read_place(range, &top, &left);

	if (!rest || *rest != ':' || !read_place(rest + 1, &bottom, &right) || bottom < top ||
	    right < left)
		return;
	size_t at = sheet_rows_before(sheet, top);
	struct sheet_row *row = at < sheet->rows.count ? sheet->rows.items[at] : NULL;

	if (!row || row->number != top || !*sheet_text(row, left))
		return;
	struct sheet_cell *first = &row->cells[left];

	first->across = MIN(right, SHEET_COLUMNS - 1) - left;
	while (++at < sheet->rows.count && (row = sheet->rows.items[at])->number <= bottom) {
		struct sheet_cell *cell = make_cell(reader, row->number, left, strlen(first->text));

		if (!cell)
			return;
		*cell = (struct sheet_cell){ xstrdup(first->text), first->is_number, first->number,
					     .inherited = true };
		first->down = row->number - top;
	}
}

/* A row or a cell may leave out its place, and then follows the one before. */
static void open_in_sheet(void *context, const char *name, const char **attributes)
{
	struct reader *reader = context;
	const char *place = part_attribute(attributes, "r");
	int before = reader->row;
	bool good = true;

	open_run(reader, name, attributes);
	if (!strcmp(name, "row")) {
		long number = *place ? strtol(place, NULL, 10) : before + 1;

		good = number >= before && number >= 1 && number <= LAST_ROW;
		reader->row = good ? (int)number : before;
		reader->column = -1;
	} else if (!strcmp(name, "c")) {
		reader->column++;
		good = (!*place || read_place(place, &reader->row, &reader->column)) &&
		       reader->row >= MAX(before, 1);
		text_copy(reader->type, sizeof reader->type, part_attribute(attributes, "t"));
		reader->style = strtol(part_attribute(attributes, "s"), NULL, 10);
		reader->formula = reader->valued = false;
		buffer_clear(&reader->text);
	} else if (!strcmp(name, "mergeCell")) {
		merge(reader, part_attribute(attributes, "ref"));
	}
	if (!good)
		package_damaged(&reader->book->package, reader->sheet->name);
}

static void close_in_sheet(void *context, const char *name, const char *text)
{
	struct reader *reader = context;

	close_run(reader, name, text);
	if (!strcmp(name, "v")) {
		add_text(&reader->text, text);
		reader->valued = true;
	} else if (!strcmp(name, "f")) {
		reader->formula = true;
	} else if (!strcmp(name, "c") && reader->column >= 0) {
		store_cell(reader);
	}
}

bool workbook_read_sheet(struct workbook *book, const char *part, struct sheet *sheet)
{
	struct reader reader = { .book = book, .sheet = sheet, .column = -1 };
	bool good = package_read(&book->package, part,
				 &(struct part_reader){ open_in_sheet, close_in_sheet, &reader });

	buffer_free(&reader.text);
	return good;
}
