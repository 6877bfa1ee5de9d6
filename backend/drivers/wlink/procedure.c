/* The acceptance test of a UPS. */
#include "backend/core/procedure.h"

static const struct procedure_step steps[] = {
	{ "ups.mode", "line", N_("It runs on the mains") },
	{ "battery.charge", ">=80", N_("The battery is charged") },
	{ "ups.mode", "battery within 2min", N_("Open the mains breaker now") },
	{ "output.voltage", "220±10% for 1min", N_("The output holds on the battery") },
	{ "battery.charge", ">=30", N_("Charge left after the discharge") },
	{ "battery.voltage", ">0", N_("Battery voltage during the discharge") },
	{ "ups.mode", "line within 2min", N_("Close the mains breaker now") },
	{ 0 },
};

static const struct procedure mains_failure = { "mains-failure", steps };
REGISTER(procedures, mains_failure);

static const struct halt battery_test_halt = { "ups.mode", "test", "test-stop" };
REGISTER(halts, battery_test_halt);
