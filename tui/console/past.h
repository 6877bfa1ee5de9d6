/* The console's visits to the past, during which console_site() is moment_site(). */
#pragma once

#include "tui/commands/moment.h"
#include "tui/console/pane.h"

void past_return(void);
/* Ends any seeking and playing. */
void past_stop(void);
/* Gives the call the site that it is to work on. False, having said so, if it needs the present. */
bool past_admit(struct call *call);
/* Appends "PAST 02:13:07 (6 h ago)" and the pace. */
void past_describe(struct buffer *out);
/* layout.c: changes the site that the panes show, and carries their selections over. */
void layout_show_past(bool past);
extern const struct hint past_hints[];
