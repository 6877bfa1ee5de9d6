/* Runs commands in the console, and puts their results on the status line or in a viewer. */
#include <stdlib.h>
#include <string.h>

#include "backend/loop/errand.h"
#include "tui/commands/lines.h"
#include "tui/console/fleet.h"
#include "tui/console/past.h"
#include "tui/console/private.h"

enum {
	MOST_ROWS = 100000,
	MOST_TEXT = 4 << 20,
	LONGEST_NOTE = 4, /* lines that fit under a table */
	PATIENCE = 400	  /* ms before a command is shown as running */
};

struct job {
	struct call *call;
	char *title;
	int64_t started, started_wall;
	struct list requests; /* for `submit` */
	bool quiet;

	struct buffer text;
	int lines, outcomes;
	cJSON *rows;
	size_t row_count;
	bool cut;
	double progress;
	char *progress_text;
};

static struct list running, ended;
static struct timer reaper;

static void job_free(void *item)
{
	struct job *job = item;

	call_free(job->call);
	list_free(&job->requests, request_free);
	buffer_free(&job->text);
	cJSON_Delete(job->rows);
	free(job->progress_text);
	free(job->title);
	free(job);
}

static void add_text(struct job *job, const char *text)
{
	job->cut |= job->text.length > MOST_TEXT;
	if (!job->cut)
		buffer_join(&job->text, "\n", text);
	for (; *text; text++)
		job->lines += *text == '\n' || !text[1];
}

static void on_text(struct call *call, const char *text)
{
	struct job *job = call->owner;

	add_text(job, text);
	if (!strchr(text, '\n') || !strchr(text, '\n')[1])
		console_message(ROLE_NORMAL, "%.*s", (int)strcspn(text, "\n"), text);
}

static void on_error(struct call *call, const char *text)
{
	add_text(call->owner, text);
	console_message(ROLE_ALARM, "%s", text);
}

static void add_row(struct job *job, cJSON *line)
{
	job->cut |= ++job->row_count > MOST_ROWS;
	if (job->cut) {
		cJSON_Delete(line);
		return;
	}
	if (!job->rows)
		job->rows = cJSON_CreateArray();
	cJSON_DeleteItemFromObjectCaseSensitive(line, "type");
	cJSON_AddItemToArray(job->rows, line);
}

static void on_line(struct call *call, cJSON *line)
{
	struct job *job = call->owner;
	const char *type = json_string(line, "type");
	struct buffer text = { 0 };

	if (!type || !strcmp(type, "row") || !strcmp(type, "check")) {
		add_row(job, line);
		return;
	}
	line_format(&text, line);
	add_text(job, buffer_text(&text));
	if (!strcmp(type, "outcome")) {
		job->outcomes++;
		status_outcome(line);
	} else if (job->lines == 1) {
		console_message(ROLE_NORMAL, "%s", buffer_text(&text));
	}
	buffer_free(&text);
	cJSON_Delete(line);
}

static void on_progress(struct call *call, double fraction, const char *text)
{
	struct job *job = call->owner;

	job->progress = fraction;
	xreplace(&job->progress_text, text);
	redraw_note_change();
}

static void connect_to(struct device *device UNUSED, const char *url)
{
	struct buffer word = { 0 };

	words_quote(&word, url);
	console_command(NULL, "connect %s", buffer_text(&word));
	buffer_free(&word);
}

static void on_links(struct call *call UNUSED, const cJSON *rows)
{
	struct menu *menu = menu_new(_("Connect to a device"), NULL);

	for (const cJSON *row = rows->child; row; row = row->next) {
		struct buffer label = { 0 };

		for (const cJSON *item = row->child; item; item = item->next) {
			if (!strcmp(item->string, "url"))
				continue;
			buffer_add_text(&label, label.length ? "  " : "");
			json_format(&label, item);
		}
		menu_add_call(menu, buffer_text(&label), connect_to, json_string(row, "url"));
		buffer_free(&label);
	}
	menu_open(menu);
}

static void drop_column(cJSON *rows, const char *key)
{
	cJSON *row;

	cJSON_ArrayForEach (row, rows)
		cJSON_DeleteItemFromObjectCaseSensitive(row, key);
}

/* Leaves out the columns that say nothing: the time of the command, and its one device. */
static void show_rows(struct job *job, const char *note)
{
	const char *first = json_string(job->rows->child, "device");
	bool one_device = first && !strcmp(job->call->command->name, "submit");
	bool timeless = true;
	const cJSON *row;
	int64_t wall;

	one_device |= first && !strcmp(job->call->command->name, "do");
	cJSON_ArrayForEach (row, job->rows) {
		const char *device = json_string(row, "device");
		const char *time = json_string(row, "time");

		one_device = one_device && device && !strcmp(device, first);
		timeless = timeless &&
			   (!time || (clock_parse(time, &wall) && wall >= job->started_wall));
	}
	char *title = one_device ? xformat("%s " GLYPH_DOT " %s", first, job->title)
				 : xstrdup(job->title);

	if (one_device)
		drop_column(job->rows, "device");
	if (timeless)
		drop_column(job->rows, "time");
	viewer_rows_noted(title, job->rows, note);
	job->rows = NULL;
	free(title);
}

static void show_results(struct job *job)
{
	/* Writes that all went well have said so already, on the status line and on their rows. */
	bool only_successes = job->lines == job->outcomes && job->call->status == STATUS_OK;
	bool has_text = job->lines > 1 && !only_successes;
	bool is_note = job->rows && job->lines <= LONGEST_NOTE;

	if (has_text && !is_note)
		viewer_text(job->title, buffer_text(&job->text));
	if (job->rows)
		show_rows(job, has_text && is_note ? buffer_text(&job->text) : NULL);
	if (job->cut)
		console_message(ROLE_WARNING,
				_("The result is too long to show whole; run it from the shell."));
}

static void reap(void *context UNUSED)
{
	list_free(&ended, job_free);
}

static void on_done(struct call *call)
{
	struct job *job = call->owner;

	list_remove(&running, job);
	if (!console_closing() && !call->cancelled)
		show_results(job);
	list_add(&ended, job);
	timer_start(&reaper, call->app->loop, 0, reap, NULL);
	console_redraw();
}

static struct job *job_new(struct call *call, struct device *device)
{
	static const struct output output = { on_line, on_text, on_error, on_progress, on_links };
	struct job *job = xcalloc(1, sizeof *job);
	struct buffer title = { 0 };

	buffer_add_text(&title, call->command->name);
	for (int i = 0; i < call->argc; i++)
		buffer_join(&title, " ", call->argv[i]);
	char *masked = secret_mask_line(title.data, false);

	*job = (struct job){ .call = call,
			     .title = masked ? masked : buffer_take(&title),
			     .started = clock_monotonic(),
			     .started_wall = loop_wall(call->site->loop),
			     .progress = -1 };
	buffer_free(&title);
	call->client = console_client();
	call->selected = device;
	call->output = &output;
	call->done = on_done;
	call->owner = job;
	list_add(&running, job);
	return job;
}

void calls_adopt(struct call *call, struct device *device)
{
	if (!past_admit(call)) {
		call_free(call);
		return;
	}
	fleet_marked(&call->marked);
	job_new(call, device);
	call_start(call);
}

void console_command(struct device *device, const char *format, ...)
{
	struct error err;
	va_list args;

	if (!console_app() || console_closing())
		return;
	va_start(args, format);
	char *line = xvformat(format, args);

	va_end(args);
	struct call *call = call_parse(console_app(), line, &err);

	if (call)
		calls_adopt(call, device ? device : console_selection().device);
	else
		console_message(ROLE_ALARM, "%s", err.text);
	free(line);
}

static int report_query(struct call *call, const struct job *job, const struct request *request)
{
	if (job->quiet && request->outcome == OUTCOME_ANSWERED)
		console_message(ROLE_NORMAL, _("%s answered."), device_label(request->device));
	else
		call_report(call, request);
	return outcome_status(request->outcome);
}

/* Keys and forms hand over requests, not words, so that no name can be taken for a pattern. */
static int run_submit(struct call *call)
{
	struct job *job = call->owner;
	int status = STATUS_OK;

	if (job->requests.count && request_is_write(job->requests.items[0]))
		return call_write(call, &job->requests);
	call_run_all(call, &job->requests);
	LIST_EACH (&job->requests, struct request, request)
		if (status == STATUS_OK)
			status = report_query(call, job, request);
	return status;
}

static const struct command submit_command = {
	.name = "submit",
	.usage = "",
	.help = N_("Run what a menu or a form asked for"),
	.group = GROUP_CONSOLE,
	.traits = COMMAND_CONSOLE_ONLY | COMMAND_HIDDEN,
	.run = run_submit,
};
REGISTER(commands, submit_command);

void calls_submit(struct device *device, struct list *requests, bool quiet)
{
	struct call *call = requests->count && !console_closing()
				    ? call_parse(console_app(), "submit", NULL)
				    : NULL;

	if (!call) {
		list_free(requests, request_free);
		return;
	}
	call->site = console_site();
	struct job *job = job_new(call, device);
	const struct request *first = requests->items[0];

	xreplace(&job->title, first->command && !quiet ? first->command : "refresh");
	job->requests = *requests;
	job->quiet = quiet;
	*requests = (struct list){ 0 };
	call_start(call);
}

bool console_do(struct device *device, const char *action, int count, char *const *words,
		struct error *err)
{
	struct request *request = request_new_action(device, action, count, words, err);
	struct list requests = { 0 };

	if (!request)
		return false;
	list_add(&requests, request);
	calls_submit(device, &requests, false);
	return true;
}

bool console_set(struct device *device, int count, char *const *assignments, struct error *err)
{
	struct list requests = { 0 };

	if (!request_new_sets(device, count, assignments, &requests, err)) {
		list_free(&requests, request_free);
		return false;
	}
	calls_submit(device, &requests, false);
	return true;
}

/*
 * A command that opened the console, such as a checkout, lives in its pane and ends from there,
 * once it has its file.
 */
static struct job *newest(void)
{
	for (size_t at = running.count; at--;) {
		struct job *job = running.items[at];
		const struct call *call = job->call;

		if (!call->cancelled && !(call->command->traits & COMMAND_INSTANT) &&
		    (!call->opens_console || errand_holds(call->task)))
			return job;
	}
	return NULL;
}

bool calls_cancel_newest(bool spare_writes)
{
	struct job *job = newest();

	if (!job)
		return false;
	if (spare_writes && job->call->batch) {
		console_message(ROLE_WARNING,
				_("A write is under way. Ctrl-C stops waiting for it."));
		return false;
	}
	console_message(ROLE_WARNING, _("Cancelled: %s"), job->title);
	call_cancel(job->call);
	return true;
}

void calls_cancel_all(void)
{
	for (size_t at = running.count; at--;)
		if (at < running.count)
			call_cancel(((struct job *)running.items[at])->call);
}

bool calls_running(void)
{
	return running.count;
}

static const struct request *request_in_progress(void)
{
	LIST_EACH (&console_app()->site->requests, struct request, request)
		if (request->progress_text && request_is_write(request))
			return request;
	return NULL;
}

bool calls_draw_progress(struct canvas line, int64_t since)
{
	const struct job *job = newest();
	const struct request *request = job ? request_in_progress() : NULL;
	int64_t now = clock_monotonic();
	char *text;

	/* A message that came after the command began gets two seconds on the line. */
	if (!job || (since >= job->started && now - since < 2 * SECOND))
		return false;
	if (request)
		text = xformat("%s: %s", device_label(request->device), request->progress_text);
	else if (job->progress_text)
		text = xformat("%s: %s", job->title, job->progress_text);
	else if (now - job->started >= PATIENCE && !question_is_open())
		text = xformat(_("%s… (Ctrl-C cancels)"), job->title);
	else
		return false;
	progress_draw(line, request ? request->progress : job->progress, text);
	free(text);
	return true;
}

void calls_stop(void)
{
	timer_stop(&reaper);
	reap(NULL);
	list_free(&running, NULL);
}
