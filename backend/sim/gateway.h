/* What the simulated gateway shares with its robots. */
#pragma once

#include "backend/sim/client.h"

enum {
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

void robots_start(struct sim *sim, struct sim_robots *robots);
void robots_tick(struct sim *sim, struct sim_robots *robots, double seconds);
/* The DATA of the reply, for the caller to free; NULL if there is no reply. */
cJSON *robots_answer(struct sim *sim, struct sim_robots *robots, int did, int id, const char *data);
