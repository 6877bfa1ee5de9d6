/*
 * The kind "gw": what the observer knows of a gateway, and the conversations that its doors share.
 * Its listings are "points", "robots" and "topology".
 */
#pragma once

#include "backend/core/dating.h"
#include "backend/core/site.h"
#include "backend/drivers/gateway/codes.h"
#include "backend/drivers/gateway/envelope.h"
#include "backend/drivers/gateway/foreign.h"
#include "backend/drivers/gateway/topology.h"

enum {
	GATEWAY_SERIES = 8,	 /* the newest series of bulk data that a gateway keeps */
	GATEWAY_SAMPLES = 16384, /* and the samples of each */
	GATEWAY_ALARMS = 100,	 /* broken points, modules or sensors with an alarm of their own */
};

#define GATEWAY_POLL (30 * SECOND)

/* A row of the point table. */
struct gateway_point {
	int number;
	int did;
	struct ident module;
	char *cabinet, *place;
};

struct gateway_module {
	struct point *online;
	int id;
	int order; /* -1 if it was never sent */
};

struct gateway_series {
	int point;
	size_t count, sent; /* the samples kept, and those in the message */
	double *numbers, *values;
	int64_t time, device_time;
	bool retained;
};

struct gateway {
	struct ident device_id;
	bool identified;	 /* the gateway itself gave device_id */
	int64_t device_id_holds; /* loop time until which no other DEVICE_ID takes its place */

	struct list table; /* struct gateway_point, sorted by number */
	bool table_known;
	bool table_current; /* heard live on this connection, so it may vouch for a door */
	struct list doors;  /* struct device */
	struct list modules;
	struct map module_index;
	struct list series; /* oldest first */
	int64_t refreshed;  /* loop time of the last poll */

	struct topology topology;
	enum topology_source {
		TOPOLOGY_NONE,
		TOPOLOGY_FROM_GATEWAY,
		TOPOLOGY_FROM_MASTER,
		TOPOLOGY_FROM_US,
	} topology_source;
	bool topology_whole; /* a whole one came before the additions and removals */
	bool topology_retained;

	unsigned drift_readings; /* 0 while the drift is unknown */
	unsigned own_readings;	 /* of those, the ones that cannot be an echo of a master's time */
	int64_t drift;		 /* how far its clock is ahead of ours */

	struct foreign_requests controls, clocks;
	struct turn turns[CHANNEL_COUNT];
};

extern const struct kind gateway_kind;
extern const struct finding_def gateway_finding_shape;

const char *gateway_client(const struct device *device);
/* The option device_id, else what traffic has shown, else CLIENT. */
const char *gateway_device_id(const struct device *device);
/* The gateway on the link that goes by this DEVICE_ID, or NULL. */
struct device *gateway_by_device_id(struct link *link, const char *device_id);
/* The time in a member such as TIME, in the zone of that gateway; else 0, perhaps with a finding.
 */
int64_t gateway_time(struct device *device, const cJSON *object, const char *key);
/* NULL if the point table lacks it, or is not known. */
const struct gateway_point *gateway_table_find(const struct device *device, int number);
/* point.N, or NULL. */
struct point *gateway_value(struct device *device, int number);
/* Appends "cabinet · place". point may be NULL. */
void gateway_place(struct buffer *out, const struct gateway_point *point);
/* Of a gateway, door or robot: the option poll, else its kind's. */
int64_t gateway_poll_period(const struct device *device);
/* Sets the period of a gateway and its doors: 0, unless it has left a poll unanswered. */
void gateway_set_period(struct device *device, int64_t period);

/* The observer. Reads a message on one of the gateway's own topics. */
void gateway_observe(struct device *device, const struct gateway_message *message);
/* Hands a message to the requests of the gateway and of its doors. */
void gateway_deliver(struct device *device, const struct gateway_message *message);
void gateway_forget(struct device *device);
/* For gateway_observe(). Each returns whether the message fits a known shape. */
bool gateway_read_table(struct device *device, const struct gateway_message *message);
bool gateway_read_values(struct device *device, const struct gateway_message *message);
bool gateway_read_bulk(struct device *device, const struct gateway_message *message);
bool gateway_read_modules(struct device *device, const struct gateway_message *message);
/*
 * Passes each row of DATA to `read`, and raises a finding for those that it refuses. False if DATA
 * is no list, or if no row of it fits.
 */
bool gateway_each_row(struct device *device, const struct gateway_message *message,
		      bool (*read)(struct device *device, const cJSON *row, void *context),
		      void *context);
void gateway_point_free(void *point);
void gateway_series_free(void *series);

/* Conversations, for a request of the gateway or of one of its doors. */
bool gateway_send_query(struct request *request, struct device *device, int channel);
/* Asks on a channel, and waits up to `ms` for the answer. */
bool gateway_ask(struct request *request, struct device *device, int channel, int64_t ms);
/* Asks for the point table if DEVICE_ID is not known yet. False once the request is over. */
bool gateway_identify(struct request *request, struct device *device);
/* False, with the request blocked, if the gateway forbids writes to what is behind it. */
bool gateway_allows(struct request *request, const struct device *device);
/* The same if the gateway's point of that number is a read-only door. */
bool gateway_door_allows(struct request *request, const char *client, int number);
/* The driver's allows(). */
bool gateway_allows_raw(struct request *request, const char *topic, const char *payload);
bool gateway_need_table(struct request *request, struct device *device);
/* Interrogates it, unless that was done within half a polling period. */
void gateway_refresh(struct request *request, struct device *device);
/* Whether the message answers a request that we sent to that DEVICE_ID. */
bool gateway_answers(const struct gateway_message *message, int channel, const char *device_id);
/* The whole of a remote control, from the guard to the read-back. `words` may be NULL. */
void gateway_control(struct request *request, struct device *device, int number, int value,
		     const struct word *words);
void gateway_sync_clock(struct request *request);
/* Ends a query with its rows, and saves them if it has the argument `csv`. */
void gateway_finish_rows(struct request *request, const char *detail);
/* Ends a write whose answer cannot be told from that to another master's. */
void gateway_end_overlapped(struct request *request);
/* Whether the wait ran out, as opposed to a cancellation or a lost link. */
bool gateway_timed_out(const struct request *request);
