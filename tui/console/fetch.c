/* The queries that fill tabs and forms. They only ever ask, and only for what is on screen. */
#include <stdlib.h>
#include <string.h>

#include "tui/console/private.h"

#define FETCH_REST 250 /* ms on one device first, so that scrolling past asks nobody */
#define FETCH_KEEPS (5 * MINUTE)
#define FETCH_RETRY (30 * SECOND)

enum {
	KEPT_FETCHES = 64
};

struct fetch {
	const struct device *device;
	const struct tab *tab;
	unsigned generation;
	int64_t time;
	int pending;
	char failure[256];
};

/* Requests may end after the console has closed, so what they report to is never freed. */
static struct {
	struct fetch recent[KEPT_FETCHES];
	struct device *device; /* what is on screen, and since when */
	const struct tab *tab;
	int64_t since;
	struct timer timer;
} fetches;

bool fetch_may_ask(const struct device *device)
{
	return !device->site->replaying && device->link->state == LINK_UP &&
	       !(device->site->guard.passive && link_is_broker(device->link));
}

static struct request *make_query(struct device *device, const struct list *words,
				  struct error *err)
{
	char *const *word = (char *const *)words->items;
	int count = (int)words->count;

	if (!strcmp(word[0], "do") && count > 1)
		return request_new_action(device, word[1], count - 2, word + 2, err);
	struct request *request = request_new_get(device, count - 1, word + 1, err);

	if (request && strcmp(word[0], "get") != 0)
		request->scope = !strcmp(word[0], "all") ? SCOPE_ALL : SCOPE_SETTINGS;
	return request;
}

bool fetch_requests(struct device *device, const struct tab *tab, struct list *requests,
		    struct error *err)
{
	char *copy = xstrdup(tab && tab->fetch ? tab->fetch : "get");
	bool good = true;

	for (char *rest = copy; good && rest;) {
		struct list words = { 0 };

		good = words_split(strsep(&rest, ";"), &words, err);
		struct request *request =
			good && words.count ? make_query(device, &words, err) : NULL;

		good = good && (request || !words.count);
		if (request && request_is_write(request))
			request_free(request);
		else if (request)
			list_add(requests, request);
		list_free(&words, free);
	}
	free(copy);
	if (!good)
		list_free(requests, request_free);
	return good;
}

static struct fetch *find(const struct device *device, const struct tab *tab)
{
	for (int i = 0; i < KEPT_FETCHES; i++)
		if (fetches.recent[i].device == device && fetches.recent[i].tab == tab)
			return &fetches.recent[i];
	return NULL;
}

static struct fetch *oldest_idle(void)
{
	struct fetch *oldest = NULL;

	for (struct fetch *fetch = fetches.recent; fetch < fetches.recent + KEPT_FETCHES; fetch++)
		if (!fetch->pending && (!oldest || fetch->time < oldest->time))
			oldest = fetch;
	return oldest;
}

static void on_answer(struct request *request)
{
	struct fetch *fetch = request->data;

	fetch->pending--;
	/* The console that asked has gone, and the next one asks again. */
	if (request->cancelled)
		fetch->generation = 0;
	else if (request->outcome != OUTCOME_ANSWERED)
		text_copy(fetch->failure, sizeof fetch->failure,
			  request->detail && *request->detail ? request->detail
							      : _(outcome_name(request->outcome)));
	request_free(request);
	console_redraw();
}

/* A tab that stays on screen is not asked for again and again: that is what `refresh` is for. */
static bool is_due(const struct fetch *fetch, const struct device *device)
{
	if (!fetch)
		return true;
	int64_t keeps = *fetch->failure ? FETCH_RETRY : FETCH_KEEPS;

	return !fetch->pending && (fetch->generation != device->link->generation ||
				   fetches.since - fetch->time > keeps);
}

static void begin(void *context UNUSED)
{
	struct device *device = fetches.device;
	struct fetch *fetch = find(device, fetches.tab);
	struct list requests = { 0 };
	struct error err;

	if (device != layout_device() || fetches.tab != layout_current()->tab ||
	    !fetch_may_ask(device) || !is_due(fetch, device) ||
	    !(fetch = fetch ? fetch : oldest_idle()))
		return;
	*fetch = (struct fetch){ device, fetches.tab, device->link->generation, clock_monotonic(),
				 0,	 "" };
	if (!fetch_requests(device, fetches.tab, &requests, &err))
		text_copy(fetch->failure, sizeof fetch->failure, err.text);
	fetch->pending = (int)requests.count;
	LIST_EACH (&requests, struct request, request) {
		request->data = fetch;
		request_set_client(request, console_client());
		request_submit(request, on_answer);
	}
	list_free(&requests, NULL);
	console_redraw();
}

void fetch_for_tab(struct device *device, const struct tab *tab)
{
	if (device != fetches.device || tab != fetches.tab) {
		fetches.device = device;
		fetches.tab = tab;
		fetches.since = clock_monotonic();
		timer_stop(&fetches.timer);
	}
	if (tab->fetch && !timer_running(&fetches.timer) && fetch_may_ask(device) &&
	    is_due(find(device, tab), device))
		timer_start(&fetches.timer, console_app()->loop, FETCH_REST, begin, NULL);
}

const char *fetch_note(const struct device *device, const struct tab *tab, enum role *role)
{
	const struct fetch *fetch = find(device, tab);

	*role = fetch && !fetch->pending ? ROLE_WARNING : ROLE_PENDING;
	if (!fetch)
		return NULL;
	return fetch->pending ? _("reading…") : *fetch->failure ? fetch->failure : NULL;
}

void fetch_forget(const struct device *device, const struct tab *tab)
{
	struct fetch *fetch = find(device, tab);

	if (fetch)
		*fetch->failure = '\0';
}

static void submit_quietly(struct request *request)
{
	if (!request)
		return;
	request_set_client(request, console_client());
	request_submit(request, NULL);
}

void fetch_points(struct device *device, const struct list *names)
{
	struct error err;

	if (fetch_may_ask(device))
		submit_quietly(request_new_get(device, (int)names->count,
					       (char *const *)names->items, &err));
}

void fetch_listing(struct device *device, const char *listing)
{
	const struct action_def *action = kind_action(device->kind, listing);
	struct error err;

	if (action && action->risk == RISK_QUERY && fetch_may_ask(device))
		submit_quietly(request_new_action(device, listing, 0, NULL, &err));
}

void fetch_stop(void)
{
	timer_stop(&fetches.timer);
}
