/*
 * What a driver knows about testing its equipment. Each holds for any device that has the points
 * and the actions that it names, whatever the device's kind.
 */
#pragma once

#include "backend/util/base.h"

/* A row of a point list. A table of them ends with a NULL point. */
struct procedure_step {
	const char *point, *expect;
	const char *description; /* N_() */
	const char *action;	 /* this and the next may be NULL */
	const char *choice;	 /* a query whose first row begins with the action's argument */
};

/* A ready-made sequence: REGISTER(procedures, name). */
struct procedure {
	const char *name;
	const struct procedure_step *steps;
};

/*
 * How to halt what a sequence started: REGISTER(halts, name). The action is sent unasked while the
 * point reads `moving`, so it must never start anything. An output that is simply on needs none.
 */
struct halt {
	const char *point, *moving, *action;
};
