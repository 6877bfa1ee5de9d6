/* The RTU's MQTT messages in both dialects: topics, envelopes and requests. It keeps no state. */
#pragma once

#include "backend/core/frame.h"
#include "backend/util/json.h"
#include "backend/util/limits.h"

enum dialect {
	DIALECT_UNKNOWN,
	DIALECT_EARLY,
	DIALECT_LATE
};

enum topic {
	TOPIC_REPORT,
	TOPIC_RESULT,
	TOPIC_SAMPLE_GET,
	TOPIC_SAMPLE,
	TOPIC_CONFIG_GET,
	TOPIC_CONFIG,
	TOPIC_SET,
	TOPIC_SET_REPLY,
	TOPIC_UPGRADE,
	TOPIC_PROGRESS,
	TOPIC_COUNT
};

enum {
	REPLY_DONE = 200,
	STEP_RUNNING = 200
};

/* "PRODUCT/DEVICE", as it stands within a topic or an id. */
struct station {
	const char *path;
	size_t product_length, length;
};

/* What surrounds a message's body. It borrows from the JSON, and what is missing is NULL or 0. */
struct envelope {
	enum dialect dialect;
	const char *product, *device;
	const char *id; /* `id` or `requestId` */
	const char *message;
	const cJSON *stamp;
	int code; /* `code` or `status` */
	cJSON *body;
};

/* Who a request is for, and when it is made. */
struct heading {
	struct station station;
	enum dialect dialect; /* while unknown, a query carries both spellings */
	const char *id;
	int64_t wall;
};

struct firmware {
	size_t size;
	char md5[33];
	const char *url, *version;
};

bool pump_topic_parse(const char *text, struct station *station, enum topic *topic);
char *pump_topic_format(const struct station *station, enum topic topic) NEVER_NULL;
const char *pump_topic_tail(enum topic topic) NEVER_NULL;
enum frame_role pump_topic_role(enum topic topic);
struct station station_of_id(const char *id);
/* False if the envelope names another product or device. */
bool station_fits(const struct station *station, const struct envelope *envelope);

void envelope_read(struct envelope *envelope, cJSON *json);
/* A reply's code in words, translated. */
const char *pump_code_text(int code) NEVER_NULL;
const char *dialect_name(enum dialect dialect); /* NULL while unknown */
/* The RTU drops a request of more tokens than this: one for each object, key and value. */
int dialect_token_limit(enum dialect dialect);
int message_tokens(const cJSON *json);

/* The caller frees each request. */
cJSON *message_query(const struct heading *heading);
cJSON *message_set(const struct heading *heading);
/* Adds a setting, named as the document spells it, to a message_set(). */
void message_add_setting(cJSON *message, enum dialect dialect, const char *key, const char *text);
cJSON *message_acknowledge(const struct heading *heading);
cJSON *message_upgrade(const struct heading *heading, const struct firmware *firmware);
