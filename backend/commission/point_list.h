/* A point list: the rows of a commissioning job, and the result of each. */
#pragma once

#include "backend/commission/expect.h"
#include "backend/commission/history.h"
#include "backend/commission/result.h"
#include "backend/loop/file_kind.h"

enum {
	POINT_LIST_MOST = 20000
};

struct list_row {
	int number; /* in the file */
	char *device_word, *point, *description, *action;
	struct expect expect;
	char *shown_expect, *shown_action; /* with secrets masked: for the screen and the journal */
	cJSON *extra;			   /* the other columns */
	const char *tag, *terminal,
		*sequence_name; /* those of `extra` that have a meaning, or "" */

	/* From point_list_bind(). */
	struct device *device;
	char *identity; /* the same for the same test, in any later run or version of the list */
	struct list_row *reference; /* only the device and the point after "as"; or NULL */
	struct list *sequence;	    /* the rows that it is a step of, perhaps alone; or NULL */
	int step;		    /* its place among them, from 1 */

	enum result result;
	enum how how;
	int64_t time;  /* wall time of the result */
	cJSON *value;  /* NULL where there was none */
	char *unit;    /* this and the rest may be NULL */
	char *quality; /* of the value */
	cJSON *remarks, *measured;
	char *detail; /* the remarks in words */
	char *note;
	char *tester; /* of a result that was recalled */
};

struct point_list {
	char *path;	       /* absolute */
	char *name;	       /* as the user gave it */
	struct list rows;      /* struct list_row; never empty */
	struct list sequences; /* struct list of rows, in the order of their first steps */
	struct list mistakes;  /* struct mistake, in the order of the rows */
};

struct mistake {
	int row;
	char *text; /* names the file, the row and the cell */
};

extern const struct file_kind point_list_file;

/* NULL if it is no list at all. What is wrong in its rows is in `mistakes`. */
struct point_list *point_list_load(const char *path, const char *sheet, struct error *err);
struct point_list *point_list_parse(const char *name, const char *text, struct error *err);
void point_list_free(struct point_list *list);
/*
 * Finds each row's device, forgiving capitals and full-width characters, and the sequences. Opens
 * no link. False, with the first of them, if the list has mistakes; it is then only good for those.
 */
bool point_list_bind(struct point_list *list, struct site *site, struct error *err);
/* Adds a mistake in the row's cell, which is shown as `cell`. */
void point_list_blame(struct point_list *list, const struct list_row *row, const char *column,
		      const char *cell, const struct error *err);
/* False, with the first of them, if it has mistakes. */
bool point_list_is_sound(const struct point_list *list, struct error *err);
/* Once values have come: takes the keywords back from rows whose point turns out to be text. */
void point_list_heed_texts(struct point_list *list);
size_t point_list_count(const struct point_list *list, enum result result);
/* Tells the journal which rows the list has, so that a report can name the untested ones. */
void point_list_record(const struct point_list *list, struct site *site);

/* The row's point, or NULL if it has no value yet. Corrects row->point to the device's spelling. */
struct point *row_point(struct list_row *row);
/* Frees what the row holds. */
void row_release(struct list_row *row);
/* Whether the point's value meets the row, with its reference if that is good. */
bool row_met_by(const struct list_row *row, const struct point *point);
/* Adds what the row's reference reads, or why it is of no use, to the row's result. */
void row_note_reference(struct list_row *row);
/* A row's `expect` or action with any secret masked, for the caller to free. */
char *cell_masked(const char *point, const char *cell);
/* Whether a formula has left its error in the cell, such as #DIV/0!. */
bool cell_is_broken(const char *cell);
/* "tag", "terminal" or "sequence" if one of `extra`'s headings means that; else NULL. */
const char *extra_meaning(const char *heading);

/* Adds the rows of a starter list for the device's present values to an array. */
void starter_rows(struct device *device, cJSON *rows);
