/* The acceptance test of a robot. */
#include "backend/core/procedure.h"

static const struct procedure_step steps[] = {
	{ "status", "idle", N_("The robot is free") },
	{ "status", "inspecting within 15s", N_("Start the patrol"), "start", "plans" },
	{ "status", "idle within 30min", N_("The patrol ends by itself") },
	{ "status", "idle", N_("Fetch the patrol's results"), "result" },
	{ 0 },
};

static const struct procedure patrol = { "patrol", steps };
REGISTER(procedures, patrol);

static const struct halt job_halt = { "status", "inspecting", "cancel" };
REGISTER(halts, job_halt);
