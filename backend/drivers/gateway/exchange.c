/* The conversations on a gateway's own topics that a gateway and its doors share. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/drift.h"
#include "backend/core/read_only.h"
#include "backend/drivers/gateway/gateway.h"
#include "backend/loop/disk.h"
#include "backend/util/text.h"

#define IDENTIFY_WAIT (3 * SECOND)
#define REFRESH_WAIT (4 * SECOND)
/* A change is reported unasked, so a read-back asks only when that report is slow to come. */
#define FIRST_READ_BACK 500
#define READ_BACK_PERIOD (2 * SECOND)
#define CLOCK_TOLERANCE (3 * SECOND)

static bool publish(struct request *request, struct device *device, int channel, char *payload,
		    bool write)
{
	char *topic = xformat("EC_GW/S2C/C%d/%s", channel, gateway_client(device));
	bool sent = (write ? request_write : request_ask)(request, topic, payload, strlen(payload));

	free(topic);
	free(payload);
	return sent;
}

/* The DEVICE_ID that an answer must have. Empty while ours is a guess. */
static struct ident expected_id(const struct device *device)
{
	const struct gateway *gateway = device->state;
	struct ident id = { "" };

	if (gateway->identified || options_given(&device->options, "device_id"))
		text_copy(id.text, sizeof id.text, gateway_device_id(device));
	return id;
}

bool gateway_answers(const struct gateway_message *message, int channel, const char *device_id)
{
	const char *said = message->device_id.text;

	return envelope_is_reply(message, channel) &&
	       (!*said || !*device_id || !strcmp(said, device_id));
}

bool gateway_send_query(struct request *request, struct device *device, int channel)
{
	const char *id = gateway_device_id(device);

	if (channel != CHANNEL_ROBOT)
		return publish(request, device, channel, envelope_query(id), false);

	char *payload = envelope_robot(id, "0", DID_ROBOTS, "1", loop_wall(request->site->loop),
				       dating_zone(device));
	bool sent = request_ask(request, ROBOT_TOPIC, payload, strlen(payload));

	free(payload);
	return sent;
}

static bool await_answer(struct request *request, int channel, const char *device_id, int64_t ms)
{
	int64_t until = loop_now(request->site->loop) + ms;
	const struct gateway_message *message;

	while ((message =
			request_receive(request, MAX(until - loop_now(request->site->loop), 0)))) {
		if (gateway_answers(message, channel, device_id))
			return true;
	}
	return false;
}

bool gateway_ask(struct request *request, struct device *device, int channel, int64_t ms)
{
	struct gateway *gateway = device->state;

	if (!request_take_turn(request, &gateway->turns[channel]))
		return false;

	struct ident expected = expected_id(device);
	bool answered = gateway_send_query(request, device, channel) &&
			await_answer(request, channel, expected.text, ms);

	request_give_turn(request, &gateway->turns[channel]);
	return answered;
}

bool gateway_identify(struct request *request, struct device *device)
{
	if (!expected_id(device).text[0])
		gateway_ask(request, device, CHANNEL_TABLE,
			    MIN(IDENTIFY_WAIT, request_time_left(request) / 2));
	return request_alive(request);
}

bool gateway_allows(struct request *request, const struct device *device)
{
	return read_only_allows(request, device->id);
}

bool gateway_need_table(struct request *request, struct device *device)
{
	const struct gateway *gateway = device->state;

	return gateway->table_current || gateway_ask(request, device, CHANNEL_TABLE, FOREVER);
}

void gateway_refresh(struct request *request, struct device *device)
{
	struct gateway *gateway = device->state;
	int64_t period = gateway_poll_period(request->device);
	int64_t began = loop_now(request->site->loop);

	/* Every door on screen polls, and one interrogation serves them all. */
	if (gateway->turns[CHANNEL_TABLE].holder || gateway->turns[CHANNEL_VALUES].holder ||
	    (gateway->refreshed && began - gateway->refreshed < period / 2))
		return;
	gateway->refreshed = began;
	if (!gateway->table_current)
		gateway_ask(request, device, CHANNEL_TABLE, IDENTIFY_WAIT);
	/* Silence means nothing while values come only on change, but now an answer is due. */
	if (!gateway_ask(request, device, CHANNEL_VALUES, REFRESH_WAIT) && device->heard < began)
		gateway_set_period(device, period);
}

void gateway_end_overlapped(struct request *request)
{
	request_end(
		request, OUTCOME_UNKNOWN,
		_("Another master sent the same kind of command at the same time, so the answer may be to theirs"));
}

bool gateway_timed_out(const struct request *request)
{
	return request_time_left(request) <= 0 && !request->cancelled &&
	       request->device->link->state == LINK_UP;
}

/* Before a write. One that answers no interrogation must at least show that it is there. */
static bool read_first(struct request *request, struct device *device)
{
	if (gateway_ask(request, device, CHANNEL_VALUES,
			MIN(REFRESH_WAIT, request_time_left(request) / 2)))
		return true;
	return device->heard >= request->started
		       ? request_alive(request)
		       : gateway_ask(request, device, CHANNEL_TABLE, FOREVER);
}

struct control {
	struct request *request;
	struct device *gateway;
	int number, value;
	const struct word *words;
	struct ident device_id;
	uint64_t serial; /* values with a greater one were reported after the write */
	int64_t stamped; /* the device_time of the value before it; an earlier one is a repeat */
	int64_t next_read;
	bool reported; /* the gateway gives a value for this point */
	bool already;  /* it had the wanted value before */
	bool acknowledged, overlapped;
};

static struct phrase shown(const struct control *control, const struct value *value)
{
	const struct word *word = NULL;
	struct buffer text = { 0 };
	struct phrase phrase = { "" };

	if (control->words && value->type == VALUE_NUMBER &&
	    (value->number == 0 || fabs(value->number) == 1))
		word = word_by_number(control->words, (int)value->number);
	value_format(&text, value);
	text_copy(phrase.text, sizeof phrase.text, word ? word->word : buffer_text(&text));
	buffer_free(&text);
	return phrase;
}

/* The point, if the gateway has given a good value for it since control->serial. */
static const struct point *fresh_value(const struct control *control)
{
	const struct point *point = gateway_value(control->gateway, control->number);

	if (!point || point->serial <= control->serial || point->quality != QUALITY_GOOD ||
	    (point->device_time && point->device_time < control->stamped))
		return NULL;
	return point;
}

static bool is_wanted(const struct control *control, const struct point *point)
{
	return point && point->value.type != VALUE_TEXT && point->value.type != VALUE_NONE &&
	       point->value.number == control->value;
}

static bool is_about(const struct control *control, const struct gateway_message *message)
{
	int number;

	return json_integer(json_get(message->root, "ID"), &number) && number == control->number;
}

static void hear_acknowledgement(struct control *control, const struct gateway_message *message)
{
	struct request *request = control->request;
	int value;
	int warning = 0;

	if (json_integer(message->data, &value) && value != control->value)
		return;
	json_integer(json_get(message->root, "WARNING"), &warning);
	if (control->overlapped)
		gateway_end_overlapped(request);
	else if (warning)
		request_end(request, warning == 1 ? OUTCOME_REFUSED : OUTCOME_UNKNOWN,
			    _("The gateway answered: %s"),
			    code_label(control_warnings, warning).text);
	else if (!control->reported && !control->words)
		request_end(request, OUTCOME_ACCEPTED,
			    _("The gateway accepted it, and reports no value for point %d"),
			    control->number);
	control->acknowledged = true;
	control->next_read = loop_now(request->site->loop) + FIRST_READ_BACK;
}

static void hear_control(struct control *control, const struct gateway_message *message)
{
	if (envelope_is_foreign(message, CHANNEL_CONTROL) && is_about(control, message))
		control->overlapped = true;
	if (gateway_answers(message, CHANNEL_CONTROL, control->device_id.text) &&
	    is_about(control, message) && !control->acknowledged)
		hear_acknowledgement(control, message);

	const struct point *point = fresh_value(control);

	if (!gateway_answers(message, message->channel, control->device_id.text)) {
		if (point && !message->to_gateway)
			control->serial = point->serial;
		return;
	}
	if (!is_wanted(control, point) || (control->already && !control->acknowledged))
		return;
	if (control->overlapped)
		gateway_end_overlapped(control->request);
	request_end(control->request, OUTCOME_CONFIRMED,
		    control->already ? _("The gateway reports %s, as it did before")
				     : _("The gateway reports %s"),
		    shown(control, &point->value).text);
}

static void give_up(const struct control *control)
{
	struct request *request = control->request;
	const struct point *point = fresh_value(control);

	if (control->overlapped)
		gateway_end_overlapped(request);
	if (!control->acknowledged || !gateway_timed_out(request))
		return;
	if (point && !(control->words && point->value.number == DOOR_UNKNOWN))
		request_end(request, OUTCOME_MISMATCH,
			    _("The gateway accepted it, but still reports %s"),
			    shown(control, &point->value).text);
	else
		request_end(request, OUTCOME_UNKNOWN,
			    _("The gateway accepted it, but has reported no valid state since"));
}

static void follow_control(struct control *control)
{
	struct request *request = control->request;
	struct loop *loop = request->site->loop;

	control->next_read = loop_now(loop) + READ_BACK_PERIOD;
	while (request_alive(request)) {
		if (loop_now(loop) >= control->next_read) {
			gateway_send_query(request, control->gateway, CHANNEL_VALUES);
			control->next_read = loop_now(loop) + READ_BACK_PERIOD;
		}

		const struct gateway_message *message =
			request_receive(request, MAX(control->next_read - loop_now(loop), 0));

		if (message)
			hear_control(control, message);
	}
	give_up(control);
}

static bool confirm_control(struct control *control)
{
	const struct point *point = gateway_value(control->gateway, control->number);
	struct value wanted = value_number(control->value);
	struct phrase after = shown(control, &wanted);
	char *before = NULL;

	control->reported = point && point->serial > control->serial;
	if (control->reported && point->quality == QUALITY_GOOD)
		before = xstrdup(shown(control, &point->value).text);
	else if (control->reported)
		before = xformat("%s (%s)", shown(control, &point->value).text,
				 quality_name(point->quality));

	bool passed =
		guard_pass(control->request,
			   &(struct change){ .point = control->words ? "state" : NULL,
					     .before = before ? before : "-",
					     .shows = control->words || !point ? NULL : point->name,
					     .after = after.text });

	free(before);
	return passed;
}

void gateway_control(struct request *request, struct device *device, int number, int value,
		     const struct word *words)
{
	struct gateway *gateway = device->state;
	struct loop *loop = request->site->loop;
	struct control control = { .request = request,
				   .gateway = device,
				   .number = number,
				   .value = value,
				   .words = words,
				   .serial = request->site->serial };

	if (!gateway_door_allows(request, gateway_client(device), number) ||
	    !read_first(request, device) || !confirm_control(&control))
		return;
	control.device_id = expected_id(device);
	const struct point *before = gateway_value(device, number);

	control.already = is_wanted(&control, before);
	control.stamped = before ? before->device_time : 0;
	control.overlapped = foreign_waiting(&gateway->controls, number, loop_now(loop));
	control.serial = request->site->serial;
	if (publish(request, device, CHANNEL_CONTROL,
		    envelope_control(gateway_device_id(device), number, value, loop_wall(loop),
				     dating_zone(device)),
		    true))
		follow_control(&control);
}

/* True once the gateway has answered, and no other master can have been meant. */
static bool set_clock(struct request *request)
{
	struct device *device = request->device;
	const struct gateway *gateway = device->state;
	struct loop *loop = request->site->loop;
	struct ident expected = expected_id(device);
	bool overlapped = foreign_waiting(&gateway->clocks, 0, loop_now(loop));
	const struct gateway_message *message;

	if (!publish(
		    request, device, CHANNEL_CLOCK,
		    envelope_clock(gateway_device_id(device), loop_wall(loop), dating_zone(device)),
		    true))
		return false;
	while ((message = request_receive(request, FOREVER)) &&
	       !gateway_answers(message, CHANNEL_CLOCK, expected.text))
		overlapped |= envelope_is_foreign(message, CHANNEL_CLOCK);
	if (overlapped)
		gateway_end_overlapped(request);
	return message && !overlapped;
}

/* Names the zone, and the one that the gateway's clock would be right in. The caller frees it. */
static char *zone_warning(const struct device *device, int64_t east)
{
	const struct gateway *gateway = device->state;
	int64_t apart = llround((double)gateway->drift / (30 * MINUTE)) * 30 * MINUTE;
	struct buffer text = { 0 };

	buffer_printf(
		&text,
		dating_zone(device).fixed
			? _("It gets the time in %s, as the option timezone says.")
			: _("It gets the time in %s, this computer's zone. The option timezone names another."),
		zone_text(east).text);
	if (apart && llabs(gateway->drift - apart) < 5 * MINUTE &&
	    llabs(east + apart) <= 14 * HOUR) {
		buffer_add_byte(&text, ' ');
		buffer_printf(&text, _("Its clock seems to be set to %s."),
			      zone_text(east + apart).text);
	}
	return buffer_take(&text);
}

void gateway_sync_clock(struct request *request)
{
	struct device *device = request->device;
	struct gateway *gateway = device->state;

	/* Nothing reads the clock alone, but every answer carries it. */
	if (!gateway_identify(request, device) || !read_first(request, device))
		return;

	struct zone zone = dating_zone(device);
	int64_t east = zone_offset(&zone, loop_wall(request->site->loop));
	struct stamp before =
		gateway->drift_readings ? drift_text(gateway->drift) : (struct stamp){ "-" };
	char *warning = zone_warning(device, east);
	bool passed = guard_pass(request, &(struct change){ .before = before.text,
							    .after = _("on time"),
							    .warning = warning });

	free(warning);
	if (!passed || !set_clock(request))
		return;
	/* The answer may echo our time, or give the old one, so the next message is the proof. */
	unsigned readings = gateway->own_readings;

	gateway_ask(request, device, CHANNEL_VALUES, REFRESH_WAIT);

	bool right = llabs(gateway->drift) <= CLOCK_TOLERANCE;

	if (gateway->own_readings != readings)
		request_end(request, right ? OUTCOME_CONFIRMED : OUTCOME_MISMATCH,
			    _("The clock is now %s in %s; before: %s"),
			    drift_text(gateway->drift).text, zone_text(east).text, before.text);
	else
		request_end(
			request, right ? OUTCOME_ACCEPTED : OUTCOME_UNKNOWN,
			right ? _("The gateway answered with our time in %s, and has not given its own since")
			      : _("The gateway answered with another time than ours in %s, and has not given its own since"),
			zone_text(east).text);
}

void gateway_finish_rows(struct request *request, const char *detail)
{
	const struct argument *csv = request_arg(request, "csv");
	struct error err;

	if (csv && !disk_write_table(csv->text, &table_file, request->rows, &err))
		request_end(request, OUTCOME_INVALID, "%s", err.text);
	request_end(request, OUTCOME_ANSWERED, "%s", detail);
}
