/* The box itself: pausing it, its publishing cycles, and a reboot. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "backend/drivers/fbox/box.h"

#define FIRST_PAUSE (SECOND / 10)
#define LONGEST_PAUSE (2 * SECOND)
#define SHORTEST_INTERVAL 0.5 /* s, on newer firmware */

struct status_change {
	const char *point;
	enum fbox_topic topic;
	const char *payload;
	struct value wanted;
	const char *warning;
};

static struct stamp value_stamp(const struct value *value)
{
	struct buffer text = { 0 };
	struct stamp stamp;

	value_format(&text, value);
	snprintf(stamp.text, sizeof stamp.text, "%s", buffer_text(&text));
	buffer_free(&text);
	return stamp;
}

static void read_back(struct request *request, const struct status_change *change)
{
	const struct point *point = point_find(request->device, change->point);
	int64_t pause = FIRST_PAUSE;
	bool seen = false;

	for (; request_pause(request, pause); pause = MIN(3 * pause, LONGEST_PAUSE)) {
		if (!fbox_read_status(request, change->point, LONGEST_PAUSE))
			continue;
		seen = true;
		if (point->value.number != change->wanted.number)
			continue;
		/* The pause left every tag stale, and the box may send only those that change. */
		if (change->topic == FBOX_PAUSE && !point->value.number &&
		    request->site->monitoring)
			fbox_ask(request, FBOX_PUBLISH_NOW, "1");
		request_end(request, OUTCOME_CONFIRMED, "%s=%s", change->point,
			    value_stamp(&point->value).text);
	}
	if (seen && request_time_left(request) <= 0)
		request_end(request, OUTCOME_MISMATCH, _("the box still reports %s=%s"),
			    change->point, value_stamp(&point->value).text);
}

static void end_without_topic(struct request *request)
{
	request_end(
		request, OUTCOME_INVALID,
		_("this needs newer firmware's topics: set data_topic, and command_topic or write_topic"));
}

/* A box with a data_topic and none for commands may still take those of the document. */
static bool reach_status(struct request *request, const char *point)
{
	bool doubtful = fbox_has_own_topics(request->device);

	if (fbox_read_status(request, point, doubtful ? LONGEST_PAUSE : FOREVER))
		return true;
	if (doubtful && request_alive(request))
		end_without_topic(request);
	return false;
}

static void order_status(struct request *request, const struct status_change *change)
{
	const struct point *point = point_good(request->device, change->point);
	struct stamp before = point ? value_stamp(&point->value) : (struct stamp){ "-" };
	struct stamp after = value_stamp(&change->wanted);
	const struct change shown = { change->point, before.text, after.text,
				      .warning = change->warning };

	if (change->topic == FBOX_PAUSE)
		fbox_order(request, &shown, "flexem_pause", value_to_json(&change->wanted));
	else
		fbox_order(request, &shown, "flexem_push_interval",
			   cJSON_CreateNumber(round(change->wanted.number * SECOND)));
}

static void change_status(struct request *request, const struct status_change *change)
{
	if (fbox_takes_orders(request->device)) {
		order_status(request, change);
		return;
	}
	if (!reach_status(request, change->point))
		return;
	struct stamp before = value_stamp(&point_find(request->device, change->point)->value);
	struct stamp after = value_stamp(&change->wanted);
	const struct change shown = {
		.point = change->point,
		.before = before.text,
		.after = after.text,
		.warning = change->warning,
	};

	if (guard_pass(request, &shown) && fbox_tell(request, change->topic, change->payload))
		read_back(request, change);
}

static void set_paused(struct request *request, bool paused)
{
	const struct status_change change = {
		.point = POINT_PAUSED,
		.topic = FBOX_PAUSE,
		.payload = paused ? "Enable" : "Disable",
		.wanted = value_bool(paused),
		.warning = paused ? _("Nobody receives its tags until it is resumed.") : NULL,
	};

	change_status(request, &change);
}

static void set_common_cycle(struct request *request, double seconds)
{
	char payload[16];
	const struct status_change change = {
		.point = POINT_CYCLE,
		.topic = FBOX_CYCLE,
		.payload = payload,
		.wanted = value_number(seconds > 0 ? seconds : FBOX_DEFAULT_CYCLE),
	};

	snprintf(payload, sizeof payload, "%.0f", seconds);
	change_status(request, &change);
}

void fbox_set(struct request *request)
{
	const struct argument *assignment = request->args.items[0];

	if (!strcmp(assignment->name, POINT_PAUSED))
		set_paused(request, assignment->value.number != 0);
	else if (!strcmp(assignment->name, POINT_CYCLE))
		set_common_cycle(request, assignment->value.number);
	else
		fbox_set_tag(request);
}

void fbox_pause(struct request *request)
{
	set_paused(request, request->action->code);
}

/* Adds the request's tags, borrowed. Returns one that is given twice, if any. */
static const char *given_tags(const struct request *request, struct list *tags)
{
	const char *repeated = NULL;
	struct map seen = { 0 };

	LIST_EACH (&request->args, struct argument, argument) {
		if (strcmp(argument->name, "tag"))
			continue;
		if (map_get(&seen, argument->text))
			repeated = argument->text;
		map_put(&seen, argument->text, argument);
		list_add(tags, argument->text);
	}
	map_free(&seen);
	return repeated;
}

bool fbox_check_cycle(struct request *request, struct error *err)
{
	double seconds = request_arg(request, "seconds")->value.number;
	struct list tags = { 0 };
	const char *repeated = given_tags(request, &tags);

	list_free(&tags, NULL);
	if (fbox_takes_orders(request->device) && request_arg(request, "tag"))
		return fail(err, ERR_USAGE, _("newer firmware has no cycle for single tags"));
	if (fbox_takes_orders(request->device))
		return seconds == 0 || seconds >= SHORTEST_INTERVAL ||
		       fail(err, ERR_RANGE, _("seconds: the shortest cycle is %g"),
			    SHORTEST_INTERVAL);
	if (seconds != floor(seconds))
		return fail(err, ERR_RANGE, _("seconds: a box takes whole seconds, 0..%d"),
			    FBOX_LONGEST_CYCLE);
	return !repeated || fail(err, ERR_USAGE, _("the tag \"%s\" is given twice"), repeated);
}

static void set_tag_cycle(struct request *request, int seconds, const struct list *tags)
{
	const struct change change = { .warning = _(
					       "It cannot be read back, and a reboot undoes it.") };
	struct buffer payload = { 0 };

	if (!fbox_read_tags(request, FOREVER))
		return;
	LIST_EACH (tags, const char, tag)
		if (!fbox_need_listed(request, tag))
			return;
	if (fbox_encode(request, &payload, fbox_cycle_payload(seconds, tags)) &&
	    guard_pass(request, &change) &&
	    fbox_tell(request, FBOX_TAG_CYCLE, buffer_text(&payload)))
		request_end(request, OUTCOME_SENT,
			    _("a box cannot report the cycle of single tags"));
	buffer_free(&payload);
}

void fbox_cycle(struct request *request)
{
	double seconds = request_arg(request, "seconds")->value.number;
	struct list tags = { 0 };

	given_tags(request, &tags);
	if (tags.count)
		set_tag_cycle(request, (int)seconds, &tags);
	else
		set_common_cycle(request, seconds);
	list_free(&tags, NULL);
}

void fbox_reboot(struct request *request)
{
	if (fbox_takes_orders(request->device))
		fbox_order(request, &(struct change){ 0 }, "flexem_reboot", cJSON_CreateTrue());
	else if ((!fbox_has_own_topics(request->device) || reach_status(request, POINT_PAUSED)) &&
		 guard_pass(request, &(struct change){ 0 }) &&
		 fbox_tell(request, FBOX_REBOOT, "True"))
		request_end(request, OUTCOME_SENT,
			    _("a box does not answer this; its tags return once it has started"));
}

void fbox_push_mode(struct request *request)
{
	const char *mode = request_arg(request, "mode")->text;

	if (fbox_takes_orders(request->device))
		fbox_order(request, &(struct change){ .after = mode }, "flexem_push_mode",
			   cJSON_CreateString(mode));
	else
		end_without_topic(request);
}
