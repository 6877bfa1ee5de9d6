/*
 * The relay board's timers: as bytes, as KEY=VALUE settings and as a readable schedule. `unit` is
 * always the ms that one count of a timer's on-time and period stands for: 1 or 1000.
 */
#pragma once

#include "backend/drivers/relay/payload.h"

enum {
	RELAY_TIMER_BYTES = 25,
	RELAY_TIMERS_USUAL = 32, /* most boards acknowledge more, and do not store them */
	RELAY_TIMERS_MAX = 128,
};

enum relay_cycle {
	CYCLE_YEAR,
	CYCLE_MONTH,
	CYCLE_DAY,
	CYCLE_HOUR,
	CYCLE_MINUTE,
	CYCLE_SECOND,
	CYCLE_WEEK,
	CYCLE_USER,
	CYCLE_ONCE,
	CYCLES
};

enum timer_option {
	TIMER_ENABLED = 1 << 0,
	TIMER_REPEATS = 1 << 1, /* within its window, it is on for `on` in every `period` */
};

/* It has no padding, so memcmp() compares two. */
struct relay_timer {
	uint16_t channel; /* from 0 */
	uint8_t options;
	uint8_t cycle; /* in the low four bits: see relay_timer_cycle() */
	uint8_t start[RELAY_TIME_BYTES], end[RELAY_TIME_BYTES];
	uint32_t on, period;
};

struct relay_schedule {
	int count;
	struct relay_timer timers[RELAY_TIMERS_MAX];
};

enum timer_key {
	TIMER_KEY_OUTPUT,
	TIMER_KEY_CYCLE,
	TIMER_KEY_START,
	TIMER_KEY_END,
	TIMER_KEY_ON,
	TIMER_KEY_PERIOD,
	TIMER_KEY_ENABLED,
	TIMER_KEY_REPEAT, /* repeat=off keeps `on` and `period` stored and out of use */
	TIMER_KEYS
};

extern const struct word relay_cycles[];
extern const char *const relay_timer_keys[TIMER_KEYS];

void relay_timer_decode(const uint8_t bytes[RELAY_TIMER_BYTES], struct relay_timer *timer);
void relay_timer_encode(const struct relay_timer *timer, uint8_t bytes[RELAY_TIMER_BYTES]);
int relay_timer_cycle(const struct relay_timer *timer);

/* Makes a timer of its settings, where NULL stands for a key that was not given. */
bool relay_timer_make(struct relay_timer *timer, const char *const settings[TIMER_KEYS], int unit,
		      struct error *err);
/* Changes only what the settings name. */
bool relay_timer_edit(struct relay_timer *timer, const char *const settings[TIMER_KEYS], int unit,
		      struct error *err);

/* Appends "out 6, daily 07:30-08:00, 5 s in every 60 s", translated. */
void relay_timer_describe(struct buffer *out, const struct relay_timer *timer, int unit);
/* Why it may not do what it says, translated; else NULL. */
const char *relay_timer_warning(const struct relay_timer *timer);
bool relay_timer_never_fires(const struct relay_timer *timer);
/* Whether it is enabled and inside its window at that time; with NULL, at any time. */
bool relay_timer_runs(const struct relay_timer *timer, const uint8_t *now);
/* Whether the firmware heeds its on-time and period. */
bool relay_timer_cycles(const struct relay_timer *timer);
/* Adds its schedule and settings to a row. */
void relay_timer_fields(cJSON *row, const struct relay_timer *timer, int unit);

bool relay_schedule_has(const struct relay_schedule *schedule, const struct relay_timer *timer);
bool relay_schedule_equal(const struct relay_schedule *a, const struct relay_schedule *b);
/*
 * Appends "output=6 cycle=day start=07:30 end=08:00; ...", or "none". relay_schedule_parse() gives
 * the very same bytes back: a timer that the keys cannot express is written raw=HEX.
 */
void relay_schedule_format(struct buffer *out, const struct relay_schedule *schedule, int unit);
bool relay_schedule_parse(struct relay_schedule *schedule, const char *text, int unit,
			  struct error *err);
