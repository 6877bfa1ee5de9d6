#include "backend/drivers/gateway/describe.h"

#include <stdio.h>
#include <string.h>

#include "backend/drivers/gateway/door.h"
#include "backend/drivers/gateway/robot.h"

enum {
	SHOWN_ROWS = 4,	  /* in the one line */
	FIELD_ROWS = 500, /* among the fields */
};

static const struct word channels[] = {
	{ CHANNEL_TABLE, "point-table", N_("point table") },
	{ CHANNEL_VALUES, "interrogation", N_("general interrogation") },
	{ CHANNEL_CHANGE, "change", N_("change of value") },
	{ CHANNEL_BULK, "bulk", N_("bulk data") },
	{ CHANNEL_CONTROL, "control", N_("remote control") },
	{ CHANNEL_CLOCK, "clock", N_("clock sync") },
	{ CHANNEL_RECORDS, "door-records", N_("door records") },
	{ CHANNEL_MODULES, "modules", N_("modules online") },
	{ CHANNEL_TOPOLOGY, "topology", N_("topology") },
	{ 0 },
};

static const struct word requests[] = {
	{ DID_ROBOTS, "robots", N_("list of robots") },
	{ DID_STATUS, "status", N_("robot status") },
	{ DID_PLANS, "plans", N_("list of plans") },
	{ DID_START, "start", N_("start plan") },
	{ DID_CANCEL, "cancel", N_("cancel job") },
	{ DID_PROGRESS, "progress", N_("job progress") },
	{ DID_RESULT, "result", N_("job results") },
	{ DID_CABINETS, "cabinets", N_("list of cabinets") },
	{ DID_UNITS, "units", N_("list of units") },
	{ DID_INSPECT_CABINET, "inspect-cabinet", N_("inspect cabinet") },
	{ DID_PATROL, "auto", N_("automatic patrol") },
	{ DID_MOTION, "motion", N_("motion") },
	{ DID_SENSORS, "sensors", N_("sensors") },
	{ DID_INSPECT_UNIT, "inspect-unit", N_("inspect unit") },
	{ DID_POSITION, "position", N_("position") },
	{ 0 },
};

static const struct word patrol_orders[] = {
	{ 0, "on", N_("patrol on") },
	{ 1, "off", N_("patrol off") },
	{ 0 },
};

static const struct word other_motions[] = {
	{ DIRECTION_STOP, "stop", N_("stop moving") },
	{ DIRECTION_HOME, "home", N_("go home") },
	{ 0 },
};

static const struct word topology_changes[] = {
	{ TOPOLOGY_WHOLE, "whole", N_("whole") },
	{ TOPOLOGY_ADDED, "added", N_("added") },
	{ TOPOLOGY_REMOVED, "removed", N_("removed") },
	{ 0 },
};

/* What follows the message's name: "NAME: DETAIL". */
struct detail {
	struct buffer text;
	cJSON *fields; /* may be NULL */
	size_t rows;
};

static void add_field(struct detail *detail, const char *key, const char *text)
{
	if (detail->fields && *text)
		cJSON_AddStringToObject(detail->fields, key, text);
}

static void add_row(struct detail *detail, const char *key, const char *text, bool keyed)
{
	if (detail->rows < FIELD_ROWS)
		add_field(detail, key, text);
	if (detail->rows < SHOWN_ROWS)
		buffer_printf(&detail->text, "%s%s%s%s", detail->rows ? ", " : "", keyed ? key : "",
			      keyed ? "=" : "", text);
	else if (detail->rows == SHOWN_ROWS)
		buffer_add_text(&detail->text, ", ...");
	detail->rows++;
}

static bool add_code(struct detail *detail, const char *key, const struct word *words,
		     const cJSON *item)
{
	int code;

	if (!json_integer(item, &code))
		return false;
	buffer_join(&detail->text, ", ", code_label(words, code).text);
	add_field(detail, key, code_word(words, item).text);
	return true;
}

static bool add_reading(struct detail *detail, int channel, const cJSON *row)
{
	struct buffer text = { 0 };
	struct reading reading;
	char key[32];

	if (!reading_parse(row, &reading))
		return false;
	snprintf(key, sizeof key, "%s.%d",
		 channel == CHANNEL_MODULES ? "online"
		 : channel == CHANNEL_BULK  ? "sample"
					    : "point",
		 reading.number);
	if (channel == CHANNEL_MODULES && reading.value.type == VALUE_NUMBER)
		reading.value = reading.value.number < 0 ? value_none()
							 : value_bool(reading.value.number > 0);
	value_format(&text, &reading.value);
	if (channel != CHANNEL_MODULES && reading.extra)
		buffer_printf(&text, " (%s)",
			      _(quality_name(reading.extra == 1 ? QUALITY_STALE : QUALITY_BAD)));
	add_row(detail, key, buffer_text(&text), true);
	buffer_free(&text);
	return true;
}

static bool add_listed(struct detail *detail, const cJSON *row)
{
	struct buffer text = { 0 };
	const char *position = json_string(row, "position");
	char key[32];
	int number;
	int did;

	if (!json_integer(json_get(row, "id"), &number) ||
	    !json_integer(json_get(row, "did"), &did))
		return false;
	snprintf(key, sizeof key, "point.%d", number);
	buffer_add_text(&text, did == DID_DOOR ? _("Door") : ident_of_number(did).text);
	if (position && *position)
		buffer_join(&text, " ", position);
	add_row(detail, key, buffer_text(&text), true);
	buffer_free(&text);
	return true;
}

static bool add_record(struct detail *detail, const cJSON *row)
{
	cJSON *fields = door_record_parse(row, 0);
	struct buffer text = { 0 };
	char key[32];

	if (!fields)
		return false;
	snprintf(key, sizeof key, "record.%zu", detail->rows + 1);
	buffer_printf(&text, "%s %s ", _("Door"), ident_of(json_get(row, "ID")).text);
	door_record_format(&text, fields);
	add_row(detail, key, buffer_text(&text), false);
	buffer_free(&text);
	cJSON_Delete(fields);
	return true;
}

static bool describe_rows(struct detail *detail, const struct gateway_message *message)
{
	struct list rows = { 0 };
	bool good = envelope_rows(message->data, &rows);

	LIST_EACH (&rows, const cJSON, row) {
		if (message->channel == CHANNEL_TABLE)
			good &= add_listed(detail, row);
		else if (message->channel == CHANNEL_RECORDS)
			good &= add_record(detail, row);
		else
			good &= add_reading(detail, message->channel, row);
	}
	if (good && (!rows.count || rows.count > SHOWN_ROWS))
		buffer_printf(&detail->text, _(" (%zu rows)"), rows.count);
	list_free(&rows, NULL);
	return good;
}

static bool describe_topology(struct detail *detail, const cJSON *root)
{
	struct topology boxes = { 0 };
	enum topology_change change;

	if (!topology_parse(root, &boxes, &change, NULL))
		return false;
	buffer_printf(&detail->text, _("%zu boxes"), boxes.count);
	if (detail->fields)
		cJSON_AddNumberToObject(detail->fields, "boxes", (double)boxes.count);
	topology_free(&boxes);
	return add_code(detail, "change", topology_changes, json_get(root, "type_data"));
}

static bool describe_station(struct detail *detail, const struct gateway_message *message)
{
	char key[sizeof message->id.text + 8];

	switch (message->channel) {
	case CHANNEL_CONTROL:
		snprintf(key, sizeof key, "point.%s", message->id.text);
		add_row(detail, key, ident_of(message->data).text, true);
		return message->to_gateway || add_code(detail, "warning", control_warnings,
						       json_get(message->root, "WARNING"));
	case CHANNEL_CLOCK:
		buffer_add_text(&detail->text, ident_of(json_get(message->root, "TIME")).text);
		return timestamp_from_json(json_get(message->root, "TIME"), NULL, &(int64_t){ 0 });
	case CHANNEL_TOPOLOGY:
		return describe_topology(detail, message->root);
	default:
		return message->to_gateway || describe_rows(detail, message);
	}
}

static bool describe_order(struct detail *detail, const struct gateway_message *message)
{
	int code;

	switch (message->did) {
	case DID_MOTION:
		return json_integer(message->data, &code) &&
		       add_code(detail, "motion",
				word_by_number(other_motions, code) ? other_motions
								    : robot_directions,
				message->data);
	case DID_PATROL:
		return add_code(detail, "auto", patrol_orders, message->data);
	case DID_START:
	case DID_RESULT:
	case DID_INSPECT_CABINET:
	case DID_INSPECT_UNIT:
		add_row(detail, "subject", ident_of(message->data).text, false);
		return true;
	default:
		return true;
	}
}

static bool describe_job(struct detail *detail, const cJSON *data)
{
	struct job_reply reply;

	if (!job_reply_parse(data, &reply))
		return false;
	add_field(detail, "subject", reply.subject.text);
	if (reply.refusal)
		add_row(detail, "refusal", code_label(robot_refusals, reply.refusal).text, false);
	else
		add_row(detail, "job", reply.job.text, true);
	return true;
}

/* The members that are no lists. A list of robots is never opened: it holds passwords. */
static bool describe_data(struct detail *detail, const struct gateway_message *message)
{
	const cJSON *member;

	if (cJSON_IsArray(message->data) || message->did == DID_ROBOTS) {
		buffer_printf(&detail->text, _("%d entries"),
			      cJSON_IsObject(message->data) ? 1
							    : cJSON_GetArraySize(message->data));
		return cJSON_IsArray(message->data) || cJSON_IsObject(message->data);
	}
	if (!cJSON_IsObject(message->data))
		return add_code(detail, "refusal", robot_refusals, message->data) ||
		       (message->data && !ident_of(message->data).text[0]);
	cJSON_ArrayForEach (member, message->data) {
		struct phrase text = { "" };

		if (message->did == DID_SENSORS)
			text = code_word(robot_sensor_states, member);
		else if (!strcmp(member->string, "jobStatus"))
			text = code_word(robot_job_states, member);
		else
			memcpy(text.text, ident_of(member).text, sizeof text.text);
		if (text.text[0] && !secret_name(member->string))
			add_row(detail, member->string, text.text, true);
	}
	return true;
}

static bool describe_robot(struct detail *detail, const struct gateway_message *message)
{
	if (message->did != DID_ROBOTS)
		add_field(detail, "robot", message->id.text);
	if (message->to_gateway)
		return describe_order(detail, message);
	if (robot_reply_codes(message->did))
		return add_code(detail, "answer", robot_reply_codes(message->did), message->data);
	if (message->did == DID_START || message->did == DID_INSPECT_CABINET ||
	    message->did == DID_INSPECT_UNIT)
		return describe_job(detail, message->data);
	return describe_data(detail, message);
}

static void describe_message(const struct frame *frame, const struct gateway_message *message,
			     struct meaning *meaning)
{
	bool robot = message->channel == CHANNEL_ROBOT;
	const struct word *name = robot ? word_by_number(requests, message->did)
					: word_by_number(channels, message->channel);
	struct detail detail = { .fields = meaning->fields };

	if (!name) {
		buffer_printf(&meaning->text, _("undocumented message %d"),
			      robot ? message->did : message->channel);
		return;
	}
	add_field(&detail, "message", name->word);
	add_field(&detail, "device_id", message->device_id.text);
	add_field(&detail, "sent", ident_of(json_get(message->root, "TIME")).text);
	if (message->channel == CHANNEL_BULK)
		add_field(&detail, "series", message->id.text);
	if (!(robot ? describe_robot : describe_station)(&detail, message))
		buffer_join(&detail.text, ", ", _("fits no known shape"));
	buffer_printf(&meaning->text, frame->role == FRAME_QUERY ? _("ask for %s") : "%s",
		      _(name->label));
	if (detail.text.length)
		buffer_printf(&meaning->text, ": %s", buffer_text(&detail.text));
	buffer_free(&detail.text);
}

void gateway_describe(const struct frame *frame, struct meaning *meaning)
{
	struct gateway_message message = { 0 };
	struct error err;

	if (!envelope_parse_topic(&message, frame->topic))
		return;
	if (envelope_parse(&message, frame->data, frame->length, &err))
		describe_message(frame, &message, meaning);
	else
		buffer_printf(&meaning->text, _("malformed: %s"), err.text);
	envelope_free(&message);
}
