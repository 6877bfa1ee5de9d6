/* The substation gateway: points, doors, modules, clock and topology. */
#include "backend/sim/gateway.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/text.h"

enum {
	FRAIL_POINT = 3,
	BULK_POINT = 8,
};

/* The document gives the type of a door only, so the other types are made up. */
static const struct point_plan plan[] = {
	{ 16385, 1, "1;母排温度", 36.5, 1.5 }, { 16386, 1, "1;柜内湿度", 54, 3 },
	{ 16387, 2, "2;SF6压力", 4.5, 0.2 },   { 16400, 2, "2;进线开关", 1, 0 },
	{ DID_DOOR, 3, "1;开关室门", 1, 0 },   { DID_DOOR, 3, "3;电缆室门", 1, 0 },
	{ 16401, 3, "3;电缆沟水浸", 0, 0 },    { 16402, 2, "2;局部放电", 12, 2 },
};

struct gateway_point *sim_gateway_point(const struct sim *sim, int number)
{
	const struct gateway *gateway = sim->state;

	return number >= 1 && number <= gateway->point_count ? &gateway->points[number - 1] : NULL;
}

struct stamp sim_gateway_time(const struct sim *sim, int64_t offset)
{
	return sim_date(sim, ((const struct gateway *)sim->state)->clock_offset + offset);
}

cJSON *sim_gateway_message(const struct sim *sim)
{
	const struct gateway *gateway = sim->state;
	cJSON *message = cJSON_CreateObject();

	cJSON_AddStringToObject(message, "DEVICE_ID",
				sim_faulty(sim, "wrong-id") ? "9999" : gateway->device_id);
	return message;
}

void sim_gateway_publish(struct sim *sim, int channel, cJSON *message)
{
	const struct gateway *gateway = sim->state;
	char *topic =
		xformat("EC_GW/C2S/C%d/%s", channel, channel == 8 ? "robot" : gateway->client);

	if (channel != 12)
		cJSON_AddStringToObject(message, "TIME", sim_gateway_time(sim, 0).text);
	sim_publish_json(sim, topic, message);
	free(topic);
}

static void publish_data(struct sim *sim, int channel, cJSON *data)
{
	cJSON *message = sim_gateway_message(sim);

	cJSON_AddItemToObject(message, "DATA", data);
	sim_gateway_publish(sim, channel, message);
}

/* Adds "a;b;c" as it is, or as a list of three texts. */
PRINTF(3, 4) static void add_entry(cJSON *list, bool joined, const char *format, ...)
{
	struct list parts = { 0 };
	va_list args;

	va_start(args, format);
	char *text = xvformat(format, args);
	va_end(args);
	sim_split(text, ";", &parts);
	cJSON_AddItemToArray(list, joined ? cJSON_CreateString(text)
					  : cJSON_CreateStringArray((const char **)parts.items,
								    (int)parts.count));
	list_free(&parts, free);
	free(text);
}

static void add_value(const struct sim *sim, cJSON *list, int number)
{
	bool joined = sim_is(sim, "shape", "text");
	int status = sim_faulty(sim, "broken-point") ? 2 : sim_faulty(sim, "quiet-point");

	if (number == FIRST_DOOR + 1 && sim_faulty(sim, "wrong-type"))
		add_entry(list, joined, "%d;ajar;0", number);
	else
		add_entry(list, joined, "%d;%g;%d", number, sim_gateway_point(sim, number)->value,
			  number == FRAIL_POINT ? status : 0);
}

static void publish_change(struct sim *sim, int number)
{
	cJSON *list = cJSON_CreateArray();

	add_value(sim, list, number);
	publish_data(sim, 3, list);
}

void sim_gateway_set_point(struct sim *sim, int number, double value)
{
	struct gateway_point *point = sim_gateway_point(sim, number);
	const char *state = value == DOOR_OPEN	   ? "open"
			    : value == DOOR_CLOSED ? "closed"
						   : "unknown";

	point->value = value;
	point->due = 0;
	if (point->plan->did == DID_DOOR)
		sim_event(sim, "door", "door %d %s", number, state);
	else
		sim_event(sim, "point", "point %d set to %g", number, value);
	publish_change(sim, number);
}

static void publish_bulk(struct sim *sim)
{
	cJSON *message = sim_gateway_message(sim);

	json_printf(message, "ID", "%d", BULK_POINT);
	cJSON *list = cJSON_AddArrayToObject(message, "DATA");

	for (int i = 1; i <= 64; i++)
		add_entry(list, true, "%d;%.0f", i,
			  40 + 280 * pow(sin(i * M_PI / 32), 8) + sim_noise(sim, 15));
	cJSON_AddStringToObject(message, "TIME_DEV", sim_gateway_time(sim, 0).text);
	sim_gateway_publish(sim, 4, message);
}

/* Of one module, or with 0 of all. */
static void publish_modules(struct sim *sim, int only)
{
	const struct gateway *gateway = sim->state;
	cJSON *list = cJSON_CreateArray();

	for (int id = 1; id <= MODULES; id++)
		if (!only || id == only)
			add_entry(list, false, "%d;%d%s;%d", id, gateway->modules[id - 1],
				  sim_is(sim, "shape", "text") ? ".0" : "", id);
	publish_data(sim, 11, list);
}

static void answer_table(struct sim *sim, UNUSED const cJSON *request)
{
	const struct gateway *gateway = sim->state;
	bool upper = sim_is(sim, "shape", "text");
	cJSON *list = cJSON_CreateArray();

	for (int i = 0; i < gateway->point_count; i++) {
		const struct point_plan *about = gateway->points[i].plan;
		cJSON *row = cJSON_CreateObject();

		json_printf(row, upper ? "ID" : "id", "%d", i + 1);
		json_printf(row, upper ? "DID" : "did", "%d", about->did);
		json_printf(row, upper ? "ID_ORDER" : "id_order", "%d", about->module);
		json_printf(row, upper ? "POSITION" : "position", "%s", about->position);
		cJSON_AddItemToArray(list, row);
	}
	publish_data(sim, 0, list);
	sim_topology_publish(sim);
}

static void answer_values(struct sim *sim, UNUSED const cJSON *request)
{
	const struct gateway *gateway = sim->state;
	cJSON *list = cJSON_CreateArray();

	for (int number = 1; number <= gateway->point_count; number++)
		add_value(sim, list, number);
	publish_data(sim, 1, list);
}

/* The gateway reads strings only, under keys spelled exactly. */
static const char *field(const cJSON *request, const char *key)
{
	const char *text = cJSON_GetStringValue(cJSON_GetObjectItemCaseSensitive(request, key));

	return text ? text : "";
}

static int whole_field(const cJSON *request, const char *key)
{
	long number;

	return text_to_integer(field(request, key), &number) && number >= 0 && number < INT32_MAX
		       ? (int)number
		       : -1;
}

static void answer_control(struct sim *sim, const cJSON *request)
{
	int number = whole_field(request, "ID");
	int warning = !sim_gateway_point(sim, number)	   ? 1
		      : sim_faulty(sim, "control-timeout") ? 2
							   : 0;
	double value;

	if (whole_field(request, "CONTROL_TYPE") != 1 ||
	    !text_to_number(field(request, "DATA"), &value)) {
		sim_event(sim, "dropped", "dropped: bad CONTROL_TYPE or DATA");
		return;
	}
	cJSON *reply = sim_gateway_message(sim);

	cJSON_AddStringToObject(reply, "ID", field(request, "ID"));
	cJSON_AddStringToObject(reply, "DATA", field(request, "DATA"));
	json_printf(reply, "WARNING", "%d", warning);
	cJSON_AddStringToObject(reply, "TIME_DEV", sim_gateway_time(sim, 0).text);
	sim_gateway_publish(sim, 5, reply);
	if (warning || sim_faulty(sim, "lying"))
		return;
	if (sim_gateway_point(sim, number)->plan->did == DID_DOOR)
		sim_doors_operate(sim, number, value == DOOR_OPEN);
	else
		sim_gateway_set_point(sim, number, value);
}

static void answer_clock(struct sim *sim, const cJSON *request)
{
	struct gateway *gateway = sim->state;
	int64_t wall;

	if (clock_parse(field(request, "TIME"), &wall) && !sim_faulty(sim, "lying")) {
		sim_mend(sim, "drift");
		gateway->clock_offset = wall / SECOND * SECOND - sim_clock(sim) / SECOND * SECOND;
		sim_event(sim, "clock", "clock set");
	}
	sim_gateway_publish(sim, 7, sim_gateway_message(sim));
}

static void answer_robot(struct sim *sim, const cJSON *request)
{
	struct gateway *gateway = sim->state;
	cJSON *data = sim_robots_answer(sim, &gateway->robots, whole_field(request, "DID"),
					whole_field(request, "ID"), field(request, "DATA"));

	if (!data)
		return;
	cJSON *reply = sim_gateway_message(sim);

	cJSON_AddStringToObject(reply, "ID", field(request, "ID"));
	cJSON_AddStringToObject(reply, "DID", field(request, "DID"));
	cJSON_AddItemToObject(reply, "DATA", data);
	sim_gateway_publish(sim, 8, reply);
}

static void answer_modules(struct sim *sim, UNUSED const cJSON *request)
{
	publish_modules(sim, 0);
}

static void take_topology(struct sim *sim, const cJSON *request)
{
	sim_event(sim, "topology", "topology received: %d levels",
		  cJSON_GetArraySize(cJSON_GetObjectItemCaseSensitive(request, "data")));
}

static const struct channel {
	int number;
	bool addressed; /* DEVICE_ID must be this gateway's */
	void (*answer)(struct sim *sim, const cJSON *request);
} channels[] = {
	{ 0, false, answer_table },   { 1, true, answer_values }, { 5, true, answer_control },
	{ 7, true, answer_clock },    { 8, true, answer_robot },  { 11, true, answer_modules },
	{ 12, false, take_topology },
};

static void received(struct sim *sim, const char *topic, const char *payload, size_t length)
{
	const struct gateway *gateway = sim->state;
	long number = strtol(topic + strlen("EC_GW/S2C/C"), NULL, 10);
	cJSON *request = json_parse(payload, length, NULL);
	const char *target = field(request, "DEVICE_ID");
	bool ours = !strcmp(target, gateway->device_id) ||
		    (sim_faulty(sim, "wrong-id") && !strcmp(target, "9999"));

	for (size_t i = 0; request && i < COUNT(channels); i++)
		if (channels[i].number == number && (ours || !channels[i].addressed))
			channels[i].answer(sim, request);
	cJSON_Delete(request);
}

static void vary_readings(struct sim *sim)
{
	cJSON *list = cJSON_CreateArray();

	for (int number = 1; number <= (int)COUNT(plan); number++) {
		struct gateway_point *point = sim_gateway_point(sim, number);
		double pull = (point->plan->value - point->value) / 10;

		if (!point->plan->swing)
			continue;
		point->value += pull + sim_noise(sim, point->plan->swing / 3);
		point->value = round(point->value * 10) / 10;
		add_value(sim, list, number);
	}
	publish_data(sim, 3, list);
}

static void tick(struct sim *sim, double seconds)
{
	struct gateway *gateway = sim->state;

	sim_robots_tick(sim, &gateway->robots, seconds);
	sim_doors_tick(sim);
	if (!sim_is(sim, "still", "on") &&
	    sim_every(sim, &gateway->next_change, sim_ms(sim, "changes")))
		vary_readings(sim);
	if (sim_every(sim, &gateway->next_bulk, sim_ms(sim, "bulk")))
		publish_bulk(sim);
}

static void build_plant(struct sim *sim)
{
	struct gateway *gateway = sim->state;

	gateway->point_count = (int)sim_number(sim, "points");
	gateway->points = xcalloc(gateway->point_count, sizeof *gateway->points);
	for (int i = 0; i < gateway->point_count; i++) {
		gateway->points[i].plan = &plan[i < (int)COUNT(plan) ? i : 0];
		gateway->points[i].value = gateway->points[i].plan->value;
	}
	for (int i = 0; i < MODULES; i++)
		gateway->modules[i] = 1;
	gateway->next_badge = gateway->next_bulk = loop_now(sim->loop) + 3 * SECOND / 2;
	sim_robots_start(sim, &gateway->robots);
}

static bool start(struct sim *sim, struct error *err)
{
	static const struct sim_session session = { .received = received };
	struct gateway *gateway = sim->state;
	const char *device_id = sim_text(sim, "device_id");

	gateway->client = sim_topic_id(sim, "gw:", 1, err);
	if (!gateway->client || !sim_connect(sim, &session, err))
		return false;
	gateway->device_id = device_id ? device_id : gateway->client;
	gateway->clock_offset = llround(sim_number(sim, "ahead") * HOUR);
	build_plant(sim);
	for (size_t i = 0; i < COUNT(channels); i++)
		sim_subscribe(sim, "EC_GW/S2C/C%d/%s", channels[i].number,
			      channels[i].number == 8 ? "robot" : gateway->client);
	json_printf(sim->address, "device", "gw:%s", gateway->client);
	json_printf(sim->address, "door", "door:%s/%d", gateway->client, FIRST_DOOR);
	json_printf(sim->address, "robot", "robot:%s/1", gateway->device_id);
	return true;
}

static void stop(struct sim *sim)
{
	free(((struct gateway *)sim->state)->points);
}

static bool control_door(struct sim *sim, char **args, UNUSED struct error *err)
{
	sim_gateway_set_point(sim, (int)sim_argument(args[0]),
			      !strcmp(args[1], "unknown") ? -1 : !strcmp(args[1], "closed"));
	return true;
}

static bool control_point(struct sim *sim, char **args, struct error *err)
{
	int number = (int)sim_argument(args[0]);

	if (!sim_gateway_point(sim, number))
		return fail(err, ERR_RANGE, _("This gateway has no point %d"), number);
	sim_gateway_set_point(sim, number, sim_argument(args[1]));
	return true;
}

static void set_module(struct sim *sim, int id, int state)
{
	((struct gateway *)sim->state)->modules[id - 1] = state;
	publish_modules(sim, id);
}

static bool control_module(struct sim *sim, char **args, UNUSED struct error *err)
{
	set_module(sim, (int)sim_argument(args[0]),
		   !strcmp(args[1], "unknown") ? -1 : !strcmp(args[1], "online"));
	return true;
}

static bool control_bulk(struct sim *sim, UNUSED char **args, UNUSED struct error *err)
{
	publish_bulk(sim);
	return true;
}

static void switch_frail(struct sim *sim, UNUSED bool on)
{
	publish_change(sim, FRAIL_POINT);
}

static void switch_type(struct sim *sim, UNUSED bool on)
{
	publish_change(sim, FIRST_DOOR + 1);
}

static void switch_module(struct sim *sim, bool on)
{
	set_module(sim, 2, !on);
}

static void switch_stuck(struct sim *sim, bool on)
{
	sim_gateway_set_point(sim, FIRST_DOOR, on ? DOOR_OPEN : DOOR_CLOSED);
}

static const struct sim_option options[] = {
	{ "id", "CLIENT", "GW001", N_("Its id in the topics") },
	{ "device_id", "TEXT", NULL, N_("Its DEVICE_ID, where that differs") },
	{ "shape", "list|text", "list", N_("Which of the inferred payload shapes it sends") },
	{ "points", "8..10000", "8", N_("Number of points") },
	{ "ahead", "NUMBER", "0", N_("Hours by which its zone is east of this computer's") },
	{ "robots", "0..8", "2", N_("Number of robots") },
	{ "patrol", "on|off", "off", N_("Robot 1 starts on automatic patrol") },
	{ "changes", "SECONDS", "2", N_("Time between changes of value; 0 is never") },
	{ "badges", "SECONDS", "0", N_("Time between people at the doors; 0 is never") },
	{ "bulk", "SECONDS", "0", N_("Time between bulk data; 0 is never") },
	{ "door_time", "SECONDS", "0.3", N_("How long a door takes to move") },
	{ "unit_time", "SECONDS", "1", N_("How long a robot looks at each unit") },
	{ 0 },
};

static const struct sim_fault faults[] = {
	{ "broken-point", N_("Point 3 is broken"), switch_frail },
	{ "quiet-point", N_("Point 3 has been silent for a day"), switch_frail },
	{ "module-offline", N_("Module 2 is offline"), switch_module },
	{ "control-timeout", N_("Remote control times out"), NULL },
	{ "door-stuck", N_("Door 5 stays open"), switch_stuck },
	{ "robot-fault", N_("Robot 1 has a fault"), NULL },
	{ "sensor-fault", N_("Robot 1 has a faulty thermal camera"), NULL },
	{ "runaway", N_("Robots say OK to a stop and keep moving"), NULL },
	{ "robot-missing", N_("The gateway cannot find robot 1"), NULL },
	{ "no-job", N_("Robot 1 starts no job"), NULL },
	{ "drift", N_("Its clock is 47 minutes fast"), NULL },
	{ "wrong-id", N_("Its payloads name another device"), NULL },
	{ "wrong-type", N_("Sends text where a number belongs"), switch_type },
	{ 0 },
};

static const struct sim_control controls[] = {
	{ "door", { "5|6", "open|closed|unknown" }, N_("Move a door by hand"), control_door },
	{ "badge",
	  { "5|6", "1..9" },
	  N_("Pass a door by one of the nine methods"),
	  sim_doors_control_badge },
	{ "point", { "1..10000", "NUMBER" }, N_("Change a point's value"), control_point },
	{ "module",
	  { "1..3", "online|offline|unknown" },
	  N_("Change a module's state"),
	  control_module },
	{ "box", { "10..63", "add|remove" }, N_("Change the topology"), sim_topology_control },
	{ "bulk", { 0 }, N_("Send bulk data now"), control_bulk },
	{ 0 },
};

static const struct sim_kind gateway_sim = {
	.name = "gateway",
	.help = N_("A substation gateway, with its doors and robots"),
	.medium = &sim_client,
	.options = options,
	.faults = faults,
	.controls = controls,
	.state_size = sizeof(struct gateway),
	.start = start,
	.stop = stop,
	.tick = tick,
};
REGISTER(sim_kinds, gateway_sim);
