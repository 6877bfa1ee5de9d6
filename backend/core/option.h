/* Options of links, devices and commands: their tables, and the values that a user gave. */
#pragma once

#include "backend/core/value.h"

/* A table of them ends with a NULL name. */
struct option_def {
	const char *name;
	const char *help; /* N_() */
	struct spec spec;
	const char *fallback; /* the default, as text; optional */
	const char *hint;     /* for a command-line flag: the word for its value, such as FILE */
	bool per_device; /* on a bus each device has its own; the other options are the link's */
};

struct option {
	const struct option_def *def;
	char *text;
};

/* A zeroed one is empty. */
struct options {
	struct list given;		/* struct option */
	const struct option_def *table; /* for flags: where their defaults are */
	const struct options *parent;	/* asked for whatever is not given here */
};

const struct option_def *option_find(const struct option_def *table, const char *name);
/* Among the options of links, devices and every driver. */
const struct option_def *option_find_anywhere(const char *name);
/* Checks text against the option's spec, then stores a copy in place of any earlier one. */
bool options_set(struct options *options, const struct option_def *def, const char *text,
		 struct error *err);
void options_copy(struct options *to, const struct options *from);
void options_free(struct options *options);

/* What the user gave, here or in a parent; else NULL. */
const char *options_given(const struct options *options, const char *name);
/* These fall back on the default of a link's, device's or driver's option; then NULL, false, 0. */
const char *options_text(const struct options *options, const char *name);
bool options_bool(const struct options *options, const char *name);
double options_number(const struct options *options, const char *name);
int64_t options_ms(const struct options *options, const char *name);

/*
 * The variable that an option such as password_env names, or NULL. The process's own comes before
 * a client's, so that a session's links keep their passwords whoever attaches.
 */
const char *options_variable(const char *name);

/* The options that belong to no one driver. */
extern const struct option_def common_options[];
