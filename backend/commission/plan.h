/*
 * A plan is a settings sheet, bound to the site's devices and compared with what they hold.
 * docs/plans.md has the sheet's form and the rules.
 */
#pragma once

#include "backend/commission/snapshot.h"

/* A cell that is not empty. */
struct plan_cell {
	char *point, *text;
	bool address;
	bool implied; /* by the row's id, and so no mistake on a build that lacks the setting */
	cJSON *after;

	/* From plan_compare(). */
	bool differs;
	bool doubtful; /* an earlier write got no answer, so what is stored is not known */

	bool sent; /* a write of it has left */
};

enum plan_result {
	PLAN_CHANGED,
	PLAN_UNCHANGED,
	PLAN_WAITING,
	PLAN_FAILED,
	PLAN_UNREACHABLE,
	PLAN_LEFT,
	PLAN_RESULTS
};

struct plan_row {
	int number;
	char *word; /* what a sheet calls the device; it holds no secret */
	struct device *device;
	struct list cells;

	cJSON *before;	     /* the device's settings when the plan was made; NULL if unread */
	unsigned generation; /* of its link then */
	enum outcome fault;  /* the first that was no success, or 0 */
	char *detail;
};

struct plan {
	char *path;
	struct list rows;
	struct list mistakes; /* texts */
};

/* Which part of a sheet is meant. Each may be NULL. */
struct plan_choice {
	const char *sheet;
	const char *row;      /* only that device's */
	struct device *via;   /* a setup port, which stands in for the row's device */
	const char *via_word; /* as it was typed */
};

/* plan_read.c. NULL only if the file cannot be read as a table. It opens no link. */
struct plan *plan_load(struct site *site, const char *path, const struct plan_choice *choice,
		       struct error *err);
void plan_free(struct plan *plan);
void plan_mistake(struct plan *plan, const struct plan_row *row, const char *format, ...)
	PRINTF(3, 4);
/* Adds a mistake for each reason that the device's driver has against those cells together. */
void plan_check(struct plan *plan, const struct plan_row *row, const struct list *cells);
/* Whether a sheet may have that point: a snapshot saves it, and it can be written. */
bool plan_takes(const struct point_def *def, const char *name);
/* What a sheet calls a device that was typed so, for the caller to free: a URL keeps its options.
 */
char *plan_word(const struct device *device, const char *typed) NEVER_NULL;
extern const struct csv_column plan_columns[];

/* plan_compare.c. The settings that a finished get read, for the caller to free; or NULL. */
cJSON *plan_settings(const struct request *get);
/* Takes what that get found for the row, and adds the mistakes that only this shows. */
void plan_compare(struct plan *plan, struct plan_row *row, const struct request *get);
/* Whether the settings have the cell's value for certain. */
bool plan_holds(const struct plan_row *row, const struct plan_cell *cell, const cJSON *settings);
const cJSON *plan_value(const cJSON *settings, const char *point);
/* Whether writing one of the cells may change that point as well. */
bool plan_drags(const struct plan_row *row, const struct list *cells, const char *point);
/* Adds the cells to write, in the order of the sheet: the addresses, or else the others. */
void plan_cells_due(const struct plan_row *row, bool addresses, struct list *cells);
/* Adds the requests that write those cells. */
bool plan_requests(const struct plan_row *row, const struct list *cells, struct list *requests,
		   struct error *err);
/* An array with device, point, before, after and note for each difference. */
cJSON *plan_differences(const struct plan *plan) NEVER_NULL;
/* The first fault stands. */
void plan_fault(struct plan_row *row, enum outcome outcome, const char *detail);
/* What has become of the row so far. Its addresses count only if they are to be written. */
enum plan_result plan_result(const struct plan_row *row, bool addresses);

/* plan_write.c */
extern const struct file_kind settings_sheet_file;
/* Whether any kind of device has a setting of that name. */
bool plan_is_known_setting(const char *name);
/*
 * The row of a starting sheet. `typed` and `settings` may be NULL. Adds a text to `omitted` for
 * each value that the device holds but would not take.
 */
cJSON *plan_starting_row(struct device *device, const char *typed, const cJSON *settings,
			 struct list *omitted) NEVER_NULL;
bool plan_save_sheet(const char *path, const cJSON *rows, struct error *err);
/* A name beside the sheet that is not in use, for the caller to free. */
char *plan_undo_path(const struct plan *plan, int64_t wall) NEVER_NULL;
/* Saves the old value of whatever is to be written. `omitted` is as above, but they are saved. */
bool plan_save_undo(const struct plan *plan, const char *path, bool addresses, struct list *omitted,
		    struct error *err);
/* Afterwards: empties the cells of that file that were never written. */
bool plan_trim_undo(const struct plan *plan, const char *path, bool addresses, struct error *err);
