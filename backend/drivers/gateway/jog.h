/*
 * Moving a robot by hand: for a time, or in jog mode while a key repeats. Every motion goes out on
 * a side link whose last will is the robot's stop. In jog mode the guard asks once, and each motion
 * is then a request of its own, so that the journal has them all.
 */
#pragma once

#include "backend/drivers/gateway/robot.h"

/* A terminal reports no release, so a key counts as held for this long after its last repeat. */
#define JOG_HOLD 600
#define JOG_IDLE_LIMIT (5 * MINUTE)

enum jog_phase {
	JOG_OFF,
	JOG_ASKING,
	JOG_CONNECTING,
	JOG_READY,
	JOG_MOVING,
	JOG_STOPPING,
	JOG_LEAVING,
};

/* Asks the user, and enters jog mode. `done` is called when the mode ends, and must free it. */
bool jog_enter(struct client *client, struct device *device, void (*done)(struct request *request),
	       struct error *err);
/* Reports one repeat of a key, or with DIRECTION_STOP any other key. Needs jog mode. */
void jog_hold(struct device *device, enum direction direction);
/* Stops the robot and ends jog mode, if it is on. */
void jog_leave(struct device *device);
enum jog_phase jog_phase(const struct device *device);

/* For the table of actions. */
void jog_run_timed(struct request *request);
void jog_run_stop(struct request *request);
void jog_run_mode(struct request *request);
void jog_run_key(struct request *request);
