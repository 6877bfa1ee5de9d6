/*
 * A value that someone wrote, read once in every way that a point's type might ask for, and then
 * compared with what devices send. docs/values.md has the rules.
 */
#pragma once

#include "backend/core/value.h"
#include "backend/util/quantity.h"

enum {
	WANTED_TRANSLATIONS = 6
};

struct wanted {
	char *text; /* as written, in half-width characters */
	bool is_switch, on;
	bool is_number;
	struct quantity quantity;
	const char *translations[WANTED_TRANSLATIONS]; /* what it is in the other language */
};

/* Any text can be read. This is the slow half: keep the result for as long as values arrive. */
void wanted_read(struct wanted *wanted, const char *text);
void wanted_free(struct wanted *wanted);

/* The word that it names, or whose label it is in either language. NULL for none. */
const struct word *wanted_word(const struct wanted *wanted, const struct word *words);
/*
 * Whether the value is that word, text, or state of a switch. `words` are the point's own, or NULL.
 * Numbers are for the caller to compare, through value_measure() and quantity_against().
 */
bool wanted_names(const struct wanted *wanted, const struct value *value, const struct word *words);
/*
 * The number that a value stands for: its own, a word's raw one, or what its text spells. `unit` is
 * the point's, and the result has that one, or else the text's. False if it is no number.
 */
bool value_measure(const struct value *value, const char *unit, struct quantity *measure);
