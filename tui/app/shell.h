/* The front end for one command from the shell: its output, as text or JSON, and its signals. */
#pragma once

#include "tui/commands/command.h"

/* Where the command was typed: in this process, or in a client of this session. */
struct shell_place {
	int out, err;  /* the descriptors behind the app's outlets */
	bool terminal; /* standard input is one */
	/* As shell_read_line(). */
	char *(*read_line)(void *context, const char *prompt, bool echo);
	void (*suspend)(void *context);
	void (*relabel)(void *context, cJSON *line); /* optional; sees each line first */
	void *context;
};

/* Takes the call, and returns its status. Outside a task it runs the loop. */
int shell_run(struct app *app, struct call *call, const struct shell_place *place);
/* The same on the process's own streams. */
int shell_run_here(struct app *app, struct call *call);
