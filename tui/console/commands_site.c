/* Commands that change the site or the guard while the console runs. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/bus.h"
#include "backend/site/select.h"
#include "backend/site/url.h"
#include "tui/console/command_row.h"
#include "tui/console/private.h"

#define LONGEST_ENDING (30 * SECOND)

static int not_in_replay(struct call *call)
{
	return call_fail(call, STATUS_USAGE, _("A replay has no links to change."));
}

/* A URL with options takes the place of an earlier try at its address that never came up. */
static struct link *link_for(struct site *site, const char *word, struct error *err)
{
	const struct device *device = site_find_device(site, word);
	struct link *known = device ? device->link : NULL;

	if (known && (!strstr(word, "://") || known->state == LINK_UP))
		return known;
	struct link *link = site_connect(site, word, err);

	if (link && known && link != known && !known->was_up && !known->name)
		link_remove(known);
	return link;
}

/* A broker is told the password as the link opens, so it is asked for first. */
static void ask_password(struct client *client, struct link *link)
{
	char *password = NULL;

	if (link_is_broker(link) && link_user(link) &&
	    !options_given(&link->options, "password_file") &&
	    link_password(link, &password, NULL) && !password) {
		char *prompt = xformat(_("Password for %s"), link_label(link));

		password = client_secret(client, prompt, false);
		if (password && *password)
			xreplace(&link->password, password);
		free(prompt);
	}
	free(password);
}

static int run_connect(struct call *call)
{
	struct error err;

	if (call->site->replaying)
		return not_in_replay(call);
	if (!call->argc && !call->selected)
		return call_fail(call, STATUS_USAGE,
				 _("Name what to connect to, as in: connect relay://HOST"));
	size_t devices = call->site->devices.count;
	struct link *link =
		call->argc ? link_for(call->site, call->argv[0], &err) : call->selected->link;

	if (!link)
		return call_error(call, &err);
	site_settle(call->site);
	if (link->state == LINK_UP) {
		call_say(call,
			 link_is_bus(link) && call->site->devices.count > devices
				 ? _("Added the device to %s.")
				 : _("%s is connected already."),
			 link_label(link));
		return STATUS_OK;
	}
	ask_password(call->client, link);
	status_await_link(link);
	call_say(call, _("Connecting to %s…"), link_label(link));
	link_start(link);
	return STATUS_OK;
}

static void complete_link(struct completion *completion)
{
	LIST_EACH (&completion->site->links, struct link, link)
		complete_offer(completion, "%s", link_label(link));
	LIST_EACH (&completion->site->devices, struct device, device)
		if (link_is_bus(device->link))
			complete_offer(completion, "%s", device_label(device));
}

static void complete_connect(struct completion *completion)
{
	struct list schemes = { 0 };

	scheme_list(&schemes);
	LIST_EACH (&schemes, const struct scheme, scheme)
		complete_offer(completion, "%s://", scheme->name);
	list_free(&schemes, NULL);
	complete_link(completion);
}

static const struct command connect_command = {
	.name = "connect",
	.usage = "[[NAME=]URL]",
	.help = N_("Add a device or a broker, or try a link again now"),
	.example = "connect panel=relay://192.0.2.10",
	.group = GROUP_DEVICES,
	.traits = COMMAND_CONSOLE_ONLY,
	.most = 1,
	.complete = complete_connect,
	.run = run_connect,
};
REGISTER(commands, connect_command);

/* Cancels the pulses and jogs of what is leaving, and says whether any has still to end. */
static bool end_motion_on(const struct device *leaving)
{
	const struct list *requests = &leaving->site->requests;
	bool moving = false;

	for (size_t at = requests->count; at--;) {
		struct request *request = at < requests->count ? requests->items[at] : NULL;

		if (request &&
		    (request->device == leaving || request->device->link->device == leaving) &&
		    request->action && request->action->flags & ACTION_MUST_END) {
			moving = true;
			if (!request->cancelled)
				request_cancel(request);
		}
	}
	return moving;
}

/* One device of a bus, or the device that stands for a whole link, as a bus's bare URL does. */
static struct device *what_leaves(const struct call *call)
{
	struct device *device = call->selected;

	if (!call->argc)
		return device && !link_is_bus(device->link) ? device->link->device : device;
	const char *word = call->argv[0];
	struct link *link =
		strstr(word, "://") && !strchr(word, '?') ? site_find_link(call->site, word) : NULL;

	return link ? link->device : site_find_device(call->site, word);
}

static int run_disconnect(struct call *call)
{
	struct device *leaving = what_leaves(call);
	int64_t deadline = clock_monotonic() + LONGEST_ENDING;
	struct nearest nearest = { .typed = call->argc ? call->argv[0] : "" };
	struct error err;

	if (call->site->replaying)
		return not_in_replay(call);
	if (!leaving && !call->argc)
		return call_fail(call, STATUS_USAGE, _("Select a device first, or name a link."));
	if (!leaving) {
		LIST_EACH (&call->site->links, struct link, known)
			nearest_offer(&nearest, link_label(known));
		nearest_error(&nearest, &err, _("no link is called \"%s\""), nearest.typed);
		return call_error(call, &err);
	}
	while (end_motion_on(leaving))
		if (!call_wait(call, 50) || clock_monotonic() > deadline)
			return call_fail(
				call, STATUS_FAILED,
				_("%s stays connected, since a pulse or a jog has not ended."),
				device_label(leaving));
	if (!leaving->gone)
		device_remove(leaving);
	call_say(call, _("Disconnected %s."), device_label(leaving));
	return STATUS_OK;
}

static const struct command disconnect_command = {
	.name = "disconnect",
	.usage = "[LINK]",
	.help = N_("Close a link, and take its devices off the screen"),
	.example = "disconnect panel",
	.group = GROUP_DEVICES,
	.traits = COMMAND_CONSOLE_ONLY,
	.most = 1,
	.complete = complete_link,
	.run = run_disconnect,
};
REGISTER(commands, disconnect_command);

/* Why the flags keep the console read-only, or NULL if they do not. */
static const char *flag_in_the_way(const struct client *client)
{
	return client->site->guard.passive ? "--passive" : client->read_only ? "--read-only" : NULL;
}

static int run_arm(struct call *call)
{
	const struct spec minutes = { .type = SPEC_NUMBER, .min = 0.01, .max = 240 };
	struct client *client = call->client;
	struct value value;
	struct error err;

	if (!spec_parse(&minutes, "MINUTES", call->argv[0], &value, &err))
		return call_error(call, &err);
	if (flag_in_the_way(client) || call->site->replaying)
		return call_fail(call, STATUS_BLOCKED,
				 _("The console was started with %s, and stays read-only."),
				 call->site->replaying ? "--replay" : flag_in_the_way(client));
	if (client->locked)
		return call_fail(call, STATUS_BLOCKED,
				 _("The console is locked; :unlock it first."));
	client->armed_until = loop_now(call->site->loop) + llround(value.number * MINUTE);
	console_message(ROLE_WARNING, _("Armed for %g min: ordinary writes go without a question."),
			value.number);
	return STATUS_OK;
}

CONSOLE_COMMAND(run_arm, .name = "arm", .usage = "MINUTES",
		.help = N_("Skip the confirmation of ordinary writes for a while"),
		.example = "arm 10", .group = GROUP_CONTROL, .least = 1, .most = 1);

static int run_disarm(struct call *call)
{
	call->client->armed_until = 0;
	if (call->client->yes)
		return call_fail(
			call, STATUS_FAILED,
			_("The console was started with --yes, and asks nothing; :lock stops writes."));
	call_say(call, _("Disarmed: every write asks first."));
	return STATUS_OK;
}

CONSOLE_COMMAND(run_disarm, .name = "disarm", .usage = "",
		.help = N_("Ask before every write again"), .group = GROUP_CONTROL);

static int run_lock(struct call *call)
{
	call->client->locked = true;
	call->client->armed_until = 0;
	call_say(call, _("Locked: nothing is written until :unlock."));
	return STATUS_OK;
}

CONSOLE_COMMAND(run_lock, .name = "lock", .usage = "", .help = N_("Turn the console read-only"),
		.group = GROUP_CONTROL);

static int run_unlock(struct call *call)
{
	struct client *client = call->client;

	client->locked = false;
	if (flag_in_the_way(client))
		return call_fail(call, STATUS_BLOCKED,
				 _("The console was started with %s, and stays read-only."),
				 flag_in_the_way(client));
	call_say(call, _("Unlocked."));
	return STATUS_OK;
}

CONSOLE_COMMAND(run_unlock, .name = "unlock", .usage = "",
		.help = N_("Undo lock; --read-only and --passive stay in force"),
		.group = GROUP_CONTROL);
