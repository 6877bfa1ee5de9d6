/*
 * The variables that the RTU reads from one UART's Modbus slave. A table has three forms: the
 * RTU's own lists, a CSV file, and the text of the point uartN.modbus, which is
 * "temperature:0x2600:2,COD:0x2604:2" or "none". Every error names the variable or the list.
 */
#pragma once

#include "backend/util/sheet.h"

enum {
	MODBUS_ROWS = 100,
	MODBUS_EARLY_ROWS = 20, /* on builds with one slave for a whole UART */
	MODBUS_NAME = 20,
	MODBUS_LENGTH = 125,   /* registers in one Modbus read */
	MODBUS_REGISTERS = 128 /* of all of a UART's variables */
};

enum modbus_column {
	MODBUS_NAMES,
	MODBUS_ADDRESSES,
	MODBUS_LENGTHS,
	MODBUS_COLUMNS, /* so many has the document; the further ones are later builds' */
	MODBUS_TYPES = MODBUS_COLUMNS,
	MODBUS_SLAVES,
	MODBUS_FUNCTIONS,
	MODBUS_DELAYS,
	MODBUS_LISTS
};

/* The AT names of the lists, in lower case. */
extern const char *const modbus_lists[MODBUS_LISTS];

enum {
	CELL_BLANK = -1,
	CELL_UNREADABLE = -2 /* which matters only to a build that has that list */
};

struct modbus_row {
	char name[MODBUS_NAME + 1];
	int address, length;
	int cells[MODBUS_LISTS]; /* of the further columns */
};

/* A zeroed one is empty. */
struct modbus_table {
	struct modbus_row rows[MODBUS_ROWS];
	size_t count;
};

/* Reads a row from the document's three cells, as a user wrote them. The rest are blank. */
bool modbus_row_parse(struct modbus_row *row, const char *const cells[MODBUS_COLUMNS],
		      struct error *err);
/* Reads a cell of a further column. */
bool modbus_cell(enum modbus_column column, const char *text, int *number, struct error *err);
/* The heading of a column, in a CSV file and in modbus_rows(). */
const char *modbus_heading(enum modbus_column column);
/* Refuses what the RTU would hold but could not use, such as a doubled name or a length of 0. */
bool modbus_check(const struct modbus_table *table, struct error *err);

/* `count` is VARIABLECNT, which each list must match. With 0 the lists are ignored. */
bool modbus_from_lists(struct modbus_table *table, size_t count,
		       const char *const lists[MODBUS_COLUMNS], struct error *err);
bool modbus_from_text(struct modbus_table *table, const char *text, struct error *err);
/*
 * Includes modbus_check(). An error names the file and the row. If the file has a column `uart`, as
 * an export does, the rows of other UARTs are left out. `sheet` may be NULL.
 */
bool modbus_from_csv(struct modbus_table *table, int uart, const char *path, const char *sheet,
		     struct error *err);
/* Whether it has the header of such a file. */
bool modbus_is_table(const struct sheet *sheet);

/* The number of items between the commas of a list. */
size_t modbus_list_length(const char *list);
void modbus_format_list(struct buffer *out, const struct modbus_table *table,
			enum modbus_column column);
void modbus_format(struct buffer *out, const struct modbus_table *table);
/* Rows with the keys of the CSV file, for the caller to free. */
cJSON *modbus_rows(const struct modbus_table *table);
/* The name of the device's listing for a UART from 1. */
const char *modbus_listing(int uart);
