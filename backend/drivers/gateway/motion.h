/* One motion of a robot, and the stop that ends it. The robot moves until a stop arrives. */
#pragma once

#include "backend/drivers/gateway/robot.h"

struct motion {
	struct request *request;
	struct link *side;	  /* whose last will is the stop; NULL for a stop alone */
	enum direction direction; /* DIRECTION_STOP for a stop alone */

	int64_t length; /* ms that was asked for, or 0 */

	bool halted;	 /* by someone else, a refusal or a loss of sight: move no further */
	const char *why; /* translated; set if it is halted, unless by a refusal */
	bool unseen; /* it was halted since it could not be followed, so its length is unknown */
	bool overlapped;    /* another master moved the robot meanwhile */
	bool moved, rested; /* both as the robot's position showed them */

	/* The module's own. */
	int answers, verdict, stop_verdict;
	int64_t began, ran, asked, seen, stopped;
	int64_t still_since; /* the stop, or the last change of place after it */
	struct position origin, last;
	int samples; /* positions since the stop can have taken effect */
};

/* Asks where the robot is, and passes the guard. A robot that cannot be seen is never moved. */
bool motion_confirm(struct request *request, const char *after);
/* Passes the guard with what to do if the console dies while the robot moves. */
bool motion_pass(struct request *request, const char *before, const char *after);
/* Connects a side link, and waits for it. NULL, with the request ended or over, if that fails. */
struct link *motion_connect(struct request *request);

/* Sends the motion, once. After a true return, motion_stop() must follow. */
bool motion_start(struct motion *motion);
/* Follows the robot for up to `ms`, or until a message comes. False if it must stop now. */
bool motion_follow(struct motion *motion, int64_t ms);
/* Repeats the stop until the robot is seen at rest. If it is not, the stop stays owed. */
void motion_stop(struct motion *motion);
/* Gives the request its outcome, after motion_stop(). `whole`: it ran for as long as was asked. */
void motion_conclude(const struct motion *motion, bool whole);
/* Whether the robot is known not to be moving on our command. */
bool motion_is_over(const struct motion *motion);
