#include "backend/core/site.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/deferred.h"
#include "backend/core/ending.h"
#include "backend/core/internal.h"
#include "backend/core/read_only.h"
#include "backend/util/surroundings.h"

struct listener {
	unsigned types; /* 0 once it has left */
	void (*call)(void *context, const struct notice *notice);
	void *context;
	struct surroundings *surroundings;
};

struct site *site_new(struct loop *loop)
{
	struct site *site = xcalloc(1, sizeof *site);

	site->loop = loop;
	site->loaded = clock_wall();
	site->linger = -1;
	read_only_start(site);
	return site;
}

void site_start(struct site *site)
{
	site->monitoring = true;
	LIST_EACH (&site->links, struct link, link)
		link_start(link);
}

static bool must_end(const struct request *request, const struct client *client)
{
	return request->action && request->action->flags & ACTION_MUST_END &&
	       (!client || request->client == client);
}

void site_end_motion(struct site *site, const struct client *client)
{
	LIST_EACH (&site->requests, struct request, request)
		if (must_end(request, client))
			request_cancel(request);
}

bool site_in_motion(const struct site *site, const struct client *client)
{
	LIST_EACH (&site->requests, struct request, request)
		if (must_end(request, client))
			return true;
	return false;
}

static void run_once(struct site *site)
{
	if (loop_is_virtual(site->loop))
		loop_advance(site->loop, 100);
	else
		loop_once(site->loop, 100);
}

void site_close(struct site *site)
{
	/* A login must still go through, since an ending may need to connect again. */
	LIST_EACH (&site->requests, struct request, request)
		if (request->risk != RISK_STOP && request->type != REQUEST_LOGIN)
			request_cancel(request);
	while (site_in_motion(site, NULL))
		run_once(site);
	site->closing = true;
	endings_close(site);
	LIST_EACH (&site->requests, struct request, request)
		if (request->risk != RISK_STOP)
			request_cancel(request);
	while (site->requests.count || site->closing_sides.count)
		run_once(site);
	LIST_EACH (&site->links, struct link, link)
		link_stop(link);
}

struct link *site_link_at(const struct site *site, const struct link *like)
{
	LIST_EACH (&site->links, struct link, link)
		if (link->scheme == like->scheme && link->port == like->port &&
		    !strcmp(link->host, like->host) &&
		    !strcmp(link->user ? link->user : "", like->user ? like->user : ""))
			return link;
	return NULL;
}

/* A broker that is removed and added again is still meant by its name, or by its address. */
bool declaration_is_on(const struct declaration *declared, const struct link *link)
{
	if (!declared->broker)
		return true;
	if (!strstr(declared->broker, "://"))
		return link->name && !strcmp(link->name, declared->broker);
	return site_link_at(link->site, declared->named) == link;
}

static void declaration_free(void *item)
{
	struct declaration *declared = item;

	options_free(&declared->options);
	free(declared->name);
	free(declared->id);
	free(declared->broker);
	free(declared);
}

void site_drop_rules(struct site *site)
{
	list_free(&site->rules, alarm_rule_free);
}

static void listener_free(void *item)
{
	surroundings_release(((struct listener *)item)->surroundings);
	free(item);
}

void site_free(struct site *site)
{
	if (!site)
		return;
	list_free(&site->point_listeners, listener_free);
	list_free(&site->listeners, listener_free);
	site_close(site);
	endings_free(site);
	deferrals_forget(site);
	free(site->deferrals);
	read_only_stop(site);
	alarms_drop(site, NULL);
	findings_drop(site, NULL);
	list_free(&site->devices, device_free);
	list_free(&site->removed_devices, device_free);
	LIST_EACH (&site->links, struct link, link)
		if (link_is_shared(link))
			device_free(link->device);
	list_free(&site->links, link_free);
	list_free(&site->removed_links, link_free);
	list_free(&site->declarations, declaration_free);
	site_drop_rules(site);
	list_free(&site->alarms, NULL);
	list_free(&site->findings, NULL);
	list_free(&site->requests, NULL);
	list_free(&site->closing_sides, NULL);
	if (site->replaying)
		loop_free(site->loop);
	free(site->name);
	cJSON_Delete(site->cover);
	free(site->file);
	free(site);
}

void site_rewind(struct site *site)
{
	site_notify(site, &(struct notice){ .type = NOTICE_REWIND });
	deferrals_forget(site);
	alarms_drop(site, NULL);
	findings_drop(site, NULL);
	LIST_EACH (&site->links, struct link, link) {
		link->state = LINK_IDLE;
		link->reason[0] = '\0';
		link->short_lives = 0;
		link->was_up = false;
		link_drop_input(link);
		if (link_is_bus(link))
			device_forget(link->device);
	}
	LIST_EACH (&site->devices, struct device, device)
		device_forget(device);
	site->replay_ended = false;
}

static void add_listener(struct list *listeners, struct listener fresh)
{
	fresh.surroundings = surroundings_hold(surroundings_entered());
	LIST_EACH (listeners, struct listener, listener) {
		if (!listener->types) {
			surroundings_release(listener->surroundings);
			*listener = fresh;
			return;
		}
	}
	list_add(listeners, xmemdup(&fresh, sizeof fresh));
}

/* Values outnumber all other notices by far, so their few listeners have a list of their own. */
void site_listen(struct site *site, unsigned types, void (*call)(void *, const struct notice *),
		 void *context)
{
	if (types & NOTICE_POINT)
		add_listener(&site->point_listeners, (struct listener){ types, call, context });
	if (types & ~NOTICE_POINT)
		add_listener(&site->listeners, (struct listener){ types, call, context });
}

/* The slot stays, because a notice may be walking the list. */
static void drop_listener(struct list *listeners, void (*call)(void *, const struct notice *),
			  const void *context)
{
	LIST_EACH (listeners, struct listener, listener)
		if (listener->call == call && listener->context == context)
			listener->types = 0;
}

void site_unlisten(struct site *site, void (*call)(void *, const struct notice *), void *context)
{
	drop_listener(&site->point_listeners, call, context);
	drop_listener(&site->listeners, call, context);
}

void site_notify(struct site *site, const struct notice *notice)
{
	const struct list *listeners =
		notice->type == NOTICE_POINT ? &site->point_listeners : &site->listeners;

	for (size_t i = 0; i < listeners->count; i++) {
		const struct listener *listener = listeners->items[i];

		if (!(listener->types & notice->type))
			continue;
		struct surroundings *earlier = surroundings_enter(listener->surroundings);

		listener->call(listener->context, notice);
		surroundings_enter(earlier);
	}
}
