/* A sample of the RTU's readings, whether it came over MQTT or from the AT port's history. */
#pragma once

#include "backend/core/dating.h"
#include "backend/drivers/pump/pump.h"

/* point_def.code. Each driver numbers its own points from CODE_OWN. */
enum {
	CODE_VARIABLE,
	CODE_READING,
	CODE_FAULT, /* a reading that the fault alarm depends on */
	CODE_OWN
};

extern const struct word pump_states[], system_states[], fault_types[];
extern const struct point_def variable_point;

/* `top` ends the document's range, in the device's own numbers. */
#define READING(key, text, in, by, top) \
	{ \
		.name = (key), .label = (text), .unit = (in), .divisor = (by), \
		.code = CODE_READING, .spec.type = SPEC_NUMBER, .spec.max = (double)(top) / (by) \
	}
#define STATE(key, text, table, role) \
	{ \
		.name = (key), .label = (text), .divisor = 1, .code = (role), \
		.spec.type = SPEC_WORD, .spec.words = (table) \
	}

/* The rows that open both kinds' tables. */
// clang-format off
#define TELEMETRY_POINTS \
	READING("CurrentLiquidLevel", N_("Liquid level"), "m", 10, 100), \
	READING("OpenLiquidLevel", N_("Start level"), "m", 10, 100), \
	READING("AddLiquidLevel", N_("Add-pump level"), "m", 10, 100), \
	READING("StopLiquidLevel", N_("Stop level"), "m", 10, 100), \
	STATE("PumpStatus", N_("Pump status"), pump_states, CODE_FAULT), \
	READING("RunTime", N_("Run time"), "min", 1, 60), \
	READING("TotalRunTime", N_("Total run time"), "h", 1, 999999), \
	READING("FailureNumber", N_("Failures"), NULL, 1, 9999), \
	READING("Ua", N_("Voltage A"), "V", 10, 5000), \
	READING("Ub", N_("Voltage B"), "V", 10, 5000), \
	READING("Uc", N_("Voltage C"), "V", 10, 5000), \
	READING("Ia", N_("Current A"), "A", 10, 9999), \
	READING("Ib", N_("Current B"), "A", 10, 9999), \
	READING("Ic", N_("Current C"), "A", 10, 9999), \
	READING("TotalEQ", N_("Total energy"), "kWh", 10, 9999999), \
	READING("InstantFlow", N_("Flow"), "m³/h", 10, 9999), \
	READING("TotalFlow", N_("Total flow"), "m³", 10, 9999999), \
	STATE("SystemStatus", N_("System mode"), system_states, CODE_READING), \
	STATE("FaultAlarm", N_("Fault type"), fault_types, CODE_FAULT), \
	READING("FMFlow", N_("Meter flow"), "m³", 10, 99999999), \
	READING("FMLiquidLevel", N_("Meter level"), "m", 10, 100), \
	READING("FlowSpeed", N_("Flow speed"), "m/s", 10, 100), \
	READING("COD", N_("COD"), "mg/L", 10, 100)
// clang-format on

/* A row of both kinds' actions. */
#define WAITING_ACTION(function) \
	{ \
		.name = "waiting", .help = N_("List the settings that wait for a restart"), \
		.risk = RISK_QUERY, .run = (function) \
	}

/* What a device's samples have in common. The options are kept here to spare each report a search.
 */
struct telemetry {
	bool scale, device_clock;
	bool unsampled; /* when last asked for a sample, it had none */
	int fault;	/* what the alarm now says, as a number; 0 for none */
	struct dating dating;
};

/* A clock may be this far ahead before it counts as wrong. */
#define CLOCK_TOLERANCE (2 * MINUTE)

void telemetry_init(struct telemetry *telemetry, const struct device *device);
/* As dating_read(), and quicker for the seconds and milliseconds that the firmware sends. */
int64_t telemetry_stamp(struct device *device, const cJSON *item);
/* The value of one member, as `def` scales it. None where a reading is no number. */
struct value telemetry_value(const struct telemetry *telemetry, const struct point_def *def,
			     const cJSON *item);
/*
 * Stores the members of `data`, raises their findings, and keeps the fault alarm. `taken` is the
 * sample's wall time, or 0. Trims the keys in place.
 */
void telemetry_store(struct telemetry *telemetry, struct device *device, cJSON *data,
		     int64_t taken);
/* Raises the finding for a last stored sample that is older than sampling can explain. */
void telemetry_check_lag(const struct telemetry *telemetry, struct device *device, int64_t taken,
			 const char *acquisition_point);
/* Ends a `get` that the RTU has answered, and says so if it had no sample to give. */
void telemetry_answer(const struct telemetry *telemetry, struct request *request);
void telemetry_summary(struct device *device, struct buffer *out);
