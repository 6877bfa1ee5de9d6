/*
 * A put-back is what a checkout's action changed on a device, and has yet to put back. It is in the
 * journal before the action runs, so that it outlives a kill.
 */
#pragma once

#include "backend/commission/action.h"

/* The front end's way to run requests. Both wait, in the caller's task. */
struct runner {
	const struct client *client;
	void (*ask)(void *context, const struct list *requests);
	void (*write)(void *context, const struct list *requests); /* as one batch */
	void *context;
};

struct put_back {
	struct device *device;
	cJSON *values; /* what each point had, as `set` takes it */
};

/*
 * From a task: reads what the requests may change, adds it to the list (struct put_back), and runs
 * them. False, with the reason, if nothing was written.
 */
bool put_backs_prepare(struct list *put_backs, const struct list *requests,
		       const struct runner *runner, struct error *err);
/* From a task: puts back whatever differs, and drops each one that is seen to be back. */
bool put_backs_run(struct list *put_backs, const struct runner *runner, struct error *err);
/* Drops them undone, as when the engineer wants things to stay as they are. */
void put_backs_drop(struct list *put_backs);
/* From a task: adds those that an earlier checkout left on this site. */
void put_backs_recall(struct list *put_backs, struct site *site);
/* Appends "panel out.1=off, lift-1 config.autoControlSet=none". */
void put_backs_format(struct buffer *out, const struct list *put_backs);
void put_back_free(void *put_back);
