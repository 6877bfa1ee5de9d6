/* What a gateway's messages say about the gateway itself, and which reader gets each. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/drift.h"
#include "backend/drivers/gateway/door.h"
#include "backend/util/text.h"

const struct finding_def gateway_finding_shape = {
	.name = "unknown-message",
	.advice = N_(
		"The vendor's document has no such message. Look at it in the Traffic pane, and ask the vendor what it means."),
};

const char *gateway_client(const struct device *device)
{
	return device->id + strlen("gw:");
}

const char *gateway_device_id(const struct device *device)
{
	const struct gateway *gateway = device->state;
	const char *given = options_given(&device->options, "device_id");

	if (given)
		return given;
	return gateway->device_id.text[0] ? gateway->device_id.text : gateway_client(device);
}

struct device *gateway_by_device_id(struct link *link, const char *device_id)
{
	LIST_EACH (&link->site->devices, struct device, device) {
		if (device->kind == &gateway_kind && device->link == link &&
		    !strcmp(gateway_device_id(device), device_id))
			return device;
	}
	return NULL;
}

int64_t gateway_time(struct device *device, const cJSON *object, const char *key)
{
	struct zone zone = dating_zone(device);

	return dating_read(device, json_get(object, key), &zone);
}

int64_t gateway_poll_period(const struct device *device)
{
	int64_t given = options_ms(&device->options, "poll");

	return given ? given : device->kind->poll_period;
}

void gateway_set_period(struct device *device, int64_t period)
{
	const struct gateway *gateway = device->state;

	device_set_period(device, period);
	LIST_EACH (&gateway->doors, struct device, door)
		device_set_period(door, period);
}

/*
 * False for a message from another gateway that shares the topic. A new DEVICE_ID takes over only
 * once the old one has gone quiet, as when the gateway was set up anew.
 */
static bool learn_identity(struct device *device, const struct gateway_message *message)
{
	struct gateway *gateway = device->state;
	const char *said = message->device_id.text;
	int64_t now = loop_now(device->site->loop);
	bool settled = gateway->identified || options_given(&device->options, "device_id");
	bool live = !message->to_gateway && !message->retained;

	if (!*said || message->ours || (settled && !live))
		return true;
	if (settled && strcmp(said, gateway_device_id(device)) != 0) {
		finding_raise(device, &finding_identity,
			      _("A message on its topic has DEVICE_ID %s, where %s is expected"),
			      said, gateway_device_id(device));
		if (now < gateway->device_id_holds)
			return false;
	}
	gateway->device_id = message->device_id;
	gateway->identified = live;
	if (live && !strcmp(said, gateway_device_id(device)))
		gateway->device_id_holds = now + MINUTE;
	return true;
}

static void learn_drift(struct device *device, const struct gateway_message *message)
{
	struct gateway *gateway = device->state;
	int64_t theirs = gateway_time(device, message->root, "TIME");

	if (!theirs)
		return;
	/* Their time is cut to the second, so the middle of that second is the best guess. */
	gateway->drift = theirs + SECOND / 2 - loop_wall(device->site->loop);
	gateway->drift_readings++;
	gateway->own_readings += message->channel != CHANNEL_CLOCK;
	drift_check(device, gateway->drift, 0, NULL);
}

bool gateway_each_row(struct device *device, const struct gateway_message *message,
		      bool (*read)(struct device *device, const cJSON *row, void *context),
		      void *context)
{
	struct list rows = { 0 };
	size_t skipped = 0;

	if (!envelope_rows(message->data, &rows)) {
		finding_raise(device, &finding_malformed, _("DATA of a C%d message is not a list"),
			      message->channel);
		return false;
	}
	LIST_EACH (&rows, const cJSON, row)
		skipped += !read(device, row, context);

	size_t count = rows.count;

	list_free(&rows, NULL);
	if (skipped)
		finding_raise(device, &finding_malformed,
			      _("%zu of %zu rows of a C%d message fit no known shape"), skipped,
			      count, message->channel);
	return !count || skipped < count;
}

static bool read_control(struct device *device, const struct gateway_message *message)
{
	struct gateway *gateway = device->state;
	int number;
	int warning;

	if (!json_integer(json_get(message->root, "ID"), &number) ||
	    !json_integer(json_get(message->root, "WARNING"), &warning)) {
		finding_raise(device, &finding_malformed,
			      _("The answer to a remote control lacks ID or WARNING"));
		return false;
	}
	if (!word_by_number(control_warnings, warning))
		finding_raise(device, &finding_out_of_range,
			      _("The answer to a remote control has the undocumented WARNING %d"),
			      warning);
	if (!message->retained)
		foreign_answered(&gateway->controls, number, loop_now(device->site->loop));
	return true;
}

static bool read_clock(struct device *device, const struct gateway_message *message)
{
	struct gateway *gateway = device->state;

	if (!gateway_time(device, message->root, "TIME")) {
		finding_raise(device, &finding_malformed, _("A clock message has no valid TIME"));
		return false;
	}
	if (!message->retained)
		foreign_answered(&gateway->clocks, 0, loop_now(device->site->loop));
	return true;
}

static enum topology_source source_of(const struct gateway_message *message)
{
	if (message->ours)
		return TOPOLOGY_FROM_US;
	return message->to_gateway ? TOPOLOGY_FROM_MASTER : TOPOLOGY_FROM_GATEWAY;
}

static bool read_topology(struct device *device, const struct gateway_message *message)
{
	struct gateway *gateway = device->state;
	struct topology boxes = { 0 };
	enum topology_change change;
	struct error err;

	if (message->retained && gateway->topology_source && !gateway->topology_retained)
		return true;
	if (!topology_parse(message->root, &boxes, &change, &err) ||
	    !topology_apply(&gateway->topology, &boxes, change, &err)) {
		finding_raise(device, &finding_malformed, _("A topology cannot be read: %s"),
			      err.text);
		return false;
	}
	gateway->topology_source = source_of(message);
	gateway->topology_whole |= change == TOPOLOGY_WHOLE;
	gateway->topology_retained = message->retained;
	device_set_listing(device, "topology", topology_rows(&gateway->topology));
	return true;
}

static bool (*const readers[CHANNEL_COUNT])(struct device *, const struct gateway_message *) = {
	[CHANNEL_TABLE] = gateway_read_table,	[CHANNEL_VALUES] = gateway_read_values,
	[CHANNEL_CHANGE] = gateway_read_values, [CHANNEL_BULK] = gateway_read_bulk,
	[CHANNEL_CONTROL] = read_control,	[CHANNEL_CLOCK] = read_clock,
	[CHANNEL_RECORDS] = door_read_records,	[CHANNEL_MODULES] = gateway_read_modules,
	[CHANNEL_TOPOLOGY] = read_topology,
};

static bool read_request(struct device *device, const struct gateway_message *message)
{
	struct gateway *gateway = device->state;
	int64_t now = loop_now(device->site->loop);
	int number;

	if (message->channel == CHANNEL_TOPOLOGY)
		return read_topology(device, message);
	if (envelope_is_foreign(message, CHANNEL_CLOCK))
		foreign_asked(&gateway->clocks, 0, now);
	if (envelope_is_foreign(message, CHANNEL_CONTROL) &&
	    json_integer(json_get(message->root, "ID"), &number))
		foreign_asked(&gateway->controls, number, now);
	return true;
}

static bool read_report(struct device *device, const struct gateway_message *message)
{
	struct gateway *gateway = device->state;

	if (message->channel >= CHANNEL_COUNT || !readers[message->channel]) {
		finding_raise(device, &gateway_finding_shape, _("It sent a message of type C%d"),
			      message->channel);
		return false;
	}
	if (!message->retained) {
		/* A door has no voice of its own: it is as alive as its gateway. */
		LIST_EACH (&gateway->doors, struct device, door)
			device_heard(door);
		gateway_set_period(device, 0);
		learn_drift(device, message);
	}
	return readers[message->channel](device, message);
}

void gateway_deliver(struct device *device, const struct gateway_message *message)
{
	struct gateway *gateway = device->state;

	device_deliver(device, message);
	LIST_EACH (&gateway->doors, struct device, door)
		device_deliver(door, message);
}

void gateway_observe(struct device *device, const struct gateway_message *message)
{
	if (!learn_identity(device, message))
		return;
	if (message->to_gateway ? read_request(device, message) : read_report(device, message))
		gateway_deliver(device, message);
}

void gateway_forget(struct device *device)
{
	struct gateway *gateway = device->state;

	list_free(&gateway->table, gateway_point_free);
	list_free(&gateway->doors, NULL);
	map_free(&gateway->module_index);
	list_free(&gateway->modules, free);
	list_free(&gateway->series, gateway_series_free);
	topology_free(&gateway->topology);
	for (size_t i = 0; i < COUNT(gateway->turns); i++)
		list_free(&gateway->turns[i].waiting, NULL);
}
