/* The codec of the Maichi gateway: topics, the JSON envelope, and the shapes inside it. */
#pragma once

#include "backend/core/value.h"
#include "backend/util/limits.h"
#include "backend/util/timestamp.h"

/* The n of a topic's Cn. */
enum channel {
	CHANNEL_TABLE = 0,
	CHANNEL_VALUES = 1,
	CHANNEL_CHANGE = 3,
	CHANNEL_BULK = 4,
	CHANNEL_CONTROL = 5,
	CHANNEL_CLOCK = 7,
	CHANNEL_ROBOT = 8,
	CHANNEL_RECORDS = 9,
	CHANNEL_MODULES = 11,
	CHANNEL_TOPOLOGY = 12,
	CHANNEL_COUNT
};

/* The document's "point types", which also number the requests to a robot. */
enum did {
	DID_ROBOTS = 16501,
	DID_STATUS = 16502,
	DID_PLANS = 16503,
	DID_START = 16504,
	DID_CANCEL = 16505,
	DID_PROGRESS = 16506,
	DID_RESULT = 16507,
	DID_CABINETS = 16508,
	DID_UNITS = 16509,
	DID_INSPECT_CABINET = 16510,
	DID_PATROL = 16511,
	DID_MOTION = 16512,
	DID_SENSORS = 16513,
	DID_INSPECT_UNIT = 16514,
	DID_POSITION = 16515,
	DID_DOOR = 16600,
};

#define ROBOT_TOPIC "EC_GW/S2C/C8/robot"

/* An identifier as text, whether it came as a string or a number. Empty where there is none. */
struct ident {
	char text[LIMIT_NAME / 2];
};

struct gateway_message {
	/* From the topic. */
	int channel;
	bool to_gateway;
	struct ident client;

	/* From the payload. */
	cJSON *root;
	const cJSON *data;
	struct ident device_id, id;
	int did;

	/* From the frame. */
	bool ours, retained;
};

/* Fills the topic's part of a zeroed message. False for another protocol's topic. */
bool envelope_parse_topic(struct gateway_message *message, const char *topic);
/* Fills the payload's part, from UTF-8 or GBK. Call envelope_free() whatever it returns. */
bool envelope_parse(struct gateway_message *message, const void *data, size_t length,
		    struct error *err);
void envelope_free(struct gateway_message *message);

/* Whether it is a live message from the gateway, on that channel. */
bool envelope_is_reply(const struct gateway_message *message, int channel);
/* Whether it is a live request from another master, on that channel. */
bool envelope_is_foreign(const struct gateway_message *message, int channel);

/* Empty for anything but a string or a number, and for one too long or with a control code. */
struct ident ident_of(const cJSON *item);
struct ident ident_of_number(int number);

#define READING_GARBLED INT32_MIN /* for a third field that is no whole number */

/* One row of values, of bulk data or of modules: a number, a value, and perhaps a third field. */
struct reading {
	int number;
	struct value value; /* may borrow from the row, or from `text` */
	bool has_extra;
	int extra; /* the status, or the module's place */
	char text[256];
};

/* Takes [a, b, c], "a;b;c" or an object. */
bool reading_parse(const cJSON *row, struct reading *reading);
/*
 * Adds the rows of a DATA member to a list, which borrows them. One row without a list around it
 * counts as a list of one. False if DATA can hold no rows.
 */
bool envelope_rows(const cJSON *data, struct list *rows);

/* The answer to starting a plan or a spot inspection. */
struct job_reply {
	struct ident subject; /* the plan, cabinet or unit; may be empty */
	struct ident job;
	int refusal; /* negative, or 0 */
};

bool job_reply_parse(const cJSON *data, struct job_reply *reply);

/* A member of the vendor's, and our name for it. A table of them ends with a NULL name. */
struct renaming {
	const char *theirs, *ours;
};

/* Adds every member of the table to the row, as text, and as "" where it is missing. */
void envelope_copy(cJSON *row, const cJSON *object, const struct renaming *table);

/* Payloads to send, as text that the caller frees. */
char *envelope_query(const char *device_id);
char *envelope_clock(const char *device_id, int64_t wall, struct zone zone);
char *envelope_control(const char *device_id, int point, int value, int64_t wall, struct zone zone);
char *envelope_robot(const char *device_id, const char *robot, int did, const char *data,
		     int64_t wall, struct zone zone);
