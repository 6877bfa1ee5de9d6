/*
 * A put-back is what a checkout's action changed on a device, and has yet to put back. It is in the
 * journal before the action runs, so that it outlives a kill.
 */
#pragma once

#include "backend/commission/action.h"

#define PUT_BACK_ALARM "put-back-owed"

/* The front end's way to run requests. Both wait, in the caller's task. */
struct runner {
	const struct client *client;
	void (*ask)(void *context, const struct list *requests);
	void (*write)(void *context, const struct list *requests); /* as one batch */
	void *context;
	bool is_sequence;
};

struct put_back {
	struct device *device;
	cJSON *values;	  /* what each point had, as `set` takes it */
	bool of_sequence; /* after a kill it is owed */
	bool owed;	  /* a sequence left it, with an alarm: it goes only when asked for */
	bool halted;	  /* what the sequence started was seen to stop */
};

/*
 * From a task: reads what the requests may change, adds it to the list (struct put_back), and runs
 * them. False, with the reason, if nothing was written.
 */
bool put_backs_prepare(struct list *put_backs, const struct list *requests,
		       const struct runner *runner, struct error *err);
/* From a task: puts back whatever differs, and drops each one that is seen to be back. */
bool put_backs_run(struct list *put_backs, bool owed_too, const struct runner *runner,
		   struct error *err);
bool put_backs_owed(const struct list *put_backs, const struct device *device);
/* The same for one device's. */
bool put_backs_run_on(struct list *put_backs, struct device *device, const struct runner *runner,
		      struct error *err);
/* From a task: adds to `preview` what `put_backs` would hold for the device after the requests. */
bool put_backs_preview(struct list *preview, const struct list *put_backs,
		       const struct list *requests, const struct runner *runner, struct error *err);
/*
 * From a task: only switches off what was found off, and stops what has a halt (procedure.h). True
 * if none of that is left.
 */
bool put_backs_halt(struct list *put_backs, struct device *device, const struct runner *runner);
/* Raises the alarm for what is left on the device, and returns it; NULL if nothing is. */
const struct alarm *put_backs_alarm(struct list *put_backs, struct device *device);
/* Drops the device's put-back if each of its points is seen to be back. Asks nothing. */
void put_backs_settle_seen(struct list *put_backs, struct device *device);
/* Drops them undone, as when the engineer wants things to stay as they are. */
void put_backs_drop(struct list *put_backs);
/* From a task: adds those that another checkout or a run left, on devices that have none yet. */
void put_backs_recall(struct list *put_backs, struct site *site);
/* The same in two halves, for whoever cannot wait. */
struct journal_filter put_backs_filter(const struct site *site);
void put_backs_take_up(struct list *put_backs, struct site *site, const cJSON *entries);
/* Appends "panel out.1=off, lift-1 config.autoControlSet=none". */
void put_backs_format(struct buffer *out, const struct list *put_backs);
void put_back_free(void *put_back);
