/* What commands do to a site: find devices, ask them, and write to them. */
#include <stdlib.h>

#include "backend/core/crowd.h"
#include "backend/site/select.h"
#include "tui/commands/command.h"
#include "tui/commands/lines.h"

#define LISTEN_FOR (2 * SECOND)
#define LOOK_EVERY 20

struct client *app_join(struct app *app, struct asker asker)
{
	char *user = client_local_user();
	struct client *client = client_join(app->site, user, asker);

	client->yes = options_bool(&app->flags, "yes");
	client->read_only = options_bool(&app->flags, "read-only");
	free(user);
	return client;
}

static void run_crowd(struct call *call, const struct list *requests, bool each)
{
	LIST_EACH (requests, struct request, request) {
		int64_t timeout = call_timeout(call, request->timeout);

		request->timeout = each ? timeout : MAX(timeout - call->surveyed, timeout / 2);
		request->cancelled = call->cancelled;
		request_set_client(request, call->client);
		list_add(&call->requests, request);
	}
	crowd_run(requests, each);
	LIST_EACH (requests, struct request, request)
		list_remove(&call->requests, request);
}

void call_run_all(struct call *call, const struct list *requests)
{
	run_crowd(call, requests, false);
}

void call_run_each(struct call *call, const struct list *requests)
{
	run_crowd(call, requests, true);
}

enum outcome call_run(struct call *call, struct request *request)
{
	call_run_all(call, &(struct list){ .items = (void *[]){ request }, .count = 1 });
	return request->outcome;
}

void call_report(struct call *call, const struct request *request)
{
	const cJSON *row;

	cJSON_ArrayForEach (row, request->rows)
		call_row(call, request->device, cJSON_Duplicate(row, true));
	if (request->outcome == OUTCOME_INVALID)
		call_fail(call, STATUS_USAGE, "%s: %s", device_label(request->device),
			  request->detail);
	else if (request->outcome != OUTCOME_ANSWERED)
		call_line(call, line_outcome(request));
	else if (!request->rows->child)
		call_say(call, "%s: %s", device_label(request->device),
			 *request->detail ? request->detail : _("nothing to list"));
}

static void write_ended(void *call, struct request *request)
{
	call_report(call, request);
}

static void progressed(void *context, const struct notice *notice)
{
	struct call *call = context;

	if (notice->request == call->batch->current)
		call_progress(call, notice->request->progress, "%s: %s",
			      device_label(notice->device), notice->request->progress_text);
}

int call_write(struct call *call, const struct list *requests)
{
	struct batch batch = { .client = call->client,
			       .requests = *requests,
			       .timeout = call_timeout(call, 0),
			       .ended = write_ended,
			       .context = call,
			       .cancelled = call->cancelled };

	call->batch = &batch;
	site_listen(call->site, NOTICE_PROGRESS, progressed, call);
	enum outcome outcome = batch_run(&batch);

	site_unlisten(call->site, progressed, call);
	call->batch = NULL;
	return outcome_status(outcome);
}

/* The time by which every link will have had its say. */
static int64_t survey_end(const struct site *site, int64_t listen)
{
	int64_t end = 0;

	LIST_EACH (&site->links, struct link, link) {
		if (link->state == LINK_CONNECTING || link->state == LINK_LOGIN)
			return FOREVER;
		if (link->state == LINK_UP && link_is_broker(link))
			end = MAX(end, link->since + listen);
	}
	LIST_EACH (&site->devices, struct device, device)
		if (device->link->state == LINK_UP && !link_is_broker(device->link) &&
		    (!device->heard || device->requests.count))
			end = MAX(end, device->link->since + LISTEN_FOR);
	return end;
}

static void survey(struct call *call, int64_t listen, int64_t limit)
{
	struct site *site = call->site;
	int64_t began = loop_now(call->app->loop);

	if (call->app->console || call->surveyed)
		return;
	while (site->replaying && !site->replay_ended && call_wait(call, LOOK_EVERY))
		;
	if (site->replaying)
		return;
	site_start(site);
	while (loop_now(site->loop) < MIN(survey_end(site, listen), began + limit) &&
	       call_wait(call, LOOK_EVERY))
		;
	call->surveyed = MAX(loop_now(site->loop) - began, 1);
}

void call_survey(struct call *call)
{
	survey(call, call_timeout(call, LISTEN_FOR), call_timeout(call, 10 * SECOND));
}

/* A pattern must not reach what a session's console has added to the site. */
static void keep_own(const struct list *links, struct list *devices, size_t from)
{
	size_t kept = from;

	for (size_t at = from; at < devices->count; at++)
		if (list_has(links, ((struct device *)devices->items[at])->link))
			devices->items[kept++] = devices->items[at];
	devices->count = kept;
}

/* Alone, a write waits for its link's first attempt. In a session that is one of many. */
static void await_attempts(struct call *call, const struct list *devices)
{
	int64_t end = loop_now(call->app->loop) + call_timeout(call, 10 * SECOND);

	LIST_EACH (devices, const struct device, device)
		while ((device->link->state == LINK_CONNECTING ||
			device->link->state == LINK_LOGIN) &&
		       loop_now(call->app->loop) < end && call_wait(call, LOOK_EVERY))
			;
}

bool call_select(struct call *call, const char *word, bool write, struct list *devices)
{
	bool named_only = write && !call->app->console;
	size_t before = devices->count;
	int64_t listen = options_ms(&call->flags, "listen");
	struct error err;

	if (call->site->replaying || (site_is_pattern(word) && !write))
		survey(call, listen ? listen : LISTEN_FOR,
		       listen + call_timeout(call, 10 * SECOND) / 2);
	if (!site_select(call->site, word,
			 (write ? SELECT_WRITE : 0) | (named_only ? SELECT_NAMED : 0), devices,
			 &err)) {
		call_error(call, &err);
		return false;
	}
	if (call->app->links && site_is_pattern(word))
		keep_own(call->app->links, devices, before);
	if (call->app->links && write)
		await_attempts(call, devices);
	if (devices->count == before)
		call_fail(
			call, STATUS_USAGE,
			named_only
				? _("%s fits no device that the site file names; from the shell a write takes no others")
				: _("%s fits no device that is named or has been heard"),
			word);
	if (devices->count == before && !write)
		call_note_heard(call, word, &(struct list){ 0 });
	return devices->count > before;
}
