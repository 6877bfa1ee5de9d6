/* The table's state, shared by its model and its drawing, and the calls that only the console
 * makes. */
#pragma once

#include "tui/widgets/table.h"

/* Ids in rising order. */
struct id_set {
	uint64_t *ids;
	size_t count, capacity;
};

struct table {
	const struct table_def *def;
	void *context;
	struct list all;     /* as rows() last gave them */
	struct list ordered; /* the same, in the table's own order */
	struct list rows;    /* those that pass the filter, in order */
	uint64_t checksum;
	int64_t kept_until; /* when lasting rows are next arranged */
	uint64_t changes;   /* how many had been noted when they last were */
	int64_t grace;	    /* how much longer they are kept while that stands still */

	char *filter;
	struct id_set passed; /* of a log: the rows that passed the filter... */
	uint64_t judged;      /* ...among the ids below this one */
	int sort;	      /* the column from 1, or 0 for the table's own order */
	bool reverse;
	struct id_set marks;

	uint64_t selected;
	bool chosen;  /* `selected` is set; until then it is the first row */
	bool awaited; /* it was asked for, and may not exist yet */
	bool following;
	size_t cursor, top;

	/* From the last drawing. */
	struct canvas body;
	int widths[TABLE_COLUMNS]; /* 0 for a column that is not shown */
	int fitted[TABLE_COLUMNS]; /* the widest cell so far, so that columns do not jitter */
	int first_column;	   /* after scrolling sideways */
	bool cut;		   /* there are more columns on the right */
};

/* A table that the caller frees, for a definition that is no constant. */
struct table *table_new(const struct table_def *def) NEVER_NULL;
void table_free(void *table);
/* Frees those of table_of(). */
void table_free_all(void);
void table_invalidate_all(void);
/* Tells every table that what its rows show may have changed. */
void table_note_change(void);
/* Draws it without announcing it as a place. */
void table_render(struct table *table, struct canvas canvas, void *context, bool focused);

/* Brings `rows` and `cursor` up to date. False if the selected row is gone. */
bool table_refresh(struct table *table);
/* The same, and hands a selection whose row is gone to the row in its place. */
void table_settle(struct table *table, void *context);
void table_set_cursor(struct table *table, size_t cursor);
int table_columns(const struct table *table);
uint64_t table_row_id(const struct table *table, const void *row);
bool table_is_marked(const struct table *table, const void *row);

void table_describe(struct table *table, struct selection *selection);
/* Selects the row, or sorts by the header, at that cell. True if the row was selected already. */
bool table_click(struct table *table, int x, int y);
/* Each is false where the table cannot do it, or nothing is found. */
bool table_toggle_mark(struct table *table);
bool table_sort(struct table *table, int column, bool reverse); /* as `sort` in the struct */
bool table_search(struct table *table, const char *words, bool backwards);

/* Filtering and sorting: makes table->rows from table->ordered. */
void table_arrange(struct table *table);
bool table_row_matches(const struct table *table, const void *row, const char *words);
bool id_set_has(const struct id_set *set, uint64_t id);
void id_set_toggle(struct id_set *set, uint64_t id);
