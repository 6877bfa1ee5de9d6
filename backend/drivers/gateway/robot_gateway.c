/* Which gateway a robot is behind. Its id has DEVICE_ID, and a gateway's has CLIENT. */
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/gateway/robot.h"
#include "backend/util/text.h"

static struct ident device_id_in(const char *robot_id)
{
	const char *text = robot_id + strlen("robot:");
	struct ident id = { "" };

	text_copy(id.text, MIN(sizeof id.text, strcspn(text, "/") + 1), text);
	return id;
}

struct ident robot_device_id(const struct device *device)
{
	return device_id_in(device->id);
}

bool robot_is_behind(struct link *link, const char *id, const char *pattern)
{
	if (!text_starts(pattern, "gw:"))
		return false;

	struct ident device_id = device_id_in(id);
	const struct device *gateway = gateway_by_device_id(link, device_id.text);
	const char *given = options_given(&link->options, "device_id");

	if (gateway)
		return !fnmatch(pattern, gateway->id, 0);
	if (given)
		return !strcmp(given, device_id.text);
	return !fnmatch(pattern + strlen("gw:"), device_id.text, 0);
}

static void learn_device_id(struct request *request)
{
	if (gateway_identify(request, request->device))
		request_answered(request);
}

/* In a request of the gateway's own, since a robot's hears nothing on the gateway's topics. */
static bool serves(struct device *gateway, const struct request *request)
{
	struct request *query = request_new_query(gateway, learn_device_id);

	query->timeout = request_time_left(request);
	if (!((const struct gateway *)gateway->state)->identified)
		request_run(query);
	request_free(query);
	return !strcmp(gateway_device_id(gateway), robot_device_id(request->device).text);
}

bool robot_gateway_allows(struct request *request)
{
	struct site *site = request->site;
	struct link *link = request->device->link;

	for (size_t i = 0; i < site->declarations.count && request_alive(request); i++) {
		const struct declaration *declared = site->declarations.items[i];

		if (!text_starts(declared->id, "gw:") ||
		    !options_bool(&declared->options, "read_only") ||
		    !declaration_is_on(declared, link))
			continue;

		struct device *gateway = device_open_parent(link, declared->id);

		if (gateway && serves(gateway, request))
			return gateway_allows(request, gateway);
	}
	return request_alive(request);
}
