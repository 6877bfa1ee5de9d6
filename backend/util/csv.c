#include "backend/util/csv.h"

#include <csv.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/list.h"
#include "backend/util/text.h"

enum {
	TITLE_ROWS_MOST = 100,
	/* libcsv splits on one byte, so this one stands in for a full-width separator. */
	STAND_IN = 0x1f,
};

static const struct dialect {
	char separator;
	const char *wide;
} dialects[] = {
	{ ',', NULL },	    { ';', NULL },	{ '\t', NULL },
	{ STAND_IN, "，" }, { STAND_IN, "；" }, { ',', "，" },
};

struct reader {
	const struct csv_column *columns;
	const struct dialect *dialect;
	struct list cells; /* of the row being read */
	struct list keys;  /* one for each cell of the header; empty until that is found */
	cJSON *rows;
	struct sheet *sheet; /* in place of the columns, keys and rows: every cell goes here */
	int row, titles;
	size_t total;
	bool failed;
	struct error *err;
	/* The row that came nearest to being the header, in any dialect. */
	int near_row, near_count;
	const char *near_lacks;
};

/* Apostrophes are looked past, so that text which starts with one survives a round trip. */
static bool is_formula(const char *text)
{
	char *narrow = text_narrow(text + strspn(text, "'"));
	double number;
	bool negative = *text == '-' && text_to_number(text, &number);
	bool formula = *narrow && strchr("=+-@", *narrow) && !negative;

	free(narrow);
	return formula;
}

static bool has_alias(const char *aliases, const char *header)
{
	while (aliases && *aliases) {
		size_t length = strcspn(aliases, "|");

		if (length == strlen(header) && !strncasecmp(aliases, header, length))
			return true;
		aliases += length + (aliases[length] == '|');
	}
	return false;
}

static const struct csv_column *column_of(const struct csv_column *column, const char *cell)
{
	char *header = text_narrow(cell);

	header[strcspn(header, ":*")] = '\0';
	const char *name = text_trim(header);

	while (column->name && strcasecmp(column->name, name) && !has_alias(column->aliases, name))
		column++;
	free(header);
	return column->name ? column : NULL;
}

static bool row_names(const struct reader *reader, const struct csv_column *column)
{
	LIST_EACH (&reader->cells, char, cell)
		if (column_of(reader->columns, cell) == column)
			return true;
	return false;
}

static bool has_key(const struct reader *reader, const char *name)
{
	LIST_EACH (&reader->keys, char, key)
		if (!strcasecmp(key, name))
			return true;
	return false;
}

static bool take_header(struct reader *reader)
{
	LIST_EACH (&reader->cells, char, cell) {
		const struct csv_column *column = column_of(reader->columns, cell);

		if (column && has_key(reader, column->name))
			return fail(reader->err, ERR_FILE,
				    _("row %d: the column \"%s\" is there twice; rename one"),
				    reader->row, column->name);
		if (column)
			list_add(&reader->keys, xstrdup(column->name));
		else if (*cell && has_key(reader, cell))
			list_add(&reader->keys, xformat("%s %zu", cell, cell_at + 1));
		else
			list_add(&reader->keys, xstrdup(cell));
	}
	return true;
}

/* The first required column that the row lacks, or NULL. *count is how many known ones it has. */
static const char *lacking_column(const struct reader *reader, int *count)
{
	const char *lacks = NULL;

	*count = 0;
	for (const struct csv_column *column = reader->columns; column->name; column++) {
		if (row_names(reader, column))
			++*count;
		else if (column->required && !lacks)
			lacks = column->name;
	}
	return lacks;
}

static bool look_for_header(struct reader *reader)
{
	int count;
	const char *lacks = lacking_column(reader, &count);

	if (count && !lacks)
		return take_header(reader);
	if (count > reader->near_count) {
		reader->near_count = count;
		reader->near_row = reader->row;
		reader->near_lacks = lacks;
	}
	reader->titles++;
	return true;
}

/* A list made for printing has its header again on each page. */
static bool repeats_header(const struct reader *reader)
{
	for (const struct csv_column *column = reader->columns; column->name; column++)
		if (has_key(reader, column->name) && !row_names(reader, column))
			return false;
	return true;
}

static bool count_cells(struct reader *reader, size_t count)
{
	reader->total += count;
	return reader->total <= SHEET_CELLS ||
	       fail(reader->err, ERR_FILE, _("row %d: the table has more than %d cells; split it"),
		    reader->row, SHEET_CELLS);
}

static const char *without_guard(const char *cell)
{
	return cell + (*cell == '\'' && is_formula(cell + 1));
}

static bool take_cells(struct reader *reader)
{
	LIST_EACH (&reader->cells, char, cell)
		if (*cell)
			sheet_cell(reader->sheet, reader->row, (int)cell_at)->text =
				xstrdup(without_guard(cell));
	return count_cells(reader, reader->cells.count);
}

static bool take_row(struct reader *reader)
{
	for (size_t i = reader->keys.count; i < reader->cells.count; i++)
		if (*(char *)reader->cells.items[i])
			return fail(
				reader->err, ERR_FILE,
				_("row %d has more cells than the header; put quotes around a cell that holds the separator"),
				reader->row);
	if (!count_cells(reader, reader->keys.count))
		return false;
	cJSON *row = cJSON_CreateObject();

	row->valueint = reader->row;
	cJSON_AddItemToArray(reader->rows, row);
	LIST_EACH (&reader->keys, char, key) {
		const char *cell = key_at < reader->cells.count ? reader->cells.items[key_at] : "";
		char *name = *key ? xstrdup(key) : xformat("column %zu", key_at + 1);

		if (*key || *cell)
			cJSON_AddStringToObject(row, name, without_guard(cell));
		free(name);
	}
	for (const struct csv_column *column = reader->columns; column->name; column++)
		if (!has_key(reader, column->name))
			cJSON_AddStringToObject(row, column->name, "");
	return true;
}

static void on_cell(void *data, size_t length, void *context)
{
	struct reader *reader = context;
	struct buffer cell = { 0 };
	const char *bytes = data;

	if (reader->failed || (reader->cells.count >= SHEET_COLUMNS && !length))
		return;
	if (reader->cells.count >= SHEET_COLUMNS) {
		reader->failed = true;
		error_set(reader->err, ERR_FILE, _("row %d has more than %d columns"), reader->row,
			  SHEET_COLUMNS);
		return;
	}
	for (size_t i = 0; i < length; i++) {
		if (bytes[i] == STAND_IN && reader->dialect->wide)
			buffer_add_text(&cell, reader->dialect->wide);
		else
			buffer_add_byte(&cell, bytes[i]);
	}
	char *text = buffer_take(&cell);

	list_add(&reader->cells, xstrdup(text_trim(text)));
	free(text);
}

static void on_row(int end UNUSED, void *context)
{
	struct reader *reader = context;
	bool filled = false;

	LIST_EACH (&reader->cells, char, cell)
		filled |= *cell != '\0';
	if (filled && !reader->failed) {
		if (reader->sheet)
			reader->failed = !take_cells(reader);
		else if (!reader->keys.count)
			reader->failed = !look_for_header(reader);
		else if (!repeats_header(reader))
			reader->failed = !take_row(reader);
	}
	list_free(&reader->cells, free);
	reader->row++;
}

static int is_space(unsigned char byte)
{
	return byte == ' ';
}

static bool is_past_titles(const struct reader *reader)
{
	return reader->sheet ? reader->sheet->width > 1 : reader->keys.count;
}

/*
 * Below the header the parser is strict, so that a quote left open cannot swallow the rows after
 * it. A quote inside a bare cell, as in 5" pipe, is let through.
 */
static bool feed(struct reader *reader, struct csv_parser *parser, char byte)
{
	bool strict = is_past_titles(reader) && parser->quoted;

	csv_set_opts(parser, CSV_REPALL_NL | (strict ? CSV_STRICT : 0));
	return csv_parse(parser, &byte, 1, on_cell, on_row, reader) == 1;
}

static void read_as(struct reader *reader, const struct dialect *dialect, const char *text)
{
	struct csv_parser parser;
	bool sound = true;

	reader->dialect = dialect;
	reader->row = 1;
	reader->titles = 0;
	csv_init(&parser, 0);
	csv_set_delim(&parser, dialect->separator);
	csv_set_space_func(&parser, is_space);
	csv_set_blk_size(&parser, 1 << 16);
	while (*text && sound && !reader->failed && reader->titles < TITLE_ROWS_MOST) {
		bool wide = dialect->wide && text_starts(text, dialect->wide) &&
			    (dialect->separator == STAND_IN || !parser.quoted);

		sound = feed(reader, &parser, wide ? dialect->separator : *text);
		text += wide ? strlen(dialect->wide) : 1;
	}
	csv_set_opts(&parser, CSV_STRICT | CSV_STRICT_FINI);
	sound = sound && !csv_fini(&parser, on_cell, on_row, reader);
	if (!sound && is_past_titles(reader) && !reader->failed) {
		reader->failed = true;
		error_set(reader->err, ERR_FILE,
			  _("row %d: a cell opens with a quote and does not end with one"),
			  reader->row);
	}
	csv_free(&parser);
	list_free(&reader->cells, free);
}

static void explain_no_header(const struct reader *reader)
{
	struct buffer names = { 0 };

	for (const struct csv_column *column = reader->columns; column->name; column++)
		if (column->required)
			buffer_join(&names, ", ", column->name);
	if (reader->near_lacks)
		error_set(reader->err, ERR_FILE,
			  _("row %d: the header lacks the column \"%s\"; it needs %s"),
			  reader->near_row, reader->near_lacks, buffer_text(&names));
	else
		error_set(reader->err, ERR_FILE,
			  _("there is no header; add a first row that names the columns %s"),
			  buffer_text(&names));
	buffer_free(&names);
}

cJSON *csv_read_text(const char *text, const struct csv_column *columns, struct error *err)
{
	struct reader reader = { .columns = columns, .rows = cJSON_CreateArray(), .err = err };

	for (size_t i = 0; i < COUNT(dialects) && !reader.keys.count && !reader.failed; i++)
		read_as(&reader, &dialects[i], text);
	if (!reader.keys.count && !reader.failed) {
		explain_no_header(&reader);
		reader.failed = true;
	}
	list_free(&reader.keys, free);
	if (!reader.failed)
		return reader.rows;
	cJSON_Delete(reader.rows);
	return NULL;
}

int csv_row_number(const cJSON *row)
{
	return row->valueint;
}

/* By rows, so that a separator which only stands within one cell's text does not win. */
static size_t count_split_rows(const struct sheet *sheet)
{
	size_t count = 0;

	LIST_EACH (&sheet->rows, const struct sheet_row, row)
		count += MIN(row->width - 1, 3);
	return count;
}

struct sheet *csv_read_sheet(const char *text, struct error *err)
{
	struct sheet *best = NULL;
	struct error fault = { 0 };

	for (size_t i = 0; i < COUNT(dialects); i++) {
		struct error own = { 0 };
		struct reader reader = { .sheet = sheet_new(""), .err = &own };

		read_as(&reader, &dialects[i], text);
		if (best && count_split_rows(reader.sheet) <= count_split_rows(best)) {
			sheet_free(reader.sheet);
			continue;
		}
		sheet_free(best);
		best = reader.sheet;
		fault = own;
	}
	if (!fault.kind)
		return best;
	sheet_free(best);
	error_set(err, fault.kind, "%s", fault.text);
	return NULL;
}

bool csv_has_header(const struct sheet *sheet, const struct csv_column *columns)
{
	for (size_t at = 0; at < MIN(sheet->rows.count, TITLE_ROWS_MOST); at++) {
		const struct sheet_row *row = sheet->rows.items[at];
		struct reader reader = { .columns = columns };
		int count;

		for (int i = 0; i < row->width; i++)
			list_add(&reader.cells, (char *)sheet_text(row, i));
		bool found = !lacking_column(&reader, &count) && count;

		list_free(&reader.cells, NULL);
		if (found)
			return true;
	}
	return false;
}

static void add_cell(struct buffer *out, const char *text, bool exact)
{
	struct buffer cell = { 0 };

	if (is_formula(text))
		buffer_add_byte(&cell, '\'');
	if (exact)
		buffer_add_text(&cell, text);
	else
		text_escape_lines(&cell, text);
	if (strpbrk(buffer_text(&cell), ",;\"\n\r")) {
		size_t size = csv_write(NULL, 0, cell.data, cell.length);
		char *quoted = xcalloc(size, 1);

		buffer_add(out, quoted, csv_write(quoted, size, cell.data, cell.length));
		free(quoted);
	} else {
		buffer_add_text(out, buffer_text(&cell));
	}
	buffer_free(&cell);
}

/* Exact text is for reading back: it has no titles of sections, and its control codes stay. */
static void add_rows(struct buffer *out, const struct sheet *sheet, bool exact)
{
	const char *line_end = exact ? "\n" : "\r\n";
	int number = 1;

	LIST_EACH (&sheet->rows, const struct sheet_row, row) {
		if (exact && sheet_is_banner(sheet, row))
			continue;
		for (; number < row->number; number++)
			buffer_add_text(out, line_end);
		for (int i = 0; i < sheet->width; i++) {
			buffer_add_text(out, i ? "," : "");
			if (*sheet_text(row, i))
				add_cell(out, sheet_text(row, i), exact);
		}
		buffer_add_text(out, line_end);
		number++;
	}
}

char *csv_of_sheet(const struct sheet *sheet)
{
	struct buffer out = { 0 };

	add_rows(&out, sheet, true);
	return buffer_take(&out);
}

void csv_format_sheet(struct buffer *out, const struct sheet *sheet)
{
	/* Without the byte-order mark Excel reads the file in the system's code page. */
	buffer_add_text(out, "\xef\xbb\xbf");
	add_rows(out, sheet, false);
}

void csv_format(struct buffer *out, const cJSON *rows)
{
	struct sheet *sheet = sheet_of_objects("", rows);

	csv_format_sheet(out, sheet);
	sheet_free(sheet);
}
