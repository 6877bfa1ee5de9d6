/* Rings the terminal's bell for each new alarm, if asked to. */
#include "tui/console/bell.h"

#include <string.h>

#include "tui/commands/replay.h"
#include "tui/console/console.h"

static bool bell;

bool bell_is_on(void)
{
	return bell;
}

static int run_bell(struct call *call)
{
	bool on = !bell;

	if (call->argc && !text_to_bool(call->argv[0], &on))
		return call_fail(call, STATUS_USAGE, _("The bell is on or off"));
	bell = on;
	call_say(call, "%s", bell ? _("The bell rings for each new alarm") : _("The bell is off"));
	return STATUS_OK;
}

static void complete_bell(struct completion *completion)
{
	complete_offer(completion, "on");
	complete_offer(completion, "off");
}

static const struct command bell_command = {
	.name = "bell",
	.usage = "[on|off]",
	.help = N_("Ring the terminal's bell for each new alarm"),
	.group = GROUP_DEBUG,
	.traits = COMMAND_CONSOLE_ONLY | COMMAND_INSTANT,
	.most = 1,
	.complete = complete_bell,
	.run = run_bell,
};
REGISTER(commands, bell_command);

static void ring(void *context, const struct notice *notice)
{
	static int64_t quiet_until;
	const struct app *app = context;
	const struct alarm *alarm = notice->alarm;
	bool is_new = !strcmp(notice->what, "raised") || !strcmp(notice->what, "unshelved");

	if (!bell || !is_new || !alarm->active || alarm->shelved_until || replay_seeking())
		return;
	/* A burst of alarms rings once. */
	if (loop_now(app->loop) < quiet_until)
		return;
	quiet_until = loop_now(app->loop) + SECOND;
	console_bell();
}

static bool start(struct app *app, struct error *err UNUSED)
{
	bell = options_bool(&app->flags, "bell");
	site_listen(app->site, NOTICE_ALARM, ring, app);
	return true;
}

static void stop(struct app *app)
{
	site_unlisten(app->site, ring, app);
}

static const struct service bell_service = {
	.name = "bell", .order = 50, .start = start, .stop = stop
};
REGISTER(services, bell_service);
