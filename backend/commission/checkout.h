/*
 * A checkout walks a point list with the engineer, one row at a time. Each result is in the
 * journal as soon as it is known, which is what lets a later checkout resume.
 */
#pragma once

#include "backend/commission/calibration.h"
#include "backend/commission/refresher.h"
#include "backend/commission/sequence.h"
#include "backend/commission/wiring.h"

enum phase {
	PHASE_DONE,    /* no row is under test */
	PHASE_WAITING, /* an input, for its change */
	PHASE_MANUAL,  /* a manual row, for the engineer's verdict */
	PHASE_CALIBRATING,
	PHASE_AFFIRMING, /* in any order, for the engineer to say that `row` is what was tripped */
	PHASE_READY,	 /* an output or a sequence, for the word to run its action */
	PHASE_ACTING,
	PHASE_JUDGING, /* an output, for the engineer to say whether the right thing moved */
};

enum checkout_event {
	CHECKOUT_ENTERED, /* `row` is now under test; NULL when none is left */
	CHECKOUT_SETTLED, /* `row` got a result */
	CHECKOUT_CROSSED, /* `row` has a new suspect */
	CHECKOUT_FOUND,	  /* in any order, `row` was tripped */
};

struct checkout {
	struct site *site;
	struct point_list *list;
	struct list_row *row; /* under test, or NULL */
	enum phase phase;
	bool already;		      /* it had the expected value before anything was tripped */
	bool seen;		      /* an output's point reached the expected value */
	bool away;		      /* the engineer is doing something else: blame no wire */
	bool busy;		      /* a task is reading or writing; nothing else may be called */
	struct buffer suspects;	      /* the points that changed in its place */
	const struct point *returned; /* the last that only went back, or NULL */
	bool lasting;		      /* the row's action does something that cannot be put back */
	enum outcome outcome;	      /* of the action, in PHASE_JUDGING */
	struct list put_backs;
	struct calibration calibration;
	bool any_order;
	struct list found;   /* copies of the rows that were tripped, as they were then */
	int64_t gone, limit; /* of the step of a sequence that is running, in ms */
	void (*tell)(enum checkout_event event, struct list_row *row);

	/* The module's own. */
	struct wiring wiring;
	struct list blamed;
	char *baseline;
	struct refresher refresher;
	bool asked;
	struct list_row sighting; /* the value and the time of `seen` */
	struct timer wanting, blaming, advancing;
};

/* Takes a bound list. NULL, having freed it, if a row's action is wrong. */
struct checkout *checkout_new(struct point_list *list, struct site *site,
			      void (*tell)(enum checkout_event, struct list_row *),
			      struct error *err);
void checkout_free(struct checkout *checkout);
/* From a task: takes up earlier results, or with `again` discards them, and enters a row. */
void checkout_begin(struct checkout *checkout, bool again);

/* Tests this row next, and discards its result. */
void checkout_retest(struct checkout *checkout, struct list_row *row);
/* From a task, in PHASE_READY: runs the row's action. */
bool checkout_act(struct checkout *checkout, const struct runner *runner, struct error *err);
/* From a task, in PHASE_READY: runs the row's sequence. Fills in the rest of `run`. */
bool checkout_run(struct checkout *checkout, struct sequence_run run, struct error *err);
/* From a task, in PHASE_CALIBRATING: as calibration_take(), and judges the row after the last. */
bool checkout_calibrate(struct checkout *checkout, const char *typed, const bool *cancelled,
			struct error *err);
/* Switches between the list's order and any order. Not while an action is being judged. */
void checkout_set_any_order(struct checkout *checkout, bool any_order);
/* How many rows a trip could still be found for. */
size_t checkout_findable(const struct checkout *checkout);
/* From a task: gives the row its result, puts back what its action changed, and moves on. */
bool checkout_judge(struct checkout *checkout, enum result result, const struct runner *runner,
		    struct error *err);
/* What a sequence left owed may start equipment, so it goes only with `owed_too`. */
bool checkout_put_back(struct checkout *checkout, bool owed_too, const struct runner *runner,
		       struct error *err);
void checkout_note(struct checkout *checkout, struct list_row *row, const char *note);
