/* Notices that the site file has changed under a session, and loads it anew if the user agrees. */
#include "backend/loop/task.h"
#include "backend/site/site_file.h"
#include "tui/app/run.h"
#include "tui/app/session/private.h"
#include "tui/console/console.h"

#define LOOK_EVERY (2 * SECOND)

static struct {
	struct task *task;
	bool offering; /* the next look ends in a question, if it finds a change */
	bool outdated; /* a file that the options name */
} watching;

/* A question that came by itself could take a key that was meant for something else. */
static void look(void)
{
	bool offering = watching.offering;
	bool knew = holder.file_changed;

	watching.offering = false;
	holder.file_changed = watching.outdated || site_file_changed(holder.app->site);
	if (!holder.file_changed || task_cancelled())
		return;
	if (offering)
		console_command(NULL, "reload");
	else if (!knew)
		console_message(
			ROLE_WARNING,
			_("The site file has changed, and the session runs on the old one. :reload loads it."));
}

static void keep_watching(void *context UNUSED)
{
	while (!task_cancelled()) {
		if (seat_occupant())
			look();
		if (!task_cancelled() && !(watching.offering && seat_occupant()))
			task_wait(LOOK_EVERY);
	}
	watching.task = NULL;
}

void reload_watch(void)
{
	watching.outdated = watching.offering = false;
	watching.task = task_start(holder.app->loop, keep_watching, NULL);
}

void reload_unwatch(void)
{
	task_cancel(watching.task);
	while (watching.task)
		loop_once(holder.app->loop, FOREVER);
}

void reload_offer(bool outdated)
{
	watching.outdated |= outdated;
	watching.offering = true;
	task_wake(watching.task);
}

/* A file with a mistake in it must not cost the running site. */
static bool vet(struct error *err)
{
	struct surroundings *earlier = surroundings_enter(holder.home);
	struct site *site = site_new(holder.app->loop);
	bool good = app_read_site(holder.app, site, err);

	site_free(site);
	surroundings_enter(earlier);
	return good;
}

static int run_reload(struct call *call)
{
	struct error err;

	if (!holder.app)
		return call_fail(call, STATUS_USAGE,
				 _("This console has no session; quit it and start it again."));
	if (!vet(&err))
		return call_fail(
			call, STATUS_USAGE,
			_("The session runs on the old site, since the new one has a mistake: %s"),
			err.text);
	bool agreed = console_confirm(&(struct question){
		.title = _("Reload the site?"),
		.text = holder.file_changed
				? _("The site file, or a file that it names, has changed since the session began.")
				: _("The site file has not changed."),
		.warning = _(
			"Links close and open again. Pins, trends, links added here, and other clients' commands end.") });

	holder.reloading = agreed;
	return agreed ? STATUS_OK
		      : call_fail(call, STATUS_BLOCKED,
				  _("The session keeps its site as it is; :reload asks again."));
}

static const struct command reload_command = {
	.name = "reload",
	.usage = "",
	.help = N_("Load the session's site file anew"),
	.group = GROUP_CONSOLE,
	.traits = COMMAND_CONSOLE_ONLY,
	.run = run_reload,
};
REGISTER(commands, reload_command);

static enum role show_changed(struct app *app UNUSED, struct buffer *out)
{
	if (holder.file_changed)
		buffer_add_text(out, _("OLD SITE"));
	return ROLE_WARNING;
}

static const struct badge changed_badge = { -90, show_changed };
REGISTER(badges, changed_badge);
