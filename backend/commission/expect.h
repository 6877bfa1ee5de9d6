/* What a row of a point list expects of its point. */
#pragma once

#include "backend/core/point.h"

enum expect_type {
	EXPECT_WORD,
	EXPECT_NUMBER,
	EXPECT_RANGE, /* also a tolerance, and a comparison */
	EXPECT_CHANGE,
};

struct expect {
	enum expect_type type;
	char *text; /* as written, in half-width characters */
	double low, high;
	bool exclusive; /* < and > */
	char unit[16];	/* written after the number; "" for none */
};

/* Free it with expect_free(), also after a failure. */
bool expect_parse(struct expect *expect, const char *cell, struct error *err);
void expect_free(struct expect *expect);
/* Refuses a word that the point can never have. def may be NULL. */
bool expect_suits(const struct expect *expect, const struct point_def *def, struct error *err);
/* Looks at the value alone, not its quality. Never true of EXPECT_CHANGE. */
bool expect_met(const struct expect *expect, const struct value *value, const char *unit);
/* False if both have a unit, and the two differ. */
bool expect_unit_fits(const struct expect *expect, const char *unit);
