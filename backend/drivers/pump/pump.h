/* The pump-station RTU, as panes see it: kind "pump" on a broker, and "rtu" on its AT port. */
#pragma once

#include "backend/core/site.h"

extern const struct kind pump_kind, rtu_kind;
extern const struct driver pump_driver, rtu_driver;
extern const struct tile_def pump_tile;

/* The numbers of PumpStatus. */
enum pump_status {
	PUMP_ABSENT,
	PUMP_STOPPED,
	PUMP_RUNNING,
	PUMP_FAULT
};

/* The point that holds a remote start or stop, and its numbers. */
#define PUMP_OVERRIDE "config.AutoControlSet"
enum pump_override {
	OVERRIDE_NONE,
	OVERRIDE_START,
	OVERRIDE_STOP
};

/* The latest firmware upgrade that was seen, whoever began it. */
struct pump_upgrade {
	int64_t time; /* loop time of its latest step; 0 if there was none */
	int step;     /* the protocol's; 0 before the first, and below 0 for a failure */
};

/* These two take a device of pump_kind. The dialect is "early", "late" or NULL while unknown. */
const struct pump_upgrade *pump_upgrade(const struct device *device) NEVER_NULL;
const char *pump_dialect(const struct device *device);
const char *pump_step_text(int step) NEVER_NULL; /* translated */
double pump_step_fraction(int step);

/* The number behind an enumeration's word, or -1 if the device has given none. */
int pump_number(struct device *device, const char *point);
/* Appends the fault in words, translated. False, adding nothing, if the last sample shows none. */
bool pump_fault_text(struct device *device, struct buffer *out);
/* The largest departure of three phases from their mean, in percent of it. False for a mean of 0.
 */
bool pump_imbalance(const double phases[3], double *percent);
