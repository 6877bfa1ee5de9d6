#include "backend/drivers/topic/topic.h"

#include <stdio.h>
#include <string.h>

#include "backend/core/filters.h"
#include "backend/core/memo.h"
#include "backend/core/request.h"
#include "backend/drivers/topic/leaves.h"
#include "backend/link/mqtt.h"
#include "backend/monitor/topic_tree.h"
#include "backend/site/select.h"
#include "backend/util/limits.h"

enum {
	LOOK_EVERY = 250, /* ms */
	DESCRIBED = 200,  /* bytes */
};

struct listener {
	bool structured; /* it has sent JSON, so a payload that only begins like it is a fault */
};

static const struct kind topic_kind;

static const char *path_of(const struct device *device)
{
	return device->id + strlen(TOPIC_ID_PREFIX);
}

struct device *topic_device(struct link *link, const char *topic)
{
	char id[LIMIT_NAME + 2];

	snprintf(id, sizeof id, TOPIC_ID_PREFIX "%s", topic);
	return device_find(link, id);
}

/* `like` has the age and the quality that the values share. */
static void store_leaves(struct device *device, const struct leaves *leaves, struct sample like)
{
	bool cut = leaves->cut;

	LIST_EACH (&leaves->all, const struct leaf, leaf) {
		struct sample sample = like;
		struct point *point = device->points.count < LIMIT_LEAVES
					      ? point_open(device, leaf->name)
					      : point_find(device, leaf->name);

		cut |= !point;
		sample.value = leaf->value;
		if (leaf->value.type == VALUE_NONE)
			sample.quality = QUALITY_BAD;
		else if (!leaves->structured && secret_topic(path_of(device)))
			sample.value = value_text(SECRET_MASK);
		point_store(point, &sample);
	}
	if (cut)
		finding_raise(device, &finding_limit,
			      _("the topic has more than %d leaves, or a path past %d bytes"),
			      LIMIT_LEAVES, LIMIT_NAME);
}

static void store(struct device *device, const void *data, size_t length, struct sample like)
{
	struct listener *listener = device->state;
	struct leaves leaves = { 0 };

	leaves_read(&leaves, data, length);
	listener->structured |= leaves.structured;
	if (leaves.broken && listener->structured)
		finding_raise(device, &finding_malformed,
			      _("the JSON is broken, cut short or nested too deeply"));
	else
		store_leaves(device, &leaves, like);
	leaves_free(&leaves);
	/* An empty message takes back what the topic said. */
	for (size_t i = 0; !length && i < device->points.count; i++)
		if (((struct point *)device->points.items[i])->quality == QUALITY_GOOD)
			point_degrade(device->points.items[i], QUALITY_STALE);
}

static void take(struct device *device, const struct frame *frame)
{
	if (!device || frame->outgoing)
		return;
	if (device != frame->device)
		device_heard(device);
	store(device, frame->data, frame->length, (struct sample){ 0 });
	if (!frame->retained)
		device_deliver(device, frame);
}

static void receive(const struct frame *frame)
{
	take(frame->device, frame);
}

static void overhear(const struct frame *frame)
{
	take(topic_device(frame->link, frame->topic), frame);
}

static bool claim(struct frame *frame, struct buffer *masked)
{
	frame->device = topic_device(frame->link, frame->topic);
	if (!frame->device)
		return false;
	frame->role = frame->outgoing ? FRAME_TELL : FRAME_REPORT;
	if (frame->length && secret_topic(frame->topic))
		buffer_add_text(masked, SECRET_MASK);
	return true;
}

static void describe(const struct frame *frame, struct meaning *meaning)
{
	struct leaves leaves = { 0 };

	leaves_read(&leaves, frame->data, frame->length);
	LIST_EACH (&leaves.all, const struct leaf, leaf) {
		if (meaning->fields)
			cJSON_AddItemToObject(meaning->fields, leaf->name,
					      value_to_json(&leaf->value));
		if (!leaves.structured || meaning->text.length > DESCRIBED)
			continue;
		buffer_join(&meaning->text, " ", leaf->name);
		buffer_add_byte(&meaning->text, '=');
		value_format(&meaning->text, &leaf->value);
	}
	leaves_free(&leaves);
}

/* A broker repeats nothing for a topic that a wider filter covers, so begin with what was heard. */
static void init(struct device *device)
{
	struct link *link = device->link;
	const struct tree_node *node = tree_find(link, path_of(device));

	link_resubscribe(link);
	if (!node || !node->newest.data)
		return;
	const struct tree_message *newest = &node->newest;
	struct sample like = { .age = loop_now(device->site->loop) - newest->time };

	if (newest->retained)
		like.quality = QUALITY_RETAINED;
	else if (link->state != LINK_UP)
		like.quality = QUALITY_OFFLINE;
	else if (newest->time < link->since)
		like.quality = QUALITY_STALE;
	else
		device->heard = newest->time;
	store(device, newest->data, newest->length, like);
}

static bool is_refused(const struct device *device)
{
	LIST_EACH (&device->findings, const struct finding, finding)
		if (finding->def == &finding_filter_refused)
			return true;
	return filters_have(&device->link->hearing.refused, path_of(device));
}

static bool has_answer(const struct request *request)
{
	LIST_EACH (&request->args, const struct argument, argument)
		if (!point_good(request->device, argument->name))
			return false;
	LIST_EACH (&request->device->points, const struct point, point)
		if (point->quality == QUALITY_GOOD)
			return true;
	return false;
}

/* A topic cannot be asked: without a good value, this waits for its next message. */
static void get(struct request *request)
{
	struct device *device = request->device;
	struct link *link = device->link;
	bool heard = request->scope == SCOPE_SETTINGS || has_answer(request);

	if (device->site->quiet)
		link_resubscribe(link);
	while (!heard && request_alive(request)) {
		if (is_refused(device))
			request_end(request, OUTCOME_REFUSED,
				    _("The broker refused the subscription to %s"),
				    path_of(device));
		heard = request_receive(request, LOOK_EVERY) != NULL;
	}
	if (heard)
		request_answered(request);
	else if (link->state == LINK_UP && !request->cancelled)
		request_end(
			request, OUTCOME_UNKNOWN, "%s",
			_("no live message came in time; --timeout SECONDS listens for longer"));
}

static void summary(struct device *device, struct buffer *out)
{
	LIST_EACH (&device->points, const struct point, point) {
		if (point->quality != QUALITY_GOOD ||
		    (point->value.type == VALUE_TEXT && device->points.count > 1))
			continue;
		if (device->points.count > 1)
			buffer_printf(out, "%s ", point->name);
		value_format(out, &point->value);
		return;
	}
}

/* While nobody attends, a topic that was only looked at costs no traffic. */
static void topics(struct link *link, const char *pattern, struct list *filters)
{
	LIST_EACH (&link->site->devices, struct device, device)
		if (device->kind == &topic_kind && device->link == link &&
		    word_fits(pattern, device->id) && !is_refused(device) &&
		    (!link->site->quiet || device->requests.count || device_is_kept(device)))
			list_add(filters, xstrdup(path_of(device)));
}

static void keep(struct memo *memo)
{
	memo_flag(memo, "structured", &((struct listener *)memo->device->state)->structured);
}

static const struct memory topic_memory = { "topic", keep };
REGISTER(memories, topic_memory);

static const struct point_def any_leaf = { .name = "LEAF" };

static const struct kind topic_kind = {
	.name = "topic",
	.label = N_("MQTT topic"),
	.id_form = "topic:PATH",
	.on_demand = true,
	.other_points = &any_leaf,
	.silence_hint = N_("Nothing has been published there. Topics are spelt exactly, and "
			   "`topics` lists those that are in use."),
	.state_size = sizeof(struct listener),
	.init = init,
	.summary = summary,
	.get = get,
};

static const struct driver topic_driver = {
	.name = "topic",
	.kinds = (const struct kind *const[]){ &topic_kind, NULL },
	.topics = topics,
	.claim = claim,
	.receive = receive,
	.overhear = overhear,
	.describe = describe,
};
REGISTER(drivers, topic_driver);
