#include <string.h>

#include "backend/core/restore.h"
#include "backend/store/state.h"

/* 0 if it is missing. */
static int64_t whole(const cJSON *json, const char *key)
{
	double number;

	return json_number(json_get(json, key), &number) && number > 0
		       ? (int64_t)MIN(number, (double)MEMO_MOST)
		       : 0;
}

static int64_t moment(const cJSON *json, const char *key)
{
	const char *text = json_string(json, key);
	int64_t wall;

	return text && clock_parse(text, &wall) ? wall : 0;
}

/* A quality of a later version is at least not good. */
static enum quality read_quality(const char *word)
{
	for (enum quality quality = QUALITY_GOOD; quality <= QUALITY_OFFLINE; quality++)
		if (!word || !strcmp(word, quality_name(quality)))
			return quality;
	return QUALITY_BAD;
}

static void read_value(struct device *device, const cJSON *json)
{
	const char *name = json_string(json, "point");
	struct point *point = name ? point_open(device, name) : NULL;
	struct sample sample = { .value = value_from_json(json_get(json, "value")),
				 .quality = read_quality(json_string(json, "quality")),
				 .device_time = whole(json, "stamp"),
				 .age = whole(json, "age") };

	if (!point)
		return;
	sample.value.has_raw = json_number(json_get(json, "raw"), &sample.value.raw);
	restore_point(point, &sample);
	if (json_get(json, "label") || json_get(json, "unit"))
		point_annotate(point, json_string(json, "label"), json_string(json, "unit"));
}

static bool read_listing(struct device *device, cJSON *json, struct error *err)
{
	cJSON *rows = json_get(json, "rows");
	const cJSON *row;

	cJSON_ArrayForEach (row, rows)
		if (!cJSON_IsObject(row))
			return fail(err, ERR_FILE, _("\"%s\" is missing or wrong"), "rows");
	restore_listing(device, json_string(json, "name"), cJSON_DetachItemViaPointer(json, rows),
			whole(json, "age"));
	return true;
}

static void read_alarm(struct site *site, struct device *device, const cJSON *json)
{
	struct alarm *alarm = restore_alarm(site, device, json_string(json, "name"),
					    json_string(json, "message"));

	if (!alarm)
		return;
	alarm->active = cJSON_IsTrue(json_get(json, "active"));
	alarm->acknowledged = cJSON_IsTrue(json_get(json, "acknowledged"));
	alarm->raised = moment(json, "raised");
	alarm->cleared = moment(json, "cleared");
	alarm->count = (unsigned)whole(json, "count");
	alarm_shelve(alarm, whole(json, "shelved"));
}

/* What no frame tells: the user's answer to an alarm, and the console's own alarms. */
static void follow_alarm(struct site *site, struct device *device, const cJSON *json)
{
	const char *what = json_string(json, "what");
	const char *name = json_string(json, "name");
	struct alarm *alarm = alarm_find(site, device, name);

	if (!strcmp(what, "raised"))
		alarm_raise(site, device, name, "%s", json_string(json, "message"));
	else if (!strcmp(what, "cleared"))
		alarm_clear(site, device, name);
	else if (alarm && !strcmp(what, "acknowledged"))
		alarm_acknowledge(alarm);
	else if (alarm)
		alarm_shelve(alarm, whole(json, "shelved"));
}

static void read_finding(struct device *device, const cJSON *json)
{
	const char *advice = json_string(json, "advice");
	struct finding_def def = { json_string(json, "name"), advice && *advice ? advice : "-" };
	struct finding *finding = restore_finding(device, &def, json_string(json, "message"));

	if (!finding)
		return;
	finding->count = (unsigned long)whole(json, "count");
	finding->first = moment(json, "first");
	finding->last = moment(json, "last");
}

bool state_read(struct site *site, struct device *device, struct record *record, struct error *err)
{
	cJSON *json = record->json;
	const cJSON *value;

	switch (record->type) {
	case RECORD_VALUES:
		cJSON_ArrayForEach (value, json_get(json, "values"))
			read_value(device, value);
		return true;
	case RECORD_LISTING:
		return read_listing(device, json, err);
	case RECORD_ALARM:
		(json_string(json, "what") ? follow_alarm : read_alarm)(site, device, json);
		return true;
	case RECORD_FINDING:
		read_finding(device, json);
		return true;
	default:
		memo_keep(&(struct memo){ device, json_get(json, "learnt"), true });
		restore_finish(device);
		return true;
	}
}
