/* Topics that no driver knows: topics, subscribe, unsubscribe and publish. */
#include "tui/commands/topics.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/filters.h"
#include "backend/link/mqtt.h"
#include "backend/loop/task.h"
#include "backend/site/select.h"
#include "backend/util/limits.h"
#include "tui/commands/lines.h"

#define VERDICT_WITHIN (3 * SECOND)
#define LISTEN_FOR (3 * SECOND)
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

int call_subscribe(struct call *call)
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
	return done ? STATUS_OK : call_error(call, &err);
}

static int run_subscribe(struct call *call)
{
	int status = call_subscribe(call);

	if (!status)
		call_say(call, _("Subscribing; messages appear in the Traffic pane"));
	return status;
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

static void complete_filters(struct completion *completion)
{
	const char *slash = strrchr(completion->word, '/');
	char *branch = slash ? xstrndup(completion->word, slash - completion->word) : NULL;

	LIST_EACH (&completion->site->links, const struct link, link) {
		const struct tree_node *node = tree_find(link, branch);

		for (size_t i = 0; node && i < node->children.count; i++) {
			const struct tree_node *child = node->children.items[i];

			complete_offer(completion, "%s%s", child->path,
				       child->children.count ? "/#" : "");
		}
	}
	free(branch);
}

static size_t drop_filters(struct link *link, const char *filter)
{
	const struct tree_node *root = tree_find(link, NULL);
	size_t count = filter && link_unsubscribe(link, filter);

	for (; !filter && link->extra_filters.count; count++)
		link_unsubscribe(link, link->extra_filters.items[0]);
	/* A full tree would have no room for what a narrower filter brings. */
	if (count && root && root->unlisted)
		tree_clear(link);
	return count;
}

static int run_unsubscribe(struct call *call)
{
	struct list brokers = { 0 };
	struct error err;
	int status = STATUS_OK;
	size_t count = 0;

	if (!find_brokers(call, &brokers, &err))
		return call_error(call, &err);
	for (int i = 0; i < MAX(call->argc, 1); i++) {
		size_t before = count;

		LIST_EACH (&brokers, struct link, link)
			count += drop_filters(link, call->argc ? call->argv[i] : NULL);
		if (call->argc && count == before)
			status = call_fail(call, STATUS_USAGE,
					   _("%s is no filter that subscribe or topics has added"),
					   call->argv[i]);
	}
	list_free(&brokers, NULL);
	if (!status)
		call_say(call, _("Subscriptions ended: %zu. Those of devices stay."), count);
	return status;
}

static void complete_added(struct completion *completion)
{
	LIST_EACH (&completion->site->links, const struct link, link)
		LIST_EACH (&link->extra_filters, const char, filter)
			complete_offer(completion, "%s", filter);
}

static const struct command unsubscribe_command = {
	.name = "unsubscribe",
	.usage = "[FILTER...]",
	.help = N_("End subscriptions that were added; with no filter, all of them"),
	.example = "unsubscribe '#'",
	.group = GROUP_DEBUG,
	.traits = COMMAND_CONSOLE_ONLY | COMMAND_INSTANT,
	.most = ANY_NUMBER,
	.flags = broker_flags,
	.complete = complete_added,
	.run = run_unsubscribe,
};
REGISTER(commands, unsubscribe_command);

bool tree_mend(const struct tree_node *node, struct buffer *mend)
{
	return node->own.messages && !node->claimed &&
	       frame_resembles(node->path, node->newest.data ? node->newest.data : "", mend);
}

cJSON *tree_row(const struct tree_node *node)
{
	int64_t now = loop_now(node->link->site->loop);
	cJSON *row = cJSON_CreateObject();

	cJSON_AddStringToObject(row, N_("topic"), node->path);
	cJSON_AddNumberToObject(row, N_("messages"), (double)node->own.messages);
	cJSON_AddBoolToObject(row, N_("retained"), node->was_retained);
	cJSON_AddNumberToObject(row, N_("rate"), round(tree_rate(&node->own, now) * 100) / 100);
	if (node->own.last)
		cJSON_AddNumberToObject(row, N_("age"), (double)(now - node->own.last) / SECOND);
	else
		cJSON_AddNullToObject(row, "age");
	cJSON_AddNumberToObject(row, N_("bytes"), (double)node->newest.length);
	cJSON_AddStringToObject(row, N_("broker"), link_label(node->link));
	return row;
}

static void listen_to(struct call *call, const struct list *brokers)
{
	struct site *site = call->site;
	int64_t began = loop_now(call->app->loop);
	int64_t span = call_timeout(call, LISTEN_FOR);
	int64_t end = FOREVER;

	LIST_EACH (brokers, struct link, link)
		link_start(link);
	while (site->replaying ? !site->replay_ended : loop_now(call->app->loop) < end) {
		bool connecting = false;

		LIST_EACH (brokers, const struct link, link)
			connecting |= link->state == LINK_CONNECTING || link->state == LINK_LOGIN;
		if (!connecting ||
		    loop_now(call->app->loop) - began > call_timeout(call, 10 * SECOND))
			end = MIN(end, connecting ? 0 : loop_now(call->app->loop) + span);
		if (!call_wait(call, LOOK_EVERY))
			return;
	}
}

static void tell_of(struct call *call, const struct link *link, const struct list *nodes)
{
	const struct tree_node *root = tree_find(link, NULL);
	struct buffer mend = { 0 };

	LIST_EACH (nodes, const struct tree_node, node) {
		buffer_clear(&mend);
		if (!tree_mend(node, &mend))
			continue;
		char *text = xformat("%s: %s", node->path, mend.data);
		struct finding finding = { &finding_other_prefix, link->device, text, 1 };

		call_line(call, line_notice(call->site, &(struct notice){ .type = NOTICE_FINDING,
									  .device = link->device,
									  .finding = &finding,
									  .text = text }));
		free(text);
	}
	buffer_free(&mend);
	if (root && root->unlisted)
		call_fail(
			call, STATUS_OK,
			_("%llu messages came on topics past the limits of %d in all, %d in a branch, %d levels and %d bytes. Give a narrower filter."),
			(unsigned long long)root->unlisted, LIMIT_TOPICS, LIMIT_BRANCH,
			LIMIT_LEVELS, LIMIT_NAME);
}

static int print_heard(struct call *call, const struct link *link, const char *filter)
{
	struct list nodes = { 0 };
	bool live = !call->site->replaying;

	if (live && link->state != LINK_UP)
		return call_fail(call, STATUS_UNREACHABLE, _("no link to %s: %s"), link_label(link),
				 *link->reason ? link->reason : _(link_state_name(link->state)));
	if (live && (filters_have(&link->hearing.refused, filter) ||
		     !filters_have(&link->extra_filters, filter)))
		return call_fail(call, STATUS_FAILED,
				 _("The broker refused the subscription to %s. %s"), filter,
				 _(finding_filter_refused.advice));
	tree_list(link, filter, &nodes);
	LIST_EACH (&nodes, const struct tree_node, node)
		call_row(call, NULL, tree_row(node));
	tell_of(call, link, &nodes);
	if (!nodes.count)
		call_say(call, _("Nothing was heard on %s. --timeout SECONDS listens for longer."),
			 filter);
	list_free(&nodes, NULL);
	return STATUS_OK;
}

/* The subscription lasts only as long as the command, though the links may be a session's. */
static int list_heard(struct call *call, const char *filter)
{
	struct list brokers = { 0 };
	struct list added = { 0 };
	struct error err;
	int status = STATUS_OK;

	if (call->site->replaying)
		listen_to(call, &brokers);
	bool good = find_brokers(call, &brokers, &err);

	LIST_EACH (&brokers, struct link, link) {
		if (!filters_have(&link->extra_filters, filter))
			list_add(&added, link);
		good = good && link_subscribe(link, filter, &err);
	}
	if (good)
		listen_to(call, &brokers);
	for (size_t i = 0; good && i < brokers.count; i++) {
		int result = print_heard(call, brokers.items[i], filter);

		status = status ? status : result;
	}
	LIST_EACH (&added, struct link, link)
		drop_filters(link, filter);
	list_free(&added, NULL);
	list_free(&brokers, NULL);
	return good ? status : call_error(call, &err);
}

static int run_topics(struct call *call)
{
	REGISTRY_EACH (tree_viewers, struct tree_viewer, viewer)
		if (call->app->console)
			return (*viewer)->run(call);
	trees_start(call->site);
	int status = list_heard(call, call->argc ? call->argv[0] : "#");

	trees_stop(call->site);
	return status;
}

static const struct command topics_command = {
	.name = "topics",
	.usage = "[FILTER]",
	.help = N_("List the topics that a broker carries; in the console, as a tree"),
	.example = "-c mqtt://192.0.2.20 topics 'tele/#'",
	.group = GROUP_DEBUG,
	.most = 1,
	.flags = broker_flags,
	.complete = complete_filters,
	.run = run_topics,
};
REGISTER(commands, topics_command);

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
