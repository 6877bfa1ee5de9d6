/* The global flags, which stand before or after the command. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/text.h"
#include "tui/commands/command.h"

static const struct word languages[] = { { 0, "en", NULL }, { 1, "zh", NULL }, { 0 } };

#define SWITCH(word, text) \
	{ \
		.name = (word), .help = (text), .spec = { SPEC_BOOL } \
	}

const struct option_def global_flags[] = {
	{ .name = "site",
	  .hint = "FILE|NAME",
	  .help = N_("A site file, or the name of a saved one") },
	{ .name = "connect", .hint = "[NAME=]URL", .help = N_("A device or a broker; repeatable") },
	SWITCH("json", N_("Print one JSON object per line")),
	SWITCH("yes", N_("Confirm every write in advance")),
	SWITCH("read-only", N_("Allow queries only")),
	SWITCH("passive", N_("As --read-only, and publish nothing at all on MQTT")),
	{ .name = "sheet",
	  .help = N_("The sheet of a workbook to read, where several would suit"),
	  .hint = "NAME" },
	{ .name = "timeout",
	  .hint = "SECONDS",
	  .help = N_("How long a command waits in all (10; 600 for an upgrade)"),
	  .spec = { SPEC_DURATION, 0.001, 604800 } },
	{ .name = "record", .hint = "FILE", .help = N_("Write a capture"), .spec = { SPEC_FILE } },
	{ .name = "record-size",
	  .hint = "MIB",
	  .help = N_("Size at which a capture goes on in a new file"),
	  .spec = { SPEC_NUMBER, 0.001, 1048576 } },
	{ .name = "replay",
	  .hint = "FILE",
	  .help = N_("Take a capture in place of every link"),
	  .spec = { SPEC_FILE } },
	{ .name = "blackbox",
	  .hint = "off|SIZE",
	  .help = N_("How much the site's black box may take (256MiB)") },
	{ .name = "at",
	  .hint = "TIME",
	  .help = N_("The site as it was then, from the black box; opens no link") },
	{ .name = "journal",
	  .hint = "FILE",
	  .help = N_("The journal to use"),
	  .spec = { SPEC_FILE } },
	SWITCH("no-session", N_("Stand alone, and end with the terminal")),
	{ .name = "linger",
	  .hint = "TIME",
	  .help = N_("How long a session that lost its terminal waits (24h)"),
	  .spec = { SPEC_DURATION, 0, 31536000 } },
	{ .name = "theme",
	  .hint = "NAME|FILE",
	  .help = N_("dark, light, high-contrast, mono or your own") },
	{ .name = "keymap", .hint = "NAME|FILE", .help = N_("default, vi, emacs or your own") },
	{ .name = "lang",
	  .hint = "en|zh",
	  .help = N_("The language; by default the locale's"),
	  .spec = { .type = SPEC_WORD, .words = languages } },
	SWITCH("ascii", N_("Draw with ASCII characters only")),
	SWITCH("slow", N_("Draw for a slow line")),
	SWITCH("mouse", N_("Select and scroll with the mouse")),
	SWITCH("bell", N_("Ring the bell for each new alarm")),
	SWITCH("help", N_("Show help")),
	SWITCH("version", N_("Show the version")),
	{ 0 },
};

static const char *const short_flags[][2] = {
	{ "-s", "site" }, { "-c", "connect" }, { "-y", "yes" },
	{ "-h", "help" }, { "-V", "version" },
};

const char *flag_short(const struct option_def *def)
{
	for (size_t i = 0; i < COUNT(short_flags); i++)
		if (def == option_find(global_flags, short_flags[i][1]))
			return short_flags[i][0];
	return NULL;
}

/* Negative numbers and a lone dash are arguments. */
bool flag_like(const char *word)
{
	return word[0] == '-' && word[1] && !strchr("0123456789.", word[1]);
}

const struct option_def *flag_read(const struct option_def *table, int count, char *const *words,
				   int *at, const char **value)
{
	const char *word = words[*at];
	size_t length = strcspn(word, "=");

	for (const struct option_def *def = table; def && def->name; def++) {
		const char *brief = flag_short(def);

		if (!(text_starts(word, "--") && strlen(def->name) == length - 2 &&
		      text_starts(word + 2, def->name)) &&
		    !(brief && !strcmp(word, brief)))
			continue;
		if (word[length])
			*value = word + length + 1;
		else if (def->spec.type == SPEC_BOOL)
			*value = "on";
		else
			*value = *at + 1 < count ? words[++*at] : NULL;
		return def;
	}
	return NULL;
}

bool flag_store(struct options *options, const struct option_def *def, const char *value,
		struct error *err)
{
	if (!value)
		return fail(err, ERR_USAGE, _("--%s needs a value"), def->name);
	const char *earlier =
		def->hint && text_ends(def->hint, "...") ? options_given(options, def->name) : NULL;
	char *text = earlier ? xformat("%s %s", earlier, value) : xstrdup(value);
	bool good = options_set(options, def, text, err);

	free(text);
	return good;
}

/* A command's own flag may stand before its name, so its value must not be taken for that name. */
static void skip_command_flag(int argc, char **argv, int *at)
{
	const char *value;

	REGISTRY_EACH (commands, struct command, command)
		if (flag_read((*command)->flags, argc, argv, at, &value))
			return;
}

static const struct command *find_command(int argc, char **argv, int *place)
{
	const char *value;

	for (*place = 0; *place < argc && flag_like(argv[*place]); ++*place)
		if (!flag_read(global_flags, argc, argv, place, &value))
			skip_command_flag(argc, argv, place);
	return *place < argc ? command_find(argv[*place]) : NULL;
}

static bool unknown_flag(const char *word, struct error *err)
{
	struct nearest nearest = { .typed = word };

	flag_offer(&nearest, global_flags);
	nearest_error(&nearest, err, _("unknown option %.*s"), (int)strcspn(word, "="), word);
	return false;
}

void flag_offer(struct nearest *nearest, const struct option_def *table)
{
	char word[64];

	for (; table && table->name; table++) {
		snprintf(word, sizeof word, "--%s", table->name);
		nearest_offer(nearest, word);
	}
}

bool app_read_flags(struct app *app, int argc, char **argv, struct list *words, struct error *err)
{
	int place;
	const struct command *command = find_command(argc, argv, &place);
	bool ended = false;
	const char *value;

	if (place < argc)
		list_add(words, argv[place]);
	for (int at = 0; at < argc; at++) {
		int from = at;
		const struct option_def *def = NULL;

		ended |= !strcmp(argv[at], "--");
		if (!ended && !flag_read(command ? command->flags : NULL, argc, argv, &at, &value))
			def = flag_read(global_flags, argc, argv, &at, &value);
		if (def && !flag_store(&app->flags, def, value, err))
			return false;
		if (def && !strcmp(def->name, "connect"))
			list_add(&app->connects, (char *)value);
		if (!def && !command && flag_like(argv[from]) && (place == argc || from < place))
			return unknown_flag(argv[from], err);
		for (; !def && from <= at; from++)
			if (from != place)
				list_add(words, argv[from]);
	}
	return true;
}
