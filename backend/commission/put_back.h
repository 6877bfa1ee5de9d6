/*
 * A debt is what a checkout's action changed on a device, and has yet to put back. It is in the
 * journal before the action runs, so that it outlives a kill.
 */
#pragma once

#include "backend/commission/action.h"

/* The front end's way to run requests. Both wait, in the caller's task. */
struct runner {
	void (*ask)(void *context, const struct list *requests);
	void (*write)(void *context, const struct list *requests); /* as one batch */
	void *context;
};

struct debt {
	struct device *device;
	cJSON *values; /* what each point had, as `set` takes it */
};

/*
 * From a task: reads what the requests may change, adds it to the debts (struct debt), and runs
 * them. False, with the reason, if nothing was written.
 */
bool debt_incur(struct list *debts, const struct list *requests, const struct runner *runner,
		struct error *err);
/* From a task: puts back whatever differs, and drops each debt that is seen to be paid. */
bool debts_pay(struct list *debts, const struct runner *runner, struct error *err);
/* Drops them unpaid, as when the engineer wants things to stay as they are. */
void debts_waive(struct list *debts);
/* From a task: adds those that an earlier checkout left on this site. */
void debts_recall(struct list *debts, struct site *site);
/* Appends "panel out.1=off, lift-1 config.autoControlSet=none". */
void debts_format(struct buffer *out, const struct list *debts);
void debt_free(void *debt);
