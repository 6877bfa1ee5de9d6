/* A wet well with its pump and meters, as a simulated RTU samples it. */
#pragma once

#include "backend/sim/sim.h"

enum well_override {
	WELL_AUTO,
	WELL_START,
	WELL_STOP,
};

struct well {
	double level; /* m */
	bool running, tripped;
	enum well_override override;
	int alarm; /* as FaultAlarm */
	int failures;
	double run_seconds, total_hours, energy, volume;
};

void well_start(struct sim *sim, struct well *well);
void well_tick(struct sim *sim, struct well *well, double seconds);
/* Every telemetry key, unscaled, for the caller to free. */
cJSON *well_sample(struct sim *sim, const struct well *well);
/* Adds a value for each of the installer's own names, which commas separate. */
void well_add_variables(struct sim *sim, cJSON *sample, const char *names);
bool well_set_level(struct well *well, const char *metres, struct error *err);
/* Whether the text is four numbers up to 255 with dots between; leading zeros are allowed. */
bool sim_rtu_address_valid(const char *text);
