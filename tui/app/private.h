/* What main() and the shell share. */
#pragma once

#include "tui/app/streams.h"
#include "tui/commands/command.h"

/* From here on, signals arrive through app->signalled. */
void app_catch_signals(struct app *app);
/* Runs one command with its output on the standard streams. Takes the call; returns its status. */
int shell_run(struct app *app, struct call *call);
