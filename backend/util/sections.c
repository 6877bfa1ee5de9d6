#include "backend/util/sections.h"

#include <ctype.h>
#include <ini.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/text.h"

enum {
	LONGEST_LINE = 8192
};

struct reading {
	const char *rest;
	int line;
	struct list *sections;
	struct error *err;
	bool failed;
};

static char *lowered(char *text)
{
	for (char *at = text; *at; at++)
		*at = (char)tolower((uint8_t)*at);
	return text;
}

/* Replaces the first of a Chinese keyboard's signs, if it stands before any of `before`. */
static void narrow(char *line, const char *wide, char plain, const char *before)
{
	char *at = strstr(line, wide);

	if (!at || (size_t)(at - line) > strcspn(line, before))
		return;
	*at = plain;
	memmove(at + 1, at + strlen(wide), strlen(at + strlen(wide)) + 1);
}

static void narrow_signs(char *line)
{
	static const struct {
		const char *wide;
		char plain;
	} starts[] = { { "［", '[' }, { "【", '[' }, { "；", ';' }, { "＃", '#' } };

	for (size_t i = 0; i < COUNT(starts); i++)
		if (text_starts(line, starts[i].wide))
			narrow(line, starts[i].wide, starts[i].plain, "");
	if (*line == '[') {
		narrow(line, "］", ']', "]");
		narrow(line, "】", ']', "]");
		narrow(line, "\u3000", ' ', " ");
	} else {
		narrow(line, "＝", '=', "=");
	}
}

/* inih would cut a long section name, and never reports a section with no keys. */
static bool begin_section(struct reading *reading, char *line)
{
	char *end = strchr(line, ']');

	if (!end || !strchr(";#", *text_trim(end + 1)))
		return fail(reading->err, ERR_FILE, _("a section's line must end with ]"));
	*end = '\0';
	char *type = text_trim(line + 1);
	size_t length = strcspn(type, " \t");
	struct ini_section section = { .type = lowered(xstrndup(type, length)),
				       .name = text_trim(xstrdup(type + length)),
				       .line = reading->line };

	list_add(reading->sections, xmemdup(&section, sizeof section));
	*line = '\0';
	return true;
}

static char *next_line(char *line, int size, void *context)
{
	struct reading *reading = context;
	size_t length = strcspn(reading->rest, "\n");

	if (!*reading->rest || reading->failed)
		return NULL;
	reading->line++;
	if (length + 2 >= (size_t)size) {
		error_set(reading->err, ERR_FILE, _("the line is longer than %d bytes"), size - 3);
		reading->failed = true;
		return NULL;
	}
	memcpy(line, reading->rest, length);
	line[length] = '\0';
	reading->rest += length + (reading->rest[length] != '\0');
	narrow_signs(text_trim(line));
	reading->failed = *line == '[' && !begin_section(reading, line);
	return reading->failed ? NULL : line;
}

static int add_entry(void *context, const char *unused UNUSED, const char *key, const char *value)
{
	struct reading *reading = context;
	struct list *sections = reading->sections;
	struct ini_section *section = sections->count ? sections->items[sections->count - 1] : NULL;
	char *name = lowered(text_trim(xstrdup(key)));
	const struct ini_entry *twin = section ? ini_find(section, name) : NULL;

	if (section && !twin) {
		struct ini_entry entry = { name, text_trim(xstrdup(value)), reading->line };

		list_add(&section->entries, xmemdup(&entry, sizeof entry));
		return 1;
	}
	if (twin)
		error_set(reading->err, ERR_FILE, _("\"%s\" is already set on line %d"), name,
			  twin->line);
	else
		error_set(reading->err, ERR_FILE, _("\"%s\" stands before the first [section]"),
			  name);
	free(name);
	reading->failed = true;
	return 0;
}

bool ini_read(const char *path, const char *text, struct list *sections, struct error *err)
{
	struct reading reading = { .rest = text, .sections = sections, .err = err };

	ini_allow_multiline = false;
	ini_allow_inline_comments = false;
	ini_stop_on_first_error = true;
	ini_max_line = LONGEST_LINE;
	if (ini_parse_stream(next_line, &reading, add_entry, &reading) && !reading.failed) {
		error_set(err, ERR_FILE, _("expected KEY = VALUE or a [section]"));
		reading.failed = true;
	}
	return !reading.failed || fail_within(err, "%s:%d", path, reading.line);
}

const struct ini_entry *ini_find(const struct ini_section *section, const char *key)
{
	LIST_EACH (&section->entries, struct ini_entry, entry)
		if (!strcmp(entry->key, key))
			return entry;
	return NULL;
}

static void entry_free(void *item)
{
	struct ini_entry *entry = item;

	free(entry->key);
	free(entry->value);
	free(entry);
}

void ini_section_free(void *item)
{
	struct ini_section *section = item;

	list_free(&section->entries, entry_free);
	free(section->type);
	free(section->name);
	free(section);
}
