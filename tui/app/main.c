/* Reads the command line, builds the site, and hands over to the console or to one command. */
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backend/site/select.h"
#include "backend/site/site_file.h"
#include "backend/util/text.h"
#include "tui/app/private.h"
#include "tui/console/console.h"

REGISTRY(services, struct service);

static int by_order(const void *a, const void *b)
{
	return (*(const struct service *const *)a)->order -
	       (*(const struct service *const *)b)->order;
}

static bool load_site(struct app *app, struct error *err)
{
	const char *file = options_given(&app->flags, "site");

	if (file && !site_load(app->site, file, err))
		return false;
	LIST_EACH (&app->connects, char, word)
		if (!site_connect(app->site, word, err))
			return false;
	return true;
}

static bool start(struct app *app, struct list *started, struct error *err)
{
	struct list services = { 0 };
	bool good = true;

	app->site->guard.passive = options_bool(&app->flags, "passive");
	REGISTRY_EACH (services, struct service, service)
		list_add(&services, (void *)*service);
	list_sort(&services, by_order);
	LIST_EACH (&services, struct service, service)
		good = good && (!service->prepare || service->prepare(app, err));
	good = good && load_site(app, err);
	LIST_EACH (&services, struct service, service) {
		good = good && (!service->start || service->start(app, err));
		if (good)
			list_add(started, service);
	}
	list_free(&services, NULL);
	return good;
}

static int run(struct app *app, struct call *call)
{
	bool alone = call && call->command->traits & COMMAND_ALONE;
	struct list started = { 0 };
	struct error err = { 0 };
	int status = STATUS_USAGE;
	bool good = !call || !call->command->prepare || call->command->prepare(call, &err);

	app->console = !call || call->opens_console;
	app_catch_signals(app);
	if (good && (alone || start(app, &started, &err))) {
		status = app->console ? console_run(app, call) : shell_run(app, call);
	} else {
		app_farewell(app, "fieldcon: %s", err.text);
		call_free(call);
	}
	app->signalled = NULL;
	site_close(app->site);
	for (size_t i = started.count; i > 0; i--) {
		const struct service *service = started.items[i - 1];

		if (service->stop)
			service->stop(app);
	}
	list_free(&started, NULL);
	return status ? status : app->status;
}

static bool unwrap(struct app *app, struct list *words, struct error *err)
{
	const struct command *outer = command_find(words->items[0]);

	if (!outer || !(outer->traits & COMMAND_WRAPS) || words->count < 2 ||
	    flag_like(words->items[1]))
		return true;
	struct call *call = call_new(app, 1, (char **)words->items, err);
	bool good = call && outer->prepare(call, err);

	call_free(call);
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

/* The links have closed by now, so a slow reader holds up nothing else. False if output was lost.
 */
static bool finish_output(struct app *app, struct streams *streams)
{
	app->signalled = signalled_at_the_end;
	size_t left = streams_drain(streams, streams->out, &app->interrupted);
	int failure = outlet_failure(streams->out);
	bool failed = failure && failure != EPIPE;

	if (failed)
		app_farewell(app, _("fieldcon: cannot write the output: %s"), strerror(failure));
	else if (left)
		app_farewell(
			app,
			_("fieldcon: nothing reads the output, so its last %zu bytes are lost"),
			left);
	LIST_EACH (&app->farewells, char, text)
		streams_print(streams->err, text);
	if (!left || streams->err != streams->out)
		streams_drain(streams, streams->err, &app->interrupted);
	return !failed && !left;
}

int main(int argc, char **argv)
{
	struct app app = { .loop = loop_new(), .flags.table = global_flags };
	struct list words = { 0 };
	struct error err = { 0 };
	struct call *call = NULL;
	struct streams streams;
	int status = STATUS_USAGE;

	streams_open(&streams, app.loop, STDOUT_FILENO, STDERR_FILENO);
	app.output = streams.out;
	app.errors = streams.err;
	app.site = site_new(app.loop);
	app_set_language(&app);
	bool good = app_read_flags(&app, argc - 1, argv + 1, &words, &err);

	app_set_language(&app);
	if (good && choose(&app, &words, &call, &err))
		status = run(&app, call);
	else
		app_farewell(&app, "fieldcon: %s", err.text);
	site_free(app.site);
	if (!finish_output(&app, &streams) && !status)
		status = STATUS_USAGE;
	streams_close(&streams);
	loop_free(app.loop);
	options_free(&app.flags);
	list_free(&app.farewells, free);
	list_free(&app.connects, NULL);
	list_free(&words, NULL);
	return status;
}
