/*
 * The result of a row, and the journal's copy of it. What is stored is in no language: a result is
 * worded when it is shown. docs/journal.md has the stored keys, and history.h reads them back.
 */
#pragma once

#include "backend/util/json.h"

struct list_row;
struct point_list;

enum result {
	RESULT_OPEN,
	RESULT_PASS,
	RESULT_FAIL,
	RESULT_SKIP
};

/* On whose word a result stands. */
enum how {
	HOW_SEEN,	/* the console saw it, with the engineer there */
	HOW_FORCED,	/* the engineer passed what the console did not see */
	HOW_ANY_ORDER,	/* the console found the row, and the engineer said whether it was that one
			 */
	HOW_MANUAL,	/* the engineer alone judged it: a manual row, a failure or a skip */
	HOW_UNATTENDED, /* `check` read it */
};

/* A sentence of a result's detail. result.c has each one's stored name, text and arguments. */
enum remark {
	REMARK_TEXT, /* in the language in which it was recorded */
	REMARK_NO_VALUE,
	REMARK_NO_POINT,
	REMARK_MISSPELT,
	REMARK_RETAINED,
	REMARK_BAD,
	REMARK_OLD,
	REMARK_OLD_BECAUSE,
	REMARK_NO_RANGE,
	REMARK_ONLY_READ,
	REMARK_NEEDS_ACTION,
	REMARK_NEEDS_CHANGE,
	REMARK_NEEDS_ENGINEER,
	REMARK_NEEDS_RUN,
	REMARK_NEEDS_TIME,
	REMARK_CROSSED,
	REMARK_CHANGED_TOO,
	REMARK_WENT_BACK,
	REMARK_AS_IT_STOOD,
	REMARK_NOT_SEEN,
	REMARK_REJECTED,
	REMARK_OTHER_SENSOR,
	REMARK_OUTCOME,
	REMARK_LASTING,
	REMARK_NOT_RUN,
	REMARK_LATE,
	REMARK_BROKE,
	REMARK_NO_NEWS,
	REMARK_DROPPED,
	REMARK_ABSENT,
	REMARK_CANCELLED,
	REMARK_AFTER_FAILURE,
	REMARK_ABNORMAL,
	REMARK_REFERENCE,
	REMARK_NO_REFERENCE,
	REMARK_WORST_ERROR,
	REMARK_ADJUSTED,
};

/* Sets the result and the time, copies the present value, and drops the remarks and `measured`. */
void row_settle(struct list_row *row, enum result result, enum how how);
/* Adds a sentence to the detail. Arguments that it does not take are NULL. */
void row_remark(struct list_row *row, enum remark remark, const char *first, const char *second);
/* Puts the item, which it takes, in row->measured, in place of any other with that key. */
void row_measure(struct list_row *row, const char *key, cJSON *item);

/* Adds the row and its result to a JSON object, with the keys of a `check` line. */
void row_describe(const struct list_row *row, cJSON *object);
/* Adds the result to the journal. `method` is the command: "check", "checkout" or "run". */
void row_record(const struct point_list *list, const struct list_row *row, const char *method);
/* Takes a result back from an entry of any release, worded in the present language. */
void row_recall(struct list_row *row, const cJSON *entry);

/* Appends the value of the result with its unit, or "-". */
void row_format_value(struct buffer *out, const struct list_row *row);
/* Appends the measured times and the detail, as sentences. */
void row_format_detail(struct buffer *out, const struct list_row *row);
/* Appends "expected on, and saw off.", or what is true instead where the value was right. */
void row_format_failure(struct buffer *out, const struct list_row *row, const char *expect);
const char *result_name(enum result result); /* as in JSON; marked with N_() */
const char *how_name(enum how how);	     /* as in JSON */
const char *how_label(enum how how);	     /* translated */
