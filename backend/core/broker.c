/* The broker as a device, so that a raw publish passes the guard like any other write. */
#include <string.h>

#include "backend/core/internal.h"
#include "backend/core/read_only.h"

static bool check_publish(struct request *request, struct error *err)
{
	const char *topic = request_arg(request, "topic")->text;

	if (strpbrk(topic, "+#"))
		return fail(err, ERR_USAGE, _("a topic to publish on cannot hold + or #"));
	return true;
}

/*
 * A link with another's options and declarations but no `only`, in a site of its own. The drivers
 * can say on it whom a message is for, whatever the real link leaves out, and nobody sees a device
 * appear.
 */
static struct link *open_stand_in(const struct link *model)
{
	struct link *link = xcalloc(1, sizeof *link);

	*link = (struct link){ .site = site_new(model->site->loop),
			       .scheme = model->scheme,
			       .port = model->port };
	xreplace(&link->url, model->url);
	xreplace(&link->host, model->host);
	xreplace(&link->user, model->user);
	options_copy(&link->options, &model->options);
	list_add(&link->only, xstrdup("*"));
	link->site->declarations = model->site->declarations;
	link_adopt(link, model->name, NULL);
	return link;
}

static void close_stand_in(struct link *link)
{
	link->site->declarations = (struct list){ 0 };
	site_free(link->site);
}

/* Whether every device that the message reaches, as the link reads it, may be written. */
static bool allows_as_read_on(struct link *link, struct request *request)
{
	const char *payload = request_arg(request, "payload")->text;
	struct frame frame = { .link = link,
			       .outgoing = true,
			       .topic = request_arg(request, "topic")->text,
			       .data = (const uint8_t *)payload,
			       .length = strlen(payload) };
	struct buffer masked = { 0 };
	const struct driver *owner = frame_offer(&frame, &masked);

	buffer_free(&masked);
	if (frame.device && !read_only_allows(request, frame.device->id))
		return false;
	return link != request->device->link || !owner || !owner->allows ||
	       owner->allows(request, frame.topic, payload);
}

/* A device's read_only also holds for raw messages on its topics, which each link may set. */
static bool addressees_allow(struct request *request)
{
	struct list models = { 0 };
	bool allowed = true;

	list_add(&models, request->device->link);
	read_only_twins(request->device->link, &models);
	LIST_EACH (&models, const struct link, model) {
		struct link *stand_in = open_stand_in(model);

		allowed = allowed && allows_as_read_on(stand_in, request);
		close_stand_in(stand_in);
	}
	list_free(&models, NULL);
	return allowed && allows_as_read_on(request->device->link, request);
}

static void publish(struct request *request)
{
	const char *topic = request_arg(request, "topic")->text;
	const char *payload = request_arg(request, "payload")->text;

	if (addressees_allow(request) && guard_pass(request, &(struct change){ 0 }) &&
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
