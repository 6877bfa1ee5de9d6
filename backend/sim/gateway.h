/* What the parts of the simulated gateway share. */
#pragma once

#include "backend/sim/client.h"

enum {
	DID_DOOR = 16600,
	FIRST_DOOR = 5,
	DOOR_OPEN = 0,
	DOOR_CLOSED = 1,
	MODULES = 3,
	ROBOT_MOST = 8,
	ROBOT_JOBS = 8, /* that it remembers */
	ROBOT_UNITS = 6,
};

struct robot_job {
	int number;	  /* 0 for none */
	const char *name; /* of its plan */
	int first, count; /* its units */
	int done;
	enum {
		JOB_FINISHED,
		JOB_RUNNING,
		JOB_CANCELLED
	} status;
	int64_t started, ended, times[ROBOT_UNITS]; /* wall times */
	double readings[ROBOT_UNITS];
};

struct sim_robot {
	int id;
	double slide, rise, speed; /* mm and mm/s */
	int motion;		   /* the code of request 16512 */
	bool patrols;
	double waited; /* seconds at the present unit, or since the last job */
	int job_count;
	struct robot_job jobs[ROBOT_JOBS]; /* by number, modulo their count */
};

struct sim_robots {
	struct sim_robot robots[ROBOT_MOST];
	int count;
};

struct point_plan {
	int did, module;
	const char *position;
	double value, swing;
};

struct gateway_point {
	const struct point_plan *plan;
	double value;
	double target; /* a door gets there at `due` */
	int64_t due;
};

struct gateway {
	const char *client, *device_id;
	struct gateway_point *points;
	int point_count;
	int modules[MODULES];
	uint64_t boxes; /* a bit for each box added below box 3 */
	int64_t clock_offset;
	int64_t next_change, next_badge, next_bulk;
	int passages;
	struct sim_robots robots;
};

/* NULL if it has no such point. */
struct gateway_point *sim_gateway_point(const struct sim *sim, int number);
/* Changes the value and reports it. */
void sim_gateway_set_point(struct sim *sim, int number, double value);
/* By the gateway's own clock, moved by `offset`. */
struct stamp sim_gateway_time(const struct sim *sim, int64_t offset);
/* A new message that holds DEVICE_ID. */
cJSON *sim_gateway_message(const struct sim *sim);
/* Takes the message, and adds TIME. */
void sim_gateway_publish(struct sim *sim, int channel, cJSON *message);

void sim_doors_tick(struct sim *sim);
void sim_doors_operate(struct sim *sim, int number, bool open);
bool sim_doors_control_badge(struct sim *sim, char **args, struct error *err);

void sim_topology_publish(struct sim *sim);
bool sim_topology_control(struct sim *sim, char **args, struct error *err);

void sim_robots_start(struct sim *sim, struct sim_robots *robots);
void sim_robots_tick(struct sim *sim, struct sim_robots *robots, double seconds);
/* The DATA of the reply, for the caller to free; NULL if there is no reply. */
cJSON *sim_robots_answer(struct sim *sim, struct sim_robots *robots, int did, int id,
			 const char *data);
