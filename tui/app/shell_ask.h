/* Asks for confirmations and passwords on the shell's terminal, while the loop keeps running. */
#pragma once

#include "tui/app/shell.h"

struct asking {
	struct app *app;
	const struct shell_place *place;
};

/* Without a terminal it confirms nothing, and reads only a new password from standard input. */
struct asker shell_asker(struct asking *asking);
/*
 * From a task: a line from this process's standard input, for the caller to free. NULL if the task
 * was woken first, or another question is open.
 */
char *shell_read_line(struct app *app, const char *prompt, bool echo);
