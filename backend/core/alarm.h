/* Alarms are conditions of the plant. Findings are faults of a protocol or a set-up. */
#pragma once

#include "backend/core/device.h"
#include "backend/util/quantity.h"

/* Stays in site->alarms until it has both cleared and been acknowledged, and is then freed. */
struct alarm {
	struct site *site;
	struct device *device; /* NULL for the console's own; a broker's is link->device */
	char *name; /* a fixed word such as "link-lost", or a rule's name; unique on its device */
	char *text;
	bool active, acknowledged;
	int64_t raised, cleared; /* wall time */
	int64_t shelved_until;	 /* loop time, or 0 */
	unsigned count;
	struct timer shelf;
};

/* Raising an active alarm only updates its text. Clearing one that is not active is cheap. */
void alarm_raise(struct site *site, struct device *device, const char *name, const char *format,
		 ...) PRINTF(4, 5);
void alarm_clear(struct site *site, struct device *device, const char *name);
struct alarm *alarm_find(struct site *site, struct device *device, const char *name);
/* These two may free the alarm. A time of 0 takes it off the shelf. */
void alarm_acknowledge(struct alarm *alarm);
void alarm_shelve(struct alarm *alarm, int64_t ms);
/* Active and not shelved, on one device or with NULL in the whole site. */
size_t alarm_count(const struct site *site, const struct device *device);

/* A limit or equality rule from the site file. */
struct alarm_rule {
	char *name, *device, *point;
	enum {
		RULE_ABOVE,
		RULE_BELOW,
		RULE_EQUALS
	} test;
	struct quantity limit, deadband; /* as written; rule.c reads them in each point's unit */
	char *equals;
	int64_t delay;
};

void alarm_rule_free(void *rule);

/* Drivers define their own beside the shared ones below. */
struct finding_def {
	const char *name;   /* a fixed word */
	const char *advice; /* N_(): what to do */
	bool needs_context; /* rests on the time or on earlier frames, so `decode` leaves it out */
};

struct finding {
	const struct finding_def *def;
	struct device *device;
	char *text; /* of the latest occurrence */
	unsigned long count;
	int64_t first, last; /* wall time */
};

/* Raises it once for the device, and counts it after that. It marks the present frame. */
void finding_raise(struct device *device, const struct finding_def *def, const char *format, ...)
	PRINTF(3, 4);

/* finding_malformed also counts in device->malformed. */
extern const struct finding_def finding_malformed, finding_wrong_type, finding_out_of_range,
	finding_identity, finding_clock_drift;
/* The core raises these. */
extern const struct finding_def finding_limit, finding_stopped_reporting, finding_no_answer,
	finding_reconnect_loop;
