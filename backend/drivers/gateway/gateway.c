/* The kind "gw": its tables, and the conversations that are a gateway's alone. */
#include "backend/drivers/gateway/gateway.h"

#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "backend/util/text.h"

#define SIDE_WAIT (3 * SECOND) /* for an answer that a request can do without */

static const struct point_def points[] = {
	{
		.name = "point.#",
		.spec = { .type = SPEC_INTEGER, .min = INT32_MIN, .max = INT32_MAX },
		.flags = POINT_WRITABLE | POINT_DISRUPTIVE | POINT_ON_CHANGE,
		.warning = N_("This is a remote control. The point may be switchgear."),
		.code = CHANNEL_VALUES,
	},
	{
		.name = "online.#",
		.label = N_("Module online"),
		.spec = { .type = SPEC_BOOL },
		.flags = POINT_ON_CHANGE,
		.code = CHANNEL_MODULES,
	},
	{ 0 },
};

static bool ask(struct request *request, int channel)
{
	return gateway_identify(request, request->device) &&
	       gateway_ask(request, request->device, channel, FOREVER);
}

static bool names_channel(const struct request *request, int channel)
{
	LIST_EACH (&request->args, const struct argument, arg) {
		if (arg->def && arg->def->code == channel)
			return true;
	}
	return false;
}

static void get(struct request *request)
{
	bool all = !request->args.count;

	/* It has no settings, and a snapshot should still show whether it is there. */
	if (all && request->scope == SCOPE_SETTINGS) {
		if (gateway_ask(request, request->device, CHANNEL_TABLE, FOREVER))
			request_answered(request);
		return;
	}
	if ((all || names_channel(request, CHANNEL_VALUES)) && !ask(request, CHANNEL_VALUES))
		return;
	if (names_channel(request, CHANNEL_MODULES) && !ask(request, CHANNEL_MODULES))
		return;
	if (all)
		gateway_ask(request, request->device, CHANNEL_MODULES,
			    MIN(SIDE_WAIT, request_time_left(request) / 2));
	request_answered(request);
}

static void set(struct request *request)
{
	const struct argument *arg = request->args.items[0];

	if (gateway_identify(request, request->device))
		gateway_control(request, request->device, arg->number, (int)arg->value.number,
				NULL);
}

static void greet(struct request *request)
{
	gateway_refresh(request, request->device);
	/* A gateway without robots may never answer, so nothing waits for this. */
	if (gateway_send_query(request, request->device, CHANNEL_ROBOT))
		request_answered(request);
}

static void poll_gateway(struct request *request)
{
	gateway_refresh(request, request->device);
	if (gateway_ask(request, request->device, CHANNEL_MODULES, SIDE_WAIT))
		request_answered(request);
}

static void list_points(struct request *request)
{
	if (!gateway_ask(request, request->device, CHANNEL_TABLE, FOREVER))
		return;
	request_rows_from(request, "points");
	request_answered(request);
}

static cJSON *value_row(struct device *device, const struct point *point, int number)
{
	struct buffer place = { 0 };
	cJSON *row = cJSON_CreateObject();

	gateway_place(&place, gateway_table_find(device, number));
	cJSON_AddStringToObject(row, N_("point"), point->name);
	cJSON_AddItemToObject(row, N_("value"), value_to_json(&point->value));
	cJSON_AddStringToObject(row, N_("quality"), quality_name(point->quality));
	cJSON_AddStringToObject(row, N_("place"), buffer_text(&place));
	buffer_free(&place);
	return row;
}

static void interrogate(struct request *request)
{
	int number;

	if (!ask(request, CHANNEL_VALUES))
		return;
	LIST_EACH (&request->device->points, const struct point, point) {
		if (point->serial > request->serial && point->quality != QUALITY_RETAINED &&
		    point_def_matches(&points[0], point->name, &number))
			request_row(request, value_row(request->device, point, number));
	}
	request_answered(request);
}

static void list_modules(struct request *request)
{
	const struct gateway *gateway = request->device->state;

	if (!ask(request, CHANNEL_MODULES))
		return;
	LIST_EACH (&gateway->modules, const struct gateway_module, module) {
		if (module->online->serial <= request->serial ||
		    module->online->quality == QUALITY_RETAINED)
			continue;

		cJSON *row = cJSON_CreateObject();

		cJSON_AddNumberToObject(row, N_("id"), module->id);
		cJSON_AddItemToObject(row, N_("online"), value_to_json(&module->online->value));
		cJSON_AddItemToObject(row, N_("module"),
				      module->order < 0 ? cJSON_CreateNull()
							: cJSON_CreateNumber(module->order));
		request_row(request, row);
	}
	request_answered(request);
}

static void list_robots(struct request *request)
{
	if (!ask(request, CHANNEL_ROBOT))
		return;
	request_rows_from(request, "robots");
	request_answered(request);
}

static void list_topology(struct request *request)
{
	const struct gateway *gateway = request->device->state;

	/* Like any other request, it begins with the point table while DEVICE_ID is unknown. */
	if (!gateway->topology_source && !guard_forbids(request->client, request->device))
		gateway_identify(request, request->device);
	while (!gateway->topology_source && request_receive(request, FOREVER))
		continue;
	if (!gateway->topology_source) {
		if (gateway_timed_out(request))
			request_end(
				request, OUTCOME_UNKNOWN,
				_("No topology was heard, and the protocol has no request for one. Wait longer with --timeout, or leave the console open"));
		return;
	}
	request_rows_from(request, "topology");
	request_end(request, OUTCOME_ANSWERED, "%s",
		    gateway->topology_retained ? _("Retained by the broker, and of unknown age")
					       : "");
}

/* A topology file, read and checked. */
struct topology_file {
	const char *path;
	char *payload; /* NULL after a failure */
	size_t boxes;
	enum topology_change change;
	struct error err;
};

static void encode_topology(struct topology_file *file, const cJSON *root)
{
	const cJSON *id = json_get(root, "id_gateway");
	struct topology boxes = { 0 };
	struct buffer payload = { 0 };

	/* What is heard is read leniently, but a gateway takes an int here and nothing else. */
	if (!cJSON_IsNumber(id) || !json_integer(id, &(int){ 0 })) {
		error_set(&file->err, ERR_DATA,
			  _("\"id_gateway\" must be a whole number, without quotes"));
		return;
	}
	if (!topology_parse(root, &boxes, &file->change, &file->err))
		return;
	file->boxes = boxes.count;
	topology_free(&boxes);
	json_format(&payload, root);
	if (payload.length <= LIMIT_PAYLOAD)
		file->payload = buffer_take(&payload);
	else
		error_set(&file->err, ERR_DATA, _("it is larger than %d bytes"), LIMIT_PAYLOAD);
	buffer_free(&payload);
}

static void load_topology(struct topology_file *file)
{
	char *text = disk_read_text(file->path, &file->err);

	if (!text)
		return;

	cJSON *root = json_parse(text, strlen(text), &file->err);

	if (root)
		encode_topology(file, root);
	if (!file->payload)
		error_prefix(&file->err, "%s", file->path);
	cJSON_Delete(root);
	free(text);
}

static bool check_topology(struct request *request, struct error *err)
{
	struct topology_file file = { .path = request_arg(request, "file")->text };

	load_topology(&file);
	if (!file.payload)
		return fail(err, ERR_FILE, "%s", file.err.text);
	free(file.payload);
	return true;
}

static bool confirm_topology(struct request *request, const struct topology_file *file)
{
	const struct gateway *gateway = request->device->state;
	const char *format = file->change == TOPOLOGY_WHOLE   ? _("%zu boxes")
			     : file->change == TOPOLOGY_ADDED ? _("%zu boxes added")
							      : _("%zu boxes removed");
	char *before = gateway->topology_whole ? xformat(_("%zu boxes"), gateway->topology.count)
					       : xstrdup("-");
	char *after = xformat(format, file->boxes);
	bool passed = guard_pass(request, &(struct change){ .before = before, .after = after });

	free(before);
	free(after);
	return passed;
}

static void send_topology(struct request *request)
{
	struct topology_file file = { .path = request_arg(request, "file")->text };

	load_topology(&file);
	if (!file.payload) {
		request_end(request, OUTCOME_INVALID, "%s", file.err.text);
		return;
	}

	char *topic = xformat("EC_GW/S2C/C12/%s", gateway_client(request->device));

	if (confirm_topology(request, &file) &&
	    request_write(request, topic, file.payload, strlen(file.payload)))
		request_end(request, OUTCOME_SENT, _("The protocol has no answer to a topology"));
	free(topic);
	free(file.payload);
}

static const struct action_def actions[] = {
	{ .name = "points", .help = N_("List the point table"), .run = list_points },
	{ .name = "interrogate", .help = N_("Ask for every value"), .run = interrogate },
	{ .name = "modules", .help = N_("List which modules are online"), .run = list_modules },
	{ .name = "robots", .help = N_("List the robots and their cameras"), .run = list_robots },
	{
		.name = "topology",
		.help = N_("List the topology as last heard"),
		.flags = ACTION_NO_TURN,
		.run = list_topology,
	},
	{
		.name = "topology-send",
		.help = N_("Send a topology from a JSON file"),
		.warning = N_(
			"The gateway does not answer this, and its present topology cannot be read first."),
		.args = { { .name = "file", .spec = { .type = SPEC_FILE } } },
		.risk = RISK_DISRUPTIVE,
		.check = check_topology,
		.run = send_topology,
	},
	{
		.name = "sync-clock",
		.help = N_(
			"Set the gateway's clock to the time in its option timezone, or in this computer's zone"),
		.risk = RISK_CONTROL,
		.run = gateway_sync_clock,
	},
	{ 0 },
};

static void summary(struct device *device, struct buffer *out)
{
	size_t count = 0;
	size_t bad = 0;

	LIST_EACH (&device->points, const struct point, point) {
		if (point->def == &points[0] && point->quality != QUALITY_NONE) {
			count++;
			bad += point->quality == QUALITY_BAD;
		}
	}
	if (bad)
		buffer_printf(out, _("%zu of %zu bad"), bad, count);
	else
		buffer_printf(out, _("%zu points"), count);
}

static void lost(struct device *device)
{
	struct gateway *gateway = device->state;

	gateway->table_current = false;
	gateway->refreshed = 0;
}

static const struct tile_def tile = { N_("Gateways"), 70 };
static const char *const inventories[] = { "points", "robots", NULL };

const struct kind gateway_kind = {
	.name = "gw",
	.label = N_("Gateway"),
	.id_form = "gw:CLIENT",
	.points = points,
	.actions = actions,
	.tile = &tile,
	.inventories = inventories,
	.silence_hint = N_(
		"The gateway may be offline, CLIENT may be misspelt, or it may answer only to its own DEVICE_ID, which the option device_id gives."),
	.poll_period = GATEWAY_POLL,
	.state_size = sizeof(struct gateway),
	.release = gateway_forget,
	.lost = lost,
	.summary = summary,
	.greet = greet,
	.poll = poll_gateway,
	.get = get,
	.set = set,
};
