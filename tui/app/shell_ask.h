/* Asks for confirmations and passwords on the shell's terminal, while the loop keeps running. */
#pragma once

#include "tui/commands/app.h"

/* Without a terminal it confirms nothing, and reads only a new password from standard input. */
struct asker shell_asker(struct app *app);
