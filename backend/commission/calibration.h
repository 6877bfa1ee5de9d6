/* A calibration takes a point through its range, and compares each reading with what is applied. */
#pragma once

#include "backend/commission/point_list.h"

/* A zeroed one is at its first step. */
struct calibration {
	cJSON *readings; /* an array; docs/journal.md has the keys */
	bool down;
};

int calibration_steps(const struct calibration *calibration);
int calibration_done(const struct calibration *calibration);
/* Of the step that comes next. */
int calibration_percent(const struct calibration *calibration);
double calibration_nominal(const struct calibration *calibration, const struct list_row *row);
/* The point's, or else the one that the row names. */
const char *calibration_unit(struct list_row *row);

/*
 * From a task: waits for a new value, and adds the step's reading. `typed` is the applied value;
 * if it is NULL, the row's reference is read.
 */
bool calibration_take(struct calibration *calibration, struct list_row *row, const char *typed,
		      const bool *cancelled, struct error *err);
/* Refuses what calibration_take() would refuse of a typed value. */
bool calibration_read_applied(const struct calibration *calibration, struct list_row *row,
			      const char *typed, double *applied, struct error *err);
/* Gives the row the result of a whole run. An earlier one's readings stay as "as found". */
void calibration_settle(const struct calibration *calibration, struct list_row *row);
void calibration_clear(struct calibration *calibration);
