#include "backend/sim/well.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define STOP_LEVEL 1.0
#define START_LEVEL 3.0
#define ADD_LEVEL 4.5
#define BRIM 9.5
#define INFLOW 0.05 /* m/s: far faster than life, so that a cycle can be watched */
#define OUTFLOW 0.13
#define FLOW 48.0 /* m³/h */
#define POWER 7.5 /* kW */

void well_start(struct sim *sim, struct well *well)
{
	*well = (struct well){ .level = fmax(0, fmin(BRIM, sim_number(sim, "level"))),
			       .failures = 2,
			       .total_hours = 1200 + sim->seed % 900,
			       .energy = 9000 + sim->seed % 7000,
			       .volume = 58000 + sim->seed % 40000 };
	well->running = well->level >= START_LEVEL;
}

static bool should_run(const struct well *well)
{
	if (well->tripped)
		return false;
	if (well->override != WELL_AUTO)
		return well->override == WELL_START;
	return well->level >= START_LEVEL || (well->running && well->level > STOP_LEVEL);
}

void well_tick(struct sim *sim, struct well *well, double seconds)
{
	well->failures += sim_faulty(sim, "pump-fault") && !well->tripped;
	well->tripped = sim_faulty(sim, "pump-fault");
	if (should_run(well) != well->running) {
		well->running = !well->running;
		well->run_seconds = 0;
		sim_event(sim, "pump", "pump %s", well->running ? "running" : "stopped");
	}
	if (sim_is(sim, "still", "on"))
		return;
	double inflow = sim_faulty(sim, "flood") ? 12 * INFLOW : INFLOW;

	well->level += (inflow + sim_noise(sim, INFLOW) - well->running * OUTFLOW) * seconds;
	well->level = fmax(0.2, fmin(BRIM, well->level));
	if (!well->running)
		return;
	well->run_seconds += seconds;
	well->total_hours += seconds / 3600;
	well->energy += POWER * seconds / 3600;
	well->volume += FLOW * seconds / 3600;
}

cJSON *well_sample(struct sim *sim, const struct well *well)
{
	double on = well->running, flow = on * (FLOW + sim_noise(sim, 2));
	double weak = sim_faulty(sim, "imbalance") ? 0.6 : 1;
	const struct {
		const char *key;
		double value;
	} readings[] = {
		{ "CurrentLiquidLevel", well->level * 10 },
		{ "OpenLiquidLevel", START_LEVEL * 10 },
		{ "AddLiquidLevel", ADD_LEVEL * 10 },
		{ "StopLiquidLevel", STOP_LEVEL * 10 },
		{ "PumpStatus", well->tripped ? 3 : 1 + on },
		{ "RunTime", fmod(floor(well->run_seconds / 60), 60) },
		{ "TotalRunTime", floor(well->total_hours) },
		{ "FailureNumber", well->failures },
		{ "Ua", 2204 - 15 * on + sim_noise(sim, 8) },
		{ "Ub", 2210 - 15 * on + sim_noise(sim, 8) },
		{ "Uc", (2198 - 15 * on + sim_noise(sim, 8)) * (3 + weak) / 4 },
		{ "Ia", on * (121 + sim_noise(sim, 2)) },
		{ "Ib", on * (123 + sim_noise(sim, 2)) },
		{ "Ic", on * (119 + sim_noise(sim, 2)) * weak },
		{ "TotalEQ", well->energy * 10 },
		{ "InstantFlow", flow * 10 },
		{ "TotalFlow", well->volume * 10 },
		{ "SystemStatus", 2 },
		{ "FaultAlarm", well->tripped ? 1 : well->alarm },
		{ "FMFlow", well->volume * 9.9 },
		{ "FMLiquidLevel", 1 + on * 3 },
		{ "FlowSpeed", flow * 0.35 },
		{ "COD", 23 + sim_noise(sim, 3) },
	};
	cJSON *sample = cJSON_CreateObject();

	for (size_t i = 0; i < COUNT(readings); i++)
		cJSON_AddNumberToObject(sample, readings[i].key, round(readings[i].value));
	return sample;
}

void well_add_variables(struct sim *sim, cJSON *sample, const char *names)
{
	struct list list = { 0 };
	double usual = 185;

	sim_split(names, ",", &list);
	LIST_EACH (&list, char, name) {
		if (!cJSON_GetObjectItemCaseSensitive(sample, name))
			cJSON_AddNumberToObject(sample, name,
						round(usual + sim_noise(sim, 4)) / 10);
		usual += 50;
	}
	list_free(&list, free);
}

bool well_set_level(struct well *well, const char *metres, struct error *err)
{
	double level = sim_argument(metres);

	if (level < 0 || level > BRIM)
		return fail(err, ERR_RANGE, _("%s takes %s, not \"%s\""), "level", "0..9.5",
			    metres);
	well->level = level;
	return true;
}

bool sim_rtu_address_valid(const char *text)
{
	if (text[strspn(text, "0123456789.")])
		return strlen(text) <= 63;
	for (int part = 0; part < 4; part++) {
		size_t digits = strspn(text, "0123456789");

		if (!digits || digits > 3 || strtol(text, NULL, 10) > 255 ||
		    text[digits] != (part < 3 ? '.' : '\0'))
			return false;
		text += digits + 1;
	}
	return true;
}
