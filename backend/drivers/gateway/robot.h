/*
 * The kind "robot". Its listings are "info" and "job" (one row each), "plans", "progress",
 * "result", "verdict" (one row that sums "result" up), "cabinets", "units" and "targets" (both of
 * those).
 */
#pragma once

#include "backend/core/ending.h"
#include "backend/drivers/gateway/gateway.h"

#define ROBOT_POLL (2 * SECOND)

struct position {
	double slide, rise; /* mm from the start of the rail, and down from its top */
	double speed;	    /* NAN if it was not sent */
};

/* Jog mode. See jog.h. */
struct jog {
	struct request *mode; /* from the question to the end */
	struct request *step; /* the motion that a key is holding */
	void (*done)(struct request *request);
	struct link *side;
	enum direction held;
	int64_t held_until;
	bool spent; /* the held key's motion was refused or stopped: it must be released first */
};

struct robot {
	struct foreign_requests foreign;
	struct ident job;	/* the latest that it reported */
	struct ident asked_job; /* in the latest request for results; the answer does not name it */
	bool job_in_doubt;	/* two jobs were asked for at once */
	int64_t job_asked_until;
	bool job_running;
	int64_t progress_asked;

	bool placed;
	bool speed_is_real; /* it has been 0, so it is no set speed */
	struct position position, farthest;

	unsigned stops;		/* counts those seen on the link, from anyone */
	int movers;		/* the requests that move or stop it now */
	enum direction moving;	/* by our command */
	bool stopping, jogging; /* jogging: a jog or jog mode owns it */
	struct jog jog;
};

extern const struct kind robot_kind;
extern const struct ending_def robot_stop;

/* The two halves of its id. */
struct ident robot_device_id(const struct device *device);
/* By its own option timezone, else as its gateway. */
struct zone robot_zone(const struct device *device);
const char *robot_number(const struct device *device);
bool robot_is_behind(struct link *link, const char *id, const char *pattern);
/* False, with the request over, if it is behind a read_only gateway. It may ask those, and wait. */
bool robot_gateway_allows(struct request *request);
/* A sensor's name, translated, by its key; the key itself for one that the document lacks. */
const char *robot_sensor_label(const char *key);
/* An inspection unit's status, translated; as it was sent for one that the document lacks. */
const char *robot_unit_status(const char *status);
/* The first row of a listing, or NULL. */
const cJSON *robot_row(const struct device *device, const char *listing);
/* Adds the members of a "job" or "verdict" row to a unit's, so that an export stands alone. */
void robot_add_job(cJSON *row, const cJSON *job);
bool position_parse(const cJSON *data, struct position *position);
bool position_same_place(const struct position *a, const struct position *b);
/* Whether two positions in a row show a robot at rest. */
bool position_at_rest(const struct position *earlier, const struct position *later);

/* Makes its values turn stale within a few polling periods, polled or not: it may move at any time.
 */
void robot_expect_motion(struct device *device);

/* The observer. For the list of robots, `gateway` may be NULL. */
void robot_observe(struct device *device, const struct gateway_message *message);
void robot_observe_list(struct link *link, struct device *gateway,
			const struct gateway_message *message);
/* For robot_observe(). Each returns whether DATA fits a known shape. */
bool robot_read_plans(struct device *device, const cJSON *data);
bool robot_read_progress(struct device *device, const cJSON *data);
bool robot_read_result(struct device *device, const cJSON *data);
bool robot_read_cabinets(struct device *device, const cJSON *data);
bool robot_read_units(struct device *device, const cJSON *data);

/* Conversations. The payload is for the caller to free. */
char *robot_payload(const struct device *device, int did, const char *data);
bool robot_send_query(struct request *request, int did, const char *data);
bool robot_is_reply(const struct gateway_message *message, int did);
/* Asks, and waits up to `ms`. The answer is valid until the next call that waits. */
const struct gateway_message *robot_ask(struct request *request, int did, const char *data,
					int64_t ms);
/* The actions that change something, apart from those of jog.h. */
void robot_start_job(struct request *request);
void robot_cancel_job(struct request *request);
void robot_set_patrol(struct request *request);
void robot_go_home(struct request *request);
