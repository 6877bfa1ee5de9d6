/* Another maker's energy meter, which publishes JSON on one topic, and at once if TOPIC/get asks.
 */
#include <math.h>
#include <stdlib.h>

#include "backend/sim/client.h"
#include "backend/util/text.h"

struct sensor {
	int64_t due;
	double power, total; /* W and kWh */
};

static void add_reading(cJSON *object, const char *key, double number)
{
	cJSON_AddNumberToObject(object, key, round(number * 100) / 100);
}

static void tick(struct sim *sim, double seconds)
{
	struct sensor *sensor = sim->state;

	sensor->total += sensor->power * seconds / 3.6e6;
	if (!sim_online(sim) || !sim_every(sim, &sensor->due, sim_ms(sim, "report")))
		return;
	cJSON *message = cJSON_CreateObject();
	cJSON *energy = cJSON_AddObjectToObject(message, "ENERGY");

	add_reading(energy, "Power", round(sensor->power + sim_noise(sim, sensor->power / 50)));
	add_reading(energy, "Voltage", round(230 + sim_noise(sim, 2)));
	add_reading(energy, "Total", sensor->total);
	add_reading(message, "Temperature", 31.5 + sim_noise(sim, 0.2));
	cJSON_AddStringToObject(message, "TempUnit", "C");
	sim_publish_json(sim, sim_text(sim, "topic"), message);
}

static void connected(struct sim *sim)
{
	char *topic = xformat("%s/status", sim_text(sim, "topic"));

	sim_publish_as_other(sim, topic, "online", true);
	free(topic);
}

static void received(struct sim *sim, const char *topic UNUSED, const char *payload UNUSED,
		     size_t length UNUSED)
{
	((struct sensor *)sim->state)->due = 0;
}

static bool start(struct sim *sim, struct error *err)
{
	static const struct sim_session session = { connected, received };

	*(struct sensor *)sim->state = (struct sensor){ .power = 420, .total = 1834.2 };
	if (!sim_connect(sim, &session, err))
		return false;
	sim_subscribe(sim, "%s/get", sim_text(sim, "topic"));
	json_printf(sim->address, "device", "topic:%s", sim_text(sim, "topic"));
	return true;
}

static bool set_power(struct sim *sim, char **args, struct error *err UNUSED)
{
	((struct sensor *)sim->state)->power = sim_argument(args[0]);
	return true;
}

static const struct sim_option options[] = {
	{ "topic", "PATH", "tele/cabinet/SENSOR", N_("The topic on which it publishes") },
	{ "report", "SECONDS", "2", N_("The time between its messages") },
	{ 0 },
};

static const struct sim_control controls[] = {
	{ "load", { "NUMBER" }, N_("Sets the power that it measures, in W"), set_power },
	{ 0 },
};

static const struct sim_fault faults[] = { { 0 } };

static const struct sim_kind sensor_sim = {
	.name = "sensor",
	.help = N_("Another maker's energy meter, which publishes JSON"),
	.medium = &sim_client,
	.options = options,
	.faults = faults,
	.controls = controls,
	.state_size = sizeof(struct sensor),
	.start = start,
	.tick = tick,
};
REGISTER(sim_kinds, sensor_sim);
