/* The observer: turns a box's messages into points, alarms and findings. */
#include <stdlib.h>
#include <string.h>

#include "backend/core/drift.h"
#include "backend/drivers/fbox/box.h"
#include "backend/util/limits.h"

/* How long before it arrives a box may have dated a message. */
#define STAMP_SLACK MINUTE

enum {
	ALARMS_MAX = 500, /* on one box */
	PERIODS_UNTIL_STALE = 3,
};

static const struct finding_def finding_paused = {
	"paused",
	N_("It publishes no tags until it is resumed: run the action resume."),
};
static const struct finding_def finding_retained_reboot = {
	"retained-reboot",
	N_("The box reboots each time it connects. Clearing the message reboots it once more, so choose the moment."),
};

/* One message of data, being stored. */
struct report {
	struct device *device;
	int64_t device_time;
	uint64_t serial; /* site->serial before its first tag */
};

void fbox_arrived(struct arrivals *arrivals, const struct frame *frame)
{
	if (frame->retained)
		return;
	arrivals->count++;
	arrivals->last = frame->time;
}

static bool is_tag(const struct point *point)
{
	return point->def == fbox_kind.other_points;
}

static void store_tag(const struct report *report, const char *name, const cJSON *item)
{
	struct device *device = report->device;
	struct sample sample = { .value = fbox_value(item), .device_time = report->device_time };

	if (!name || !*name || !strcmp(name, POINT_PAUSED) || !strcmp(name, POINT_CYCLE)) {
		finding_raise(device, &finding_malformed, _("a tag has no usable name"));
		return;
	}
	struct point *point = point_open(device, name);
	const struct box *box = device->state;
	bool again = point && point->serial > report->serial;

	if (again)
		fbox_note_doubled(device, name);
	if (cJSON_IsObject(item) || cJSON_IsArray(item))
		finding_raise(device, &finding_wrong_type,
			      _("the tag \"%s\" holds no single value"), name);
	/* Only a tag list can show that a name is single again, and a flat box has none. */
	if (sample.value.type == VALUE_NONE || again ||
	    (!box->flat && fbox_tag_is_doubled(device, name)))
		sample.quality = QUALITY_BAD;
	point_store(point, &sample);
}

static void read_time(const struct frame *frame, const cJSON *payload, struct report *report)
{
	if (!fbox_time(payload, &report->device_time)) {
		report->device_time = 0;
		return;
	}
	drift_check(frame->device, report->device_time - frame->wall, STAMP_SLACK, NULL);
}

/* A box that was never asked for its cycle shows it by two like gaps in a row. */
static void learn_period(const struct frame *frame)
{
	struct box *box = frame->device->state;
	int64_t gap = frame->time - box->data_round;

	if (frame->retained || frame->role == FRAME_REPLY ||
	    (box->data.count && frame->time - box->data.last < FBOX_QUIET))
		return;
	if (!box->cycle && box->data_gap && llabs(gap - box->data_gap) < gap / 10)
		device_set_period(frame->device, MAX(gap, FBOX_DEFAULT_CYCLE * SECOND));
	box->data_gap = box->data_round ? gap : 0;
	box->data_round = frame->time;
}

static bool is_flat(const struct frame *frame, const cJSON *payload)
{
	for (const cJSON *member = payload->child; member; member = member->next)
		if (!fbox_is_tag(member->string))
			return true;
	return frame->code == FBOX_FLAT_DATA;
}

static bool observe_data(const struct frame *frame, const cJSON *payload)
{
	struct box *box = frame->device->state;
	struct report report = { .device = frame->device, .serial = frame->device->site->serial };
	const cJSON *list = json_get(payload, "Data");
	const cJSON *entry;

	if (!cJSON_IsArray(list) && !is_flat(frame, payload))
		return false;
	box->flat = !cJSON_IsArray(list);
	read_time(frame, payload, &report);
	cJSON_ArrayForEach (entry, (box->flat ? payload : list)) {
		if (!box->flat)
			store_tag(&report, json_string(entry, "name"), json_get(entry, "value"));
		else if (fbox_is_tag(entry->string))
			store_tag(&report, entry->string, entry);
	}
	learn_period(frame);
	fbox_arrived(&box->data, frame);
	box->answered |= box->data_asked && !frame->retained;
	box->data_asked = false;
	return true;
}

/* Tags are as fresh as their box, but a box that answers questions may still send no data. */
static void age_tags(const struct frame *frame)
{
	struct device *device = frame->device;
	const struct box *box = device->state;
	bool overdue =
		box->cycle && !options_given(&device->options, "stale_after") &&
		frame->time - box->data.last > PERIODS_UNTIL_STALE * SECOND * box->cycle + SECOND;

	if (!box->paused && !overdue)
		return;
	LIST_EACH (&device->points, struct point, point)
		if (is_tag(point) && point->quality == QUALITY_GOOD)
			point_degrade(point, QUALITY_STALE);
}

static void observe_pause(const struct frame *frame, const cJSON *item)
{
	struct box *box = frame->device->state;
	bool paused;

	if (!fbox_pause_word(cJSON_GetStringValue(item), &paused)) {
		finding_raise(frame->device, &finding_wrong_type,
			      _("Pause is neither Enable nor Disable"));
		return;
	}
	point_update(frame->device, value_bool(paused), POINT_PAUSED);
	if (frame->retained)
		return;
	box->paused = paused;
	if (paused)
		finding_raise(frame->device, &finding_paused, _("the box is paused"));
}

static void observe_cycle(const struct frame *frame, const cJSON *item)
{
	struct box *box = frame->device->state;
	int seconds;

	if (!json_integer(item, &seconds) || seconds < 0) {
		finding_raise(frame->device, &finding_wrong_type,
			      _("MDataPubCycle is no whole number of seconds"));
		return;
	}
	seconds = seconds ? seconds : FBOX_DEFAULT_CYCLE;
	point_update(frame->device, value_number(seconds), POINT_CYCLE);
	if (!frame->retained)
		box->cycle = seconds;
}

static bool observe_status(const struct frame *frame, const cJSON *payload)
{
	const struct box *box = frame->device->state;
	const cJSON *pause = json_get(payload, "Pause");
	const cJSON *cycle = json_get(payload, "MDataPubCycle");

	if (pause)
		observe_pause(frame, pause);
	if (cycle)
		observe_cycle(frame, cycle);
	if (box->cycle || box->paused)
		device_set_period(frame->device, box->paused ? 0 : box->cycle * SECOND);
	age_tags(frame);
	return true;
}

static void change_alarm(struct device *device, const char *tag, bool recovered, const char *text)
{
	char *name = xformat("alarm-event:%.*s", LIMIT_NAME, tag);

	if (recovered)
		alarm_clear(device->site, device, name);
	else if (device->alarms.count < ALARMS_MAX || alarm_find(device->site, device, name))
		alarm_raise(device->site, device, name, "%s", text);
	else
		finding_raise(
			device, &finding_limit,
			_("the box has %d alarms already; acknowledge those that have cleared"),
			ALARMS_MAX);
	free(name);
}

static bool observe_alarm(const struct frame *frame, const cJSON *payload)
{
	static const char *const details[] = { "name", "content", "value" };
	const char *type = json_string(payload, "AlarmType");
	const char *tag = json_string(payload, "name");
	bool recovered = type && !strcasecmp(type, "AlarmRecover");
	struct meaning meaning = { 0 };
	int64_t wall;

	if (!type || !tag || strlen(tag) >= LIMIT_NAME ||
	    (!recovered && strcasecmp(type, "AlarmEvent")))
		return false;
	/* A retained event is of unknown age, and its recovery may be long past. */
	if (frame->retained)
		return true;
	cJSON *fields = cJSON_CreateObject();

	for (size_t i = 0; i < COUNT(details); i++)
		cJSON_AddItemToObject(fields, details[i],
				      cJSON_Duplicate(json_get(payload, details[i]), true));
	if (fbox_time(payload, &wall))
		cJSON_AddStringToObject(fields, "device_time", clock_utc(wall).text);
	/* From the frame as listeners see it, since the tag may be a secret. */
	fbox_describe(frame->device->site->frame, &meaning);
	device_event(frame->device, recovered ? "alarm-recover" : "alarm-event", fields, "%s",
		     buffer_text(&meaning.text));
	change_alarm(frame->device, tag, recovered, buffer_text(&meaning.text));
	buffer_free(&meaning.text);
	return true;
}

static bool (*const observers[FBOX_FLAT_WRITE + 1])(const struct frame *frame,
						    const cJSON *payload) = {
	[FBOX_DATA] = observe_data,
	[FBOX_FLAT_DATA] = observe_data,
	[FBOX_TAG_LIST] = fbox_observe_tag_list,
	[FBOX_TOPIC_LIST] = fbox_observe_topic_list,
	[FBOX_STATUS] = observe_status,
	[FBOX_ALARM] = observe_alarm,
};

static void observe_command(const struct frame *frame)
{
	struct box *box = frame->device->state;

	if (frame->code == FBOX_REBOOT && frame->retained)
		finding_raise(frame->device, &finding_retained_reboot,
			      _("a message is retained on %s"), frame->topic);
	if (frame->retained)
		return;
	box->data_asked |= frame->code == FBOX_PUBLISH_NOW;
	/* The box does not answer these, so what it said before is no longer known to hold. */
	if (frame->code == FBOX_PAUSE) {
		box->paused = false;
		device_set_period(frame->device,
				  box->cycle ? box->cycle * SECOND : frame->device->period);
		point_degrade(point_good(frame->device, POINT_PAUSED), QUALITY_STALE);
	} else if (frame->code == FBOX_CYCLE) {
		point_degrade(point_good(frame->device, POINT_CYCLE), QUALITY_STALE);
	}
}

void fbox_receive(const struct frame *frame)
{
	if (!frame->device)
		return;
	if (!observers[frame->code]) {
		observe_command(frame);
		return;
	}
	struct box *box = frame->device->state;
	struct error err;
	cJSON *payload =
		fbox_parse(frame->data, frame->length, &box->encoding, box->fixed_encoding, &err);

	if (!payload)
		finding_raise(frame->device, &finding_malformed, "%s: %s", frame->topic, err.text);
	else if (!cJSON_IsObject(payload) || !observers[frame->code](frame, payload))
		finding_raise(frame->device, &finding_malformed,
			      _("%s: the JSON is not of the shape that this topic has"),
			      frame->topic);
	else
		device_deliver(frame->device, frame);
	cJSON_Delete(payload);
}
