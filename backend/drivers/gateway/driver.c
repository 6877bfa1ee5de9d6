/* The driver of Maichi gateways: which frames are its own, and which device each concerns. */
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/gateway/describe.h"
#include "backend/drivers/gateway/door.h"
#include "backend/drivers/gateway/robot.h"
#include "backend/util/text.h"

/* Whether some id with this prefix can fit the pattern. */
static bool may_fit(const char *pattern, const char *prefix)
{
	size_t fixed = strcspn(pattern, "*?[\\");

	return !strncmp(pattern, prefix,
			pattern[fixed] ? MIN(fixed, strlen(prefix)) : strlen(prefix));
}

static void add_topics(const char *channel, const char *client, int length, struct list *filters)
{
	list_add(filters, xformat("EC_GW/+/%s/%.*s", channel, length, client));
	list_add(filters, xformat("EC_GW/C2S/%s/%.*s", channel, length, client));
}

static void add_own_topics(const char *pattern, const char *prefix, struct list *filters)
{
	const char *client = text_starts(pattern, prefix) ? pattern + strlen(prefix) : "";
	size_t length = strcspn(client, "/");

	if (!length || strcspn(client, "*?[\\+#") < length)
		add_topics("+", "+", 1, filters);
	else
		add_topics("+", client, (int)length, filters);
}

static bool resembles(const char *topic, const char *payload UNUSED, struct buffer *mend)
{
	const char *rest = strstr(topic, "/C2S/C");
	struct gateway_message message = { 0 };

	rest = rest ? rest : strstr(topic, "/S2C/C");
	if (!rest)
		return false;
	char *usual = xformat("EC_GW%s", rest);
	bool fits = envelope_parse_topic(&message, usual);

	if (fits)
		buffer_printf(
			mend,
			_("It looks like a substation gateway, which with its doors and robots is heard only on %s. Have the broker or its bridge map the prefix \"%.*s/\" to \"EC_GW/\", or connect to the gateway's own broker."),
			usual, (int)(rest - topic), topic);
	free(usual);
	return fits;
}

static void topics(UNUSED struct link *link, const char *pattern, struct list *filters)
{
	if (may_fit(pattern, "gw:"))
		add_own_topics(pattern, "gw:", filters);
	if (may_fit(pattern, "door:"))
		add_own_topics(pattern, "door:", filters);
	if (may_fit(pattern, "gw:") || may_fit(pattern, "robot:"))
		add_topics("C8", "robot", (int)strlen("robot"), filters);
}

static bool wants_doors_of(const struct link *link, const char *client)
{
	bool wanted = false;

	LIST_EACH (&link->only, const char, pattern) {
		if (!text_starts(pattern, "door:"))
			continue;

		char *part = xstrndup(pattern + strlen("door:"),
				      strcspn(pattern + strlen("door:"), "/"));

		wanted |= !fnmatch(part, client, 0);
		free(part);
	}
	return wanted;
}

/* A door lives on its gateway's messages, so `only` cannot leave that gateway out. */
static struct device *open_gateway(struct link *link, const char *client)
{
	struct device *device = device_open(link, "gw:%s", client);

	if (!device && wants_doors_of(link, client)) {
		char *id = xformat("gw:%s", client);

		device = device_open_parent(link, id);
		free(id);
	}
	return device;
}

static enum frame_role station_role(const struct gateway_message *message)
{
	switch (message->channel) {
	case CHANNEL_TABLE:
	case CHANNEL_VALUES:
	case CHANNEL_MODULES:
		return message->to_gateway ? FRAME_QUERY : FRAME_REPLY;
	case CHANNEL_CONTROL:
	case CHANNEL_CLOCK:
		return message->to_gateway ? FRAME_COMMAND : FRAME_REPLY;
	case CHANNEL_CHANGE:
	case CHANNEL_BULK:
	case CHANNEL_RECORDS:
		/* These only carry reports, so what comes back on them can only acknowledge. */
		return message->to_gateway ? FRAME_ACK : FRAME_REPORT;
	default:
		return message->to_gateway ? FRAME_TELL : FRAME_REPORT;
	}
}

static enum frame_role robot_role(const struct gateway_message *message)
{
	static const int queries[] = { DID_ROBOTS,   DID_STATUS,  DID_PLANS,
				       DID_PROGRESS, DID_RESULT,  DID_CABINETS,
				       DID_UNITS,    DID_SENSORS, DID_POSITION };

	if (!message->to_gateway)
		return FRAME_REPLY;
	for (size_t i = 0; i < COUNT(queries); i++) {
		if (queries[i] == message->did)
			return FRAME_QUERY;
	}
	return FRAME_COMMAND;
}

static bool names_its_target(const struct gateway_message *message)
{
	return message->device_id.text[0] && (message->did == DID_ROBOTS || message->id.text[0]);
}

static struct device *addressee(struct link *link, const struct gateway_message *message)
{
	if (!names_its_target(message))
		return NULL;
	if (message->did == DID_ROBOTS)
		return gateway_by_device_id(link, message->device_id.text);
	return device_open(link, "robot:%s/%s", message->device_id.text, message->id.text);
}

static bool claim(struct frame *frame, struct buffer *masked UNUSED)
{
	struct gateway_message message = { 0 };

	if (!envelope_parse_topic(&message, frame->topic))
		return false;
	frame->code = message.channel;
	if (message.channel != CHANNEL_ROBOT) {
		frame->device = open_gateway(frame->link, message.client.text);
		frame->role = station_role(&message);
	} else {
		if (envelope_parse(&message, frame->data, frame->length, NULL))
			frame->device = addressee(frame->link, &message);
		frame->role = robot_role(&message);
		envelope_free(&message);
	}
	return true;
}

static void observe(const struct frame *frame, const struct gateway_message *message)
{
	if (message->channel != CHANNEL_ROBOT)
		gateway_observe(frame->device, message);
	else if (!names_its_target(message))
		finding_raise(frame->link->device, &finding_malformed,
			      _("A message on the robots' topic lacks DEVICE_ID or ID"));
	else if (message->did == DID_ROBOTS && !message->to_gateway)
		robot_observe_list(frame->link, frame->device, message);
	else if (message->did != DID_ROBOTS && frame->device)
		robot_observe(frame->device, message);
}

static void receive(const struct frame *frame)
{
	struct gateway_message message = { .ours = frame->outgoing, .retained = frame->retained };
	struct error err;

	if (!envelope_parse_topic(&message, frame->topic) ||
	    (!frame->device && message.channel != CHANNEL_ROBOT))
		return;
	/* An empty message is how a client clears a retained command. */
	if (!frame->length && message.to_gateway)
		return;
	if (envelope_parse(&message, frame->data, frame->length, &err))
		observe(frame, &message);
	else
		finding_raise(frame->device ? frame->device : frame->link->device,
			      &finding_malformed, _("A message on %s cannot be read: %s"),
			      frame->topic, err.text);
	envelope_free(&message);
}

static const struct word bulk_readings[] = {
	{ 0, "series", NULL },
	{ 1, "points", NULL },
	{ 0 },
};

static const struct option_def options[] = {
	{
		.name = "device_id",
		.help = N_(
			"A gateway's DEVICE_ID, where it differs from CLIENT and cannot be learnt"),
		.spec = { .type = SPEC_TEXT, .min = 1, .max = 100 },
	},
	{
		.name = "bulk",
		.help = N_(
			"Whether a gateway's bulk data is a series of one point, or values of many"),
		.spec = { .type = SPEC_WORD, .words = bulk_readings },
		.fallback = "series",
	},
	{
		.name = "door_open_limit",
		.help = N_("How long a door may stay open before an alarm; 0 for no alarm"),
		.spec = { .type = SPEC_DURATION },
		.fallback = "5min",
	},
	{ 0 },
};

static const struct kind *const kinds[] = { &gateway_kind, &door_kind, &robot_kind, NULL };

static const struct driver gateway_driver = {
	.name = "gateway",
	.kinds = kinds,
	.options = options,
	.topics = topics,
	.resembles = resembles,
	.anonymous_answers = true,
	.claim = claim,
	.allows = gateway_allows_raw,
	.receive = receive,
	.describe = gateway_describe,
};

REGISTER(drivers, gateway_driver);
