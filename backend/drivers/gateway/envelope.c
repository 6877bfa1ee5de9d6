#include "backend/drivers/gateway/envelope.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "backend/util/payload.h"
#include "backend/util/text.h"

enum {
	EXACT_DIGITS = 15 /* a longer run of digits changes in a double, so it stays text */
};

bool envelope_parse_topic(struct gateway_message *message, const char *topic)
{
	if (!topic)
		return false;
	message->to_gateway = text_starts(topic, "EC_GW/S2C/C");
	if (!message->to_gateway && !text_starts(topic, "EC_GW/C2S/C"))
		return false;

	const char *number = topic + strlen("EC_GW/S2C/C");
	size_t digits = strspn(number, "0123456789");

	if (!digits || digits > 3 || number[digits] != '/')
		return false;

	const char *client = number + digits + 1;

	if (!*client || strchr(client, '/') || strlen(client) >= sizeof message->client.text)
		return false;
	message->channel = (int)strtol(number, NULL, 10);
	text_copy(message->client.text, sizeof message->client.text, client);
	return true;
}

bool envelope_parse(struct gateway_message *message, const void *data, size_t length,
		    struct error *err)
{
	message->root = payload_parse(data, length, err);
	if (!message->root)
		return false;
	if (!cJSON_IsObject(message->root))
		return fail(err, ERR_DATA, _("the payload is not a JSON object"));
	message->data = json_get(message->root, "DATA");
	message->device_id = ident_of(json_get(message->root, "DEVICE_ID"));
	message->id = ident_of(json_get(message->root, "ID"));
	if (!json_integer(json_get(message->root, "DID"), &message->did))
		message->did = 0;
	return true;
}

void envelope_free(struct gateway_message *message)
{
	cJSON_Delete(message->root);
	message->root = NULL;
	message->data = NULL;
}

bool envelope_is_reply(const struct gateway_message *message, int channel)
{
	return message->channel == channel && !message->to_gateway && !message->retained &&
	       !message->ours;
}

bool envelope_is_foreign(const struct gateway_message *message, int channel)
{
	return message->channel == channel && message->to_gateway && !message->retained &&
	       !message->ours;
}

struct ident ident_of(const cJSON *item)
{
	struct ident ident = { "" };

	if (cJSON_IsNumber(item)) {
		snprintf(ident.text, sizeof ident.text, "%.15g", item->valuedouble);
	} else if (cJSON_IsString(item) && strlen(item->valuestring) < sizeof ident.text &&
		   !text_has_control(item->valuestring)) {
		struct ident padded;

		text_copy(padded.text, sizeof padded.text, item->valuestring);
		text_copy(ident.text, sizeof ident.text, text_trim(padded.text));
	}
	return ident;
}

struct ident ident_of_number(int number)
{
	struct ident ident;

	snprintf(ident.text, sizeof ident.text, "%d", number);
	return ident;
}

static struct value value_of_text(const char *text)
{
	double number;

	if (!*text || value_spells_nan(text))
		return value_none();
	if (strspn(text, "0123456789") <= EXACT_DIGITS && text_to_number(text, &number))
		return value_number(number);
	return value_text(text);
}

static bool whole_number(const char *text, int *whole)
{
	double number;

	if (!text_to_number(text, &number) || number != floor(number) || fabs(number) > INT32_MAX)
		return false;
	*whole = (int)number;
	return true;
}

static bool reading_of_text(const char *text, struct reading *reading)
{
	if (strlen(text) >= sizeof reading->text)
		return false;

	char *rest = text_copy(reading->text, sizeof reading->text, text);
	char *number = strsep(&rest, ";");
	char *value = strsep(&rest, ";");

	if (!value || (rest && strchr(rest, ';')) ||
	    !whole_number(text_trim(number), &reading->number))
		return false;
	reading->value = value_of_text(text_trim(value));
	if (rest)
		rest = text_trim(rest);
	reading->has_extra = rest && *rest;
	if (reading->has_extra && !whole_number(rest, &reading->extra))
		reading->extra = READING_GARBLED;
	return true;
}

static bool reading_of_items(const cJSON *number, const cJSON *value, const cJSON *extra,
			     struct reading *reading)
{
	if (!value || cJSON_IsArray(value) || cJSON_IsObject(value) ||
	    !json_integer(number, &reading->number))
		return false;
	reading->value =
		cJSON_IsString(value) ? value_of_text(value->valuestring) : value_from_json(value);
	reading->has_extra =
		extra && !cJSON_IsNull(extra) && !(cJSON_IsString(extra) && !*extra->valuestring);
	if (reading->has_extra && !json_integer(extra, &reading->extra))
		reading->extra = READING_GARBLED;
	return true;
}

static bool reading_of_row(const cJSON *row, struct reading *reading)
{
	if (cJSON_IsString(row))
		return reading_of_text(row->valuestring, reading);
	if (cJSON_IsObject(row)) {
		const cJSON *status = json_get(row, "status");

		return reading_of_items(json_get(row, "id"), json_get(row, "value"),
					status ? status : json_get(row, "id_order"), reading);
	}
	return cJSON_IsArray(row) && cJSON_GetArraySize(row) <= 3 &&
	       reading_of_items(cJSON_GetArrayItem(row, 0), cJSON_GetArrayItem(row, 1),
				cJSON_GetArrayItem(row, 2), reading);
}

bool reading_parse(const cJSON *row, struct reading *reading)
{
	reading->extra = 0;
	return reading_of_row(row, reading) && reading->number >= 0;
}

bool envelope_rows(const cJSON *data, struct list *rows)
{
	cJSON *row;

	if (cJSON_IsObject(data)) {
		list_add(rows, (void *)data);
		return true;
	}
	if (!cJSON_IsArray(data))
		return false;
	cJSON_ArrayForEach (row, data)
		list_add(rows, row);
	return true;
}

static bool job_reply_of_text(struct ident text, struct job_reply *reply)
{
	char *job = strchr(text.text, ';');

	if (!job) {
		reply->job = text;
		return text.text[0] == '-';
	}
	*job++ = '\0';
	text_copy(reply->subject.text, sizeof reply->subject.text, text_trim(text.text));
	text_copy(reply->job.text, sizeof reply->job.text, text_trim(job));
	return true;
}

bool job_reply_parse(const cJSON *data, struct job_reply *reply)
{
	int code;

	*reply = (struct job_reply){ 0 };
	if (cJSON_IsArray(data) && cJSON_GetArraySize(data) == 1)
		data = data->child;
	if (cJSON_IsObject(data)) {
		reply->subject = ident_of(json_get(data, "scheduleId"));
		reply->job = ident_of(json_get(data, "jobId"));
	} else if (!job_reply_of_text(ident_of(data), reply)) {
		return false;
	}
	if (whole_number(reply->job.text, &code) && code < 0)
		reply->refusal = code;
	/* The document does not say on which side of the semicolon a refusal stands. */
	if (!reply->refusal && whole_number(reply->subject.text, &code) && code < 0) {
		reply->refusal = code;
		reply->subject.text[0] = '\0';
	}
	return reply->refusal || (reply->job.text[0] && reply->job.text[0] != '-');
}

void envelope_copy(cJSON *row, const cJSON *object, const struct renaming *table)
{
	struct buffer text = { 0 };

	for (; table->ours; table++) {
		buffer_clear(&text);
		json_format(&text, json_get(object, table->theirs));
		cJSON_AddStringToObject(row, table->ours, buffer_text(&text));
	}
	buffer_free(&text);
}

static cJSON *addressed_to(const char *device_id)
{
	cJSON *root = cJSON_CreateObject();

	cJSON_AddStringToObject(root, "DEVICE_ID", device_id);
	return root;
}

static char *seal(cJSON *root)
{
	struct buffer text = { 0 };

	json_format(&text, root);
	cJSON_Delete(root);
	return buffer_take(&text);
}

/* The document pads the time of day with zeros, and not the date. */
static char *seal_with_time(cJSON *root, int64_t wall, struct zone zone)
{
	time_t seconds = (time_t)((wall + zone_offset(&zone, wall)) / SECOND);
	struct tm at = { 0 };

	gmtime_r(&seconds, &at);
	json_printf(root, "TIME", "%d-%d-%d %02d:%02d:%02d", at.tm_year + 1900, at.tm_mon + 1,
		    at.tm_mday, at.tm_hour, at.tm_min, at.tm_sec);
	return seal(root);
}

char *envelope_query(const char *device_id)
{
	return seal(addressed_to(device_id));
}

char *envelope_clock(const char *device_id, int64_t wall, struct zone zone)
{
	return seal_with_time(addressed_to(device_id), wall, zone);
}

char *envelope_control(const char *device_id, int point, int value, int64_t wall, struct zone zone)
{
	cJSON *root = addressed_to(device_id);

	json_printf(root, "ID", "%d", point);
	json_printf(root, "DATA", "%d", value);
	cJSON_AddStringToObject(root, "CONTROL_TYPE", "1");
	return seal_with_time(root, wall, zone);
}

char *envelope_robot(const char *device_id, const char *robot, int did, const char *data,
		     int64_t wall, struct zone zone)
{
	cJSON *root = addressed_to(device_id);

	cJSON_AddStringToObject(root, "ID", robot);
	json_printf(root, "DID", "%d", did);
	cJSON_AddStringToObject(root, "DATA", data);
	return seal_with_time(root, wall, zone);
}
