/* What a row of a point list expects of its point. */
#pragma once

#include "backend/core/point.h"
#include "backend/core/wanted.h"

enum expect_type {
	EXPECT_WORD,
	EXPECT_NUMBER,
	EXPECT_RANGE, /* also a tolerance, and a comparison */
	EXPECT_CHANGE,
};

struct expect {
	enum expect_type type;
	const char *text; /* as written, in half-width characters */
	struct wanted wanted;
	struct quantity low, high; /* a number is both, and an open end is infinite */
	struct quantity span;	   /* a tolerance, which widens both ends */
	bool exclusive;		   /* < and > */
};

/* Free it with expect_free(), also after a failure. */
bool expect_parse(struct expect *expect, const char *cell, struct error *err);
void expect_free(struct expect *expect);
/* Refuses a word that the point can never have. def may be NULL. */
bool expect_suits(const struct expect *expect, const struct point_def *def, struct error *err);
/*
 * Looks at the value alone, not its quality. Never true of EXPECT_CHANGE. `unit` and `words` are
 * the point's: "" and NULL for none.
 */
bool expect_met(const struct expect *expect, const struct value *value, const char *unit,
		const struct word *words);
bool expect_met_by(const struct expect *expect, const struct point *point);
/* Refuses numbers whose units cannot be read in the point's. */
bool expect_unit_fits(const struct expect *expect, const char *unit, struct error *err);
