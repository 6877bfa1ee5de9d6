/* CSV as spreadsheets write and read it. */
#pragma once

#include "backend/util/sheet.h"

/* A column that the caller knows. A table of them ends with a NULL name. */
struct csv_column {
	const char *name;
	const char *aliases; /* other headers for it, separated by | */
	bool required;
};

/*
 * Reads a table in UTF-8 with \n, with commas (full-width too), semicolons or
 * tabs. The header is the first row that holds every required column, in any case and order.
 * Returns an array with an object for each row that is not empty: trimmed strings, keyed by the
 * known columns' names ("" where a cell or an optional column is missing) and by the headers of
 * the other columns. A leading apostrophe that csv_format() added is removed. An error names the
 * row.
 */
cJSON *csv_read_text(const char *text, const struct csv_column *columns, struct error *err);
/* Where in its file a row of csv_read_text() stood, from 1, as a spreadsheet numbers it. */
int csv_row_number(const cJSON *row);
/* Every cell of such a text, header or not, split at whichever separator gives the most. */
struct sheet *csv_read_sheet(const char *text, struct error *err);
/* A workbook's sheet as text for csv_read_text(), with each row at its number. To be freed. */
char *csv_of_sheet(const struct sheet *sheet) NEVER_NULL;
/* Whether csv_read_text() would find its header there. */
bool csv_has_header(const struct sheet *sheet, const struct csv_column *columns);

/*
 * Appends an array of objects as CSV that Excel opens with its Chinese intact, with a column for
 * each key. No text can run as a formula.
 */
void csv_format(struct buffer *out, const cJSON *rows);
void csv_format_sheet(struct buffer *out, const struct sheet *sheet);
