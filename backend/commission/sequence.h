/*
 * Runs one sequence, actions included. One question covers every write, and the put-back that ends
 * it. One that does not pass only halts what it started: any other put-back is asked for, or owed.
 */
#pragma once

#include "backend/commission/put_back.h"

struct sequence_run {
	const struct point_list *list;
	const struct list *steps;
	const char *method;	/* for row_record() */
	struct list *put_backs; /* all that is owed on the site; it gains what is not put back */
	struct client *client;
	int64_t timeout;       /* for one write or value; 0 for their own */
	bool patient;	       /* a console: it waits for a lost link until it is cancelled */
	const bool *cancelled; /* whoever sets it also wakes the task */
	struct batch **batch;  /* holds the batch that is being confirmed, for batch_cancel() */

	/* Each is optional. `progress` gets a NULL step while things are put back or halted. */
	void (*progress)(void *context, const struct list_row *step, int64_t gone, int64_t limit);
	void (*settled)(void *context, struct list_row *step);
	void (*ended)(void *context, struct request *write);
	void *context;
};

/*
 * From a task. Returns 0 if the steps have their results, and all is as it was found. Otherwise it
 * is an exit status, with an error: either nothing was done, or something is still owed.
 */
int sequence_run(const struct sequence_run *run, struct error *err);
/* Whether a step has an action, or is manual. */
bool sequence_needs_engineer(const struct list *steps);
/* Its name; else the first step's description, or its point. */
const char *sequence_title(const struct list *steps);
