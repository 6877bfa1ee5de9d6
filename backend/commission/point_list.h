/* A point list: the rows of a commissioning job, and the result of each. */
#pragma once

#include "backend/commission/expect.h"
#include "backend/loop/file_kind.h"
#include "backend/store/journal.h"

enum result {
	RESULT_OPEN,
	RESULT_PASS,
	RESULT_FAIL,
	RESULT_SKIP
};

enum {
	POINT_LIST_MOST = 20000
};

struct list_row {
	int number; /* in the file */
	char *device_word, *point, *description, *action;
	struct expect expect;
	cJSON *extra; /* the other columns */

	/* From point_list_bind(). */
	struct device *device;
	char *identity; /* the same for the same test, in any later run or version of the list */

	enum result result;
	int64_t time;  /* wall time of the result */
	cJSON *value;  /* NULL where there was none */
	char *unit;    /* this and the rest may be NULL */
	char *quality; /* of the value */
	char *detail, *note;
};

struct point_list {
	char *path;	  /* absolute */
	char *name;	  /* as the user gave it */
	struct list rows; /* struct list_row; never empty */
};

extern const struct file_kind point_list_file;

/* NULL with an error that names the file, the row and the cause. */
struct point_list *point_list_load(const char *path, struct error *err);
struct point_list *point_list_parse(const char *name, const char *text, struct error *err);
void point_list_free(struct point_list *list);
/* Finds each row's device, forgiving capitals and full-width characters. Opens no link. */
bool point_list_bind(struct point_list *list, struct site *site, struct error *err);
/* Puts the file and the row in front of the error. Returns false. */
bool point_list_blame(const struct point_list *list, const struct list_row *row, struct error *err);
size_t point_list_count(const struct point_list *list, enum result result);
/* Tells the journal which rows the list has, so that a report can name the untested ones. */
void point_list_record(const struct point_list *list, struct site *site);

/* The row's point, or NULL if it has no value yet. Corrects row->point to the device's spelling. */
struct point *row_point(struct list_row *row);
/* Frees what the row holds. */
void row_release(struct list_row *row);
/* Sets the result and the time, and copies the present value. detail may be NULL. */
void row_settle(struct list_row *row, enum result result, const char *detail);
/* Adds the row and its result to a JSON object, with the keys of a `check` line. */
void row_describe(const struct list_row *row, cJSON *object);
/* Adds the result to the journal. `method` is "check" or "checkout". */
void row_record(const struct point_list *list, const struct list_row *row, const char *method);
/* Takes a result back from an entry that row_record() made. */
void row_recall(struct list_row *row, const cJSON *entry);
/* Appends the value of the result with its unit, or "-". */
void row_format_value(struct buffer *out, const struct list_row *row);
const char *result_name(enum result result); /* as in JSON; marked with N_() */

/* Adds the rows of a starter list for the device's present values to an array. */
void starter_rows(struct device *device, cJSON *rows);
/* A filter for what the journal holds about this site. It borrows from the site. */
struct journal_filter site_history(const struct site *site, unsigned kinds);
