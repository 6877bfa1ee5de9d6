#include "tui/commands/chronicle.h"

#include <stdlib.h>
#include <string.h>

#include "backend/monitor/timeline.h"
#include "backend/site/select.h"
#include "tui/commands/blackbox.h"

enum {
	BATCH = 20000
};

struct device *chronicle_device(const struct site *site, const char *url, const char *id)
{
	if (!url || !id)
		return NULL;
	LIST_EACH (&site->links, struct link, link) {
		if (strcmp(link->url, url))
			continue;
		if (!strcmp(link->device->id, id))
			return link->device;
		if (device_find(link, id))
			return device_find(link, id);
	}
	return NULL;
}

bool chronicle_names(const struct timeline_event *event, const char *word)
{
	return word_fits(word, event->device) || word_fits(word, event->device_id);
}

/* Which events concern the chosen devices. The maps are sets, and own none of their keys. */
struct choice {
	const struct list *words;
	struct map ids;	     /* of the devices */
	struct map links;    /* the URLs of their links */
	struct map speakers; /* the ids of those that speak for them */
	struct list keys;
};

static void choose_text(struct choice *choice, struct map *set, const char *text)
{
	if (!text || map_get(set, text))
		return;
	char *key = xstrdup(text);

	list_add(&choice->keys, key);
	map_put(set, key, key);
}

static bool holds(const struct map *set, const char *text)
{
	return text && map_get(set, text);
}

/* A device may have had another name, or none, when its events were recorded. */
static void choose_devices(struct choice *choice, const struct site *site)
{
	LIST_EACH (choice->words, const char, word) {
		LIST_EACH (&site->devices, const struct device, device) {
			if (!device_matches(device, word))
				continue;
			choose_text(choice, &choice->ids, device->id);
			choose_text(choice, &choice->links, device->link->url);
		}
	}
}

static bool is_own(const struct choice *choice, const struct timeline_event *event)
{
	LIST_EACH (choice->words, const char, word)
		if (chronicle_names(event, word))
			return true;
	return holds(&choice->ids, event->device_id);
}

/* Besides a device's own: whatever explains its silence or its changes, and the site's notes. */
static bool is_chosen(const struct choice *choice, const struct timeline_event *event)
{
	if (!choice->words->count || event->kind == TIMELINE_GAP || is_own(choice, event))
		return true;
	if (event->kind == TIMELINE_NOTE)
		return !event->device_id;
	if (event->kind == TIMELINE_LINK)
		return holds(&choice->links, event->link);
	return (event->kind == TIMELINE_FOREIGN || event->kind == TIMELINE_COMMAND) &&
	       holds(&choice->speakers, event->device_id);
}

/* A loss that no `up` ended lasts until its link is closed, or the record breaks off. */
static int64_t end_of(const struct list *events, size_t place)
{
	const struct timeline_event *event = events->items[place];
	bool lost = event->kind == TIMELINE_LINK && event->link && timeline_event_is(event, "down");

	if (event->until || (!lost && event->kind != TIMELINE_GAP))
		return MAX(event->until, event->time);
	while (lost && ++place < events->count) {
		const struct timeline_event *later = events->items[place];

		if (later->kind == TIMELINE_GAP || (later->kind == TIMELINE_LINK && later->link &&
						    !strcmp(later->link, event->link)))
			return later->time;
	}
	return FOREVER;
}

static bool is_within(const struct chronicle_query *query, const struct list *events, size_t place)
{
	const struct timeline_event *event = events->items[place];
	int64_t end = event->time >= query->since ? event->time : end_of(events, place);

	return end >= query->since && (!query->until || event->time <= query->until);
}

/* Drops the events that the query does not ask for. */
static void narrow(struct app *app, const struct chronicle_query *query,
		   struct chronicle *chronicle)
{
	struct list *events = &chronicle->events;
	struct choice choice = { .words = query->words };
	size_t kept = 0;

	choose_devices(&choice, app->site);
	timeline_settle(events);
	LIST_EACH (events, const struct timeline_event, event) {
		if (query->words->count && is_own(&choice, event)) {
			choose_text(&choice, &choice.links, event->link);
			choose_text(&choice, &choice.speakers, event->via);
		}
	}
	LIST_EACH (events, struct timeline_event, event) {
		if (is_within(query, events, event_at) && is_chosen(&choice, event))
			events->items[kept++] = event;
		else
			free(event);
	}
	events->count = kept;
	map_free(&choice.ids);
	map_free(&choice.links);
	map_free(&choice.speakers);
	list_free(&choice.keys, free);
}

static void keep_newest(const struct chronicle_query *query, struct chronicle *chronicle)
{
	struct list *events = &chronicle->events;

	if (!query->most || events->count <= query->most)
		return;
	size_t surplus = events->count - query->most;

	for (size_t i = 0; i < surplus; i++)
		free(events->items[i]);
	events->count -= surplus;
	memmove(events->items, events->items + surplus, events->count * sizeof *events->items);
	chronicle->from = ((const struct timeline_event *)events->items[0])->time;
	chronicle->cut = true;
}

bool chronicle_extend(struct app *app, const struct chronicle_query *query,
		      struct chronicle *chronicle)
{
	const struct site *site = app->site;
	bool whole = !timeline_recent(site, chronicle->serial, &chronicle->events);

	chronicle->serial = timeline_serial(site);
	narrow(app, query, chronicle);
	keep_newest(query, chronicle);
	return whole;
}

struct reading {
	struct app *app;
	const struct chronicle_query *query;
	struct chronicle *chronicle;
	size_t tidy_at; /* so that one device's events take no more memory than they need */
};

static void take_event(void *context, struct timeline_event *event)
{
	struct reading *reading = context;
	struct chronicle *chronicle = reading->chronicle;

	if (chronicle->events.count >= reading->tidy_at) {
		narrow(reading->app, reading->query, chronicle);
		keep_newest(reading->query, chronicle);
		reading->tidy_at = 2 * chronicle->events.count + BATCH;
	}
	list_add(&chronicle->events, event);
}

static void take_trouble(void *context, const char *text)
{
	struct chronicle *chronicle = context;
	char *all =
		chronicle->trouble ? xformat("%s; %s", chronicle->trouble, text) : xstrdup(text);

	free(chronicle->trouble);
	chronicle->trouble = all;
}

/* Whether one of the last `among` is that event. */
static bool has_lately(const struct list *events, size_t among, const struct timeline_event *event)
{
	char *subject = timeline_subject(event);
	bool found = false;

	for (size_t i = events->count - MIN(among, events->count); !found && i < events->count;
	     i++) {
		const struct timeline_event *other = events->items[i];
		char *its = other->time == event->time ? timeline_subject(other) : NULL;

		found = its && !strcmp(its, subject) && value_equal(&other->value, &event->value) &&
			(!event->state || timeline_event_is(other, event->state));
		free(its);
	}
	free(subject);
	return found;
}

/* Adds what happened during the reading, and whatever a failing disk has not taken since `last`. */
static void add_unrecorded(const struct site *site, int64_t last, struct chronicle *chronicle)
{
	struct list recent = { 0 };
	size_t late = timeline_serial(site) - chronicle->serial;

	timeline_recent(site, blackbox_records() ? chronicle->serial : 0, &recent);
	LIST_EACH (&recent, struct timeline_event, event) {
		if ((event_at + late >= recent.count || event->time > last) &&
		    !has_lately(&chronicle->events, recent.count + 1, event))
			list_add(&chronicle->events, event);
		else
			free(event);
	}
	list_free(&recent, NULL);
	chronicle->serial = timeline_serial(site);
}

static void note_outside(const struct past *past, const struct chronicle_query *query,
			 struct chronicle *chronicle)
{
	int64_t nearest = past_nearest(past, MAX(query->since, 1), 1);
	struct error err;

	if ((!nearest || (query->until && nearest > query->until)) &&
	    !past_holds(past, nearest ? query->until : query->since, &err))
		chronicle->outside = xstrdup(err.text);
}

static bool read_record(struct app *app, const struct chronicle_query *query,
			struct chronicle *chronicle, struct error *err)
{
	struct site *site = app->site;
	struct reading reading = { app, query, chronicle, BATCH };
	int64_t last;

	chronicle->serial = timeline_serial(site);
	struct past *past = blackbox_open(take_trouble, chronicle, err);

	if (!past)
		return false;
	if (!past_range(past, &chronicle->reach, &last))
		chronicle->reach = timeline_reach(site);
	chronicle->recorded = true;
	chronicle->from = MAX(query->since, chronicle->reach);
	note_outside(past, query, chronicle);
	/* A pane says where the record begins, and needs no gap before that. */
	bool good = past_outages(past, query->since, take_event, &reading, err) &&
		    past_events(past, query->most ? chronicle->from : query->since, query->until,
				take_event, &reading, err);

	past_close(past);
	add_unrecorded(site, last, chronicle);
	return good;
}

bool chronicle_read(struct app *app, const struct chronicle_query *query,
		    struct chronicle *chronicle, struct error *err)
{
	bool good = true;

	timeline_flush(app->site);
	/* A lone command has seen nothing itself, and may read what was recorded before. */
	if (blackbox_is_on() || !app->console) {
		good = read_record(app, query, chronicle, err);
	} else {
		chronicle->reach = timeline_reach(app->site);
		chronicle->from = MAX(query->since, chronicle->reach);
	}
	chronicle_extend(app, query, chronicle);
	return good;
}

static void collect(void *events, const struct notice *notice)
{
	list_add(events, timeline_event_copy(notice->event));
}

/* A capture may hold more events than the timeline keeps. */
bool chronicle_gather(struct call *call, const struct chronicle_query *query,
		      struct chronicle *chronicle, struct error *err)
{
	struct site *site = call->app->site;

	if (call->app->console || !site->replaying)
		return chronicle_read(call->app, query, chronicle, err);
	timeline_recent(site, 0, &chronicle->events);
	site_listen(site, NOTICE_TIMELINE, collect, &chronicle->events);
	call_survey(call);
	timeline_flush(site);
	site_unlisten(site, collect, &chronicle->events);
	narrow(call->app, query, chronicle);
	return true;
}

void chronicle_free(struct chronicle *chronicle)
{
	list_free(&chronicle->events, free);
	free(chronicle->trouble);
	free(chronicle->outside);
	*chronicle = (struct chronicle){ 0 };
}

void chronicle_describe(struct buffer *out, const struct chronicle *chronicle)
{
	if (chronicle->cut)
		buffer_printf(out, _("Only the newest %zu events, since %s"),
			      chronicle->events.count, clock_local(chronicle->from).text);
	else if (chronicle->recorded)
		buffer_printf(out, _("The black box reaches back to %s"),
			      clock_local(chronicle->reach).text);
	else
		buffer_printf(out, _("No black box: only what this run has seen, since %s"),
			      clock_local(chronicle->reach).text);
}
