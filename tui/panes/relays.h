/* What the files of the Relays pane share. */
#pragma once

#include "backend/drivers/relay/relay.h"
#include "tui/console/pane.h"

/* "out.3", "in.1.mode" and the like; NULL until the board has sent it. */
struct point *relays_point(struct device *device, enum relay_side side, int number,
			   const char *suffix);
/* The channel's name, or "". */
const char *relays_name(struct device *device, enum relay_side side, int number) NEVER_NULL;

/* Returns the room that the grid leaves below it. */
struct canvas relays_draw_channels(struct canvas canvas, struct device *device);
void relays_draw_rules(struct canvas canvas, struct device *device);
void relays_draw_timers(struct canvas canvas, struct device *device);
/* Opens the form for a new timer, or with a row of the listing for that timer. */
void relays_timer_form(struct device *device, const cJSON *row);
