/* What main() and the shell share. */
#pragma once

#include <stdio.h>

#include "tui/commands/command.h"

/* From here on, signals arrive through app->signalled. */
void app_catch_signals(struct app *app);
/* Runs one command with its output on the standard streams. Takes the call; returns its status. */
int shell_run(struct app *app, struct call *call);
/* Prints text and a newline, with every control code but newlines escaped. */
void shell_print(FILE *stream, const char *text);
