/* The simulated relay board itself: its contacts, input rules, timers and clock, with no I/O. */
#pragma once

#include "backend/sim/sim.h"

enum {
	BOARD_CHANNELS = 32,
	BOARD_NAME = 20,
	BOARD_RULE = 9,
	BOARD_TIMERS = 32,
	BOARD_TIMER = 25,
	BOARD_NETWORK = 20,
};

/* Settings are kept as the bytes that travel, as in the board's own memory. */
struct board {
	int output_count, input_count;
	uint32_t outputs, inputs;
	uint32_t contacts; /* the field's side of the inputs */
	uint8_t names[2][BOARD_CHANNELS][BOARD_NAME];
	uint8_t rules[BOARD_CHANNELS][BOARD_RULE];
	uint8_t network[BOARD_NETWORK];
	uint8_t timers[BOARD_TIMERS][BOARD_TIMER];
	int timer_count, timer_cursor;
	bool timers_valid;
	uint32_t timers_closed; /* those that hold their output on */
	int64_t clock_offset;
	int search_fd;
	uint32_t search_address; /* in network order; 0 where it listens on every address */
	struct {
		int64_t act, release; /* loop times, or 0 */
	} pending[BOARD_CHANNELS];
};

/* Each takes a simulator whose state is a struct board. */
void board_start(struct sim *sim);
void board_tick(struct sim *sim, double seconds);
/* A command from outside, which the fault `lying` ignores. */
void board_command(struct sim *sim, uint32_t outputs);
void board_reboot(struct sim *sim);
/* relay_search.c: answers searches where the option `discovery` says. */
bool board_search_open(struct sim *sim, struct error *err);
void board_search_close(struct sim *sim);
/* Seconds since 1970 as if the board's local time were UTC. */
int64_t board_time(const struct sim *sim);
/* The same for the six bytes of a date. */
int64_t board_date(const uint8_t *date);
uint32_t board_u32(const uint8_t *bytes);

extern const struct sim_control board_controls[];
