#include "tui/app/streams.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "backend/loop/task.h"
#include "backend/util/text.h"

#define PATIENCE (2 * SECOND)

static bool same_place(int a, int b)
{
	struct stat first;
	struct stat second;

	return !fstat(a, &first) && !fstat(b, &second) && first.st_dev == second.st_dev &&
	       first.st_ino == second.st_ino;
}

void streams_open(struct app *app, int out, int err)
{
	app->output = outlet_new(app->loop, out);
	app->errors = same_place(out, err) ? app->output : outlet_new(app->loop, err);
}

void streams_close(struct app *app)
{
	if (app->errors != app->output)
		outlet_free(app->errors);
	outlet_free(app->output);
}

void streams_print(struct outlet *outlet, const char *text)
{
	struct buffer out = { 0 };

	do {
		size_t length = strcspn(text, "\n");

		text_escape(&out, text, length);
		buffer_add_byte(&out, '\n');
		text += length + (text[length] != '\0');
	} while (*text);
	outlet_write(outlet, out.data);
	buffer_free(&out);
}

static void wake(void *task)
{
	task_wake(task);
}

/* Returns the bytes that are left. */
static size_t drain(const struct app *app, struct outlet *outlet)
{
	int64_t moved = loop_now(app->loop);
	size_t left;

	outlet_listen(outlet, wake, task_current());
	while ((left = outlet_backlog(outlet)) && loop_now(app->loop) - moved < PATIENCE) {
		bool hurried = app->interrupted;

		if (task_current())
			task_wait(PATIENCE / 10);
		else
			loop_once(app->loop, PATIENCE / 10);
		if (!hurried || outlet_backlog(outlet) < left)
			moved = loop_now(app->loop);
	}
	outlet_listen(outlet, NULL, NULL);
	return left;
}

bool streams_finish(struct app *app)
{
	size_t left = drain(app, app->output);
	int failure = outlet_failure(app->output);
	bool failed = failure && failure != EPIPE;

	if (failed)
		app_farewell(app, _("fieldcon: cannot write the output: %s"), strerror(failure));
	else if (left)
		app_farewell(
			app,
			_("fieldcon: nothing reads the output, so its last %zu bytes are lost"),
			left);
	LIST_EACH (&app->farewells, char, text)
		streams_print(app->errors, text);
	list_free(&app->farewells, free);
	if (!left || app->errors != app->output)
		drain(app, app->errors);
	return !failed && !left;
}
