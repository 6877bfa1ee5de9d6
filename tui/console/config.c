#include "tui/console/config.h"

#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "backend/util/file.h"
#include "backend/util/text.h"
#include "tui/console/builtin.h"

enum {
	CONFIG_VERSION = 1,
	DEEPEST_INCLUDE = 4
};

struct source {
	const struct config_format *format;
	void *context;
	const char *path;
	bool builtin, versioned;
	int depth;
	const struct source *outer;
};

static bool load(struct source source, const char *name, struct error *err);

static const char *builtin_name(const struct builtin_file *file, const char *folder)
{
	return text_starts(file->path, folder) ? file->path + strlen(folder) + 1 : NULL;
}

void config_names(const char *folder, struct list *names)
{
	char *path = file_config_path(folder);

	for (const struct builtin_file *file = builtin_files; file->path; file++)
		if (builtin_name(file, folder))
			list_add(names, xstrdup(builtin_name(file, folder)));
	disk_list(path, "", names);
	free(path);
}

static bool read_version(struct source *source, const struct config_line *line, struct error *err)
{
	long version = 0;

	if (line->count != 2 || strcmp(line->words[0], "version") != 0 ||
	    !text_to_integer(line->words[1], &version) || version < 1)
		return fail(err, ERR_FILE, _("the file must start with \"version %d\""),
			    CONFIG_VERSION);
	if (version > CONFIG_VERSION)
		return fail(err, ERR_FILE,
			    _("version %ld needs a newer fieldcon; this one reads %d"), version,
			    CONFIG_VERSION);
	source->versioned = true;
	return true;
}

static bool apply(struct source *source, const struct config_line *line, struct error *err)
{
	struct nearest nearest = { .typed = line->words[0] };

	if (!source->versioned)
		return read_version(source, line, err);
	if (!strcmp(line->words[0], "include")) {
		struct source inner = { .format = source->format,
					.context = source->context,
					.depth = source->depth + 1,
					.outer = source };

		if (line->count != 2)
			return fail(err, ERR_FILE, _("write it as: %s"), "include NAME");
		if (inner.depth > DEEPEST_INCLUDE)
			return fail(err, ERR_FILE, _("the files include one another in a circle"));
		return load(inner, line->words[1], err);
	}
	nearest_offer(&nearest, "include");
	for (const char *const *verb = source->format->verbs; *verb; verb++) {
		if (!strcmp(*verb, line->words[0]))
			return source->format->apply(source->context, line, err);
		nearest_offer(&nearest, *verb);
	}
	nearest_error(&nearest, err, _("unknown word \"%s\""), line->words[0]);
	return false;
}

static bool parse(struct source *source, const char *text, struct error *err)
{
	char *copy = xstrdup(text);
	char *rest = copy;
	bool good = true;

	for (int number = 1; good && rest; number++) {
		struct list words = { 0 };
		char *state = NULL;

		for (char *word = strtok_r(strsep(&rest, "\n"), " \t\r", &state); word;
		     word = strtok_r(NULL, " \t\r", &state))
			list_add(&words, word);
		struct config_line line = { (int)words.count, (char **)words.items,
					    source->builtin };

		if (line.count && line.words[0][0] != '#' && !apply(source, &line, err))
			good = fail_within(err, "%s:%d", source->path, number);
		list_free(&words, NULL);
	}
	free(copy);
	if (good && !source->versioned)
		return fail(err, ERR_FILE, _("%s is empty"), source->path);
	return good;
}

static bool is_open(const struct source *source, const char *path)
{
	for (source = source->outer; source; source = source->outer)
		if (!strcmp(source->path, path))
			return true;
	return false;
}

static bool load_file(struct source source, const char *path, struct error *err)
{
	char *text = disk_read_text(path, err);

	source.path = path;
	bool good = text && parse(&source, text, err);

	free(text);
	return good;
}

static bool load_builtin(struct source source, const char *name, struct error *err)
{
	const char *folder = source.format->folder;
	struct nearest nearest = { .typed = name };
	struct buffer known = { 0 };
	struct list names = { 0 };

	for (const struct builtin_file *file = builtin_files; file->path; file++)
		if (builtin_name(file, folder) && !strcmp(builtin_name(file, folder), name)) {
			source.path = file->path;
			source.builtin = true;
			return parse(&source, file->text, err);
		}
	if (!source.outer && disk_exists(name))
		return load_file(source, name, err);
	config_names(folder, &names);
	LIST_EACH (&names, char, candidate) {
		nearest_offer(&nearest, candidate);
		buffer_join(&known, ", ", candidate);
	}
	nearest_error(&nearest, err, _("\"%s\" is not among the %s (%s)"), name, folder,
		      buffer_text(&known));
	list_free(&names, free);
	buffer_free(&known);
	return false;
}

/* A user's file that includes its own name gets the built-in one, and so extends it. */
static bool load(struct source source, const char *name, struct error *err)
{
	bool is_path = strchr(name, '/');
	char *relative = xformat("%s/%s", source.format->folder, name);
	char *path = is_path ? file_resolve(name, source.outer ? source.outer->path : NULL)
			     : file_config_path(relative);
	bool good = is_path || (disk_exists(path) && !is_open(&source, path))
			    ? load_file(source, path, err)
			    : load_builtin(source, name, err);

	free(relative);
	free(path);
	return good;
}

bool config_load(const struct config_format *format, const char *name, void *context,
		 struct error *err)
{
	return load((struct source){ .format = format, .context = context }, name, err);
}

bool config_parse(const struct config_format *format, const char *path, const char *text,
		  void *context, struct error *err)
{
	return parse(&(struct source){ .format = format, .context = context, .path = path }, text,
		     err);
}
