/* What a gateway's messages say about its doors. */
#include <math.h>
#include <string.h>

#include "backend/drivers/gateway/door.h"
#include "backend/util/text.h"

void door_attach(struct device *gateway, struct device *device)
{
	struct list *doors = &((struct gateway *)gateway->state)->doors;

	if (!list_has(doors, device))
		list_add(doors, device);
}

static struct device *open_door(struct device *gateway, int number, bool live)
{
	struct device *device =
		device_open(gateway->link, "door:%s/%d", gateway_client(gateway), number);

	if (!device)
		return NULL;
	door_attach(gateway, device);
	if (live)
		device_heard(device);
	return device;
}

void door_forget_state(struct device *device)
{
	struct door *door = device->state;

	door->since = 0;
	timer_stop(&door->left_open);
}

void door_left_open(void *context)
{
	struct device *device = context;
	const struct door *door = device->state;

	alarm_raise(device->site, device, "door-left-open", _("The door has been open for over %s"),
		    clock_age(loop_now(device->site->loop) - door->since).text);
}

static void time_state(struct device *device, const struct point *point, int state)
{
	struct door *door = device->state;
	int64_t limit = options_ms(&device->options, "door_open_limit");

	if (point->quality != QUALITY_GOOD) {
		door_forget_state(device);
		return;
	}
	if (door->since && door->state == state)
		return;
	door->saw_change = door->since != 0;
	door->since = MAX(point->time, 1);
	door->state = state;
	timer_stop(&door->left_open);
	if (state == DOOR_OPEN && limit > 0)
		timer_start(&door->left_open, device->site->loop, MAX(limit - point_age(point), 0),
			    door_left_open, device);
	if (state == DOOR_CLOSED)
		alarm_clear(device->site, device, "door-left-open");
}

static void copy_state(struct device *device, const struct point *point)
{
	double number = point->value.number;
	bool valid = point->value.type == VALUE_NUMBER && (number == 0 || fabs(number) == 1);
	int state = valid ? (int)number : DOOR_UNKNOWN;
	struct sample sample = { .value = value_word(door_states, state),
				 .quality = valid ? point->quality : QUALITY_BAD,
				 .device_time = point->device_time,
				 .age = point_age(point) };

	if (!valid && point->quality != QUALITY_BAD)
		finding_raise(device, &finding_out_of_range,
			      _("Its state is none of 0 (open), 1 (closed) and -1 (unknown)"));

	struct point *copy = point_open(device, "state");

	/* It may have been opened and closed unseen while its state was stale. */
	if (copy && copy->quality != QUALITY_GOOD)
		door_forget_state(device);
	point_store(copy, &sample);
	if (copy)
		time_state(device, copy, state);
}

void door_follow_value(struct device *gateway, int number, bool live)
{
	struct device *device = open_door(gateway, number, live);
	const struct point *point = gateway_value(gateway, number);

	/* A retained message that lost to a live value is no news. */
	if (device && point && (live || point->quality == QUALITY_RETAINED))
		copy_state(device, point);
}

void door_follow_table(struct device *gateway, bool live)
{
	const struct gateway *state = gateway->state;

	LIST_EACH (&state->table, const struct gateway_point, listed) {
		struct device *device =
			listed->did == DID_DOOR ? open_door(gateway, listed->number, live) : NULL;
		const struct point *point = device ? gateway_value(gateway, listed->number) : NULL;
		const struct point *copy = device ? point_find(device, "state") : NULL;

		if (point && (!copy || copy->serial < point->serial))
			copy_state(device, point);
	}
	LIST_EACH (&state->doors, struct device, device) {
		const struct gateway_point *listed = door_listed(device);
		struct point *copy = point_find(device, "state");

		if (copy && (!listed || listed->did != DID_DOOR)) {
			point_degrade(copy, QUALITY_BAD);
			door_forget_state(device);
		}
	}
}

cJSON *door_record_parse(const cJSON *row, int64_t time)
{
	int number;

	if (!json_integer(json_get(row, "ID"), &number) || number < 0 ||
	    (!json_get(row, "VALUE") && !json_get(row, "MODE")))
		return NULL;

	cJSON *fields = cJSON_CreateObject();
	char name[LIMIT_NAME];
	const char *given = json_string(row, "NAME");

	text_copy(name, sizeof name, given ? given : ident_of(json_get(row, "NAME")).text);
	cJSON_AddStringToObject(fields, "person", name);
	cJSON_AddStringToObject(fields, "person_id", ident_of(json_get(row, "PID")).text);
	cJSON_AddStringToObject(fields, "direction",
				code_word(door_directions, json_get(row, "VALUE")).text);
	cJSON_AddStringToObject(fields, "method",
				code_word(door_methods, json_get(row, "MODE")).text);
	cJSON_AddStringToObject(fields, "device_time", clock_utc(time).text);
	return fields;
}

void door_record_format(struct buffer *out, const cJSON *fields)
{
	const char *person = json_string(fields, "person");
	const char *id = json_string(fields, "person_id");

	buffer_add_text(out, person && *person ? person : _("Someone"));
	if (id && *id)
		buffer_printf(out, " (%s)", id);
	buffer_printf(out, ": %s, %s",
		      word_label(door_directions, json_string(fields, "direction")),
		      word_label(door_methods, json_string(fields, "method")));
}

/* False for a record that the door has already: gateways send them again. */
static bool remember(struct door *door, const cJSON *fields)
{
	LIST_EACH (&door->records, const cJSON, known) {
		if (cJSON_Compare(known, fields, true))
			return false;
	}
	if (door->records.count == DOOR_RECENT) {
		cJSON *oldest = door->records.items[0];

		list_remove(&door->records, oldest);
		cJSON_Delete(oldest);
	}
	list_add(&door->records, cJSON_Duplicate(fields, true));
	return true;
}

static bool read_record(struct device *gateway, const cJSON *row, void *context)
{
	const struct gateway_message *message = context;
	int64_t time = gateway_time(gateway, row, "TIME_DEV");

	time = time ? time : gateway_time(gateway, message->root, "TIME");
	cJSON *fields = door_record_parse(row, time ? time : loop_wall(gateway->site->loop));
	struct buffer text = { 0 };
	int number = 0;

	if (!fields)
		return false;
	json_integer(json_get(row, "ID"), &number);

	struct device *device = open_door(gateway, number, !message->retained);

	if (!device || !remember(device->state, fields)) {
		cJSON_Delete(fields);
		return true;
	}
	if (!word_by_text(door_directions, json_string(fields, "direction")) ||
	    !word_by_text(door_methods, json_string(fields, "method")))
		finding_raise(device, &finding_out_of_range,
			      _("An access record has an undocumented VALUE or MODE"));
	door_record_format(&text, fields);
	device_event(device, DOOR_RECORD_EVENT, fields, "%s", buffer_text(&text));
	buffer_free(&text);
	return true;
}

bool door_read_records(struct device *gateway, const struct gateway_message *message)
{
	return gateway_each_row(gateway, message, read_record, (void *)message);
}
