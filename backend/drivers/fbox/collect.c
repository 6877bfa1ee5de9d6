/* Waiting for values, which come in parts that do not say how many are still to come. */
#include <string.h>

#include "backend/drivers/fbox/box.h"

struct collection {
	struct request *request;
	unsigned long lists; /* tag lists that had come before */
	size_t count;	     /* tags that have arrived */
	int64_t news;	     /* when the last of them did */
	bool repeated;	     /* a message brought no new tag, so its round is over */
};

static size_t count_arrived(struct request *request)
{
	size_t count = 0;

	LIST_EACH (&request->device->points, const struct point, point)
		count += point->def == fbox_kind.other_points && point->serial > request->serial &&
			 point->quality != QUALITY_RETAINED;
	return count;
}

const char *fbox_missing_tag(struct request *request)
{
	LIST_EACH (&request->args, struct argument, wanted)
		if (wanted->def == fbox_kind.other_points &&
		    !fbox_since(request, wanted->name, request->serial))
			return wanted->name;
	return NULL;
}

static bool names_tags(const struct request *request)
{
	return request->type != REQUEST_ACTION && request->args.count;
}

static bool is_listed(const struct collection *collection)
{
	return fbox_of(collection->request)->tag_lists.count != collection->lists;
}

/* How many tags of the list have not arrived. `first` learns the name of one. */
static size_t count_lacking(struct request *request, const char **first)
{
	size_t count = 0;

	LIST_EACH (&fbox_of(request)->tags.list, const char, name)
		if (!fbox_since(request, name, request->serial) && !count++)
			*first = name;
	return count;
}

/* The loop time until which more is worth waiting for; 0 if nothing is. */
static int64_t patience(const struct collection *collection)
{
	struct request *request = collection->request;
	const struct box *box = fbox_of(request);
	int64_t next_part = MAX(collection->news, box->tag_lists.last) + FBOX_PART_GAP;
	const char *name = NULL;

	if (names_tags(request) && !fbox_missing_tag(request))
		return 0;
	if (fbox_has_own_topics(request->device)) {
		if (fbox_silent_topic(request->device, request->started).text[0])
			return FOREVER;
		return collection->repeated && !box->data_full ? 0 : next_part;
	}
	if (is_listed(collection))
		return box->tags_whole && !count_lacking(request, &name) ? 0 : next_part;
	/* What has come may be the end of an earlier round, with ours and the list behind it. */
	return box->data_full || !request->args.count ? next_part : collection->news + FBOX_QUIET;
}

/* A few listed tags may never report, but the size of a part gives a lost one away. */
static void account(const struct collection *collection, bool cut_short)
{
	struct request *request = collection->request;
	const struct box *box = fbox_of(request);
	struct stamp topic = fbox_silent_topic(request->device, request->started);
	const char *name = NULL;
	size_t lacking = is_listed(collection) ? count_lacking(request, &name) : 0;
	bool lost = lacking >= FBOX_TAGS_PER_MESSAGE || box->data_full || cut_short;

	if (lacking)
		request_end(request, lost ? OUTCOME_UNKNOWN : OUTCOME_ANSWERED,
			    _("no value came for %zu of the %zu listed tags, such as \"%s\""),
			    lacking, box->tags.list.count, name);
	else if (topic.text[0])
		request_end(request, OUTCOME_UNKNOWN,
			    _("nothing came on the data_topic %s; give a longer --timeout"),
			    topic.text);
	else if (cut_short && (box->data_full || (is_listed(collection) && !box->tags_whole)))
		request_end(request, OUTCOME_UNKNOWN,
			    _("%zu tags came, and more may follow; give a longer --timeout"),
			    collection->count);
}

bool fbox_collect(struct request *request, unsigned long lists)
{
	const struct box *box = fbox_of(request);
	struct collection collection = { request, lists, count_arrived(request), box->data.last,
					 false };
	/* A box that never pauses for breath must not keep the request from ending. */
	int64_t latest = loop_now(request->site->loop) + request_time_left(request) - FBOX_QUIET;
	unsigned long messages = box->data.count;

	while (fbox_hear(request, MIN(patience(&collection), latest))) {
		size_t count = count_arrived(request);

		if (box->data.count == messages)
			continue;
		messages = box->data.count;
		collection.repeated = count == collection.count;
		collection.news = collection.repeated ? collection.news : box->data.last;
		collection.count = count;
	}
	bool cut_short = patience(&collection) > latest;

	if (!names_tags(request) && request_alive(request))
		account(&collection, cut_short);
	return !cut_short;
}
