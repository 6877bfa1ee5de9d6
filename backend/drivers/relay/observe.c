/* The observer: turns the board's frames into points, the timer listing and findings. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/drift.h"
#include "backend/drivers/relay/board.h"
#include "backend/util/limits.h"
#include "backend/util/payload.h"

static const struct finding_def finding_checksum = {
	"bad-checksum",
	N_("The frame was used all the same. If values look wrong, check any serial server or proxy on the way."),
};
static const struct finding_def finding_length = {
	"bad-length",
	N_("The frame was cut by its command instead. If values look wrong, send a capture to the vendor."),
};
static const struct finding_def finding_idle_timer = {
	"timer-never-fires",
	N_("Edit the timer: use an output that the board has, and a weekly or shorter cycle, or once."),
};
static const struct finding_def finding_shared_cursor = {
	"timers-disturbed",
	N_("All connections share one place in the timer table. Close the board's other clients."),
};

size_t relay_stream_split(struct link *link, const uint8_t *data, size_t length, bool quiet)
{
	const struct board *board = link->device->state;
	size_t noise = relay_noise_length(data, length, board->last_sent, board->last_index);
	size_t cut = relay_split(data, length, quiet, board->last_sent);

	return noise && (!cut || noise < cut) ? noise : cut;
}

static enum frame_role request_role(const struct relay_frame *decoded)
{
	const struct relay_command_def *def = relay_command(decoded->command);

	if (decoded->command == RELAY_REBOOT)
		return FRAME_TELL;
	return def && !def->writes ? FRAME_QUERY : FRAME_COMMAND;
}

static enum frame_role reply_role(const struct board *board, const struct relay_frame *decoded)
{
	const struct relay_command_def *def = relay_command(decoded->command);

	if (!def)
		return decoded->command == board->last_sent ? FRAME_REPLY : FRAME_UNKNOWN;
	if (!relay_fits_reply(decoded) && !relay_is_bare(decoded))
		return FRAME_UNKNOWN;
	if (def->unasked && !decoded->index && decoded->command != board->last_sent)
		return FRAME_REPORT;
	return FRAME_REPLY;
}

bool relay_claim(struct frame *frame, struct buffer *masked UNUSED)
{
	struct relay_frame decoded;
	bool whole = relay_decode(frame->data, frame->length, &decoded);

	frame->code = decoded.command;
	if (frame->outgoing)
		frame->role = request_role(&decoded);
	else if (relay_is_keepalive(frame->data, frame->length))
		frame->role = FRAME_REPORT;
	else
		frame->role = whole ? reply_role(frame->device->state, &decoded) : FRAME_UNKNOWN;
	return true;
}

void relay_observe_outputs(struct device *device, int count, uint32_t mask)
{
	struct board *board = device->state;

	board->outputs = mask & relay_mask(count);
	board->seen_off |= ~mask & relay_mask(count);
	for (int i = 0; i < count; i++) {
		point_update(device, value_bool(mask >> i & 1), "out.%d", i + 1);
		if (!(mask >> i & 1))
			ending_seen(device, &relay_pulse_end, i + 1);
	}
}

static void observe_state(struct device *device, const struct relay_frame *reply)
{
	struct board *board = device->state;
	uint32_t mask = relay_get(reply->payload + 1, 4);
	int count = reply->payload[0];

	if (reply->command == RELAY_READ_INPUTS) {
		board->counts[RELAY_INPUT] = count;
		for (int i = 0; i < count; i++)
			point_update(device, value_bool(mask >> i & 1), "in.%d", i + 1);
		return;
	}
	/* The count in the reply to 03 may be the request's own, which is always 32. */
	if (reply->command != RELAY_WRITE_OUTPUTS || !board->counts[RELAY_OUTPUT])
		board->counts[RELAY_OUTPUT] = count;
	if (reply->command == RELAY_READ_OUTPUTS)
		board->reports_success = reply->success;
	relay_observe_outputs(device, board->counts[RELAY_OUTPUT], mask);
}

static void observe_name(struct device *device, const uint8_t *payload)
{
	const char *side = payload[1] == RELAY_INPUT ? "in" : "out";
	struct buffer text = { 0 };
	char name[32];

	if (payload[0] >= RELAY_CHANNELS || payload[1] > RELAY_INPUT) {
		finding_raise(device, &finding_out_of_range, _("a name for channel %d of type %d"),
			      payload[0] + 1, payload[1]);
		return;
	}
	bool good = relay_name_decode(payload + 2, &text);

	snprintf(name, sizeof name, "%s.%d", side, payload[0] + 1);
	point_annotate(point_open(device, name), good ? buffer_text(&text) : "", NULL);
	snprintf(name, sizeof name, "%s.%d.name", side, payload[0] + 1);
	point_store(point_open(device, name),
		    &(struct sample){ .value = value_text(buffer_text(&text)),
				      .quality = good ? QUALITY_GOOD : QUALITY_BAD });
	buffer_free(&text);
}

static void observe_rule(struct device *device, const uint8_t *rule)
{
	struct board *board = device->state;
	int input = rule[0];

	if (input >= RELAY_CHANNELS) {
		finding_raise(device, &finding_out_of_range, _("a rule for input %d"), input + 1);
		return;
	}
	memcpy(board->rules[input], rule, RELAY_RULE_BYTES);
	board->rules_known |= UINT32_C(1) << input;
	for (int field = 0; field < RULE_FIELDS; field++)
		point_update(device, relay_rule_value(rule, field), "in.%d.%s", input + 1,
			     relay_rule_names[field]);
	if (relay_rule_get(rule, RULE_MODE) > MODE_DISABLED)
		finding_raise(device, &finding_out_of_range, _("input %d has the unknown mode %d"),
			      input + 1, relay_rule_get(rule, RULE_MODE));
}

static void observe_net(struct device *device, const uint8_t *net)
{
	struct stamp text;

	for (int field = 0; field < NET_FIELDS; field++)
		point_update(device, relay_net_value(net, field, &text), "%s",
			     relay_net_names[field]);
}

static void observe_clock(struct device *device, const struct relay_frame *reply, int64_t now)
{
	uint8_t time[RELAY_TIME_BYTES];

	relay_clock_decode(reply, time);
	struct stamp text = relay_time_text(time);
	struct sample sample = { .value = value_text(text.text) };
	struct point *drift = point_find(device, "clock.drift");

	if (!relay_time_to_wall(time, &sample.device_time)) {
		sample.quality = QUALITY_BAD;
		finding_raise(device, &finding_out_of_range,
			      _("the clock reads %s, which does not exist"), text.text);
	}
	point_store(point_open(device, "clock"), &sample);
	if (sample.quality == QUALITY_BAD) {
		if (drift)
			point_degrade(drift, QUALITY_BAD);
		return;
	}
	int64_t ahead = sample.device_time / SECOND - now / SECOND;

	point_update(device, value_number((double)ahead), "clock.drift");
	drift_check(device, ahead * SECOND, 0, _("run sync-clock"));
}

static cJSON *timer_row(struct device *device, const struct relay_timer *timer, int number)
{
	const struct board *board = device->state;
	int outputs = board->counts[RELAY_OUTPUT];
	cJSON *row = cJSON_CreateObject();

	cJSON_AddNumberToObject(row, N_("timer"), number);
	relay_timer_fields(row, timer, board->unit);
	if (!(timer->options & TIMER_ENABLED))
		return row;
	if (relay_timer_never_fires(timer))
		finding_raise(device, &finding_idle_timer,
			      _("timer %d has a cycle that the firmware never fires"), number);
	else if (outputs && timer->channel >= outputs)
		finding_raise(device, &finding_idle_timer,
			      _("timer %d drives output %d, which the board lacks"), number,
			      timer->channel + 1);
	return row;
}

static void publish_timers(struct device *device, const struct relay_schedule *schedule)
{
	const struct board *board = device->state;
	cJSON *rows = cJSON_CreateArray();
	struct buffer text = { 0 };

	for (int i = 0; i < schedule->count; i++)
		cJSON_AddItemToArray(rows, timer_row(device, &schedule->timers[i], i + 1));
	device_set_listing(device, "timers", rows);
	relay_schedule_format(&text, schedule, board->unit);
	/* A text that is cut must never be restored as if it were the whole table. */
	point_store(point_open(device, "timers"),
		    &(struct sample){ .value = value_text(buffer_text(&text)),
				      .quality = text.length < LIMIT_TEXT ? QUALITY_GOOD
									  : QUALITY_BAD });
	buffer_free(&text);
}

static void observe_timers(struct device *device, const struct relay_frame *reply)
{
	struct board *board = device->state;
	struct relay_schedule *reading = &board->reading;

	if (reply->phase == RELAY_START) {
		reading->count = 0;
		board->timers_due = reply->success ? (int)relay_get(reply->payload, 2) : -1;
		board->timers_void = !reply->success;
		if (board->timers_void)
			publish_timers(device, reading);
	}
	if (reply->phase != RELAY_NEXT || board->timers_due < 0)
		return;
	if (reply->success && reading->count < RELAY_TIMERS_MAX) {
		relay_timer_decode(reply->payload, &reading->timers[reading->count++]);
		return;
	}
	if (reading->count == board->timers_due)
		publish_timers(device, reading);
	else
		finding_raise(device, &finding_shared_cursor,
			      _("the board announced %d timers and listed %d"), board->timers_due,
			      reading->count);
	board->timers_due = -1;
}

static void observe_reply(const struct frame *frame, const struct relay_frame *reply)
{
	struct device *device = frame->device;

	if (reply->command == RELAY_READ_TIMERS)
		observe_timers(device, reply);
	else if (relay_command(reply->command)->state)
		observe_state(device, reply);
	else if (!reply->success)
		return;
	else if (reply->command == RELAY_READ_NAME)
		observe_name(device, reply->payload);
	else if (reply->command == RELAY_READ_RULE)
		observe_rule(device, reply->payload);
	else if (reply->command == RELAY_READ_NET)
		observe_net(device, reply->payload);
	else if (reply->command == RELAY_READ_CLOCK)
		observe_clock(device, reply, frame->wall);
}

static void observe_request(const struct frame *frame)
{
	struct board *board = frame->device->state;
	struct point *timers = point_find(frame->device, "timers");

	board->last_sent = frame->length ? frame->data[0] : -1;
	board->last_index = frame->length > 2 ? (uint16_t)relay_get(frame->data + 1, 2) : 0;
	/* The stored table is void from the first frame of a write. */
	if (timers && board->last_sent == RELAY_WRITE_TIMERS)
		point_degrade(timers, QUALITY_BAD);
}

static void check_header(struct device *device, const struct relay_frame *reply)
{
	if (!relay_checksum_holds(reply))
		finding_raise(device, &finding_checksum,
			      _("a reply to command %02X has the checksum %02X in place of %02X"),
			      reply->command, reply->checksum,
			      relay_sum(reply->payload, reply->length));
	if (!relay_length_holds(reply))
		finding_raise(
			device, &finding_length,
			_("a reply to command %02X carries %zu bytes, and its header says %d or %d"),
			reply->command, reply->length, reply->header[4], reply->header[5]);
}

void relay_receive(const struct frame *frame)
{
	struct board *board = frame->device->state;
	struct relay_frame reply;

	if (frame->outgoing) {
		observe_request(frame);
		return;
	}
	if (frame->role == FRAME_UNKNOWN) {
		/* Some serial servers pad each reply with a NUL or a line end. */
		if (payload_length(frame->data, frame->length))
			finding_raise(frame->device, &finding_malformed,
				      _("a run of %zu bytes is no whole frame"), frame->length);
		return;
	}
	if (!relay_decode(frame->data, frame->length, &reply))
		return;
	if (relay_command(reply.command)) {
		board->lacks[reply.command] = relay_is_bare(&reply);
		check_header(frame->device, &reply);
		if (relay_fits_reply(&reply))
			observe_reply(frame, &reply);
	}
	if (reply.command == board->last_sent &&
	    (reply.index || !board->echoes[RELAY_READ_OUTPUTS]))
		board->last_sent = -1;
	device_deliver(frame->device, &reply);
}
