/* Keeps the journal open beside every command, and carries its warnings to the user. */
#include <stdlib.h>
#include <string.h>

#include "backend/store/journal.h"
#include "backend/util/text.h"
#include "tui/commands/app.h"

static unsigned interrupted_writes;
static bool stopping;

static void warn(void *context, enum journal_trouble trouble, const char *text)
{
	struct app *app = context;
	struct buffer escaped = { 0 };

	if (!app->console) {
		buffer_add_text(&escaped, "fieldcon: ");
		text_escape(&escaped, text, strlen(text));
		buffer_add_byte(&escaped, '\n');
		outlet_write(app->errors, escaped.data);
	} else if (stopping) {
		app_farewell(app, "%s", text);
	} else if (trouble == JOURNAL_INTERRUPTED) {
		buffer_printf(&escaped, "interrupted-%u", ++interrupted_writes);
		alarm_raise(app->site, NULL, escaped.data, "%s", text);
		/* It is told only once, so it also stays on the terminal afterwards. */
		app_farewell(app, "%s", text);
	}
	buffer_free(&escaped);
}

/* Help, completion and the like open no link, and so do not use up the report. */
static void on_link(void *context, const struct notice *notice UNUSED)
{
	const struct app *app = context;

	journal_recover(app->site->journal);
}

static bool start(struct app *app, struct error *err UNUSED)
{
	char *path = app_journal_path(app);

	stopping = false;
	journal_open(app->site, app->loop, path, warn, app);
	free(path);
	site_listen(app->site, NOTICE_LINK, on_link, app);
	if (app->console)
		journal_recover(app->site->journal);
	return true;
}

static void stop(struct app *app)
{
	stopping = true;
	site_unlisten(app->site, on_link, app);
	journal_close(app->site->journal);
}

static const struct service journal_service = {
	.name = "journal",
	.order = 10,
	.start = start,
	.stop = stop,
};
REGISTER(services, journal_service);
