/* Values, and the specs that say which text makes a valid point, argument or option. */
#pragma once

#include "backend/util/json.h"
#include "backend/util/list.h"

enum value_type {
	VALUE_NONE,
	VALUE_BOOL,
	VALUE_NUMBER,
	VALUE_TEXT
};

struct value {
	enum value_type type;
	bool has_raw;
	bool exact;	  /* the device's own double: printed so that it reads back the same */
	double number;	  /* 0 or 1 for a boolean */
	double raw;	  /* the device's own number, behind a word or a scaled value */
	const char *text; /* borrowed */
};

/* One value of an enumeration. A table of them ends with a NULL word. */
struct word {
	int number;
	const char *word;  /* what scripts see; never translated */
	const char *label; /* N_() text for panes; optional */
};

enum spec_type {
	SPEC_TEXT, /* no control characters; min and max bound its bytes */
	SPEC_NUMBER,
	SPEC_INTEGER,
	SPEC_BOOL,
	SPEC_WORD,     /* parses to the word's text, with its number in raw */
	SPEC_DURATION, /* "1.5", "500ms", "2min"; parses to a number of seconds */
	SPEC_ZONE,     /* "+08:00", "UTC", "Asia/Shanghai"; parses to its text */
	SPEC_FILE,
	SPEC_SECRET, /* text that is never shown, stored or taken from a command line */
};

struct spec {
	enum spec_type type;
	double min, max; /* no bounds where both are 0 */
	const struct word *words;
};

struct value value_none(void);
struct value value_bool(bool on);
struct value value_number(double number);
struct value value_scaled(double raw, double divisor);
struct value value_text(const char *text);
/* The word for a number, or the bare number if the table lacks it. */
struct value value_word(const struct word *words, int number);
/* A string, number or boolean as it is; none for the rest. Borrows the item's text. */
struct value value_from_json(const cJSON *item);
/* The same for a device's reading: none too for text that spells not-a-number. None is `bad`. */
struct value value_from_reading(const cJSON *item);
/* Whether the text is nan or infinity as some C library or language prints it, or overflows. */
bool value_spells_nan(const char *text);

bool value_equal(const struct value *a, const struct value *b);
/* Appends on, off, 3.2, the text as it is (not escaped), or "-" for none. spec_parse() reads it. */
void value_format(struct buffer *out, const struct value *value);
char *value_plain(const struct value *value) NEVER_NULL; /* the same, for the caller to free */
cJSON *value_to_json(const struct value *value);

const struct word *word_by_number(const struct word *words, int number);
const struct word *word_by_text(const struct word *words, const char *text);

/* The value borrows text. An error starts with `name`, and gives the allowed range or words. */
bool spec_parse(const struct spec *spec, const char *name, const char *text, struct value *value,
		struct error *err);
/* The same for a number that counts in `unit`, which the text may name. NULL or "" for none. */
bool spec_parse_in(const struct spec *spec, const char *unit, const char *name, const char *text,
		   struct value *value, struct error *err);
/* Appends what the spec allows: "1..180", "on|off". Nothing for free text. */
void spec_describe(struct buffer *out, const struct spec *spec);
/* Adds the words that it allows to a list of texts, which the caller frees. */
void spec_complete(const struct spec *spec, struct list *words);
