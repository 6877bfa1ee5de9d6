#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/pump/message.h"
#include "backend/util/text.h"

static const struct {
	const char *tail;
	enum frame_role role;
} topics[TOPIC_COUNT] = {
	[TOPIC_REPORT] = { "telemetry/real_time_data", FRAME_REPORT },
	[TOPIC_RESULT] = { "telemetry/result", FRAME_ACK },
	[TOPIC_SAMPLE_GET] = { "telemetry/get", FRAME_QUERY },
	[TOPIC_SAMPLE] = { "telemetry/get_reply", FRAME_REPLY },
	[TOPIC_CONFIG_GET] = { "config/get", FRAME_QUERY },
	[TOPIC_CONFIG] = { "config/get_reply", FRAME_REPLY },
	[TOPIC_SET] = { "config/set", FRAME_COMMAND },
	[TOPIC_SET_REPLY] = { "config/set_reply", FRAME_REPLY },
	/* Its first step may be minutes away, which is no missing answer. */
	[TOPIC_UPGRADE] = { "upgrade/update", FRAME_TELL },
	[TOPIC_PROGRESS] = { "upgrade/progress", FRAME_REPORT },
};

bool pump_topic_parse(const char *text, struct station *station, enum topic *topic)
{
	if (strncmp(text, "/sys/", 5))
		return false;
	const char *path = text + 5;
	const char *middle = strchr(path, '/');
	const char *end = middle ? strchr(middle + 1, '/') : NULL;

	if (!end || middle == path || end == middle + 1)
		return false;
	*station = (struct station){ path, middle - path, end - path };
	for (*topic = 0; *topic < TOPIC_COUNT; ++*topic)
		if (!strcmp(end + 1, topics[*topic].tail))
			return true;
	return false;
}

char *pump_topic_format(const struct station *station, enum topic topic)
{
	return xformat("/sys/%.*s/%s", (int)station->length, station->path, topics[topic].tail);
}

const char *pump_topic_tail(enum topic topic)
{
	return topics[topic].tail;
}

enum frame_role pump_topic_role(enum topic topic)
{
	return topics[topic].role;
}

struct station station_of_id(const char *id)
{
	const char *path = id + strlen("pump:");

	return (struct station){ path, strcspn(path, "/"), strlen(path) };
}

static bool part_fits(const char *given, const char *part, size_t length)
{
	return !given || (!strncmp(given, part, length) && !given[length]);
}

bool station_fits(const struct station *station, const struct envelope *envelope)
{
	size_t skip = station->product_length + 1;

	return part_fits(envelope->product, station->path, station->product_length) &&
	       part_fits(envelope->device, station->path + skip, station->length - skip);
}

/* Keys come with stray spaces and in either case. `word` is in lower case. */
static bool key_is(const char *key, const char *word)
{
	while (*word && (*key | 0x20) == *word) {
		key++;
		word++;
	}
	while (!*word && *key == ' ')
		key++;
	return !*word && !*key;
}

static void read_member(struct envelope *envelope, cJSON *item)
{
	const char *text = item->type == cJSON_String ? item->valuestring : NULL;
	const char *key = item->string;

	while (*key == ' ')
		key++;
	if (key_is(key, "data") || key_is(key, "params")) {
		if (item->type == cJSON_Object && (!envelope->body || item->child))
			envelope->body = item;
	} else if (key_is(key, "productkey")) {
		envelope->product = text;
	} else if (key_is(key, "deviceid") || key_is(key, "devicecode")) {
		envelope->device = text;
		envelope->dialect = key_is(key, "deviceid") ? DIALECT_EARLY : DIALECT_LATE;
	} else if (key_is(key, "timestamp")) {
		envelope->stamp = item;
	} else if (key_is(key, "requestid") || (key_is(key, "id") && !envelope->id)) {
		envelope->id = text;
	} else if (key_is(key, "code") || key_is(key, "status")) {
		json_integer(item, &envelope->code);
	} else if (key_is(key, "message")) {
		envelope->message = text;
	} else if (key_is(key, "operationdate") && !envelope->dialect) {
		envelope->dialect = *key == 'O' ? DIALECT_EARLY : DIALECT_LATE;
	}
}

void envelope_read(struct envelope *envelope, cJSON *json)
{
	*envelope = (struct envelope){ 0 };
	for (cJSON *item = json->child; item; item = item->next)
		read_member(envelope, item);
}

const char *pump_code_text(int code)
{
	switch (code) {
	case REPLY_DONE:
		return _("success");
	case 410:
		return _("requests are too frequent");
	case 420:
		return _("bad parameter");
	case 500:
		return _("internal error");
	default:
		return _("undocumented code");
	}
}

const char *dialect_name(enum dialect dialect)
{
	return dialect == DIALECT_EARLY ? "early" : dialect == DIALECT_LATE ? "late" : NULL;
}

int dialect_token_limit(enum dialect dialect)
{
	return dialect == DIALECT_LATE ? 32 : 20;
}

int message_tokens(const cJSON *json)
{
	int count = 1;

	for (const cJSON *item = json->child; item; item = item->next)
		count += (item->string != NULL) + message_tokens(item);
	return count;
}

static cJSON *begin(const struct heading *heading, enum dialect dialect, bool dated)
{
	const struct station *station = &heading->station;
	int skip = (int)station->product_length + 1;
	cJSON *json = cJSON_CreateObject();

	json_printf(json, "productKey", "%.*s", skip - 1, station->path);
	for (enum dialect each = DIALECT_EARLY; each <= DIALECT_LATE; each++) {
		bool late = each == DIALECT_LATE;

		if (dialect && dialect != each)
			continue;
		json_printf(json, late ? "deviceCode" : "deviceId", "%.*s",
			    (int)station->length - skip, station->path + skip);
		if (dated)
			json_printf(json, late ? "operationDate" : "OperationDate", "%" PRId64,
				    heading->wall);
	}
	cJSON_AddStringToObject(json, "id", heading->id);
	return json;
}

/* Only a query has room for both spellings; anything else falls back on the document's. */
static enum dialect one_dialect(const struct heading *heading)
{
	return heading->dialect ? heading->dialect : DIALECT_EARLY;
}

cJSON *message_query(const struct heading *heading)
{
	return begin(heading, heading->dialect, true);
}

cJSON *message_set(const struct heading *heading)
{
	cJSON *json = begin(heading, one_dialect(heading), true);

	cJSON_AddObjectToObject(json, "data");
	return json;
}

void message_add_setting(cJSON *message, enum dialect dialect, const char *key, const char *text)
{
	char spelled[32];

	text_copy(spelled, sizeof spelled, key);
	if (dialect == DIALECT_LATE)
		spelled[0] = (char)tolower((uint8_t)spelled[0]);
	cJSON_AddStringToObject(json_get(message, "data"), spelled, text);
}

cJSON *message_acknowledge(const struct heading *heading)
{
	cJSON *json = begin(heading, one_dialect(heading), true);
	char *topic = pump_topic_format(&heading->station, TOPIC_REPORT);

	/* The document's table has `id` here, and its appendix `requestId`. */
	cJSON_AddStringToObject(json, "requestId", heading->id);
	cJSON_AddNumberToObject(json, "code", REPLY_DONE);
	cJSON_AddStringToObject(json, "message", "success");
	cJSON_AddStringToObject(json, "topic", topic);
	cJSON_AddObjectToObject(json, "data");
	free(topic);
	return json;
}

cJSON *message_upgrade(const struct heading *heading, const struct firmware *firmware)
{
	/* The document's whole message is past the early build's token limit. */
	bool whole = heading->dialect == DIALECT_LATE;
	cJSON *json = begin(heading, one_dialect(heading), whole);

	cJSON_AddNumberToObject(json, "code", 1000);
	if (whole)
		cJSON_AddStringToObject(json, "message", "success");
	cJSON *data = cJSON_AddObjectToObject(json, "data");

	cJSON_AddNumberToObject(data, "size", (double)firmware->size);
	cJSON_AddStringToObject(data, "version", firmware->version);
	cJSON_AddStringToObject(data, "url", firmware->url);
	cJSON_AddStringToObject(data, "md5", firmware->md5);
	if (whole) {
		cJSON_AddStringToObject(data, "sign", firmware->md5);
		cJSON_AddStringToObject(data, "signMethod", "Md5");
	}
	return json;
}
