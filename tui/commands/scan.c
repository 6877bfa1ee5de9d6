/* `scan`: lists the devices that answer a search. In the console, one can be connected. */
#include <stdlib.h>
#include <string.h>

#include "backend/link/search.h"
#include "backend/loop/task.h"
#include "backend/util/address.h"
#include "tui/commands/command.h"

#define LISTEN_TIME (2 * SECOND)

/* Cuts "HOST[:PORT]" or "[IPV6][:PORT]" apart, in place. */
static bool parse_address(char *text, struct search *search, struct error *err)
{
	char *bracket = text[0] == '[' ? strchr(text, ']') : NULL;
	char *colon = strchr(bracket ? bracket : text, ':');
	long port = search->port;

	if (strchr(text, '/') || !text[0] || colon == text)
		return fail(err, ERR_USAGE,
			    _("scan takes one address, such as 192.0.2.10 or 192.0.2.255:8100"));
	if (colon && colon == strrchr(colon, ':')) {
		*colon = '\0';
		if (!text_to_integer(colon + 1, &port) || port < 1 || port > UINT16_MAX)
			return fail(err, ERR_RANGE, _("the port must be 1..65535, not \"%s\""),
				    colon + 1);
	}
	if (bracket)
		*bracket = '\0';
	search->host = bracket ? text + 1 : text;
	search->port = (int)port;
	return address_check(search->host, err);
}

static void wake(void *call)
{
	task_wake(((struct call *)call)->task);
}

/* The listening starts when the first search has left, however long the name lookup took. */
static void listen_to(struct call *call, struct search *search)
{
	struct loop *loop = call->app->loop;
	int64_t end = loop_now(loop) + call_timeout(call, 10 * SECOND);

	while (!search->rounds && !search->error.kind && loop_now(loop) < end &&
	       call_wait(call, end - loop_now(loop)))
		;
	end = MIN(end, loop_now(loop) + call_timeout(call, LISTEN_TIME));
	while (search->rounds && !(search->uid && search->count) && loop_now(loop) < end) {
		call_progress(call, -1, _("Searching: %zu found"), search->count);
		if (!call_wait(call, end - loop_now(loop)))
			return;
	}
	end += SECOND;
	while (search->unproven && loop_now(loop) < end && call_wait(call, end - loop_now(loop)))
		;
}

static void say_none(struct call *call, const struct search *search)
{
	struct buffer names = { 0 };

	search_name_drivers(search, &names);
	call_say(call,
		 _("No %s device answered. A broadcast does not cross a router, so try "
		   "the device's address; and check that no firewall drops UDP."),
		 buffer_text(&names));
	buffer_free(&names);
}

static int report(struct call *call, struct search *search)
{
	if (search->error.kind)
		return call_fail(call, STATUS_UNREACHABLE, "%s", search->error.text);
	if (!search->rounds)
		return call_fail(call, STATUS_UNREACHABLE,
				 _("The lookup of %s did not end in time. Give the IP address."),
				 search->host);
	if (search->deaf.kind)
		call_say(call, "%s", search->deaf.text);
	if (search->unreadable)
		call_say(call, _("Replies that could not be read: %zu"), search->unreadable);
	if (!search->count)
		say_none(call, search);
	else if (call->output->offer_links)
		call->output->offer_links(call, search->rows);
	else
		while (search->rows->child)
			call_row(call, NULL, cJSON_DetachItemFromArray(search->rows, 0));
	return STATUS_OK;
}

static int run(struct call *call)
{
	char *address = call->argc ? xstrdup(call->argv[0]) : NULL;
	struct search search = { .loop = call->app->loop,
				 .device_port = options_given(&call->flags, "port")
							? (int)options_number(&call->flags, "port")
							: 0,
				 .uid = options_given(&call->flags, "uid"),
				 .type = options_given(&call->flags, "type"),
				 .for_script =
					 !call->app->console && options_bool(&call->flags, "json"),
				 .changed = wake,
				 .context = call };
	struct error err = { 0 };
	int status;

	if (call->site->replaying) {
		status = call_fail(call, STATUS_USAGE, _("A replay has no network to scan."));
	} else if (address && !parse_address(address, &search, &err)) {
		status = call_error(call, &err);
	} else {
		search_start(&search);
		listen_to(call, &search);
		status = call->cancelled && call->app->console ? STATUS_OK : report(call, &search);
		search_free(&search);
	}
	free(address);
	return status;
}

static const struct option_def flags[] = {
	{ .name = "uid", .help = N_("Find only the device with this uid"), .hint = "UID" },
	{ .name = "type",
	  .help = N_(
		  "Find only devices of this type or driver; with --json, boards need relay or all"),
	  .hint = "TYPE" },
	{ .name = "port",
	  .help = N_("The TCP port to connect to, where it is not the usual one"),
	  .spec = { .type = SPEC_INTEGER, .min = 1, .max = UINT16_MAX },
	  .hint = "PORT" },
	{ 0 },
};

static const struct command scan_command = {
	.name = "scan",
	.usage = "[ADDRESS[:PORT]]",
	.help = N_("Find devices on the network, by broadcast or at one address"),
	.example = "scan --type ups@ayi9.com",
	.group = GROUP_DEVICES,
	.most = 1,
	.flags = flags,
	.run = run,
};
REGISTER(commands, scan_command);
