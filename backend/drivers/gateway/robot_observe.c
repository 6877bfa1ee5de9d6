/* What the shared robot topics say about each robot's state. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/gateway/robot.h"
#include "backend/util/text.h"

#define RESULT_PATIENCE (10 * SECOND)

static const struct {
	const char *key, *label;
} sensors[] = {
	{ "rbtRiseCoder", N_("Lift encoder") },
	{ "rbtRiseDriver", N_("Lift drive") },
	{ "rbtSlideDriver", N_("Travel drive") },
	{ "rbtStatusCamera", N_("Video camera") },
	{ "rbtStatusDischarge", N_("Partial discharge sensor") },
	{ "rbtStatusThermal", N_("Infrared camera") },
	{ "rbtStatusSlideDriver", N_("Travel driver unit") },
	{ "rbtStatusRiseDriver", N_("Lift driver unit") },
	{ "rbtStatusYawDriver", N_("Turn driver unit") },
};

static const struct renaming info_fields[] = {
	{ "robotId", N_("id") },
	{ "robotName", N_("name") },
	{ "robotIp", N_("ip") },
	{ "robotPort", N_("port") },
	{ "robotCameraIp", N_("camera_ip") },
	{ "robotCameraPort", N_("camera_port") },
	{ "robotCameraUsr", N_("camera_user") },
	{ "robotInfraredIp", N_("infrared_ip") },
	{ "robotInfraredPort", N_("infrared_port") },
	{ "robotInfraredRtspAddr", N_("infrared_rtsp") },
	{ "robotGcsIp", N_("station_ip") },
	{ "robotGcsPort", N_("station_port") },
	{ 0 },
};

const char *robot_sensor_label(const char *key)
{
	for (size_t i = 0; i < COUNT(sensors); i++) {
		if (!strcmp(sensors[i].key, key))
			return _(sensors[i].label);
	}
	return key;
}

void robot_expect_motion(struct device *device)
{
	device_set_period(device, gateway_poll_period(device));
}

static bool is_retained(const struct device *device)
{
	return device->site->frame && device->site->frame->retained;
}

static bool read_status(struct device *device, const cJSON *data)
{
	int status;

	if (!json_integer(data, &status) || !word_by_number(robot_states, status))
		return false;
	robot_expect_motion(device);
	point_update(device, value_word(robot_states, status), "status");
	if (is_retained(device))
		return true;
	if (status == ROBOT_FAULT)
		alarm_raise(device->site, device, "robot-fault", _("The robot reports a fault"));
	else
		alarm_clear(device->site, device, "robot-fault");
	return true;
}

bool position_parse(const cJSON *data, struct position *position)
{
	if (!json_number(json_get(data, "speed"), &position->speed))
		position->speed = NAN;
	return json_number(json_get(data, "slide"), &position->slide) &&
	       json_number(json_get(data, "rise"), &position->rise);
}

bool position_same_place(const struct position *a, const struct position *b)
{
	return a->slide == b->slide && a->rise == b->rise;
}

bool position_at_rest(const struct position *earlier, const struct position *later)
{
	return position_same_place(earlier, later) && (isnan(later->speed) || later->speed == 0);
}

static void store_number(struct device *device, const cJSON *data, const char *name, int64_t time)
{
	const cJSON *item = json_get(data, name);
	struct sample sample = { .quality = QUALITY_BAD, .device_time = time };
	double number;

	if (json_number(item, &number))
		sample = (struct sample){ .value = value_number(number), .device_time = time };
	if (item)
		point_store(point_open(device, name), &sample);
}

/* A number, or what stands for one that the robot could not measure. */
static bool is_measured(const cJSON *item)
{
	double number;

	return json_number(item, &number) || cJSON_IsNull(item) ||
	       (cJSON_IsString(item) && value_spells_nan(item->valuestring));
}

static bool read_position(struct device *device, const cJSON *data)
{
	struct robot *robot = device->state;
	struct zone zone = robot_zone(device);
	int64_t time = dating_read(device, json_get(data, "posTime"), &zone);
	struct position position;

	if (!is_measured(json_get(data, "slide")) || !is_measured(json_get(data, "rise")))
		return false;
	robot_expect_motion(device);
	store_number(device, data, "slide", time);
	store_number(device, data, "rise", time);
	store_number(device, data, "speed", time);
	if (!position_parse(data, &position))
		return true;
	robot->farthest.slide = MAX(robot->farthest.slide, position.slide);
	robot->farthest.rise = MAX(robot->farthest.rise, position.rise);
	if (is_retained(device))
		return true;
	if (robot->placed && position_at_rest(&robot->position, &position))
		ending_seen(device, &robot_stop, 0);
	robot->position = position;
	robot->placed = true;
	robot->speed_is_real |= position.speed == 0;
	return true;
}

static void watch_sensor(struct device *device, const char *key, bool fine)
{
	char *name = xformat("sensor-fault.%s", key);

	if (fine)
		alarm_clear(device->site, device, name);
	else if (device->alarms.count < GATEWAY_ALARMS || alarm_find(device->site, device, name))
		alarm_raise(device->site, device, name, _("Faulty: %s"), robot_sensor_label(key));
	free(name);
}

/* The set of keys varies, so any member of 0 or 1 is a sensor. The robot's address is among them.
 */
static bool read_sensor(struct device *device, const cJSON *member)
{
	char *name = xformat("sensor.%s", member->string);
	int state;
	bool valid = json_integer(member, &state) && word_by_number(robot_sensor_states, state);
	struct point *point = valid ? point_open(device, name) : point_find(device, name);

	free(name);
	if (!valid) {
		if (point || text_starts(member->string, "rbt"))
			finding_raise(device, &finding_out_of_range,
				      _("Sensor %s is neither 1 (fine) nor 0 (faulty)"),
				      member->string);
		point_store(point, &(struct sample){ .quality = QUALITY_BAD });
		return false;
	}
	if (!point)
		return true;
	if (point->quality == QUALITY_NONE)
		point_annotate(point, robot_sensor_label(member->string), NULL);
	point_store(point, &(struct sample){ .value = value_word(robot_sensor_states, state) });
	if (!is_retained(device))
		watch_sensor(device, member->string, state);
	return true;
}

static bool read_sensors(struct device *device, const cJSON *data)
{
	const cJSON *member;
	bool any = false;

	if (!cJSON_IsObject(data))
		return false;
	cJSON_ArrayForEach (member, data)
		any |= read_sensor(device, member);
	return any || !data->child || json_get(data, "robotIp");
}

static bool read_job_reply(struct device *device, const cJSON *data)
{
	struct robot *robot = device->state;
	struct job_reply reply;

	if (!job_reply_parse(data, &reply))
		return false;
	if (!reply.refusal && !is_retained(device))
		robot->job = reply.job;
	return true;
}

static bool read_code(struct device *device, const struct gateway_message *message)
{
	int code;

	if (!json_integer(message->data, &code))
		return false;
	if (!word_by_number(robot_reply_codes(message->did), code))
		finding_raise(device, &finding_out_of_range,
			      _("It answered request %d with the undocumented code %d"),
			      message->did, code);
	return true;
}

static const struct reader {
	int did;
	bool (*read)(struct device *device, const cJSON *data); /* NULL for a bare code */
	bool listing; /* has no quality of its own, and a refusal may stand in its place */
} readers[] = {
	{ DID_STATUS, read_status, false },
	{ DID_PLANS, robot_read_plans, true },
	{ DID_START, read_job_reply, false },
	{ DID_CANCEL, NULL, false },
	{ DID_PROGRESS, robot_read_progress, true },
	{ DID_RESULT, robot_read_result, true },
	{ DID_CABINETS, robot_read_cabinets, true },
	{ DID_UNITS, robot_read_units, true },
	{ DID_INSPECT_CABINET, read_job_reply, false },
	{ DID_PATROL, NULL, false },
	{ DID_MOTION, NULL, false },
	{ DID_SENSORS, read_sensors, false },
	{ DID_INSPECT_UNIT, read_job_reply, false },
	{ DID_POSITION, read_position, false },
};

static bool read_with(const struct reader *reader, struct device *device,
		      const struct gateway_message *message)
{
	int code;

	if (!reader->read)
		return read_code(device, message);
	if (reader->listing && message->retained)
		return true;
	if (reader->listing && json_integer(message->data, &code) && code < 0)
		return message->did != DID_PROGRESS || reader->read(device, NULL);
	return message->data && reader->read(device, message->data);
}

static bool read_reply(struct device *device, const struct gateway_message *message)
{
	struct robot *robot = device->state;

	if (!message->retained)
		foreign_answered(&robot->foreign, message->did, loop_now(device->site->loop));
	for (size_t i = 0; i < COUNT(readers); i++) {
		if (readers[i].did != message->did)
			continue;
		if (read_with(&readers[i], device, message))
			return true;
		finding_raise(device, &finding_malformed,
			      _("Its answer to request %d fits no known shape"), message->did);
		return false;
	}
	finding_raise(device, &gateway_finding_shape, _("It sent a message with DID %d"),
		      message->did);
	return false;
}

static void note_request(struct device *device, const struct gateway_message *message)
{
	struct robot *robot = device->state;
	int64_t now = loop_now(device->site->loop);
	struct ident job = ident_of(message->data);

	if (message->retained)
		return;
	robot->stops += message->did == DID_MOTION && !strcmp(job.text, "0");
	if (message->did == DID_RESULT) {
		bool open = now < robot->job_asked_until ||
			    foreign_waiting(&robot->foreign, DID_RESULT, now);

		robot->job_in_doubt =
			open && (robot->job_in_doubt || strcmp(job.text, robot->asked_job.text));
		robot->asked_job = job;
		robot->job_asked_until = now + RESULT_PATIENCE;
	}
	/* A master that polls would otherwise push the writes out of the table. */
	if (!message->ours && message->did != DID_STATUS && message->did != DID_POSITION)
		foreign_asked(&robot->foreign, message->did, now);
}

void robot_observe(struct device *device, const struct gateway_message *message)
{
	struct robot *robot = device->state;

	if (message->to_gateway)
		note_request(device, message);
	else if (!read_reply(device, message))
		return;
	if (robot_is_reply(message, DID_RESULT))
		robot->job_asked_until = 0;
	device_deliver(device, message);
}

static cJSON *info_row(const cJSON *item)
{
	cJSON *row = cJSON_CreateObject();
	const cJSON *password = json_get(item, "robotCameraPwd");
	bool empty = !password || (cJSON_IsString(password) && !*password->valuestring);

	envelope_copy(row, item, info_fields);
	secret_scrub_json(row);
	cJSON_AddStringToObject(row, N_("camera_password"), empty ? "" : "***");
	return row;
}

static void introduce(struct link *link, const struct gateway_message *message, const cJSON *row)
{
	struct device *device = device_open(link, "robot:%s/%s", message->device_id.text,
					    ident_of(json_get(row, "id")).text);

	if (!device)
		return;

	cJSON *rows = cJSON_CreateArray();

	if (!message->retained)
		device_heard(device);
	cJSON_AddItemToArray(rows, cJSON_Duplicate(row, true));
	device_set_listing(device, "info", rows);
	point_update(device, value_text(json_string(row, "name")), "name");
	device_deliver(device, message);
}

void robot_observe_list(struct link *link, struct device *gateway,
			const struct gateway_message *message)
{
	struct list items = { 0 };
	bool good = envelope_rows(message->data, &items);

	LIST_EACH (&items, const cJSON, item)
		good = good && ident_of(json_get(item, "robotId")).text[0];
	if (!good) {
		finding_raise(gateway ? gateway : link->device, &finding_malformed,
			      _("A list of robots fits no known shape"));
		list_free(&items, NULL);
		return;
	}

	cJSON *rows = cJSON_CreateArray();

	LIST_EACH (&items, const cJSON, item) {
		cJSON *row = info_row(item);

		cJSON_AddItemToArray(rows, row);
		introduce(link, message, row);
	}
	list_free(&items, NULL);
	if (!gateway) {
		cJSON_Delete(rows);
		return;
	}
	device_set_listing(gateway, "robots", rows);
	gateway_deliver(gateway, message);
}
