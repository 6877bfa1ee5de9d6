/* The observer: turns a box's messages into points, alarms and findings. */
#include <stdlib.h>
#include <string.h>

#include "backend/core/dating.h"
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
const struct finding_def fbox_finding_retained_reboot = {
	"retained-reboot",
	N_("The box reboots each time it connects. Clearing the message reboots it once more, so choose the moment."),
};

/* One message of data, being stored. */
struct report {
	struct device *device;
	int64_t device_time;
	uint64_t serial; /* site->serial before its first tag */
	int count;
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

static struct point *store_tag(struct report *report, const char *name, const cJSON *item)
{
	struct device *device = report->device;
	struct sample sample = { .value = fbox_value(item), .device_time = report->device_time };

	report->count++;
	if (!name || !*name || payload_is_damaged(name) ||
	    kind_point(&fbox_kind, name) != fbox_kind.other_points) {
		finding_raise(device, &finding_malformed, _("a tag has no usable name"));
		return NULL;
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
	return point;
}

static void store_template_tag(const struct fbox_tag *tag, void *report)
{
	struct point *point = store_tag(report, tag->name, tag->item);

	if (point)
		fbox_learn_form(point, tag);
}

/* The box writes its local time, whatever a final Z says. */
static int64_t read_time(struct device *device, const cJSON *payload)
{
	struct zone zone = dating_zone(device);

	zone.false_z = true;
	return dating_read(device, fbox_stamp(payload), &zone);
}

/* A box that was never asked for its cycle shows it by two like gaps in a row. */
static void learn_period(const struct frame *frame)
{
	struct box *box = frame->device->state;
	int64_t gap = frame->time - box->data_round;

	if (frame->retained || frame->role == FRAME_REPLY ||
	    (box->data.count &&
	     frame->time - box->data.last < (box->data_full ? FBOX_PART_GAP : FBOX_QUIET)))
		return;
	if (!box->cycle && box->data_gap && llabs(gap - box->data_gap) < gap / 10)
		device_set_period(frame->device, MAX(gap, FBOX_DEFAULT_CYCLE * SECOND));
	box->data_gap = box->data_round ? gap : 0;
	box->data_round = frame->time;
}

static bool has_own_keys(const cJSON *payload)
{
	for (const cJSON *member = payload->child; member; member = member->next)
		if (!fbox_is_tag(member->string))
			return true;
	return false;
}

static void note_data(const struct frame *frame, const struct report *report)
{
	struct box *box = frame->device->state;

	if (report->device_time)
		drift_check(frame->device, report->device_time - frame->wall, STAMP_SLACK, NULL);
	learn_period(frame);
	fbox_arrived(&box->data, frame);
	box->answered |= box->data_asked && !frame->retained;
	box->data_asked = false;
	if (frame->retained)
		return;
	box->data_full = report->count == FBOX_TAGS_PER_MESSAGE;
	/* Newer firmware tells of no pause, so only data shows that one is over. */
	if (box->flat && box->paused && frame->time - box->paused_at > FBOX_PART_GAP) {
		fbox_note_pause(frame->device, false);
		device_set_period(frame->device, box->cycle * SECOND);
	}
}

static bool observe_data(const struct frame *frame, const cJSON *payload)
{
	struct box *box = frame->device->state;
	struct report report = { .device = frame->device, .serial = frame->device->site->serial };
	const cJSON *list = json_get(payload, "Data");
	bool on_system = frame->code == FBOX_DATA;
	bool classic = on_system ? cJSON_IsArray(list) : fbox_is_classic(payload);
	bool was_flat = box->flat;

	if (!classic && on_system && !has_own_keys(payload))
		return false;
	box->flat = !classic;
	report.device_time = read_time(frame->device, payload);
	if (box->flat)
		fbox_each_tag(payload, store_template_tag, &report);
	for (const cJSON *entry = classic ? list->child : NULL; entry; entry = entry->next)
		store_tag(&report, json_string(entry, "name"), json_get(entry, "value"));
	if (on_system && box->flat)
		fbox_observe_facts(frame->device, payload);
	if (!classic && !report.count) {
		box->flat = was_flat;
		return true;
	}
	box->stamped = fbox_stamp(payload) != NULL;
	note_data(frame, &report);
	return true;
}

/* Tags are as fresh as their box, but a box that answers questions may still send no data. */
static void age_tags(const struct frame *frame)
{
	struct device *device = frame->device;
	const struct box *box = device->state;
	int64_t period = box->cycle ? box->cycle * SECOND : box->flat ? device->period : 0;
	bool overdue = period && !options_given(&device->options, "stale_after") &&
		       frame->time - box->data.last > PERIODS_UNTIL_STALE * period + SECOND;

	if (!box->paused && !overdue)
		return;
	LIST_EACH (&device->points, struct point, point)
		if (is_tag(point) && point->quality == QUALITY_GOOD)
			point_degrade(point, QUALITY_STALE);
}

void fbox_note_pause(struct device *device, bool paused)
{
	struct box *box = device->state;
	const struct frame *frame = device->site->frame;

	point_update(device, value_bool(paused), POINT_PAUSED);
	if (frame->retained)
		return;
	box->paused = paused;
	box->paused_at = frame->time;
	if (paused)
		finding_raise(device, &finding_paused, _("the box is paused"));
}

static void observe_pause(const struct frame *frame, const cJSON *item)
{
	bool paused;

	if (fbox_pause_word(cJSON_GetStringValue(item), &paused))
		fbox_note_pause(frame->device, paused);
	else
		finding_raise(frame->device, &finding_wrong_type,
			      _("Pause is neither Enable nor Disable"));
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

/* One message about an alarm. */
struct alert {
	struct device *device;
	enum {
		ALERT_UNTOLD,
		ALERT_RAISED,
		ALERT_RECOVERED
	} state;
	const char *text;
	cJSON *fields;
};

static void add_detail(const struct alert *alert, const char *key, const cJSON *item)
{
	if (!json_get(alert->fields, key))
		cJSON_AddItemToObject(alert->fields, key, cJSON_Duplicate(item, true));
}

static void alert_on(const struct alert *alert, const char *tag, const cJSON *value)
{
	if (!json_get(alert->fields, "name"))
		cJSON_AddStringToObject(alert->fields, "name", tag);
	add_detail(alert, "value", value);
	if (alert->state)
		change_alarm(alert->device, tag, alert->state == ALERT_RECOVERED, alert->text);
}

static void alert_on_tag(const struct fbox_tag *tag, void *alert)
{
	if (fbox_is_wording(tag->key))
		add_detail(alert, "content", tag->item);
	else if (tag->name)
		alert_on(alert, tag->name, tag->item);
}

/* Its subject is the member `name`, else each tag in it, else the box. */
static void tell_alarm(const struct frame *frame, const cJSON *payload, struct alert *alert)
{
	const char *name = json_string(payload, "name");
	struct meaning meaning = { 0 };

	/* From the frame as listeners see it, since the tag may be a secret. */
	fbox_describe(frame->device->site->frame, &meaning);
	alert->text = buffer_text(&meaning.text);
	alert->fields = cJSON_CreateObject();
	if (name)
		alert_on(alert, name, json_get(payload, "value"));
	else
		fbox_each_tag(payload, alert_on_tag, alert);
	if (!json_get(alert->fields, "name"))
		alert_on(alert, "box", NULL);
	add_detail(alert, "content", json_get(payload, "content"));

	int64_t wall = read_time(frame->device, payload);

	if (wall)
		cJSON_AddStringToObject(alert->fields, "device_time", clock_utc(wall).text);
	device_event(frame->device,
		     alert->state == ALERT_RECOVERED ? "alarm-recover" : "alarm-event",
		     alert->fields, "%s", alert->text);
	buffer_free(&meaning.text);
}

static bool observe_alarm(const struct frame *frame, const cJSON *payload)
{
	static const struct word states[] = {
		{ ALERT_RAISED, "AlarmEvent", NULL },
		{ ALERT_RECOVERED, "AlarmRecover", NULL },
		{ ALERT_RAISED, "alarm", NULL },
		{ ALERT_RECOVERED, "restore", NULL },
		{ 0 },
	};
	const cJSON *own = fbox_own(payload, "flexem_alarm");
	const char *type = own ? cJSON_GetStringValue(own) : json_string(payload, "AlarmType");
	const struct word *state = type ? word_by_text(states, type) : NULL;
	const char *tag = json_string(payload, "name");

	if ((tag && strlen(tag) >= LIMIT_NAME) || (own && !state) ||
	    (frame->code == FBOX_ALARM && !own && (!state || !tag)))
		return false;
	/* A retained event is of unknown age, and its recovery may be long past. */
	if (!frame->retained)
		tell_alarm(frame, payload,
			   &(struct alert){ .device = frame->device,
					    .state = state ? state->number : 0 });
	return true;
}

/* A result may repeat the tags of a write, and they are no reading. */
static bool answers_order(const struct frame *frame, const cJSON *payload)
{
	const struct box *box = frame->device->state;

	return *box->order.id.text && box->order.time &&
	       !strcmp(fbox_message_id(payload).text, box->order.id.text);
}

/* One topic may serve several functions, so the keys count first, and then the topic. */
static bool observe_template(const struct frame *frame, const cJSON *payload)
{
	struct box *box = frame->device->state;
	enum fbox_purpose purpose = fbox_purpose(payload);
	uint64_t serial = frame->device->site->serial;
	unsigned long messages = box->data.count;
	bool good = true;

	fbox_observe_facts(frame->device, payload);
	fbox_note_topic(frame);

	bool has_facts = frame->device->site->serial != serial;

	if (purpose == PURPOSE_ALARM || (purpose == PURPOSE_TAGS && frame->code == FBOX_FLAT_ALARM))
		good = observe_alarm(frame, payload);
	else if (purpose == PURPOSE_RESULT ||
		 (purpose != PURPOSE_INFO && answers_order(frame, payload)))
		fbox_observe_result(frame, payload);
	else if (frame->code == FBOX_FLAT_DATA)
		good = observe_data(frame, payload);
	if (purpose == PURPOSE_INFO ||
	    (has_facts && purpose != PURPOSE_ALARM && box->data.count == messages))
		fbox_arrived(&box->infos, frame);
	if (box->data.count == messages && !frame->retained)
		age_tags(frame);
	return good;
}

static bool observe_order(const struct frame *frame, const cJSON *payload)
{
	fbox_observe_order(frame, payload);
	return true;
}

static bool (*const observers[FBOX_FLAT_WRITE + 1])(const struct frame *frame,
						    const cJSON *payload) = {
	[FBOX_DATA] = observe_data,
	[FBOX_TAG_LIST] = fbox_observe_tag_list,
	[FBOX_TOPIC_LIST] = fbox_observe_topic_list,
	[FBOX_STATUS] = observe_status,
	[FBOX_ALARM] = observe_alarm,
	[FBOX_FLAT_DATA] = observe_template,
	[FBOX_FLAT_ALARM] = observe_template,
	[FBOX_FLAT_REPLY] = observe_template,
	[FBOX_FLAT_WRITE] = observe_order,
};

static void observe_command(const struct frame *frame)
{
	struct box *box = frame->device->state;

	if (frame->code == FBOX_REBOOT && frame->retained)
		finding_raise(frame->device, &fbox_finding_retained_reboot,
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
	/* An empty command only clears a retained one. */
	if (!frame->device || (frame->code == FBOX_FLAT_WRITE && !frame->length))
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
	else if (!frame->outgoing)
		device_deliver(frame->device, frame);
	cJSON_Delete(payload);
}
