/* One run of a command: its arguments, its task and its output. */
#include <stdlib.h>
#include <string.h>

#include "backend/loop/task.h"
#include "tui/commands/command.h"
#include "tui/commands/lines.h"
#include "tui/commands/moment.h"

static bool fits_here(const struct app *app, const struct command *command)
{
	return !(command->traits & (app->console ? COMMAND_SHELL_ONLY : COMMAND_CONSOLE_ONLY));
}

static const struct command *look_up(const struct app *app, const char *name, struct error *err)
{
	const struct command *command = command_find(name);
	struct nearest nearest = { .typed = name };

	if (command && fits_here(app, command))
		return command;
	REGISTRY_EACH (commands, struct command, each)
		if (fits_here(app, *each) && !((*each)->traits & COMMAND_HIDDEN))
			nearest_offer(&nearest, (*each)->name);
	if (!command)
		nearest_error(&nearest, err, _("unknown command \"%s\" (help lists them)"), name);
	else if (app->console)
		error_set(err, ERR_USAGE, _("%s works only from the shell"), name);
	else
		error_set(err, ERR_USAGE, _("%s works only at the console's : prompt"), name);
	return NULL;
}

/* At the prompt, --timeout and --sheet are the global flags that a single command may have. */
static bool read_flag(struct call *call, int count, char *const *words, int *at, struct error *err)
{
	const char *word = words[*at];
	struct nearest nearest = { .typed = word };
	const char *value;
	const struct option_def *def = flag_read(call->command->flags, count, words, at, &value);

	if (def || ((def = flag_read(global_flags, count, words, at, &value)) &&
		    (!strcmp(def->name, "timeout") || !strcmp(def->name, "sheet"))))
		return flag_store(&call->flags, def, value, err);
	if (def)
		return fail(err, ERR_USAGE, _("--%s can only be given when fieldcon starts"),
			    def->name);
	flag_offer(&nearest, call->command->flags);
	flag_offer(&nearest, global_flags);
	nearest_error(&nearest, err, _("%s has no option %.*s"), call->command->name,
		      (int)strcspn(word, "="), word);
	return false;
}

static bool read_words(struct call *call, int count, char *const *words, struct error *err)
{
	const struct command *command = call->command;
	bool ended = false;

	for (int at = 1; at < count; at++) {
		if (!ended && !strcmp(words[at], "--"))
			ended = true;
		else if (ended || !flag_like(words[at]))
			call->argv[call->argc++] = xstrdup(words[at]);
		else if (!read_flag(call, count, words, &at, err))
			return false;
	}
	if (call->argc >= command->least && call->argc <= command->most)
		return true;
	return fail(err, ERR_USAGE,
		    call->argc < command->least ? _("too few arguments; write: %s %s")
						: _("too many arguments; write: %s %s"),
		    command->name, command->usage ? command->usage : "");
}

struct call *call_new(struct app *app, int count, char *const *words, struct error *err)
{
	const struct command *command = look_up(app, count ? words[0] : "", err);

	if (!command)
		return NULL;
	struct call *call = xcalloc(1, sizeof *call);

	*call = (struct call){ .app = app,
			       .site = app->site,
			       .command = command,
			       .argv = xcalloc(count + 1, sizeof(char *)),
			       .flags = { .table = command->flags, .parent = &app->flags },
			       .opens_console = command->traits & COMMAND_OPENS_CONSOLE };
	if (read_words(call, count, words, err))
		return call;
	call_free(call);
	return NULL;
}

struct call *call_parse(struct app *app, const char *line, struct error *err)
{
	struct list words = { 0 };
	struct call *call = NULL;

	if (words_split(line, &words, err))
		call = call_new(app, (int)words.count, (char **)words.items, err);
	list_free(&words, free);
	return call;
}

static void run(void *context)
{
	struct call *call = context;

	call->status = call->command->run(call);
	call->task = NULL;
	if (call->done)
		call->done(call);
}

void call_start(struct call *call)
{
	if (!call->app->console && options_given(&call->app->flags, "at") && moment_site())
		call->site = moment_site();
	if (call->command->traits & COMMAND_INSTANT)
		run(call);
	else
		call->task = task_start(call->app->loop, run, call);
}

void call_cancel(struct call *call)
{
	call->cancelled = true;
	LIST_EACH (&call->requests, struct request, request)
		request_cancel(request);
	if (call->batch)
		batch_cancel(call->batch);
	task_cancel(call->task);
}

void call_free(struct call *call)
{
	if (!call)
		return;
	for (int i = 0; i < call->argc; i++)
		free(call->argv[i]);
	free(call->argv);
	options_free(&call->flags);
	list_free(&call->requests, NULL);
	list_free(&call->marked, NULL);
	free(call);
}

void call_line(struct call *call, cJSON *line)
{
	if (line)
		call->output->line(call, line);
}

void call_row(struct call *call, struct device *device, cJSON *row)
{
	call_line(call, line_row(call->site, device, row));
}

void call_say(struct call *call, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	char *text = xvformat(format, args);
	va_end(args);
	call->output->text(call, text);
	free(text);
}

void call_progress(struct call *call, double fraction, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	char *text = xvformat(format, args);
	va_end(args);
	if (call->output->progress)
		call->output->progress(call, fraction, text);
	free(text);
}

int call_fail(struct call *call, int status, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	char *text = secret_scrub(xvformat(format, args));
	va_end(args);
	call->output->error(call, text);
	free(text);
	return status;
}

int call_error(struct call *call, const struct error *err)
{
	return call_fail(call, STATUS_USAGE, "%s", err->text);
}

int64_t call_timeout(const struct call *call, int64_t fallback)
{
	int64_t given = options_ms(&call->flags, "timeout");

	return given ? given : fallback;
}

bool call_wait(struct call *call, int64_t ms)
{
	if (!call->cancelled)
		task_wait(ms);
	return !call->cancelled;
}
