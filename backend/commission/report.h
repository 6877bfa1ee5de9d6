/* The hand-over report: gathered from the journal into tables, then written in one of its forms. */
#pragma once

#include "backend/commission/point_list.h"
#include "backend/commission/reword.h"
#include "backend/loop/file_kind.h"

/* How a row is printed. It stands in the valueint of the row's object. */
enum tone {
	TONE_PLAIN,
	TONE_GOOD,
	TONE_OPEN,
	TONE_BAD
};

/* From the best to the worst. */
enum verdict {
	VERDICT_PASSED,
	VERDICT_OPEN_ITEMS,
	VERDICT_INCOMPLETE,
	VERDICT_FAILED
};

enum report_form {
	FORM_PAGE,
	FORM_CSV,
	FORM_WORKBOOK
};

/* In the order of the page. */
enum report_table {
	TABLE_DEVICES,
	TABLE_PUNCH,
	TABLE_CLOSED,
	TABLE_CHECKS,
	TABLE_SEQUENCES,
	TABLE_CURVES,
	TABLE_CALIBRATIONS,
	TABLE_ABNORMAL,
	TABLE_ADDRESSES,
	TABLE_AS_BUILT,
	TABLE_SETTINGS,
	TABLE_DIFFERENCES, /* only where there is a snapshot of how the site was found */
	TABLE_COMMANDS,
	TABLE_ALARMS,
	REPORT_TABLES
};

struct report_source {
	struct site *site;
	enum report_form form;
	struct journal_filter history; /* all but `kinds` */
	const char *list;	       /* the absolute path of the one list to cover, or NULL */
	const struct list *visits;     /* finished gets, one for each device that was asked now */
	const cJSON *as_built;	       /* a snapshot, or NULL */
	const cJSON *differences;      /* from snapshot_diff(), or NULL */
};

/* All text in it is translated and raw. */
struct report {
	const struct report_source *source;
	enum report_form form;
	char *site, *digest;
	cJSON *facts, *totals, *proof; /* the cover's objects; the first total is the verdict */
	cJSON *tables[REPORT_TABLES]; /* arrays of objects of texts and numbers, keyed by heading */
	cJSON *tests;		      /* in a workbook, the list's row for each of TABLE_CHECKS */
	enum verdict verdict;
	size_t results[RESULT_SKIP + 1], forced;
	unsigned hows; /* a bit for each that a check has */
	bool simulated, replayed, cut;
	bool rehearsed; /* a result that stands is not a live one */

	struct list testers, digested; /* texts */
	int64_t first_test, last_test, last_entry;
	struct rewording rewording;
};

/* From a task. Free the report also after a failure. */
bool report_gather(struct report *report, const struct report_source *source, struct error *err);
void report_free(struct report *report);
void report_html(struct buffer *out, const struct report *report);
void report_csv(struct buffer *out, const struct report *report);
/*
 * Adds struct sheets. With a path, `theirs` has the sheets of the client's I/O list: those that
 * checks were imported from are taken, and get the results. The caller frees both lists.
 */
bool report_workbook(struct list *sheets, const struct report *report, const char *their_path,
		     struct list *theirs, struct error *err);
/* A digest as someone copied it, in the form of report->digest, for the caller to free; or NULL. */
char *report_read_digest(const char *typed, struct error *err);
const char *verdict_name(enum verdict verdict); /* as in JSON */
/* A member of an entry, or "". */
const char *entry_text(const cJSON *entry, const char *key) NEVER_NULL;

/* What report_html() and report_workbook() make. */
extern const struct file_kind report_file, report_workbook_file;

/* The rest is for the report's own files. */

/* Adds a row with a cell for each heading (N_()), to be filled. */
cJSON *report_row(struct report *report, enum report_table table, enum tone tone);
/* Set a cell by its untranslated heading. NULL and NAN leave it empty. */
void report_cell(cJSON *row, const char *heading, const char *text);
void report_number(cJSON *row, const char *heading, double number);
/* Fills in Device, Time and Origin from an entry of the journal. */
void report_stamp(struct report *report, cJSON *row, const cJSON *entry, const char *time_key);
void report_note_origin(struct report *report, const char *origin);
/* Adds to the punch list, with the entry's device, time and origin. */
void report_punch(struct report *report, const cJSON *entry, const char *item, const char *format,
		  ...) PRINTF(4, 5);

void report_add_checks(struct report *report, const cJSON *lists, const cJSON *checks,
		       const char *only_list);
/* `test` is a list's row, and `check` its row in TABLE_CHECKS. */
void report_add_measures(struct report *report, const cJSON *test, const struct list_row *result,
			 const cJSON *check);
void report_add_settings(struct report *report, const struct report_source *source);
/* After all the tables. */
void report_add_cover(struct report *report, const struct report_source *source);
void report_at_best(struct report *report, enum verdict verdict);
void report_note_tester(struct report *report, const struct list_row *result);

void report_digest_result(struct report *report, const cJSON *entry);
void report_digest_item(struct report *report, const cJSON *item);
/* Sets report->digest. */
void report_seal(struct report *report, const char *site);

/* A text that the journal holds, in the present language. It is borrowed. */
const char *report_reword(struct report *report, const char *text) NEVER_NULL;
/* row_recall(), with what was stored in words reworded. */
void report_recall(struct report *report, struct list_row *result, const cJSON *entry);
/* A ready-made step was described in the language of its day; the rest are the list's own. */
const char *report_description(struct report *report, const cJSON *test) NEVER_NULL;
/* For the caller to free. */
char *report_expected(const struct report *report, const cJSON *test) NEVER_NULL;
/* Fills in Value and Unit. Without a test, a word stays as scripts see it. */
void report_value(const struct report *report, cJSON *row, const cJSON *test,
		  const struct list_row *result);
/* The heading of one of the list's own columns, or NULL if it is left out. */
const char *report_extra_heading(const struct report *report, const char *heading);

const char *report_title(enum report_table table);
const char *report_empty_text(enum report_table table);
bool report_shows(const struct report *report, enum report_table table);
/* Whether the rows stand under captions, which are their cells "Item". */
bool report_is_captioned(enum report_table table);
/* Adds the headings under which some row has a value. They are borrowed. */
void report_headings(const cJSON *rows, struct list *headings);
/* Adds a row's cells to an object, with the list's own columns. */
void report_flatten(cJSON *flat, const cJSON *row);
/* The warnings above the cover, from 0 until NULL. One that does not apply is "". */
const char *report_banner(const struct report *report, int index);
enum tone verdict_tone(enum verdict verdict);
/* Draws the rows of TABLE_CURVES from `first` up to `end`. */
void report_draw_curve(struct buffer *out, const cJSON *first, const cJSON *end);

/* N_() texts, up to a NULL. */
extern const char *const signature_headings[], *const signature_roles[];
