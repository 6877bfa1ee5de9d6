/* The hand-over report: gathered from the journal into tables, then written as HTML or CSV. */
#pragma once

#include "backend/commission/point_list.h"
#include "backend/loop/file_kind.h"

/* How a row is printed. It stands in the valueint of the row's object. */
enum tone {
	TONE_PLAIN,
	TONE_GOOD,
	TONE_OPEN,
	TONE_BAD
};

/* In the order of the page. */
enum report_table {
	TABLE_DEVICES,
	TABLE_PUNCH,
	TABLE_CHECKS,
	TABLE_SETTINGS,
	TABLE_DIFFERENCES, /* only where there is a snapshot of how the site was found */
	TABLE_COMMANDS,
	TABLE_ALARMS,
	REPORT_TABLES
};

struct report_source {
	struct site *site;
	struct journal_filter history; /* all but `kinds` */
	const char *list;	       /* the absolute path of the one list to cover, or NULL */
	const struct list *visits;     /* finished gets, one for each device that was asked now */
	const cJSON *differences;      /* from snapshot_diff(), or NULL */
};

/* All text in it is translated and raw. */
struct report {
	char *site;
	cJSON *facts;		      /* an object */
	cJSON *tables[REPORT_TABLES]; /* arrays of objects of texts, keyed by column heading */
	size_t results[RESULT_SKIP + 1];
	bool simulated, replayed, cut;
};

/* From a task. Free the report also after a failure. */
bool report_gather(struct report *report, const struct report_source *source, struct error *err);
void report_free(struct report *report);
void report_html(struct buffer *out, const struct report *report);
void report_csv(struct buffer *out, const struct report *report);

/* For the report's own files. Adds a row with a cell for each heading (N_()), to be filled. */
cJSON *report_row(struct report *report, enum report_table table, enum tone tone);
/* Sets a cell by its untranslated heading. text may be NULL. */
void report_cell(cJSON *row, const char *heading, const char *text);
/* Fills in Device, Time and Origin from an entry of the journal. */
void report_stamp(struct report *report, cJSON *row, const cJSON *entry, const char *time_key);
/* Adds to the punch list, with the entry's device, time and origin. */
void report_punch(struct report *report, const cJSON *entry, const char *item, const char *format,
		  ...) PRINTF(4, 5);
void report_add_checks(struct report *report, const cJSON *lists, const cJSON *checks,
		       const char *only_list);
const char *report_title(enum report_table table);
const char *report_empty_text(enum report_table table);
/* A member of an entry, or "". */
const char *entry_text(const cJSON *entry, const char *key) NEVER_NULL;

/* What report_html() makes. */
extern const struct file_kind report_file;
