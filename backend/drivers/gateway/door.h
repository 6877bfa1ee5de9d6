/* The kind "door": a point of a gateway that the point table shows to be a door. */
#pragma once

#include "backend/drivers/gateway/gateway.h"

#define DOOR_RECORD_EVENT "door-record"

enum {
	DOOR_RECENT = 200 /* the records that a door keeps in memory */
};

struct door {
	int state;	 /* DOOR_OPEN and so on, while `since` is set */
	int64_t since;	 /* loop time from which it has been in that state, or 0 */
	bool saw_change; /* otherwise it was in that state already, for an unknown time */
	struct timer left_open;
	struct list records; /* the fields of its latest events, oldest first */
};

extern const struct kind door_kind;

/* NULL while its gateway is not in the site. */
struct device *door_gateway(const struct device *device);
/* The same, but adds the gateway. NULL past the limits. */
struct device *door_open_gateway(const struct device *device);
/* Its row of the point table, or NULL. */
const struct gateway_point *door_listed(const struct device *device);
/* Appends a record in words: "Li Wei (32) went in, card". */
void door_record_format(struct buffer *out, const cJSON *fields);
/* The fields of an event, from a row of a C9 message; NULL if it fits no known shape. */
cJSON *door_record_parse(const cJSON *row, int64_t time);

/*
 * The records of one door, or with NULL of all, oldest first and without duplicates, as an array
 * that the caller frees. It joins those in memory with `stored`, the journal's, which may be NULL.
 */
cJSON *door_records(struct site *site, const struct device *only, const cJSON *stored);

/* For the gateway's observer. `live` says that the message is not a retained one. */
void door_follow_table(struct device *gateway, bool live);
void door_follow_value(struct device *gateway, int number, bool live);
bool door_read_records(struct device *gateway, const struct gateway_message *message);
/* Lets the door hear its gateway's messages. */
void door_attach(struct device *gateway, struct device *device);
/* The number in its id, or -1. */
int door_number(const struct device *device);
void door_forget_state(struct device *device);
/* What its timer fires. */
void door_left_open(void *context);
