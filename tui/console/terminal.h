/*
 * The terminal as a device: its modes, and reading and writing that never block. ncurses never
 * touches it, so a terminal that stops reading holds up the screen and nothing else. It is the
 * process's own (tty.h), or in a session that of the attached client.
 */
#pragma once

#include "backend/loop/loop.h"

/* Each does what the function of its name does. */
struct terminal_type {
	void (*take)(const char *enter, const char *leave);
	void (*give_back)(void);
	void (*size)(int *width, int *height);
	void (*write)(const void *data, size_t length);
	bool (*busy)(void);
	void (*discard_input)(void);
	void (*stop_process)(bool whole_job);
};

/* What a terminal tells. */
struct terminal_client {
	void (*received)(const char *bytes, size_t length);
	void (*drained)(void); /* output that had to wait is all written */
	void (*hung_up)(void);
};

/* With NULL there is none, and it counts as busy. */
void terminal_use(const struct terminal_type *type);

/* Switches to raw mode and writes `enter`. `leave` is written on every way out, a crash included.
 */
void terminal_take(const char *enter, const char *leave);
/* Gives it back as it was found. Waits a second at most for a terminal that does not read. */
void terminal_give_back(void);
void terminal_size(int *width, int *height);
void terminal_write(const void *data, size_t length);
/* Whether earlier output is still waiting. */
bool terminal_busy(void);
/* Drops the keys that were typed and not yet read. */
void terminal_discard_input(void);
/*
 * Stops the terminal's process, or its whole job as Ctrl-Z does. Whatever is done to the terminal
 * next happens once that is continued.
 */
void terminal_stop_process(bool whole_job);
