/* A sheet as it stands in a workbook or a CSV file, before any row is taken for its header. */
#pragma once

#include "backend/util/json.h"
#include "backend/util/list.h"

enum {
	SHEET_COLUMNS = 256,
	SHEET_CELLS = 1000000,
};

/* The colour that a cell is written in. */
enum cell_mark {
	MARK_NONE,
	MARK_GOOD,
	MARK_DOUBT,
	MARK_BAD,
	CELL_MARKS
};

struct sheet_cell {
	char *text; /* as a spreadsheet shows it, but with every digit; NULL for an empty one */
	bool is_number;
	double number;
	int across, down; /* further columns and rows that it is merged over */
	bool inherited;	  /* its value is that of a merged cell above it */
	enum cell_mark mark;
};

struct sheet_row {
	int number; /* from 1 */
	int width;
	struct sheet_cell *cells;
	bool heading; /* written in bold */
	int height;   /* in lines; 0 for what it needs */
};

struct sheet {
	char *name; /* "" for a CSV file */
	bool hidden;
	int width;
	int least_width;  /* of a column as it is written, in characters */
	char *footer;	  /* printed beside the page number; may be NULL */
	struct list rows; /* struct sheet_row, in order; empty ones may be left out */
};

struct sheet *sheet_new(const char *name) NEVER_NULL;
/* An array of objects, under a header with a column for each key. */
struct sheet *sheet_of_objects(const char *name, const cJSON *objects) NEVER_NULL;
void sheet_free(void *sheet);

/* How many of its rows stand above that number. */
size_t sheet_rows_before(const struct sheet *sheet, int number);
/* Finds or adds the row. */
struct sheet_row *sheet_row(struct sheet *sheet, int number) NEVER_NULL;
/* Finds or adds the cell; columns count from 0. It is valid until the row next grows. */
struct sheet_cell *sheet_cell(struct sheet *sheet, int row, int column) NEVER_NULL;
/* A JSON number stays a number, and the rest is text. */
void sheet_set(struct sheet *sheet, int row, int column, const cJSON *value);
/* "" for an empty cell, and for a column that the row lacks. */
const char *sheet_text(const struct sheet_row *row, int column) NEVER_NULL;
/* Whether its only value is merged across most of the sheet, as a title or a section's name is. */
bool sheet_is_banner(const struct sheet *sheet, const struct sheet_row *row);
/* Appends the letters of a column: A, B... AA. */
void sheet_column_name(struct buffer *out, int column);
