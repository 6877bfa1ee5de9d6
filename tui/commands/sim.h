/* What `sim` and `demo --serve` share: control lines on standard input, and event lines out. */
#pragma once

#include "tui/commands/command.h"

/* Takes the fields, and prints them as a line of the given type. */
void sim_print(struct call *call, const char *type, cJSON *fields);
/* Answers each line of standard input with "ok" or "error", until the call is cancelled. */
void sim_take_controls(struct call *call,
		       bool (*control)(void *context, const char *line, struct error *err),
		       void *context);
