#include "tui/app/shell.h"

#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "backend/loop/task.h"
#include "backend/util/surroundings.h"
#include "tui/app/shell_ask.h"
#include "tui/app/streams.h"
#include "tui/commands/lines.h"

#define LOOK_EVERY 10

enum {
	MOST_UNREAD = 16 << 20 /* bytes of a live stream that may wait for its reader */
};

struct shell {
	const struct shell_place *place;
	struct task *task; /* that waits for the call, if one does */
	struct surroundings *surroundings;
	struct outlet *out, *err;
	struct call *call;
	bool json, done, suspending, progress_shown;
	cJSON *rows; /* held back, so that their columns can be aligned */
	struct timer flush;
	unsigned long left_out; /* lines of the present gap */
};

static void clear_progress(struct shell *shell)
{
	if (shell->progress_shown)
		outlet_write(shell->err, "\r\033[K");
	shell->progress_shown = false;
}

static void print_rows(struct shell *shell)
{
	struct buffer table = { 0 };

	clear_progress(shell);
	if (!shell->rows)
		return;
	rows_format(&table, shell->rows);
	outlet_write(shell->out, buffer_text(&table));
	buffer_free(&table);
	cJSON_Delete(shell->rows);
	shell->rows = NULL;
}

static void flush(void *context)
{
	struct shell *shell = context;
	struct surroundings *earlier = surroundings_enter(shell->surroundings);

	print_rows(shell);
	surroundings_enter(earlier);
}

static void complain(struct shell *shell, const char *text)
{
	outlet_write(shell->err, "fieldcon: ");
	streams_print(shell->err, text);
}

static void end_gap(struct shell *shell)
{
	if (!shell->left_out)
		return;
	char *text = xformat(_("%lu lines were left out, because the output was not read in time"),
			     shell->left_out);

	complain(shell, text);
	free(text);
	shell->left_out = 0;
	shell->call->app->status = STATUS_USAGE;
}

/* Only a live stream has no end of its own and cannot wait. A gap lasts until half has been read.
 */
static bool has_room(const struct call *call, struct outlet *outlet)
{
	struct shell *shell = call->owner;

	if (call->command->traits & COMMAND_STREAMS && !call->site->replaying &&
	    MAX(outlet_backlog(outlet), outlet_backlog(shell->out)) >
		    (shell->left_out ? MOST_UNREAD / 2 : MOST_UNREAD)) {
		shell->left_out++;
		return false;
	}
	end_gap(shell);
	return true;
}

static void output_settled(void *context)
{
	struct shell *shell = context;
	struct surroundings *earlier = surroundings_enter(shell->surroundings);

	if (!outlet_failure(shell->out))
		end_gap(shell);
	else if (!shell->done && shell->call->command->traits & COMMAND_STREAMS)
		call_cancel(shell->call);
	surroundings_enter(earlier);
}

static void flush_soon(struct call *call)
{
	struct shell *shell = call->owner;

	if (!timer_running(&shell->flush))
		timer_start(&shell->flush, call->app->loop, 0, flush, shell);
}

static void print_line(struct call *call, cJSON *line)
{
	struct shell *shell = call->owner;
	bool streams = call->command->traits & COMMAND_STREAMS;
	struct buffer text = { 0 };
	int64_t wall;

	if (!has_room(call, shell->out)) {
		cJSON_Delete(line);
		return;
	}
	if (shell->place->relabel)
		shell->place->relabel(shell->place->context, line);
	if (!shell->json && !streams && line_is(line, "row")) {
		if (shell->rows && !rows_alike(shell->rows->child, line))
			print_rows(shell);
		shell->rows = shell->rows ? shell->rows : cJSON_CreateArray();
		cJSON_AddItemToArray(shell->rows, line);
		flush_soon(call);
		return;
	}
	print_rows(shell);
	if (shell->json) {
		line_to_json(&text, line);
	} else {
		if (streams && json_string(line, "time") &&
		    clock_parse(json_string(line, "time"), &wall))
			buffer_printf(&text, "%s  ", clock_time_of_day(wall).text);
		line_format(&text, line);
	}
	buffer_add_byte(&text, '\n');
	outlet_write(shell->out, text.data);
	buffer_free(&text);
	cJSON_Delete(line);
}

static void print_text(struct call *call, const char *text)
{
	struct shell *shell = call->owner;
	struct outlet *outlet =
		shell->json && !(call->command->traits & COMMAND_ALONE) ? shell->err : shell->out;

	print_rows(shell);
	if (has_room(call, outlet))
		streams_print(outlet, text);
}

static void print_error(struct call *call, const char *text)
{
	struct shell *shell = call->owner;

	print_rows(shell);
	complain(shell, text);
}

static void print_progress(struct call *call, double fraction, const char *text)
{
	struct shell *shell = call->owner;
	static const char bar[] = "####################....................";
	enum {
		WIDTH = 20
	};
	int filled = (int)(MIN(MAX(fraction, 0), 1) * WIDTH);
	struct buffer safe = { 0 };
	char cut[48];

	/* A terminal that is behind has no use for a bar that the next one replaces. */
	if (!isatty(shell->place->err) || outlet_backlog(shell->err) > PIPE_BUF)
		return;
	text_escape(&safe, text, strlen(text));
	char *line = xformat("\r[%.*s] %3d%% %s\033[K", WIDTH, bar + WIDTH - filled,
			     (int)(MAX(fraction, 0) * 100),
			     text_copy(cut, sizeof cut, buffer_text(&safe)));

	outlet_write(shell->err, line);
	shell->progress_shown = true;
	free(line);
	buffer_free(&safe);
}

static const struct output output = { print_line, print_text, print_error, print_progress };

static void ended(struct call *call)
{
	struct shell *shell = call->owner;

	shell->done = true;
	task_wake(shell->task);
}

static void signalled(struct app *app, int number)
{
	struct shell *shell = app->front;

	if (number == SIGTSTP) {
		site_end_motion(app->site, shell->call->client);
		shell->suspending = true;
		task_wake(shell->task);
	} else if (number == SIGCONT) {
		shell->call->client->suspended = false;
	} else if (number != SIGWINCH && !shell->done) {
		call_cancel(shell->call);
	}
}

static void reader_left(void *context, short revents UNUSED)
{
	struct shell *shell = context;

	loop_unwatch(shell->call->app->loop, shell->place->out);
	call_cancel(shell->call);
}

static void await_end(struct shell *shell)
{
	struct call *call = shell->call;

	while (!shell->done) {
		if (shell->task)
			task_wait(shell->suspending ? LOOK_EVERY : FOREVER);
		else
			loop_once(call->app->loop, FOREVER);
		if (shell->suspending && !site_in_motion(call->site, call->client)) {
			shell->suspending = false;
			/* A session goes on while its client is stopped, but must not write for it.
			 */
			call->client->suspended = shell->task != NULL;
			shell->place->suspend(shell->place->context);
		}
	}
}

int shell_run(struct app *app, struct call *call, const struct shell_place *place)
{
	struct shell shell = { .place = place,
			       .task = task_current(),
			       .surroundings = surroundings_entered(),
			       .out = app->output,
			       .err = app->errors,
			       .call = call,
			       .json = options_bool(&app->flags, "json") };
	struct asking asking = { app, place };
	struct stat out;

	outlet_listen(shell.out, output_settled, &shell);
	app->signalled = signalled;
	app->front = &shell;
	call->client = app_join(app, shell_asker(&asking));
	call->output = &output;
	call->done = ended;
	// cppcheck-suppress autoVariables ; the call is freed before this returns
	call->owner = &shell;
	if (call->command->traits & COMMAND_STREAMS && !fstat(place->out, &out) &&
	    (S_ISFIFO(out.st_mode) || isatty(place->out)))
		loop_watch(app->loop, place->out, 0, reader_left, &shell);
	call_start(call);
	await_end(&shell);
	int status = call->status;

	app->signalled = NULL;
	app->front = NULL;
	loop_unwatch(app->loop, place->out);
	timer_stop(&shell.flush);
	outlet_listen(shell.out, NULL, NULL);
	print_rows(&shell);
	end_gap(&shell);
	client_leave(call->client);
	call_free(call);
	return status;
}

static char *read_here(void *app, const char *prompt, bool echo)
{
	return shell_read_line(app, prompt, echo);
}

static void suspend_here(void *context UNUSED)
{
	raise(SIGSTOP);
}

int shell_run_here(struct app *app, struct call *call)
{
	return shell_run(app, call,
			 &(struct shell_place){ .out = STDOUT_FILENO,
						.err = STDERR_FILENO,
						.terminal = isatty(STDIN_FILENO),
						.read_line = read_here,
						.suspend = suspend_here,
						.context = app });
}
