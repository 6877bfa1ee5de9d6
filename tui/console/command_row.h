/* Shorthand for the console's own commands, which are many and alike. */
#pragma once

#include "tui/commands/command.h"

/* Defines and registers a command that exists only in the console, and runs at once. */
#define CONSOLE_COMMAND(function, ...) \
	static const struct command function##_command = { \
		.traits = COMMAND_CONSOLE_ONLY | COMMAND_INSTANT, .run = (function), __VA_ARGS__ \
	}; \
	REGISTER(commands, function##_command)

/* The call's arguments with spaces between them, for the caller to free. */
char *call_joined(const struct call *call) NEVER_NULL;
