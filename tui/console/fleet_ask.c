/* Fills a fleet table's empty cells, and keeps track of who did not answer. */
#include <stdio.h>
#include <stdlib.h>

#include "tui/console/fleet.h"
#include "tui/widgets/table_private.h"

#define GAP 100 /* ms between two queries, as between polls on a broker */

enum {
	LOOKED_AT = 200 /* devices off the screen, in each gap */
};

struct silence {
	char key[32];
	int64_t asked; /* loop time of the query that got no answer, or 0 */
};

static struct {
	struct timer timer;
	const struct fleet *fleet;
	struct id_set asked; /* for its present columns */
	size_t next;
	struct map index;
	struct list silences;
} asking;

static struct silence *silence_of(const struct device *device, bool make)
{
	struct silence wanted = { 0 };

	if (!make && !asking.silences.count)
		return NULL;
	snprintf(wanted.key, sizeof wanted.key, "%p", (const void *)device);
	struct silence *silence = map_get(&asking.index, wanted.key);

	if (silence || !make)
		return silence;
	list_add(&asking.silences, silence = xmemdup(&wanted, sizeof wanted));
	map_put(&asking.index, silence->key, silence);
	return silence;
}

bool fleet_unanswered(const struct device *device)
{
	const struct silence *silence = silence_of(device, false);

	return silence && device->heard < silence->asked && device->link->state == LINK_UP;
}

static void on_outcome(void *context UNUSED, const struct notice *notice)
{
	const struct request *request = notice->request;

	if (request->type == REQUEST_GET && request->outcome == OUTCOME_UNKNOWN &&
	    !request->cancelled && request->asked)
		silence_of(request->device, true)->asked = request->started;
}

static bool lacks_a_value(const struct fleet *fleet, struct device *device)
{
	LIST_EACH (&fleet->table.columns, const struct fleet_column, column)
		if (!point_find(device, column->name) && device_point(device, column->name))
			return true;
	return false;
}

static bool ask(const struct fleet *fleet, struct device *device)
{
	if (!fetch_may_ask(device) || id_set_has(&asking.asked, (uintptr_t)device) ||
	    !lacks_a_value(fleet, device))
		return false;
	struct request *request = fleet_table_query(&fleet->table, device);

	id_set_toggle(&asking.asked, (uintptr_t)device);
	if (!request)
		return false;
	request_set_client(request, console_client());
	request_submit(request, NULL);
	return true;
}

/* The rows on screen come first. */
static void ask_next(void *context UNUSED)
{
	const struct fleet *fleet = console_closing() ? NULL : fleet_shown();

	if (!fleet || console_site()->quiet)
		return;
	const struct table *list = fleet->state->list;
	size_t bottom = MIN(list->top + (size_t)list->body.height, list->rows.count);

	timer_start(&asking.timer, console_app()->loop, GAP, ask_next, NULL);
	for (size_t at = list->top; at < bottom; at++)
		if (ask(fleet, list->rows.items[at]))
			return;
	for (size_t left = MIN(list->all.count, LOOKED_AT); left; left--)
		if (ask(fleet, list->all.items[asking.next++ % list->all.count]))
			return;
}

void fleet_ask_go(bool anew)
{
	if (anew || asking.fleet != fleet_shown())
		asking.asked.count = 0;
	asking.fleet = fleet_shown();
	if (!timer_running(&asking.timer))
		timer_start(&asking.timer, console_app()->loop, GAP, ask_next, NULL);
}

void fleet_ask_start(struct site *site)
{
	site_listen(site, NOTICE_OUTCOME, on_outcome, NULL);
}

void fleet_ask_stop(struct site *site)
{
	site_unlisten(site, on_outcome, NULL);
	timer_stop(&asking.timer);
	free(asking.asked.ids);
	asking.asked = (struct id_set){ 0 };
	map_free(&asking.index);
	list_free(&asking.silences, free);
}

static int run(struct call *call)
{
	const struct fleet *fleet = fleet_shown();
	struct list requests = { 0 };
	size_t answered = 0;

	if (!fleet || call->site->replaying)
		return call_fail(call, STATUS_USAGE, _("There is no live fleet table here."));
	LIST_EACH (call->marked.count ? &call->marked : &fleet->state->list->all, struct device,
		   device) {
		struct request *request = fleet_table_query(&fleet->table, device);

		if (request)
			list_add(&requests, request);
	}
	call_run_each(call, &requests);
	LIST_EACH (&requests, const struct request, request)
		answered += request->outcome == OUTCOME_ANSWERED;
	if (!call->cancelled)
		call_say(call, _("%zu of %zu devices answered."), answered, requests.count);
	list_free(&requests, request_free);
	return STATUS_OK;
}

static const struct command refresh_fleet_command = {
	.name = "refresh-fleet",
	.usage = "",
	.help = N_("Ask the marked devices, or all, for the fleet table's columns"),
	.group = GROUP_KEYS,
	.traits = COMMAND_CONSOLE_ONLY,
	.run = run,
};
REGISTER(commands, refresh_fleet_command);
