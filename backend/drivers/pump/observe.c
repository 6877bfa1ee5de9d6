/* Learns what there is to know from each MQTT message, whoever sent it. */
#include <ctype.h>
#include <string.h>

#include "backend/core/deferred.h"
#include "backend/drivers/pump/mqtt.h"
#include "backend/drivers/pump/plain_json.h"
#include "backend/util/payload.h"
#include "backend/util/text.h"

static const struct finding_def finding_dialect = {
	"wrong-dialect",
	N_("The RTU drops requests in another dialect without a word. Remove the option dialect, or correct it."),
};

static const struct finding_def finding_tokens = {
	"too-many-tokens",
	N_("The RTU drops such a request without a word. Have its sender put fewer keys in each."),
};

static struct device *find_device(struct link *link, const struct station *station)
{
	char id[LIMIT_NAME + 8] = "pump:";
	struct device *device = NULL;

	/* A known device is found without the formatting that device_open() does. */
	if (station->length <= LIMIT_NAME) {
		memcpy(id + strlen("pump:"), station->path, station->length);
		device = device_find(link, id);
	}
	return device ? device
		      : device_open(link, "pump:%.*s", (int)station->length, station->path);
}

bool pump_claim(struct frame *frame, struct buffer *masked UNUSED)
{
	struct station station;
	enum topic topic;

	if (!frame->topic || !pump_topic_parse(frame->topic, &station, &topic))
		return false;
	frame->code = topic;
	frame->role = pump_topic_role(topic);
	frame->device = find_device(frame->link, &station);
	return true;
}

static void learn_dialect(struct device *device, enum dialect dialect)
{
	struct pump *pump = device->state;

	if (!dialect || dialect == pump->dialect)
		return;
	if (pump->dialect_fixed)
		finding_raise(device, &finding_dialect,
			      _("The option says dialect=%s, but the RTU speaks the %s one"),
			      dialect_name(pump->dialect), dialect_name(dialect));
	else
		pump->dialect = dialect;
}

/* Of the values alone, so that the same sample looks alike in a report and in any reply. */
static uint64_t digest(const cJSON *body)
{
	uint64_t sum = 0;

	for (const cJSON *item = body->child; item; item = item->next) {
		uint64_t part;

		memcpy(&part, &item->valuedouble, sizeof part);
		for (const char *text = item->valuestring; text && *text; text++)
			part = part * 131 + (uint8_t)*text;
		sum = (sum ^ part) * UINT64_C(0x9e3779b97f4a7c15);
		sum ^= sum >> 29;
	}
	return sum;
}

static void read_sample(const struct frame *frame, struct pump_message *message)
{
	struct device *device = frame->device;
	struct telemetry *telemetry = &((struct pump *)device->state)->telemetry;
	cJSON *body = message->envelope.body;
	int64_t taken = telemetry_stamp(device, message->envelope.stamp);
	bool report = message->topic == TOPIC_REPORT;

	message->sample = (struct fingerprint){ taken, digest(body) };
	/* A report comes from the RTU's queue, so it may be older than what is on show. */
	if (!report || !telemetry->device_clock ||
	    !dating_is_superseded(&telemetry->dating, taken, frame->wall))
		telemetry_store(telemetry, device, body, taken);
	if (frame->retained)
		return;
	if (report)
		acknowledge_report(device, &message->sample);
	else
		telemetry_check_lag(telemetry, device, taken, "config.AcquisitionSet");
}

static const cJSON *find_setting(const cJSON *body, const struct point_def *def)
{
	char key[32];

	text_copy(key, sizeof key, def->name + strlen(CONFIG_PREFIX));
	const cJSON *item = json_get(body, key);

	/* The document's glossary also lists each setting without its "Set". */
	if (!item && text_ends(key, "Set")) {
		key[strlen(key) - strlen("Set")] = '\0';
		item = json_get(body, key);
	}
	return item;
}

static void store_setting(struct device *device, const struct point_def *def, const cJSON *item)
{
	struct buffer text = { 0 };
	int number;

	json_format(&text, item);
	if (cJSON_IsNull(item) ||
	    (def->spec.type != SPEC_TEXT && value_spells_nan(buffer_text(&text)))) {
		point_store(point_open(device, def->name),
			    &(struct sample){ .quality = QUALITY_BAD });
	} else if (def->spec.type == SPEC_TEXT) {
		point_update(device, value_text(buffer_text(&text)), "%s", def->name);
	} else if (!json_integer(item, &number)) {
		finding_raise(device, &finding_wrong_type,
			      _("%s should be a number, but is \"%.60s\""), def->name,
			      buffer_text(&text));
	} else {
		point_update(device,
			     def->spec.words ? value_word(def->spec.words, number)
					     : value_number(number),
			     "%s", def->name);
		if (def->spec.max && (number < def->spec.min || number > def->spec.max))
			finding_raise(device, &finding_out_of_range,
				      _("%s is %d, outside the documented range %g..%g"), def->name,
				      number, def->spec.min, def->spec.max);
	}
	buffer_free(&text);
}

static void read_config(const struct frame *frame, const struct envelope *envelope)
{
	struct device *device = frame->device;
	struct pump *pump = device->state;
	const cJSON *cycle = json_get(envelope->body, "CycleSet");

	for (const struct point_def *def = pump_kind.points; def->name; def++) {
		const cJSON *item =
			def->code >= CODE_OWN ? find_setting(envelope->body, def) : NULL;

		if (item)
			store_setting(device, def, item);
	}
	if (!envelope->dialect && cycle)
		learn_dialect(device, strchr(cycle->string, 'C') ? DIALECT_EARLY : DIALECT_LATE);
	if (frame->retained)
		return;
	int minutes = pump_number(device, "config.CycleSet");

	deferred_review(device);
	pump->config_time = frame->time;
	if (minutes >= 1 && minutes <= 180)
		device_set_period(device, minutes * MINUTE);
}

/* Once anyone has written a setting, what we hold is not known to be current. */
static void doubt_settings(struct device *device, const cJSON *written)
{
	struct pump *pump = device->state;
	int restart = 0;

	json_integer(json_get(written, "Restart"), &restart);
	LIST_EACH (&device->points, struct point, point)
		if (point->def->code >= CODE_OWN && point->quality == QUALITY_GOOD &&
		    (!written || restart || find_setting(written, point->def)))
			point_degrade(point, QUALITY_STALE);
	pump->config_time = 0;
}

static void note_stored(struct device *device, const struct point_def *def, const cJSON *item)
{
	const struct point *point = point_open(device, def->name);
	struct value value = value_from_json(item);
	int number;

	if (def->spec.type != SPEC_TEXT)
		value = json_integer(item, &number) ? value_number(number) : value_none();
	if (point)
		deferred_note(point, value, READS_RUNNING);
}

/* A late build stores what it says yes to, if the key is in its spelling, and runs on as before. */
static void read_set_reply(struct device *device, const struct envelope *reply)
{
	struct pump *pump = device->state;
	struct envelope write;
	int restart = 0;

	if (!pump->write || !reply->id)
		return;
	envelope_read(&write, pump->write);
	if (!write.id || strcmp(write.id, reply->id))
		return;
	for (const struct point_def *def = pump_kind.points; def->name; def++) {
		const cJSON *item =
			def->flags & POINT_SETTING ? find_setting(write.body, def) : NULL;

		if (item && islower((uint8_t)*item->string) && reply->code == REPLY_DONE)
			note_stored(device, def, item);
	}
	json_integer(cJSON_GetObjectItemCaseSensitive(write.body, "restart"), &restart);
	if (restart && reply->code == REPLY_DONE)
		deferred_restarted(device);
	cJSON_Delete(pump->write);
	pump->write = NULL;
}

static void note_step(const struct frame *frame, int step)
{
	struct pump *pump = frame->device->state;

	pump->upgrade = (struct pump_upgrade){ frame->time, step };
	device_touch(frame->device);
}

static bool read_progress(const struct frame *frame, struct pump_message *message)
{
	const cJSON *body = message->envelope.body;
	const char *said = json_string(body, "desc");

	if (!json_integer(json_get(body, "step"), &message->step))
		return false;
	if (frame->retained)
		return true;
	cJSON *fields = cJSON_CreateObject();

	cJSON_AddNumberToObject(fields, "step", message->step);
	if (said)
		json_printf(fields, "desc", "%s", said);
	if (message->step == STEP_RUNNING) {
		doubt_settings(frame->device, NULL);
		deferred_restarted(frame->device);
	}
	note_step(frame, message->step);
	device_event(frame->device, "upgrade", fields, _("Firmware upgrade: %s"),
		     pump_step_text(message->step));
	return true;
}

static void read_request(const struct frame *frame, const cJSON *json, const cJSON *body)
{
	struct pump *pump = frame->device->state;
	int tokens = message_tokens(json);
	int limit = dialect_token_limit(pump->dialect);

	if (pump->dialect && tokens > limit)
		finding_raise(frame->device, &finding_tokens,
			      _("A request on %s has %d JSON tokens, and this RTU takes %d"),
			      pump_topic_tail(frame->code), tokens, limit);
	if (frame->retained)
		return;
	if (frame->code == TOPIC_SET && body)
		doubt_settings(frame->device, body);
	if (frame->code == TOPIC_SET && body && pump->dialect != DIALECT_EARLY &&
	    json_get(json, "deviceCode")) {
		cJSON_Delete(pump->write);
		pump->write = cJSON_Duplicate(json, true);
	}
	if (frame->code == TOPIC_UPGRADE)
		note_step(frame, 0);
}

/* False if the message lacks what its topic is for. */
static bool read_body(const struct frame *frame, struct pump_message *message)
{
	const struct envelope *envelope = &message->envelope;

	if (message->topic == TOPIC_PROGRESS)
		return read_progress(frame, message);
	if (message->topic == TOPIC_SET_REPLY && !frame->retained)
		read_set_reply(frame->device, envelope);
	if (message->topic == TOPIC_SET_REPLY)
		return envelope->code != 0;
	if (message->topic != TOPIC_REPORT && envelope->code && envelope->code != REPLY_DONE)
		return true;
	if (!envelope->body)
		return false;
	if (message->topic == TOPIC_CONFIG)
		read_config(frame, envelope);
	else
		read_sample(frame, message);
	return true;
}

static void read_message(const struct frame *frame, cJSON *json)
{
	struct device *device = frame->device;
	struct station station = station_of_id(device->id);
	struct pump_message message = { .topic = frame->code };
	const struct envelope *envelope = &message.envelope;

	envelope_read(&message.envelope, json);
	if (!station_fits(&station, envelope))
		finding_raise(device, &finding_identity,
			      _("The topic is that of %s, but the payload names %.64s/%.64s"),
			      station.path, envelope->product ? envelope->product : "-",
			      envelope->device ? envelope->device : "-");
	if (frame->role != FRAME_REPORT && frame->role != FRAME_REPLY) {
		read_request(frame, json, envelope->body);
		return;
	}
	/* A retained message may date from before an upgrade. */
	if (!frame->retained || !pump_dialect(device))
		learn_dialect(device, envelope->dialect);
	if (!read_body(frame, &message))
		finding_raise(device, &finding_malformed,
			      _("A message on %s lacks its data, code or step"),
			      pump_topic_tail(message.topic));
	else if (!frame->retained)
		device_deliver(device, &message);
}

void pump_receive(const struct frame *frame)
{
	struct plain_json store;
	struct error err;

	/* An empty message only clears a retained one. */
	if (!frame->device || (!frame->length && frame->role != FRAME_REPORT))
		return;
	if (frame->code == TOPIC_RESULT && !frame->retained)
		acknowledge_seen(frame->device, frame->outgoing);
	cJSON *json = plain_json_parse(&store, frame->data, frame->length);

	if (json) {
		read_message(frame, json);
		return;
	}
	json = payload_parse(frame->data, frame->length, &err);
	if (cJSON_IsObject(json))
		read_message(frame, json);
	else
		finding_raise(frame->device, &finding_malformed,
			      _("A message on %s is not a JSON object: %s"),
			      pump_topic_tail(frame->code),
			      json ? _("it is another sort of value") : err.text);
	cJSON_Delete(json);
}
