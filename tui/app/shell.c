/* The front end for one command from the shell: its output, as text or JSON, and its signals. */
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tui/app/private.h"
#include "tui/app/shell_ask.h"
#include "tui/commands/lines.h"

struct shell {
	struct call *call;
	bool json, done, suspending, progress_shown;
	cJSON *rows; /* held back, so that their columns can be aligned */
	struct timer flush;
	int write_error;
};

static struct shell shell;

void shell_print(FILE *stream, const char *text)
{
	struct buffer out = { 0 };

	do {
		size_t length = strcspn(text, "\n");

		text_escape(&out, text, length);
		buffer_add_byte(&out, '\n');
		text += length + (text[length] != '\0');
	} while (*text);
	fputs(out.data, stream);
	buffer_free(&out);
}

static void clear_progress(void)
{
	if (shell.progress_shown)
		fputs("\r\033[K", stderr);
	shell.progress_shown = false;
}

static void print_rows(void)
{
	struct buffer table = { 0 };

	clear_progress();
	if (!shell.rows)
		return;
	rows_format(&table, shell.rows);
	fputs(buffer_text(&table), stdout);
	buffer_free(&table);
	cJSON_Delete(shell.rows);
	shell.rows = NULL;
}

static void flush(void *context UNUSED)
{
	print_rows();
	if ((fflush(stdout) || ferror(stdout)) && !shell.write_error) {
		shell.write_error = errno ? errno : EIO;
		if (!shell.done && shell.call->command->traits & COMMAND_STREAMS)
			call_cancel(shell.call);
	}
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

	flush_soon(call);
	if (!shell.json && !streams && line_is(line, "row")) {
		if (shell.rows && !rows_alike(shell.rows->child, line))
			print_rows();
		shell.rows = shell.rows ? shell.rows : cJSON_CreateArray();
		cJSON_AddItemToArray(shell.rows, line);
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
	puts(buffer_text(&text));
	buffer_free(&text);
	cJSON_Delete(line);
}

static void print_text(struct call *call, const char *text)
{
	print_rows();
	shell_print(shell.json && !(call->command->traits & COMMAND_ALONE) ? stderr : stdout, text);
	flush_soon(call);
}

static void print_error(struct call *call UNUSED, const char *text)
{
	print_rows();
	fflush(stdout);
	fputs("fieldcon: ", stderr);
	shell_print(stderr, text);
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

	if (!isatty(STDERR_FILENO))
		return;
	fflush(stdout);
	text_escape(&safe, text, strlen(text));
	fprintf(stderr, "\r[%.*s] %3d%% %s\033[K", WIDTH, bar + WIDTH - filled,
		(int)(MAX(fraction, 0) * 100), text_copy(cut, sizeof cut, buffer_text(&safe)));
	shell.progress_shown = true;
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

	shell = (struct shell){ .call = call, .json = options_bool(&app->flags, "json") };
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
	flush(NULL);
	client_leave(call->client);
	call_free(call);
	if (!shell.write_error || shell.write_error == EPIPE)
		return status;
	app_farewell(app, _("fieldcon: cannot write the output: %s"), strerror(shell.write_error));
	return status ? status : STATUS_USAGE;
}
