/*
 * The terminal as a device: its modes, and reading and writing that never block. ncurses never
 * touches it, so a terminal that stops reading holds up the screen and nothing else.
 */
#pragma once

#include "backend/loop/loop.h"

struct terminal_client {
	void (*received)(const char *bytes, size_t length);
	void (*drained)(void); /* output that had to wait is all written */
	void (*hung_up)(void);
};

/* `flow` leaves Ctrl-S and Ctrl-Q to a serial line's flow control. */
bool terminal_open(struct loop *loop, const struct terminal_client *client, bool flow,
		   struct error *err);
/* Switches to raw mode and writes `enter`. `leave` is written on every way out, a crash included.
 */
void terminal_take(const char *enter, const char *leave);
/* Gives it back as it was found. Waits a second at most for a terminal that does not read. */
void terminal_give_back(void);
void terminal_close(void);

void terminal_size(int *width, int *height);
void terminal_write(const void *data, size_t length);
/* Whether earlier output is still waiting. */
bool terminal_busy(void);
/* Drops the keys that were typed and not yet read. */
void terminal_discard_input(void);
/* Stops the process, or its whole job as Ctrl-Z does, and returns when it is continued. */
void terminal_stop_process(bool whole_job);
