/* watch: prints what happens, as it happens. */
#include "backend/loop/task.h"
#include "backend/site/select.h"
#include "tui/commands/command.h"
#include "tui/commands/lines.h"

struct watching {
	struct call *call;
	struct list links; /* those that matter, where devices are named; else empty */
	long left;	   /* lines, or below 0 for no end */
};

static bool is_named(const struct call *call, const struct device *device)
{
	for (int i = 0; i < call->argc; i++)
		if (device_matches(device, call->argv[i]) ||
		    (link_is_broker(device->link) &&
		     site_find_link(call->site, call->argv[i]) == device->link))
			return true;
	return false;
}

/* What befalls a broker or a bus concerns every device behind it. */
static bool concerns(const struct watching *watching, const struct notice *notice)
{
	const struct device *device = notice->device ? notice->device
				      : notice->link ? notice->link->device
						     : NULL;

	if (!watching->call->argc || !device || is_named(watching->call, device))
		return true;
	return link_is_shared(device->link) && device == device->link->device &&
	       notice->type != NOTICE_FRAME &&
	       (watching->call->site->replaying || list_has(&watching->links, device->link));
}

static void noticed(void *context, const struct notice *notice)
{
	struct watching *watching = context;
	struct call *call = watching->call;

	if (notice->type == NOTICE_END)
		task_wake(call->task);
	if (!watching->left || !concerns(watching, notice))
		return;
	cJSON *line = line_notice(call->site, notice);

	if (line && watching->left > 0 && !--watching->left)
		task_wake(call->task);
	call_line(call, line);
}

static bool choose_links(struct watching *watching, const char *word)
{
	struct site *site = watching->call->site;
	struct list devices = { 0 };
	struct error err;

	if (!site_select(site, word, 0, &devices, &err)) {
		call_error(watching->call, &err);
		return false;
	}
	LIST_EACH (&devices, struct device, device) {
		list_add(&watching->links, device->link);
		if (!site_is_pattern(word))
			device_pin(device);
	}
	LIST_EACH (&site->links, struct link, link)
		if (site_is_pattern(word) && link_is_broker(link))
			list_add(&watching->links, link);
	list_free(&devices, NULL);
	return true;
}

static void tell(struct watching *watching, struct notice notice)
{
	noticed(watching, &notice);
}

/* In a session, the site has long heard what a watch of its own would begin with. */
static void catch_up(struct watching *watching, const struct list *links)
{
	const struct site *site = watching->call->site;

	LIST_EACH (links, struct link, link)
		tell(watching,
		     (struct notice){ .type = NOTICE_LINK, .link = link, .device = link->device });
	LIST_EACH (&site->devices, struct device, device)
		LIST_EACH (&device->points, struct point, point)
			if (point->quality != QUALITY_NONE)
				tell(watching, (struct notice){ .type = NOTICE_POINT,
								.device = device,
								.point = point });
	LIST_EACH (&site->alarms, const struct alarm, alarm)
		if (alarm->active)
			tell(watching, (struct notice){ .type = NOTICE_ALARM,
							.device = alarm->device,
							.alarm = alarm,
							.what = "raised",
							.text = alarm->text });
}

static int follow(struct watching *watching)
{
	struct call *call = watching->call;
	struct site *site = call->site;
	int64_t span = options_ms(&call->flags, "for");
	int64_t end = span && !site->replaying ? loop_now(call->app->loop) + span : FOREVER;
	const struct list *links = call->argc ? &watching->links : &site->links;
	bool reached = site->replaying;

	if (!links->count && !site->replaying)
		return call_fail(call, STATUS_USAGE,
				 _("there is nothing to watch; give a URL, -c URL or -s SITE"));
	if (site->monitoring)
		catch_up(watching, links);
	site->monitoring = true;
	LIST_EACH (links, struct link, link)
		link_start(link);
	while (watching->left && !site->replay_ended && loop_now(call->app->loop) < end &&
	       call_wait(call, end - loop_now(call->app->loop)))
		;
	LIST_EACH (links, struct link, link)
		reached |= link->was_up;
	for (int i = 0; site->replay_ended && i < call->argc; i++)
		if (!choose_links(watching, call->argv[i]))
			return STATUS_USAGE;
	if (reached || call->cancelled || !watching->left)
		return STATUS_OK;
	return call_fail(call, STATUS_UNREACHABLE, _("no link came up; `doctor` says why"));
}

static int run(struct call *call)
{
	long count = (long)options_number(&call->flags, "count");
	struct watching watching = { .call = call, .left = count ? count : -1 };
	unsigned types = NOTICE_POINT | NOTICE_QUALITY | NOTICE_LINK | NOTICE_EVENT | NOTICE_ROW |
			 NOTICE_ALARM | NOTICE_FINDING | NOTICE_END;
	bool good = true;

	for (int i = 0; good && i < call->argc && !call->site->replaying; i++)
		good = choose_links(&watching, call->argv[i]);
	site_listen(call->site, types | (options_bool(&call->flags, "frames") ? NOTICE_FRAME : 0),
		    noticed, &watching);
	int status = good ? follow(&watching) : STATUS_USAGE;

	site_unlisten(call->site, noticed, &watching);
	list_free(&watching.links, NULL);
	return status;
}

static const struct option_def flags[] = {
	{ .name = "for",
	  .hint = "SECONDS",
	  .help = N_("End after this time"),
	  .spec = { SPEC_DURATION, 0.001, 1e9 } },
	{ .name = "count",
	  .hint = "N",
	  .help = N_("End after this many lines"),
	  .spec = { SPEC_INTEGER, 1, 1e15 } },
	{ .name = "frames", .help = N_("Print frames too"), .spec = { SPEC_BOOL } },
	{ 0 },
};

static const struct command watch_command = {
	.name = "watch",
	.usage = "[DEVICE...]",
	.help = N_("Print values, events, alarms, findings and link changes as they come"),
	.example = "-c mqtt://192.0.2.20 watch 'pump:*' --for 60",
	.group = GROUP_DEVICES,
	.traits = COMMAND_STREAMS | COMMAND_SHELL_ONLY,
	.most = ANY_NUMBER,
	.flags = flags,
	.complete = complete_devices,
	.run = run,
};
REGISTER(commands, watch_command);
