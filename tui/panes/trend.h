/* What the trend and the watch list share. */
#pragma once

#include "tui/commands/command.h"

/*
 * Adds the points that a call's [DEVICE] POINT... name, or with no words the selected one. False,
 * with the error reported, if one is unknown.
 */
bool trend_choose(struct call *call, struct list *points);
/* The same, with points that only the black box may know, since they have not been sent yet. */
bool trend_choose_recorded(struct call *call, struct list *points);
void trend_complete(struct completion *completion);
