/* Asking a box. Its answers name no question, so a conversation watches what the observer stores.
 */
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/fbox/box.h"
#include "backend/util/text.h"

/* For an answer that a box may never give. */
#define SHORT_WAIT (2 * SECOND)

struct box *fbox_of(const struct request *request)
{
	return request->device->state;
}

static int64_t now(const struct request *request)
{
	return loop_now(request->site->loop);
}

bool fbox_hear(struct request *request, int64_t until)
{
	return now(request) < until && request_receive(request, until - now(request));
}

bool fbox_ask(struct request *request, enum fbox_topic topic, const char *payload)
{
	char *name = fbox_topic_for(request->device, topic);
	bool sent = request_ask(request, name, payload, strlen(payload));

	free(name);
	return sent;
}

const struct point *fbox_since(struct request *request, const char *name, uint64_t serial)
{
	const struct point *point = point_find(request->device, name);

	return point && point->serial > serial && point->quality != QUALITY_RETAINED ? point : NULL;
}

const struct point *fbox_await_point(struct request *request, const char *name, uint64_t serial,
				     int64_t wait)
{
	int64_t until = now(request) + wait;

	while (!fbox_since(request, name, serial) && fbox_hear(request, until))
		continue;
	return fbox_since(request, name, serial);
}

bool fbox_read_status(struct request *request, const char *point, int64_t wait)
{
	uint64_t serial = request->site->serial;
	enum fbox_topic subject = strcmp(point, POINT_PAUSED) ? FBOX_CYCLE : FBOX_PAUSE;

	return fbox_ask(request, FBOX_GET_INFO, fbox_topic_name(subject)) &&
	       fbox_await_point(request, point, serial, wait);
}

bool fbox_await_arrival(struct request *request, const struct arrivals *arrivals,
			unsigned long count, int64_t wait)
{
	int64_t until = now(request) + wait;

	while (arrivals->count == count && fbox_hear(request, until))
		continue;
	return arrivals->count != count;
}

bool fbox_await_tags(struct request *request, unsigned long count, int64_t wait)
{
	const struct box *box = fbox_of(request);

	if (!fbox_await_arrival(request, &box->tag_lists, count, wait))
		return false;
	while (!box->tags_whole && fbox_hear(request, box->tag_lists.last + FBOX_PART_GAP))
		continue;
	if (!box->tags_whole && request_alive(request))
		fbox_publish_tags(request->device);
	return request_alive(request);
}

bool fbox_read_tags(struct request *request, int64_t wait)
{
	unsigned long count = fbox_of(request)->tag_lists.count;

	return fbox_ask(request, FBOX_GET_INFO, fbox_topic_name(FBOX_TAG_LIST)) &&
	       fbox_await_tags(request, count, wait);
}

void fbox_end_unknown_tag(struct request *request, const char *name)
{
	struct nearest nearest = { .typed = name };
	struct error err;

	LIST_EACH (&fbox_of(request)->tags.list, const char, tag)
		nearest_offer(&nearest, tag);
	LIST_EACH (&request->device->points, struct point, point)
		if (strcmp(point->name, name))
			nearest_offer(&nearest, point->name);
	nearest_error(&nearest, &err, _("the box has no tag \"%s\""), name);
	request_end(request, OUTCOME_INVALID, "%s", err.text);
}

static bool is_tag(const struct argument *wanted)
{
	return wanted->def == fbox_kind.other_points;
}

/* A paused box may keep silent, and that is worth knowing sooner than at the time-out. */
static bool await_data(struct request *request, unsigned long count)
{
	const struct box *box = fbox_of(request);

	if (fbox_await_arrival(request, &box->data, count, SHORT_WAIT))
		return true;
	if (!fbox_has_own_topics(request->device) &&
	    fbox_ask(request, FBOX_GET_INFO, fbox_topic_name(FBOX_PAUSE)) &&
	    !fbox_await_arrival(request, &box->data, count, SHORT_WAIT) && box->paused &&
	    fbox_since(request, POINT_PAUSED, request->serial))
		request_end(request, OUTCOME_UNKNOWN,
			    _("the box is paused and sends no values; run the action resume"));
	return fbox_await_arrival(request, &box->data, count, FOREVER);
}

/* Tells a tag that the box lacks from one that it did not send, whose value may yet come. */
static void account_for_missing(struct request *request)
{
	const struct box *box = fbox_of(request);
	bool listed = !fbox_has_own_topics(request->device) && fbox_read_tags(request, SHORT_WAIT);

	LIST_EACH (&request->args, struct argument, wanted) {
		if (!is_tag(wanted) || fbox_since(request, wanted->name, request->serial))
			continue;
		if (listed ? !map_get(&box->tags.index, wanted->name)
			   : !point_find(request->device, wanted->name))
			fbox_end_unknown_tag(request, wanted->name);
	}
	for (int64_t until = now(request) + SHORT_WAIT;
	     fbox_missing_tag(request) && fbox_hear(request, until);)
		continue;
}

/* Only the tag list says how many values to wait for. */
static bool read_values(struct request *request)
{
	const struct box *box = fbox_of(request);
	unsigned long count = box->data.count;
	unsigned long lists = box->tag_lists.count;

	if (!fbox_ask(request, FBOX_PUBLISH_NOW, "1"))
		return false;
	if (!request->args.count && !fbox_has_own_topics(request->device))
		fbox_ask(request, FBOX_GET_INFO, fbox_topic_name(FBOX_TAG_LIST));
	if (!await_data(request, count))
		return false;
	if (!fbox_collect(request, lists) && fbox_missing_tag(request))
		request_end(request, OUTCOME_UNKNOWN,
			    _("no value has come for \"%s\"; give a longer --timeout"),
			    fbox_missing_tag(request));
	if (fbox_missing_tag(request) && request_alive(request))
		account_for_missing(request);
	return true;
}

/* A template may put the box's facts into any message, so one that cannot be asked is waited for.
 */
static bool read_fact(struct request *request, const char *name)
{
	bool located = !strcmp(name, POINT_LATITUDE) || !strcmp(name, POINT_LONGITUDE);

	if (fbox_since(request, name, request->serial))
		return true;
	if (!fbox_has_own_topics(request->device))
		request_end(
			request, OUTCOME_INVALID,
			_("only newer firmware reports %s; set its topics, beginning with data_topic"),
			name);
	else if (!fbox_takes_orders(request->device))
		return fbox_await_point(request, name, request->serial, FOREVER);
	else if (fbox_read_info(request, located ? "location" : "status", FOREVER) &&
		 !fbox_await_point(request, name, request->serial, SHORT_WAIT))
		request_end(request, OUTCOME_UNKNOWN, _("the box's template lacks %s"), name);
	return request_alive(request);
}

static bool read_own(struct request *request, const char *name)
{
	if (strcmp(name, POINT_PAUSED) && strcmp(name, POINT_CYCLE))
		return read_fact(request, name);
	if (!fbox_has_own_topics(request->device))
		return fbox_read_status(request, name, FOREVER);
	if (!fbox_read_status(request, name, SHORT_WAIT) && request_alive(request))
		request_end(request, OUTCOME_UNKNOWN, _("newer firmware cannot be asked for %s"),
			    name);
	return request_alive(request);
}

static bool get_named(struct request *request)
{
	LIST_EACH (&request->args, struct argument, wanted)
		if (!is_tag(wanted) && !read_own(request, wanted->name))
			return false;
	return !fbox_missing_tag(request) || read_values(request);
}

static bool get_scope(struct request *request)
{
	const struct box *box = fbox_of(request);
	bool may_lack = fbox_has_own_topics(request->device);

	if (request->scope == SCOPE_LIVE)
		return read_values(request);
	if (fbox_takes_orders(request->device) && fbox_read_info(request, "status", SHORT_WAIT)) {
		if (request->scope == SCOPE_SETTINGS)
			return true;
		fbox_read_info(request, "location", SECOND);
		return box->paused || read_values(request);
	}
	bool answers = fbox_read_status(request, POINT_CYCLE, may_lack ? SHORT_WAIT : FOREVER);

	if (answers)
		fbox_read_status(request, POINT_PAUSED, SHORT_WAIT);
	if (request->scope == SCOPE_SETTINGS || (answers && box->paused))
		return answers || (may_lack && request_alive(request));
	return read_values(request);
}

void fbox_get(struct request *request)
{
	if (request->args.count ? get_named(request) : get_scope(request))
		request_answered(request);
}

/* A tag that is sent only on change would otherwise stay unseen, or stale after a break. */
static bool lacks_values(const struct request *request)
{
	const struct box *box = fbox_of(request);
	int64_t period = (box->cycle ? box->cycle : FBOX_DEFAULT_CYCLE) * SECOND;

	LIST_EACH (&request->device->points, struct point, point)
		if (point->def == fbox_kind.other_points && point->quality == QUALITY_STALE)
			return true;
	return !box->answered || now(request) - box->data.last > 2 * period;
}

/* A box reports by itself, and is often on a metered link: values are asked for only if need be. */
void fbox_poll(struct request *request)
{
	const struct box *box = fbox_of(request);

	if (fbox_has_own_topics(request->device) || box->flat) {
		/* A box may lack the template for this question, so it must be known to have one.
		 */
		if (fbox_takes_orders(request->device) &&
		    (box->infos.count || options_given(&request->device->options, "command_topic")))
			fbox_read_info(request, "status", SHORT_WAIT);
		request_answered(request);
		return;
	}
	bool answers = fbox_read_status(request, POINT_PAUSED, SHORT_WAIT);

	if (!box->paused && lacks_values(request))
		fbox_ask(request, FBOX_PUBLISH_NOW, "1");
	/* A doubled name may have been mended since the last list. */
	bool list_holds = box->tag_lists.count && !box->doubled.list.count;

	if (answers && fbox_read_status(request, POINT_CYCLE, SHORT_WAIT) &&
	    (list_holds || fbox_read_tags(request, SHORT_WAIT)))
		request_answered(request);
}

/* Newer firmware has no list, so its reports must make one. */
static bool list_reported(struct request *request)
{
	struct box *box = fbox_of(request);

	if (!fbox_await_arrival(request, &box->data, box->data.count, FOREVER))
		return false;
	fbox_collect(request, box->tag_lists.count);
	fbox_publish_tags(request->device);
	return true;
}

void fbox_list_tags(struct request *request)
{
	if (!(fbox_has_own_topics(request->device) ? list_reported(request)
						   : fbox_read_tags(request, FOREVER)))
		return;
	request_rows_from(request, "tags");
	request_answered(request);
}

void fbox_list_topics(struct request *request)
{
	const struct arrivals *lists = &fbox_of(request)->topic_lists;
	unsigned long count = lists->count;

	if (fbox_has_own_topics(request->device))
		device_set_listing(request->device, "topics", fbox_topic_rows(request->device));
	else if (!fbox_ask(request, FBOX_GET_INFO, fbox_topic_name(FBOX_TOPIC_LIST)) ||
		 !fbox_await_arrival(request, lists, count, FOREVER))
		return;
	request_rows_from(request, "topics");
	request_answered(request);
}
