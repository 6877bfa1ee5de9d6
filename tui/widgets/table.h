/*
 * A scrolling table with filter, search, sorting, marks, CSV export and a selection that follows
 * its row. It formats only the rows on screen. Drawing it is enough for it to get the keys:
 *
 *	table_draw(table_of(&tag_table), canvas, device);
 */
#pragma once

#include "tui/widgets/focus.h"

enum column_flag {
	COLUMN_RIGHT = 1 << 0,	  /* aligned right, as numbers are */
	COLUMN_GROW = 1 << 1,	  /* gives way first; and takes spare width */
	COLUMN_OPTIONAL = 1 << 2, /* left out when the table is narrow, the last one first */
	COLUMN_PAINTED = 1 << 3,  /* drawn by paint(); not filtered, sorted or exported */
	COLUMN_KEEP_END = 1 << 4, /* text that does not fit loses its start, as suits ids */
	COLUMN_PINNED = 1 << 5,	  /* a first column that stays while the rest scroll sideways */
};

/* A table of them ends with a NULL title. At most TABLE_COLUMNS. */
struct column {
	const char *title; /* N_(); may be "" */
	int width;	   /* cells; 0 fits the rows on screen. With COLUMN_GROW, the least */
	unsigned flags;
};

enum {
	TABLE_COLUMNS = 32
};

enum table_flag {
	/* Rows live as long as the site (devices, points), so their order is kept for a second. */
	TABLE_LASTING = 1 << 0,
	/*
	 * Rows never change, and come oldest first with rising ids, so each is filtered only once.
	 * The selection follows the newest row until it is moved up. It cannot be sorted.
	 */
	TABLE_LOG = 1 << 1,
	TABLE_NO_HEADER = 1 << 2,
	TABLE_MARKS = 1 << 3, /* the `mark` command marks rows: see table_marked() */
	TABLE_QUIET = 1 << 4, /* shows its selection only while it has the keys */
};

/* `context` is what table_draw() was last given; it must outlive the table's time on screen. */
struct table_def {
	const struct column *columns;
	unsigned flags;
	const char *empty; /* N_(): why there are no rows, and what to do */
	/* Adds a pointer for each row. Called again before any row is used, so rows may vanish. */
	void (*rows)(void *context, struct list *rows);
	/* Appends a cell's raw text. Sorting compares these, as numbers where both start with one.
	 */
	enum role (*cell)(void *context, const void *row, int column, struct buffer *out);

	/* The rest is optional. What the selection follows; without it, the row's address. */
	uint64_t (*id)(void *context, const void *row);
	/* The order until the user sorts, as for list_sort(); without it, that of rows(). */
	int (*compare)(const void *a, const void *b);
	/* A number to sort a column by, or NAN to come last; false to sort by the text. */
	bool (*rank)(void *context, const void *row, int column, double *rank);
	/*
	 * For a filter that holds more than words: NULL if the row fails it, else the words that
	 * are left to look for. It is called for every row, in the table's own order.
	 */
	const char *(*sift)(void *context, const void *row);
	void (*paint)(void *context, const void *row, int column, struct canvas cell);
	/* Called for each row on screen, as to device_want() it. */
	void (*shown)(void *context, const void *row);
	/* Says which device, point or listing row it stands for. */
	void (*select)(void *context, const void *row, struct selection *selection);
	/* The row for :export, as a flat object that the caller frees; without it, its cells. */
	cJSON *(*record)(void *context, const void *row);
};

struct table;

/* The one table of a constant definition. It is made on first use, and freed with the console. */
struct table *table_of(const struct table_def *def) NEVER_NULL;
void table_draw(struct table *table, struct canvas canvas, void *context);

/* The selected row, or NULL. */
void *table_selected(struct table *table);
/* Selects the row of that id (or address), once it exists. */
void table_select(struct table *table, uint64_t id);
/* False if the selection is already at that edge. */
bool table_move(struct table *table, enum motion motion);
/* How many rows pass the filter. */
size_t table_count(struct table *table);
/* Adds the marked rows, in the table's order. */
void table_marked(struct table *table, struct list *rows);
void table_clear_marks(struct table *table);
/* Keeps the rows that hold every word, in any case; !word keeps those without. "" keeps all. */
void table_set_filter(struct table *table, const char *filter);
const char *table_filter(const struct table *table) NEVER_NULL;
/* Drops whatever it remembers of the rows, as when rows() starts to give others. */
void table_invalidate(struct table *table);
/* For TABLE_LOG: whether the selection follows the newest row. */
bool table_following(const struct table *table);
void table_follow(struct table *table, bool follow);
/* The rows that pass the filter, in order, as an array that the caller frees. */
cJSON *table_export(struct table *table);
