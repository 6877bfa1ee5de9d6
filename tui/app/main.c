/* Reads the command line, builds the site, and hands over to a session, the console or one command.
 */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tui/app/run.h"
#include "tui/app/session/route.h"
#include "tui/app/shell.h"
#include "tui/app/streams.h"
#include "tui/console/life.h"

static int run(struct app *app, struct call *call)
{
	bool alone = call && call->command->traits & COMMAND_ALONE;
	struct error err = { 0 };
	int status = STATUS_USAGE;
	bool good = !call || !call->command->prepare || call->command->prepare(call, &err);

	app->console = !call || call->opens_console;
	app_catch_signals(app);
	good = good && (alone || app_load(app, &err));
	if (good && session_route(app, call, &status)) {
		call_free(call);
	} else if (good && (alone || app_start(app, &err))) {
		status = app->console ? console_run(app, call) : shell_run_here(app, call);
	} else {
		app_farewell(app, "fieldcon: %s", err.text);
		call_free(call);
	}
	app->signalled = NULL;
	app_stop(app);
	return status ? status : app->status;
}

/* A wrapping command's name, and the flags with values that follow it. */
static int count_own_words(const struct command *outer, int count, char *const *words)
{
	const char *value;
	int at = 1;

	for (; at < count; at++) {
		const struct option_def *def = flag_read(outer->flags, count, words, &at, &value);

		if (!def || def->spec.type == SPEC_BOOL)
			break;
	}
	return at;
}

static bool unwrap(struct app *app, struct list *words, struct error *err)
{
	const struct command *outer = command_find(words->items[0]);

	if (!outer || !(outer->traits & COMMAND_WRAPS))
		return true;
	int own = count_own_words(outer, (int)words->count, (char **)words->items);

	if (own == (int)words->count || flag_like(words->items[own]))
		return true;
	struct call *call = call_new(app, own, (char **)words->items, err);
	bool good = call && outer->prepare(call, err);

	call_free(call);
	while (own--)
		list_remove(words, words->items[0]);
	return good;
}

/* --help and --version are spellings of commands. Returns false on a usage error. */
static bool choose(struct app *app, struct list *words, struct call **call, struct error *err)
{
	char *first = words->count ? words->items[0] : NULL;

	if (options_bool(&app->flags, "version"))
		return (*call = call_parse(app, "version", err));
	if (options_bool(&app->flags, "help"))
		return (*call = call_new(app, first && command_find(first) ? 2 : 1,
					 (char *[]){ "help", first }, err));
	if (first && !strstr(first, "://"))
		return unwrap(app, words, err) &&
		       (*call = call_new(app, (int)words->count, (char **)words->items, err));
	LIST_EACH (words, char, word) {
		if (!strstr(word, "://"))
			return fail(
				err, ERR_USAGE,
				_("\"%s\" is not a URL. To run a command on a link, write: fieldcon -c URL COMMAND"),
				word);
		list_add(&app->connects, word);
	}
	return true;
}

static void signalled_at_the_end(struct app *app UNUSED, int number)
{
	if (number == SIGTSTP)
		raise(SIGSTOP);
}

int main(int argc, char **argv)
{
	struct app app = { .loop = loop_new(), .flags.table = global_flags };
	struct list words = { 0 };
	struct error err = { 0 };
	struct call *call = NULL;
	int status = STATUS_USAGE;

	streams_open(&app, STDOUT_FILENO, STDERR_FILENO);
	app.site = site_new(app.loop);
	app_set_language(&app);
	bool good = app_read_flags(&app, argc - 1, argv + 1, &words, &err);

	app_set_language(&app);
	if (good && choose(&app, &words, &call, &err))
		status = run(&app, call);
	else
		app_farewell(&app, "fieldcon: %s", err.text);
	site_free(app.site);
	/* The links have closed by now, so a slow reader holds up nothing else. */
	app.signalled = signalled_at_the_end;
	if (!streams_finish(&app) && !status)
		status = STATUS_USAGE;
	streams_close(&app);
	loop_free(app.loop);
	options_free(&app.flags);
	list_free(&app.connects, NULL);
	list_free(&words, NULL);
	return status;
}
