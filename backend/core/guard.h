/* The guard that every write passes. docs/safety.md states its rules. */
#pragma once

#include "backend/core/request.h"

/* What a write will do. Every member is optional. */
struct change {
	const char *point;  /* what it concerns, so that its row can show the write in flight */
	const char *before; /* for a `set`, these two default to the points' and the new values */
	const char *after;
	const char *warning;  /* translated; added to the table's */
	const char *recovery; /* translated; what to do if the console dies half-way */
	bool disruptive;      /* raises the table's risk, for these arguments */
};

struct question {
	const char *title;   /* the device, or "3 devices" */
	const char *text;    /* a line for each write, with the old and new value; not escaped */
	const char *warning; /* may be NULL */
	const char *word;    /* must be typed; NULL where y is enough */
};

/*
 * The front end's way to ask. Both are called in a task and wait there; a wake-up that brings no
 * answer cancels the question. Either may be NULL.
 */
struct asker {
	bool (*confirm)(void *context, const struct question *question);
	/* Returns text for the caller to free, or NULL. `twice` is for a new password. */
	char *(*secret)(void *context, const char *prompt, bool twice);
	void *context;
};

struct guard {
	bool read_only, passive, yes; /* the flags */
	bool locked;		      /* :lock */
	int64_t armed_until;	      /* loop time */
	struct asker asker;
	/* Called in the request's task before its first write. It may wait, but not for a stop. */
	void (*record)(void *context, struct request *request);
	void *record_context;
};

/*
 * Asks the user, records the write, and allows request_write(). If it returns false, the
 * conversation just returns. The device's other requests go on while the user thinks.
 */
bool guard_pass(struct request *request, const struct change *change);
/* Asks the user for a secret, which the caller frees; NULL if there is none. No request on the
 * link runs out of time meanwhile. */
char *guard_secret(struct request *request, const char *prompt, bool twice);
/* Why nothing may be written to the device now, translated; NULL if it may. */
const char *guard_forbids(const struct device *device);
/* ms left of :arm, or 0. */
int64_t guard_armed(const struct site *site);

/* Several writes as one job. */
struct batch {
	struct list requests; /* the caller makes and frees them */
	int64_t timeout;      /* for each device's writes together; 0 keeps the requests' own */
	void (*ended)(void *context, struct request *request); /* optional; for each outcome */
	void *context;
	struct list rehearsals;
	struct request *current;
	bool cancelled;
};

/*
 * From a task: checks every write against its device before the first is sent, asks once, and runs
 * them in order up to the first failure, whose outcome it returns; else the last one's.
 */
enum outcome batch_run(struct batch *batch);
void batch_cancel(struct batch *batch);
