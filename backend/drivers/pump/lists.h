/*
 * The lists in which the RTU keeps a UART's table. Later builds have more than the document's
 * three, and erase every setting at boot if one is too short.
 */
#pragma once

#include "backend/drivers/pump/modbus.h"

#define LIST_BIT(column) (1U << (column))
#define DOCUMENTED_LISTS (LIST_BIT(MODBUS_COLUMNS) - 1)

struct lists {
	const cJSON *held; /* the lines of a SETTINGINF: their texts, by AT name in lower case */
	unsigned kept;	   /* a LIST_BIT() for each list that the build has */
};

/* The lists that this answer shows the build to have. */
unsigned lists_shown(const cJSON *held);
size_t lists_count(const struct lists *lists);
/* False if the RTU could not boot with them. The error gives the lengths. */
bool lists_are_even(const struct lists *lists, struct error *err);
/* Reads as much as there is. False if a cell is missing or makes no sense. */
bool lists_read(const struct lists *lists, struct modbus_table *table);

/*
 * Fills in the cells of a new table that the build needs, from the variables that it has now, and
 * appends a sentence about any that had to be chosen. Fails for a table that the build cannot take.
 */
bool lists_fit(const struct lists *lists, struct modbus_table *table, struct buffer *remark,
	       struct error *err);
/* Appends a column as the RTU takes it. */
void lists_format(struct buffer *out, const struct lists *lists, const struct modbus_table *table,
		  enum modbus_column column);
/* Appends the list as it is held, cut to the count. False if it is empty or too short. */
bool lists_format_held(struct buffer *out, const struct lists *lists, enum modbus_column column);

/* The number that every cell of a further column has, blank ones apart; else CELL_BLANK. */
int column_common(const struct modbus_table *table, enum modbus_column column);
/* Appends such a column as a point's value: "3" if all agree, "a:3,b:4", or "none". */
void column_format(struct buffer *out, const struct modbus_table *table, enum modbus_column column);
/* Reads those forms, and also "3,4". */
bool column_parse(struct modbus_table *table, enum modbus_column column, const char *text,
		  struct error *err);
/* Appends the assignments that make this table, as "uart1.modbus=a:0x0001:1 uart1.type=2". */
void table_assignments(struct buffer *out, int uart, const struct modbus_table *table,
		       unsigned kept);
