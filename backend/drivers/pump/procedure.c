/* The acceptance test of a pump. */
#include "backend/core/procedure.h"

#include "backend/drivers/pump/pump.h"

static const struct procedure_step steps[] = {
	{ "PumpStatus", "stopped within 10s", N_("Hold the pump at rest"), "stop" },
	{ "PumpStatus", "running within 10s", N_("Start the pump"), "start" },
	{ "Ia", "10..14 within 15s for 30s", N_("The current is as on the nameplate") },
	{ "PumpStatus", "stopped within 10s", N_("Stop the pump"), "stop" },
	{ 0 },
};

static const struct procedure start_and_stop = { "start-stop", steps };
REGISTER(procedures, start_and_stop);

/* Releasing the override would let the level control start it again. */
static const struct halt pump_halt = { PUMP_OVERRIDE, "start", "stop" };
REGISTER(halts, pump_halt);
