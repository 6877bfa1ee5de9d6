/* Topics that no driver knows: subscribe and publish. */
#include "backend/core/filters.h"
#include "backend/link/mqtt.h"
#include "backend/loop/task.h"
#include "backend/site/select.h"
#include "backend/util/text.h"
#include "tui/commands/command.h"

#define VERDICT_WITHIN (3 * SECOND)
#define LOOK_EVERY 20

static const struct option_def broker_flags[] = {
	{ .name = "broker", .help = N_("Which broker, where there are several"), .hint = "NAME" },
	{ 0 },
};

/* Adds the broker that --broker names, or else every one. */
static bool find_brokers(struct call *call, struct list *brokers, struct error *err)
{
	const char *name = options_given(&call->flags, "broker");
	const struct link *named = name ? site_find_link(call->site, name) : NULL;
	struct nearest nearest = { .typed = name };

	LIST_EACH (&call->site->links, struct link, link) {
		if (!link_is_broker(link))
			continue;
		if (!name || link == named)
			list_add(brokers, link);
		else
			nearest_offer(&nearest, link_label(link));
	}
	if (brokers->count)
		return true;
	if (!name)
		return fail(err, ERR_USAGE, _("There is no broker; connect to one as mqtt://HOST"));
	nearest_error(&nearest, err, _("There is no broker \"%s\""), name);
	return false;
}

/* A broker that is slow, or not yet connected, tells of a refusal through a finding. */
static bool was_granted(struct call *call, const struct link *link, struct error *err)
{
	int64_t end = loop_now(call->site->loop) + VERDICT_WITHIN;
	bool was_up = link->state == LINK_UP;

	while (was_up && link->hearing.subscribing && !call->cancelled &&
	       loop_now(call->site->loop) < end)
		task_wait(LOOK_EVERY);
	if (was_up && link->state == LINK_DOWN)
		return fail(err, ERR_LINK, "%s", link->reason);
	for (int i = 0; i < call->argc; i++)
		if (filters_have(&link->hearing.refused, call->argv[i]))
			return fail(err, ERR_LINK,
				    _("The broker refused the subscription to %s. %s"),
				    call->argv[i], _(finding_filter_refused.advice));
	return true;
}

static int run_subscribe(struct call *call)
{
	struct list brokers = { 0 };
	struct error err;

	if (call->site->replaying)
		return call_fail(call, STATUS_USAGE, _("A replay shows only what was recorded"));

	bool done = find_brokers(call, &brokers, &err);

	LIST_EACH (&brokers, struct link, link)
		for (int i = 0; done && i < call->argc; i++)
			done = link_subscribe(link, call->argv[i], &err);
	LIST_EACH (&brokers, const struct link, link)
		done = done && was_granted(call, link, &err);
	list_free(&brokers, NULL);
	if (!done)
		return call_error(call, &err);
	call_say(call, _("Subscribing; messages appear in the Traffic pane"));
	return STATUS_OK;
}

static const struct command subscribe_command = {
	.name = "subscribe",
	.usage = "FILTER...",
	.help = N_("Add MQTT topics that no driver knows to the Traffic pane"),
	.example = "subscribe 'plant/+/debug'",
	.group = GROUP_DEBUG,
	.traits = COMMAND_OPENS_CONSOLE,
	.least = 1,
	.most = ANY_NUMBER,
	.flags = broker_flags,
	.run = run_subscribe,
};
REGISTER(commands, subscribe_command);

static struct request *new_publish(struct call *call, struct error *err)
{
	struct list brokers = { 0 };
	struct request *request = NULL;

	if (!find_brokers(call, &brokers, err))
		return NULL;
	if (brokers.count > 1)
		error_set(err, ERR_USAGE,
			  _("There are several brokers; choose with --broker NAME"));
	else
		request = request_new_action(((struct link *)brokers.items[0])->device, "publish",
					     call->argc, call->argv, err);
	list_free(&brokers, NULL);
	return request;
}

static int run_publish(struct call *call)
{
	struct list requests = { 0 };
	struct error err;
	struct request *request = new_publish(call, &err);

	if (!request)
		return call_error(call, &err);
	list_add(&requests, request);

	int status = call_write(call, &requests);

	list_free(&requests, request_free);
	return status;
}

static const struct command publish_command = {
	.name = "publish",
	.usage = "TOPIC PAYLOAD",
	.help = N_("Publish one MQTT message, once and not retained"),
	.example = "publish plant/1/debug '{\"level\":2}'",
	.group = GROUP_DEBUG,
	.least = 2,
	.most = 2,
	.flags = broker_flags,
	.run = run_publish,
};
REGISTER(commands, publish_command);
