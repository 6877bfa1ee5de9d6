/*
 * A simulator plays one device over real sockets. It shares no code with the drivers, so that the
 * two cannot agree on a mistake. Add a kind with REGISTER(sim_kinds, name).
 *
 * A "form" says which words an option or an argument takes: "a|b" is a choice, "1..32" a whole
 * number, "SECONDS" a duration, "NUMBER" any number, and anything else free text.
 */
#pragma once

#include "backend/loop/loop.h"
#include "backend/util/json.h"
#include "backend/util/list.h"

struct sim;

/* Tables of these three end with a NULL name. Each help is marked with N_(). */
struct sim_option {
	const char *name, *form;
	const char *fallback; /* optional */
	const char *help;
};

struct sim_fault {
	const char *name, *help;
	void (*switched)(struct sim *sim, bool on); /* optional */
};

enum {
	SIM_CONTROL_ARGS = 3
};

/* A line that acts on the plant, such as "input 3 on". */
struct sim_control {
	const char *name;
	const char *forms[SIM_CONTROL_ARGS];
	const char *help;
	bool (*run)(struct sim *sim, char **args, struct error *err); /* args fit the forms */
};

/* How a device is reached. Its options and faults add to those of the kind. */
struct sim_medium {
	const struct sim_option *options;
	const struct sim_fault *faults;
	void (*close)(struct sim *sim);
};

struct sim_kind {
	const char *name, *help;
	const struct sim_medium *medium;
	const struct sim_option *options;
	const struct sim_fault *faults;
	const struct sim_control *controls;
	size_t state_size;
	bool (*start)(struct sim *sim, struct error *err);
	void (*stop)(struct sim *sim); /* optional; also after a start that failed */
	void (*tick)(struct sim *sim, double seconds); /* optional; ten times a second */
};

/* Takes the event: an object with `what`, `text` and whatever else fits. Never translated. */
typedef void sim_listener(void *context, struct sim *sim, cJSON *event);

struct sim {
	const struct sim_kind *kind;
	struct loop *loop;
	void *state;	/* the kind's */
	void *io;	/* the medium's */
	cJSON *address; /* `url`, and ids such as `device` */
	bool ready;	/* a client can reach it now */

	sim_listener *listener;
	void *context;
	cJSON *given;
	struct list faults; /* those that are on */
	struct timer ticker;
	int64_t ticked;
	uint32_t seed;
};

REGISTRY(sim_kinds, struct sim_kind);
const struct sim_kind *sim_kind_find(const char *name, struct error *err);
/* Add every struct sim_option or struct sim_fault of the kind, its medium's included. */
void sim_kind_options(const struct sim_kind *kind, struct list *options);
void sim_kind_faults(const struct sim_kind *kind, struct list *faults);

/* Set its options, then start it. The listener may be NULL. */
struct sim *sim_new(const struct sim_kind *kind, struct loop *loop, sim_listener *listener,
		    void *context);
bool sim_set(struct sim *sim, const char *assignment, struct error *err);
bool sim_start(struct sim *sim, struct error *err);
void sim_free(struct sim *sim);

/* Runs "fault NAME [on|off]" or one of the kind's controls. */
bool sim_control(struct sim *sim, const char *line, struct error *err);
const struct sim_control *sim_control_find(const struct sim_kind *kind, const char *name);
/* Appends "input 1..32 on|off". */
void sim_control_usage(struct buffer *out, const struct sim_control *control);
bool sim_form_check(const char *form, const char *name, const char *text, struct error *err);
/* Adds the pieces of text, which the caller frees. Empty ones are left out. */
void sim_split(const char *text, const char *separators, struct list *pieces);

/* For the kinds. An option that is not given has its fallback; then NULL, false or 0. */
const char *sim_text(const struct sim *sim, const char *option);
bool sim_is(const struct sim *sim, const char *option, const char *word);
double sim_number(const struct sim *sim, const char *option);
int64_t sim_ms(const struct sim *sim, const char *option);
bool sim_faulty(const struct sim *sim, const char *fault);
/* Switches a fault off because a client has mended it. */
void sim_mend(struct sim *sim, const char *fault);
/* The number in an argument that fits its form. */
double sim_argument(const char *text);

void sim_event(struct sim *sim, const char *what, const char *format, ...) PRINTF(3, 4);
/* Takes the fields. */
void sim_event_with(struct sim *sim, const char *what, cJSON *fields, const char *format, ...)
	PRINTF(4, 5);
/* With trace=on, reports a request as a "received" event. topic may be NULL. */
void sim_trace(struct sim *sim, const char *topic, const void *data, size_t length);

/* How long an answer waits: the option `delay`, or longer under the fault `slow`. */
int64_t sim_delay(const struct sim *sim);
/* The device's own wall clock, which is wrong under the fault `drift`. */
int64_t sim_clock(const struct sim *sim);
/* That clock as "2020-5-11 12:31:11", moved by `offset`. */
struct stamp sim_date(const struct sim *sim, int64_t offset);
/* Between -size and size, and the same in every run; 0 with still=on. */
double sim_noise(struct sim *sim, double size);
/* True once in each period, by keeping the next time in *due. Never for a period of 0. */
bool sim_every(const struct sim *sim, int64_t *due, int64_t period);
