/* Decodes a UPS card's two items, RTD (ratings) and QAD (readings), into NUT's names. */
#pragma once

#include "backend/core/point.h"

enum ups_mode {
	UPS_POWER_ON,
	UPS_STANDBY,
	UPS_BYPASS,
	UPS_LINE,
	UPS_BATTERY,
	UPS_TEST,
	UPS_FAULT,
	UPS_CONVERTER,
	UPS_ECO,
	UPS_SHUTDOWN,
};

enum ups_status {
	UPS_MODE_BITS = 0x0f,
	UPS_MUTED = 1 << 4,
	UPS_SHUTDOWN_ASKED = 1 << 5, /* the output may still be live */
	UPS_BATTERY_LOW = 1 << 6,
	UPS_MAINS_FAILED = 1 << 7,
	UPS_OVERLOAD = 1 << 8,
	UPS_TEST_SHIFT = 10,
	UPS_NO_STATUS = 1 << 16, /* in place of one that could not be read */
};

/* The `code` of a point's row: which item it comes from. */
enum ups_source {
	FROM_ITEM,
	FROM_RTD,
	FROM_QAD
};

/* What QAD cannot be read without. */
struct ups_shape {
	bool three_phase_input, three_phase_output;
	bool runtime_in_seconds;
};

enum ups_flaw {
	FLAW_NONE,
	FLAW_TYPE,
	FLAW_RANGE,
	FLAW_STATUS, /* the status is not 16 binary digits */
};

/* Gets each decoded point. A flawed one has the card's own text as its value. */
struct ups_sink {
	void (*take)(void *context, const char *name, struct value value, enum ups_flaw flaw);
	void *context;
};

extern const struct point_def wlink_points[];

/* Whether the card gave a word that says it has lost its UPS. */
bool ups_is_lost(const cJSON *item);
/* These take the string form or the list form. If they fail, the sink has had nothing. */
bool ups_decode_ratings(const cJSON *item, struct ups_shape *shape, const struct ups_sink *sink,
			struct error *err);
bool ups_decode_readings(const cJSON *item, const struct ups_shape *shape, unsigned *status,
			 const struct ups_sink *sink, struct error *err);

enum ups_mode ups_mode(unsigned status);
/* By the mode alone. A UPS may also be off in another mode, which only its output shows. */
bool ups_is_off(unsigned status);
/* Appends NUT's words, such as "OB LB"; nothing if none applies. */
void ups_status_words(struct buffer *out, unsigned status);
/* The mode for people, translated. */
const char *ups_mode_label(unsigned status);
