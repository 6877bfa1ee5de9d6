/* What a row of a point list expects of its point. */
#pragma once

#include "backend/core/point.h"
#include "backend/core/wanted.h"

enum expect_type {
	EXPECT_WORD,
	EXPECT_NUMBER,
	EXPECT_RANGE, /* also a tolerance, and a comparison */
	EXPECT_CHANGE,
	EXPECT_AGREES,	  /* with a reference, by `span` */
	EXPECT_CALIBRATE, /* from `low` to `high`, with an error of `span` % of full scale at most
			   */
	EXPECT_MANUAL,	  /* of a row without a point */
};

struct expect {
	enum expect_type type;
	const char *text; /* as written, in half-width characters */
	struct wanted wanted;
	struct quantity low, high; /* a number is both, and an open end is infinite */
	struct quantity span;	   /* a tolerance, which widens both ends */
	bool exclusive;		   /* < and > */

	int64_t within, hold;		   /* ms, or 0 */
	char *cell;			   /* `text`, where `wanted` is only a part of it */
	char *reference, *reference_point; /* the device and the point after "as", or NULL */
	bool down;			   /* a calibration also comes down again */
};

/* Free it with expect_free(), also after a failure. */
bool expect_parse(struct expect *expect, const char *cell, struct error *err);
/* The same with no keyword but `change`, as for a point that is text. */
bool expect_parse_plain(struct expect *expect, const char *cell, struct error *err);
bool expect_has_keywords(const struct expect *expect);
/* Whether one value of the point can meet it, with nothing else to know. */
bool expect_is_value(const struct expect *expect);
void expect_free(struct expect *expect);
/* Refuses a word that the point can never have. def may be NULL. */
bool expect_suits(const struct expect *expect, const struct point_def *def, struct error *err);
/*
 * Looks at the value alone, not its quality. Needs expect_is_value(). `unit` and `words` are
 * the point's: "" and NULL for none.
 */
bool expect_met(const struct expect *expect, const struct value *value, const char *unit,
		const struct word *words);
bool expect_met_by(const struct expect *expect, const struct point *point);
/* Refuses numbers whose units cannot be read in the point's. */
bool expect_unit_fits(const struct expect *expect, const char *unit, struct error *err);
/* For EXPECT_AGREES. An error says why the two cannot be compared, and is else left alone. */
bool expect_agrees(const struct expect *expect, const struct point *point,
		   const struct point *reference, struct error *err);
/* The point's number in `unit`, which may be "" for its own. */
bool point_number_in(const struct point *point, const char *unit, double *number,
		     struct error *err);
