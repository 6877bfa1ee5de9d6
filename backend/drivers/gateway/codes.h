/* The gateway's numeric codes, and their words. */
#pragma once

#include "backend/core/value.h"

enum {
	DOOR_OPEN = 0,
	DOOR_CLOSED = 1,
	DOOR_UNKNOWN = -1,
};

enum {
	ROBOT_IDLE = 0,
	ROBOT_INSPECTING = 1,
	ROBOT_FAULT = 2,
};

enum direction {
	DIRECTION_STOP = 0,
	DIRECTION_LEFT = 1,
	DIRECTION_RIGHT = 2,
	DIRECTION_UP = 3,
	DIRECTION_DOWN = 4,
	DIRECTION_TURN_LEFT = 5,
	DIRECTION_TURN_RIGHT = 6,
	DIRECTION_HOME = 7,
};

enum {
	MOTION_DONE = 200,
	MOTION_FAULT = 0,
	MOTION_BUSY = -1,
};

extern const struct word door_states[], door_directions[], door_methods[], control_warnings[];
extern const struct word robot_states[], robot_directions[], robot_plan_types[], robot_job_states[],
	robot_sensor_states[];

/* The label of a code, translated; for a code that the table lacks, a text that says so. */
struct phrase {
	char text[128];
};

struct phrase code_label(const struct word *words, int code);
/* The same for a word of the table; any other text comes back as it is. */
const char *word_label(const struct word *words, const char *word);
/* The word of the code in a JSON member; for any other content, that content. */
struct phrase code_word(const struct word *words, const cJSON *item);
/* The table that explains the DATA of a robot's reply, or NULL if that is no bare code. */
const struct word *robot_reply_codes(int did);
/* The negative codes that stand in place of a job. */
extern const struct word robot_refusals[];
