/* INI files through inih, with line numbers and without its silent cuts. */
#pragma once

#include "backend/util/list.h"

struct ini_entry {
	char *key;   /* lower case */
	char *value; /* whole: a ; in it starts no comment */
	int line;
};

/* [type name] */
struct ini_section {
	char *type; /* lower case */
	char *name; /* may be empty */
	int line;
	struct list entries;
};

/* Adds the sections of a text; free them whatever the result. An error starts with "PATH:LINE". */
bool ini_read(const char *path, const char *text, struct list *sections, struct error *err);
const struct ini_entry *ini_find(const struct ini_section *section, const char *key);
void ini_section_free(void *section);
