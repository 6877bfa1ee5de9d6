/*
 * Which gateway a robot is behind, and whom a raw message reaches. A robot's id has DEVICE_ID, and
 * a gateway's has CLIENT.
 */
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/read_only.h"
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

struct zone robot_zone(const struct device *device)
{
	const struct device *gateway =
		gateway_by_device_id(device->link, robot_device_id(device).text);
	bool own = options_given(&device->options, "timezone") !=
		   options_given(&device->link->options, "timezone");

	return dating_zone(gateway && !own ? gateway : device);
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
static bool serves(struct device *gateway, const struct request *request, const char *device_id)
{
	struct request *query = request_new_query(gateway, learn_device_id);

	query->timeout = request_time_left(request);
	if (!((const struct gateway *)gateway->state)->identified)
		request_run(query);
	request_free(query);
	return !strcmp(gateway_device_id(gateway), device_id);
}

/* What another link, even a removed one, was told or has learnt of the gateway. */
static bool served_elsewhere(const struct link *link, const char *id, const char *device_id)
{
	const struct list *lists[] = { &link->site->links, &link->site->removed_links };

	for (size_t i = 0; i < COUNT(lists); i++) {
		LIST_EACH (lists[i], struct link, other) {
			const struct device *gateway =
				other == link ? NULL : device_find(other, id);

			if (gateway && !strcmp(gateway_device_id(gateway), device_id))
				return true;
		}
	}
	return false;
}

/* An empty DEVICE_ID may mean any of them. */
static bool gateways_allow(struct request *request, const char *device_id)
{
	struct link *link = request->device->link;
	struct list ids = { 0 };

	read_only_named(link, "gw:", &ids);
	for (size_t i = 0; i < ids.count && request_alive(request); i++) {
		const char *id = ids.items[i];
		struct device *gateway = device_open_parent(link, id);

		if (!*device_id || served_elsewhere(link, id, device_id) ||
		    (gateway && serves(gateway, request, device_id)))
			read_only_allows(request, id);
	}
	list_free(&ids, NULL);
	return request_alive(request);
}

bool robot_gateway_allows(struct request *request)
{
	return gateways_allow(request, robot_device_id(request->device).text);
}

/* A message that cannot be read, or names no target, may yet be obeyed by any of them. */
static bool none_is_read_only(struct request *request, const char *prefix)
{
	struct list ids = { 0 };

	read_only_named(request->device->link, prefix, &ids);
	bool allowed = !ids.count || read_only_allows(request, ids.items[0]);

	list_free(&ids, NULL);
	return allowed;
}

bool gateway_door_allows(struct request *request, const char *client, int number)
{
	char *id = xformat("door:%s/%d", client, number);
	struct list ids = { 0 };
	bool allowed = true;

	/* Only a door that the user has named is known to be one. */
	read_only_named(request->device->link, id, &ids);
	LIST_EACH (&ids, const char, named)
		allowed = allowed && (strcmp(named, id) || read_only_allows(request, id));
	list_free(&ids, NULL);
	free(id);
	return allowed;
}

static bool door_allows(struct request *request, const struct gateway_message *message)
{
	char *prefix = xformat("door:%s/", message->client.text);
	int64_t number;
	bool allowed = text_to_integer(message->id.text, &number)
			       ? gateway_door_allows(request, message->client.text, (int)number)
			       : none_is_read_only(request, prefix);

	free(prefix);
	return allowed;
}

bool gateway_allows_raw(struct request *request, const char *topic, const char *payload)
{
	struct gateway_message message = { 0 };
	bool allowed = true;

	envelope_parse_topic(&message, topic);
	envelope_parse(&message, payload, strlen(payload), NULL);
	if (message.channel == CHANNEL_CONTROL)
		allowed = door_allows(request, &message);
	else if (message.channel == CHANNEL_ROBOT)
		allowed = gateways_allow(request, message.device_id.text) &&
			  ((*message.device_id.text && *message.id.text) ||
			   none_is_read_only(request, "robot:"));
	envelope_free(&message);
	return allowed;
}
