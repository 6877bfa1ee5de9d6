/* The kind "door": its tables and conversations. All of them go through its gateway. */
#include "backend/drivers/gateway/door.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/event.h"
#include "backend/util/text.h"

static char *gateway_id(const char *door_id)
{
	const char *client = door_id + strlen("door:");

	return xformat("gw:%.*s", (int)strcspn(client, "/"), client);
}

struct device *door_gateway(const struct device *device)
{
	char *id = gateway_id(device->id);
	struct device *gateway = device_find(device->link, id);

	free(id);
	return gateway;
}

static bool is_behind(UNUSED struct link *link, const char *door_id, const char *pattern)
{
	char *id = gateway_id(door_id);
	bool fits = !fnmatch(pattern, id, 0);

	free(id);
	return fits;
}

int door_number(const struct device *device)
{
	const char *text = strchr(device->id, '/');
	long number;

	if (!text || !text_to_integer(text + 1, &number) || number < 0 || number > INT32_MAX ||
	    strcmp(text + 1, ident_of_number((int)number).text))
		return -1;
	return (int)number;
}

const struct gateway_point *door_listed(const struct device *device)
{
	const struct device *gateway = door_gateway(device);

	return gateway ? gateway_table_find(gateway, door_number(device)) : NULL;
}

struct device *door_open_gateway(const struct device *device)
{
	char *id = gateway_id(device->id);
	struct device *gateway = device_open_parent(device->link, id);

	free(id);
	return gateway;
}

static struct device *reach_gateway(struct request *request)
{
	char *id = gateway_id(request->device->id);
	struct device *gateway = door_open_gateway(request->device);

	if (gateway)
		door_attach(gateway, request->device);
	else
		request_end(request, OUTCOME_UNREACHABLE, _("There is no room for the device %s"),
			    id);
	free(id);
	return gateway;
}

/* The gateway, once its point table shows a door at our number: the point may be switchgear. */
static struct device *vouching_gateway(struct request *request)
{
	struct device *gateway = reach_gateway(request);

	if (!gateway || (request_is_write(request) && !gateway_allows(request, gateway)))
		return NULL;
	if (request_is_write(request) ? !gateway_ask(request, gateway, CHANNEL_TABLE, FOREVER)
				      : !gateway_need_table(request, gateway))
		return NULL;

	const struct gateway_point *listed = door_listed(request->device);

	if (listed && listed->did == DID_DOOR)
		return gateway;
	request_end(request, OUTCOME_INVALID,
		    _("The point table shows no door at that number. \"do %s points\" lists them"),
		    gateway->id);
	return NULL;
}

static void get(struct request *request)
{
	struct device *gateway = vouching_gateway(request);

	if (gateway && gateway_ask(request, gateway, CHANNEL_VALUES, FOREVER))
		request_answered(request);
}

static void poll_door(struct request *request)
{
	struct device *gateway = reach_gateway(request);

	if (!gateway)
		return;
	gateway_refresh(request, gateway);
	request_answered(request);
}

static void move(struct request *request)
{
	struct device *gateway = vouching_gateway(request);

	if (gateway)
		gateway_control(request, gateway, door_number(request->device),
				request->action->code, door_states);
}

static void list_records(struct request *request)
{
	struct site *site = request->site;
	struct error err;
	bool cut = false;
	cJSON *stored = event_recall(request->device, &cut, &err);

	if (cut)
		error_set(
			&err, ERR_RANGE,
			_("the journal has more than %d records of this door; export them in parts with `log --since --until --csv`"),
			cJSON_GetArraySize(stored));
	if (!stored || cut) {
		request_end(request, OUTCOME_INVALID, "%s", err.text);
		cJSON_Delete(stored);
		return;
	}

	cJSON *rows = door_records(site, request->device, stored);

	while (rows->child)
		request_row(request, cJSON_DetachItemViaPointer(rows, rows->child));
	cJSON_Delete(rows);
	cJSON_Delete(stored);
	gateway_finish_rows(request, "");
}

static const struct point_def points[] = {
	{
		.name = "state",
		.label = N_("Door"),
		.spec = { .type = SPEC_WORD, .words = door_states },
		.flags = POINT_ON_CHANGE,
	},
	{ 0 },
};

static const struct action_def actions[] = {
	{
		.name = "open",
		.help = N_("Open the door"),
		.risk = RISK_CONTROL,
		.flags = ACTION_UNDOABLE,
		.code = DOOR_OPEN,
		.run = move,
	},
	{
		.name = "close",
		.help = N_("Close the door"),
		.risk = RISK_CONTROL,
		.flags = ACTION_UNDOABLE,
		.code = DOOR_CLOSED,
		.run = move,
	},
	{
		.name = "records",
		.help = N_("List the access records in the journal"),
		.args = { { .name = "csv",
			    .spec = { .type = SPEC_FILE },
			    .optional = true,
			    .keyed = true } },
		.flags = ACTION_NO_TURN | ACTION_LOCAL,
		.run = list_records,
	},
	{ 0 },
};

static void summary(struct device *device, struct buffer *out)
{
	const struct point *state = point_find(device, "state");

	if (!state)
		buffer_add_text(out, _("no state yet"));
	else if (state->quality == QUALITY_GOOD)
		buffer_add_text(out, word_label(door_states, state->value.text));
	else
		buffer_add_text(out, _(quality_name(state->quality)));
}

static void free_record(void *record)
{
	cJSON_Delete(record);
}

static void release(struct device *device)
{
	struct door *door = device->state;

	timer_stop(&door->left_open);
	list_free(&door->records, free_record);
}

static const struct undoing undoings[] = {
	{ "state", "open", NULL, "open" },
	{ "state", "closed", NULL, "close" },
	{ 0 },
};

static const struct event_def events[] = { { DOOR_RECORD_EVENT, EVENT_RECORD }, { 0 } };
static const struct tile_def tile = { N_("Doors"), 40 };

const struct kind door_kind = {
	.name = "door",
	.label = N_("Door"),
	.id_form = "door:CLIENT/POINT",
	.points = points,
	.actions = actions,
	.undoings = undoings,
	.events = events,
	.tile = &tile,
	.silence_hint = N_("Its gateway may be offline, or CLIENT may be misspelt."),
	.poll_period = GATEWAY_POLL,
	.state_size = sizeof(struct door),
	.release = release,
	.is_behind = is_behind,
	.lost = door_forget_state,
	.summary = summary,
	.poll = poll_door,
	.get = get,
};
