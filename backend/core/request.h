/*
 * A request is one thing asked of one device. It runs the driver's conversation in a task, and
 * ends exactly once. A conversation that writes has this shape:
 *
 *	if (!read_state(request, &before))          ask first, with request_ask()
 *		return;
 *	if (!guard_pass(request, &(struct change){ .before = ..., .after = ... }))
 *		return;
 *	if (!request_write(request, topic, data, length))
 *		return;
 *	while ((reply = request_receive(request, FOREVER)))
 *		if (...)
 *			request_end(request, OUTCOME_CONFIRMED, ...);
 *
 * One that returns with no outcome gets `unknown` if its write (or, for a query, its question) was
 * sent and `unreachable` if not, with the reason: a time-out, a lost link or a cancellation.
 */
#pragma once

#include "backend/core/client.h"
#include "backend/core/device.h"

enum outcome {
	OUTCOME_PENDING,
	OUTCOME_ANSWERED, /* a query's success */
	OUTCOME_CONFIRMED,
	OUTCOME_ACCEPTED,
	OUTCOME_SENT,
	OUTCOME_REFUSED,
	OUTCOME_MISMATCH,
	OUTCOME_INVALID, /* the device's present state rules the value out; nothing was written */
	OUTCOME_UNREACHABLE,
	OUTCOME_UNKNOWN,
	OUTCOME_BLOCKED,
};

enum request_type {
	REQUEST_GET,
	REQUEST_SET,
	REQUEST_ACTION,
	REQUEST_POLL,
	REQUEST_LOGIN
};
/* What a `get` with no names reads. Settings include versions; "all" adds the extra points. */
enum scope {
	SCOPE_LIVE,
	SCOPE_SETTINGS,
	SCOPE_ALL
};

/* A point to get, an assignment, or an action's argument. */
struct argument {
	char *name;
	char *text;		     /* NULL in a get */
	struct value value;	     /* the text, parsed by its spec */
	const struct point_def *def; /* NULL for an action's */
	int number;		     /* what stands for # in a point's name */
};

struct request {
	struct site *site;
	struct device *device;
	struct client *client; /* on whose authority it runs; NULL for the site's own, as a poll */
	enum request_type type;
	const struct action_def *action;
	struct list args; /* struct argument */
	enum scope scope;
	enum risk risk;
	char *command;	 /* "set out.3=on", "pulse 3 2"; secrets masked */
	int64_t timeout; /* ms from its start, without the time that a user takes to answer */
	void *data;	 /* for whoever made it */

	enum outcome outcome;
	char *detail;
	cJSON *rows;
	unsigned lacks;	 /* a get found that the device has no points with these flags */
	double progress; /* 0 to 1, or below 0 for none */
	char *progress_text;
	uint64_t serial; /* site->serial at its start: points with a greater one are fresh */
	int64_t started, written; /* loop time; `written` is 0 until the first write */

	/* From guard_pass(). */
	char *point, *before, *after, *warning, *recovery;
	struct {
		struct list points; /* the names of those that `before` tells of */
		char *values;	    /* as they stood then */
		int64_t time;
		bool worded; /* `before` is in the driver's words */
	} shown;
	int64_t journal_id; /* the journal's own */
	bool confirmed;	    /* the user already said yes, to a whole batch */
	bool sees_through;  /* once written, it runs to its end even if its client leaves */
	bool rehearsal;	    /* stop at the guard, as `answered`, and write nothing */

	/* The core's own. */
	void (*conversation)(struct request *request);
	void (*done)(struct request *request);
	struct task *task, *waiter;
	struct list turns;
	const void *message;
	int64_t deadline;
	unsigned generation;
	bool receiving, asking, asked, passed, cancelled, ending, rebound, finished;
};

/* Making one. These check names and values, open no link, and return NULL with an error. */
struct request *request_new_get(struct device *device, int count, char *const *names,
				struct error *err);
/* Takes POINT=VALUE words, and adds one request to the list for each assignment or group. */
bool request_new_sets(struct device *device, int count, char *const *words, struct list *requests,
		      struct error *err);
/* Arguments of SPEC_SECRET are asked for later, when it runs. */
struct request *request_new_action(struct device *device, const char *action, int count,
				   char *const *words, struct error *err);
/* A conversation of the driver's own that only asks. */
struct request *request_new_query(struct device *device, void (*conversation)(struct request *));
/* Before it is submitted. The request holds the client. With none, no write but a stop passes. */
void request_set_client(struct request *request, struct client *client);
/* Only before it is submitted, or after it has finished. Takes void * to suit list_free(). */
void request_free(void *request);

/* Starts it, and its link if that is idle. With a NULL `done` it frees itself when it ends. */
void request_submit(struct request *request, void (*done)(struct request *request));
/* A `done` that leaves the request for request_run() to wait on. */
void request_keep(struct request *request);
/* From a task: submits it if need be, and waits for its end. The caller then frees it. */
enum outcome request_run(struct request *request);
/* Ends its waiting. Whatever it started and must end, it still ends. */
void request_cancel(struct request *request);

/* For conversations. The first argument of that name, or NULL. */
const struct argument *request_arg(const struct request *request, const char *name);
bool argument_is_secret(const struct argument *argument);
/* Its text, or the mask if all of it is a secret. */
const char *argument_shown(const struct argument *argument);
/* Sends a frame that changes nothing. False once the request is over, late or off its link. */
bool request_ask(struct request *request, const char *topic, const void *data, size_t length);
/* Sends a frame that changes something, after guard_pass(). Never send one twice. */
bool request_write(struct request *request, const char *topic, const void *data, size_t length);
bool request_write_on(struct request *request, struct link *side, const char *topic,
		      const void *data, size_t length);
/*
 * Waits up to `ms` for the next device_deliver(). The message is valid until the next call that
 * waits. NULL after that time, or as soon as request_alive() is false.
 */
const void *request_receive(struct request *request, int64_t ms);
/* Waits, and lets the device's other requests talk meanwhile. Returns request_alive(). */
bool request_pause(struct request *request, int64_t ms);
/* Runs `wait`, during which the request holds no turn and its clock stands still. */
void request_step_aside(struct request *request, void (*wait)(void *), void *context);
/* It has no outcome, is not cancelled or late, and the connection that it began on is up. */
bool request_alive(const struct request *request);
int64_t request_time_left(const struct request *request);
/* Adds to the deadline, as for a pulse's own time. */
void request_extend(struct request *request, int64_t ms);
/* Waits for the link to come back, so as to read back. Only an ending may write after that. */
bool request_await_link(struct request *request);
/* Begins the ending of a pulse or a jog, or the undoing of a half-written change: for `ms` from now
 * it outlives a cancellation, passes :lock, and may repeat its write. Nothing else may. */
void request_begin_ending(struct request *request, int64_t ms);

/* The core takes device->turn for a conversation, and gives every turn back at the end. */
bool request_take_turn(struct request *request, struct turn *turn);
void request_give_turn(struct request *request, struct turn *turn);
/* Whether it holds device->turn while a running pulse waits for that. */
bool request_is_in_the_way(const struct request *request);
/* Between two exchanges: lets such a pulse talk, and goes on before any other request does. */
void request_make_way(struct request *request);

/* The first outcome stands. An empty detail is fine. */
void request_end(struct request *request, enum outcome outcome, const char *format, ...)
	PRINTF(3, 4);
void request_answered(struct request *request);
/* Takes a flat object as one row of the result. It has no key "type", "time" or "device". */
void request_row(struct request *request, cJSON *row);
/* Copies a listing of the device into the result. */
void request_rows_from(struct request *request, const char *listing);
void request_progress(struct request *request, double fraction, const char *format, ...)
	PRINTF(3, 4);

bool request_is_write(const struct request *request);
const char *outcome_name(enum outcome outcome); /* as in JSON; marked with N_() */
int outcome_status(enum outcome outcome);	/* the exit status */
