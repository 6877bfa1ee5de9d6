/* CSV as spreadsheets write and read it. */
#pragma once

#include "backend/util/json.h"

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

/*
 * Appends an array of objects as CSV that Excel opens with its Chinese intact, with a column for
 * each key. No text can run as a formula.
 */
void csv_format(struct buffer *out, const cJSON *rows);
