/* The files of keymaps and themes: lines of words, with `version`, `include` and # comments. */
#pragma once

#include "backend/util/list.h"

struct config_line {
	int count;
	char **words;
	bool builtin; /* it is from a file that is compiled in */
};

struct config_format {
	const char *folder;	  /* "keymaps" */
	const char *const *verbs; /* what a line may start with; ends with NULL */
	bool (*apply)(void *context, const struct config_line *line, struct error *err);
};

/*
 * Applies each line of a path, of the user's file of that name, or else of the one compiled in. An
 * error names the file and the line.
 */
bool config_load(const struct config_format *format, const char *name, void *context,
		 struct error *err);
/* The same for text in memory. */
bool config_parse(const struct config_format *format, const char *path, const char *text,
		  void *context, struct error *err);
/* Adds the names that config_load() knows, as texts that the caller frees. */
void config_names(const char *folder, struct list *names);
