/* What the files of the Robots pane share. */
#pragma once

#include "backend/drivers/gateway/jog.h"
#include "tui/console/pane.h"

#define ROBOTS_OVERVIEW N_("Overview")

/* robots.c */
void robots_draw_units(struct canvas canvas, struct device *device);

/* robots_overview.c */
void robots_draw_overview(struct canvas canvas, struct device *device);
/* Draws the job's progress bar on the first row, and returns whether the robot reports a job. */
bool robots_draw_job(struct canvas canvas, struct device *device);

/* robots_jog.c */
bool robots_jog_key(int key);
void robots_jog_leave(void);
const struct hint *robots_jog_hints(void);
/* Takes a row off the top for the banner, while the robot is in jog mode. */
void robots_jog_banner(struct canvas *canvas, const struct device *device);
