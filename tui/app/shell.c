/* The front end for one command from the shell: its output, as text or JSON, and its signals. */
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tui/app/private.h"
#include "tui/app/shell_ask.h"
#include "tui/commands/lines.h"

enum {
	MOST_UNREAD = 16 << 20 /* bytes of a live stream that may wait for its reader */
};

struct shell {
	struct outlet *out, *err;
	struct call *call;
	bool json, done, suspending, progress_shown;
	cJSON *rows; /* held back, so that their columns can be aligned */
	struct timer flush;
	unsigned long left_out; /* lines of the present gap */
};

static struct shell shell;

static void clear_progress(void)
{
	if (shell.progress_shown)
		outlet_write(shell.err, "\r\033[K");
	shell.progress_shown = false;
}

static void print_rows(void)
{
	struct buffer table = { 0 };

	clear_progress();
	if (!shell.rows)
		return;
	rows_format(&table, shell.rows);
	outlet_write(shell.out, buffer_text(&table));
	buffer_free(&table);
	cJSON_Delete(shell.rows);
	shell.rows = NULL;
}

static void flush(void *context UNUSED)
{
	print_rows();
}

static void complain(const char *text)
{
	outlet_write(shell.err, "fieldcon: ");
	streams_print(shell.err, text);
}

static void end_gap(void)
{
	if (!shell.left_out)
		return;
	char *text = xformat(_("%lu lines were left out, because the output was not read in time"),
			     shell.left_out);

	complain(text);
	free(text);
	shell.left_out = 0;
	shell.call->app->status = STATUS_USAGE;
}

/* Only a live stream has no end of its own and cannot wait. A gap lasts until half has been read.
 */
static bool has_room(const struct call *call, struct outlet *outlet)
{
	if (call->command->traits & COMMAND_STREAMS && !call->site->replaying &&
	    MAX(outlet_backlog(outlet), outlet_backlog(shell.out)) >
		    (shell.left_out ? MOST_UNREAD / 2 : MOST_UNREAD)) {
		shell.left_out++;
		return false;
	}
	end_gap();
	return true;
}

static void output_settled(void *context UNUSED)
{
	if (!outlet_failure(shell.out))
		end_gap();
	else if (!shell.done && shell.call->command->traits & COMMAND_STREAMS)
		call_cancel(shell.call);
}

static void flush_soon(struct call *call)
{
	if (!timer_running(&shell.flush))
		timer_start(&shell.flush, call->app->loop, 0, flush, NULL);
}

static void print_line(struct call *call, cJSON *line)
{
	bool streams = call->command->traits & COMMAND_STREAMS;
	struct buffer text = { 0 };
	int64_t wall;

	if (!has_room(call, shell.out)) {
		cJSON_Delete(line);
		return;
	}
	if (!shell.json && !streams && line_is(line, "row")) {
		if (shell.rows && !rows_alike(shell.rows->child, line))
			print_rows();
		shell.rows = shell.rows ? shell.rows : cJSON_CreateArray();
		cJSON_AddItemToArray(shell.rows, line);
		flush_soon(call);
		return;
	}
	print_rows();
	if (shell.json) {
		line_to_json(&text, line);
	} else {
		if (streams && json_string(line, "time") &&
		    clock_parse(json_string(line, "time"), &wall))
			buffer_printf(&text, "%s  ", clock_time_of_day(wall).text);
		line_format(&text, line);
	}
	buffer_add_byte(&text, '\n');
	outlet_write(shell.out, text.data);
	buffer_free(&text);
	cJSON_Delete(line);
}

static void print_text(struct call *call, const char *text)
{
	struct outlet *outlet =
		shell.json && !(call->command->traits & COMMAND_ALONE) ? shell.err : shell.out;

	print_rows();
	if (has_room(call, outlet))
		streams_print(outlet, text);
}

static void print_error(struct call *call UNUSED, const char *text)
{
	print_rows();
	complain(text);
}

static void print_progress(struct call *call UNUSED, double fraction, const char *text)
{
	static const char bar[] = "####################....................";
	enum {
		WIDTH = 20
	};
	int filled = (int)(MIN(MAX(fraction, 0), 1) * WIDTH);
	struct buffer safe = { 0 };
	char cut[48];

	/* A terminal that is behind has no use for a bar that the next one replaces. */
	if (!isatty(STDERR_FILENO) || outlet_backlog(shell.err) > PIPE_BUF)
		return;
	text_escape(&safe, text, strlen(text));
	char *line = xformat("\r[%.*s] %3d%% %s\033[K", WIDTH, bar + WIDTH - filled,
			     (int)(MAX(fraction, 0) * 100),
			     text_copy(cut, sizeof cut, buffer_text(&safe)));

	outlet_write(shell.err, line);
	shell.progress_shown = true;
	free(line);
	buffer_free(&safe);
}

static const struct output output = { print_line, print_text, print_error, print_progress };

static void ended(struct call *call UNUSED)
{
	shell.done = true;
}

static void signalled(struct app *app, int number)
{
	if (number == SIGTSTP) {
		site_end_motion(app->site);
		shell.suspending = true;
	} else if (number != SIGCONT && number != SIGWINCH && !shell.done) {
		call_cancel(shell.call);
	}
}

static void reader_left(void *context, short revents UNUSED)
{
	struct app *app = context;

	loop_unwatch(app->loop, STDOUT_FILENO);
	call_cancel(shell.call);
}

int shell_run(struct app *app, struct call *call)
{
	struct stat out;

	shell = (struct shell){ .out = app->output,
				.err = app->errors,
				.call = call,
				.json = options_bool(&app->flags, "json") };
	outlet_listen(shell.out, output_settled, NULL);
	app->signalled = signalled;
	call->client = app_join(app, shell_asker(app));
	call->output = &output;
	call->done = ended;
	if (call->command->traits & COMMAND_STREAMS && !fstat(STDOUT_FILENO, &out) &&
	    (S_ISFIFO(out.st_mode) || isatty(STDOUT_FILENO)))
		loop_watch(app->loop, STDOUT_FILENO, 0, reader_left, app);
	call_start(call);
	while (!shell.done) {
		loop_once(app->loop, FOREVER);
		if (shell.suspending && !site_in_motion(app->site)) {
			shell.suspending = false;
			raise(SIGSTOP);
		}
	}
	int status = call->status;

	loop_unwatch(app->loop, STDOUT_FILENO);
	timer_stop(&shell.flush);
	outlet_listen(shell.out, NULL, NULL);
	print_rows();
	end_gap();
	client_leave(call->client);
	call_free(call);
	return status;
}
