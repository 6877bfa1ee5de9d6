/* On quit, the console lists what it leaves other than it found it. */
#include <stdlib.h>

#include "backend/commission/changes.h"
#include "tui/commands/app.h"

static struct changes *changes;

static bool start(struct app *app, struct error *err UNUSED)
{
	changes = changes_new(app->site);
	return true;
}

static void stop(struct app *app)
{
	struct list lines = { 0 };

	if (app->console && !app->site->replaying)
		changes_list(changes, &lines);
	if (lines.count)
		app_farewell(app, "%s", _("This console left these changed:"));
	LIST_EACH (&lines, char, line)
		app_farewell(app, "  %s", line);
	list_free(&lines, free);
	changes_free(changes);
	changes = NULL;
}

static const struct service changes_service = {
	.name = "changes",
	.order = 90,
	.start = start,
	.stop = stop,
};
REGISTER(services, changes_service);
