/* The UPS behind a simulated wlink card. */
#pragma once

#include "backend/sim/sim.h"

struct sim_ups {
	int mode; /* the low four bits of the status */
	int test_result;
	bool off; /* a shutdown was asked for */
	bool muted;
	double charge, load; /* % */
	int64_t test_until, dip_until, next_dip;
};

void sim_ups_start(struct sim *sim, struct sim_ups *ups);
void sim_ups_tick(struct sim *sim, struct sim_ups *ups, double seconds);
/* Each returns one member of a `return` list, for the caller to free: false for an unknown name. */
cJSON *sim_ups_get(struct sim *sim, const struct sim_ups *ups, const char *item);
cJSON *sim_ups_command(struct sim *sim, struct sim_ups *ups, const char *command);
