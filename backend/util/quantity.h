/* A number as people write it, with what follows it. docs/values.md has the rules. */
#pragma once

#include "backend/util/base.h"

struct quantity {
	double number;
	char unit[16];	/* as written, or a multiplier such as k; "" for none */
	bool ambiguous; /* written like 1,234 */
};

/*
 * Reads a number and its unit from text_narrow()'s text, and moves *text past them. The unit ends
 * at a space or a sign that may join two numbers. False if no number is there.
 */
bool quantity_take(const char **text, struct quantity *quantity);
/* Only the unit, which may be missing, into a quantity that has none. */
bool quantity_take_unit(const char **text, struct quantity *quantity);
/* The whole text must be one quantity, at any width. An error quotes the text. */
bool quantity_parse(const char *text, struct quantity *quantity, struct error *err);
/* Refuses an ambiguous one. `text` is for the error. */
bool quantity_is_clear(const struct quantity *quantity, const char *text, struct error *err);
bool quantity_is_multiplied(const struct quantity *quantity);

/*
 * The number in `unit`, which is NULL or "" for none. Times convert, and a multiplier applies where
 * there is no unit. Anything else must be that very unit: a suffix is never dropped.
 */
bool quantity_in(const struct quantity *quantity, const char *unit, double *number,
		 struct error *err);
/*
 * The same, to compare with a reading. Where the device gives no unit, the writer may name the one
 * that it counts in.
 */
bool quantity_against(const struct quantity *quantity, const char *unit, double *number,
		      struct error *err);
