/* The broker as a device, so that a raw publish passes the guard like any other write. */
#include <string.h>

#include "backend/core/internal.h"

static bool check_publish(struct request *request, struct error *err)
{
	const char *topic = request_arg(request, "topic")->text;

	if (strpbrk(topic, "+#"))
		return fail(err, ERR_USAGE, _("a topic to publish on cannot hold + or #"));
	return true;
}

/* A device's own read_only also holds for raw messages on its topics. */
static const char *addressee_forbids(struct request *request, const char *topic,
				     const char *payload)
{
	struct frame frame = { .link = request->device->link,
			       .outgoing = true,
			       .topic = topic,
			       .data = (const uint8_t *)payload,
			       .length = strlen(payload) };
	struct buffer masked = { 0 };

	REGISTRY_EACH (drivers, struct driver, driver)
		if ((*driver)->topics && (*driver)->claim(&frame, &masked))
			break;
	buffer_free(&masked);
	return frame.device ? guard_forbids(request->client, frame.device) : NULL;
}

static void publish(struct request *request)
{
	const char *topic = request_arg(request, "topic")->text;
	const char *payload = request_arg(request, "payload")->text;
	const char *forbidden = addressee_forbids(request, topic, payload);

	if (forbidden)
		request_end(request, OUTCOME_BLOCKED, "%s", forbidden);
	else if (guard_pass(request, &(struct change){ 0 }) &&
		 request_write(request, topic, payload, strlen(payload)))
		request_end(request, OUTCOME_SENT, _("published once, at QoS 0, not retained"));
}

static const struct action_def actions[] = {
	{ .name = "publish",
	  .help = N_("Publish one message"),
	  .warning = N_("Nothing checks what a raw message does."),
	  .args = { { .name = "topic", .spec = { SPEC_TEXT, 1, UINT16_MAX } },
		    { .name = "payload" } },
	  .risk = RISK_DISRUPTIVE,
	  .check = check_publish,
	  .run = publish },
	{ 0 },
};

const struct kind broker_kind = { .name = "broker",
				  .label = N_("MQTT broker"),
				  .actions = actions };
