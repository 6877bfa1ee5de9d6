/*
 * The catalogue's short texts in both languages, so that a word is understood whatever language the
 * run is in. glossary.awk writes the table when the program is built.
 */
#pragma once

struct glossary_entry {
	const char *english, *chinese;
};

/* Ends with a NULL entry. */
extern const struct glossary_entry glossary[];
