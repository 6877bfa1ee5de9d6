/* What the Events pane offers to its commands, and to panes that lead to a moment. */
#pragma once

#include "tui/commands/command.h"

/* Shows the pane, for the devices that the words mean. A time of 0 leaves the choice to it. */
void events_show(const struct list *words, int64_t since, int64_t until);
/* Shows every pane as it was at that wall time. */
void events_go_to(int64_t wall);
