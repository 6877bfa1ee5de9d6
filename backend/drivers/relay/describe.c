/* Says what a frame of the binary protocol means. */
#include "backend/drivers/relay/board.h"
#include "backend/util/text.h"

/* A frame being explained. Its fields may be NULL, which cJSON's adders pass over. */
struct reading {
	const struct relay_frame *frame;
	bool request;
	int unit;
	struct buffer *text;
	cJSON *fields;
};

static void add_value(cJSON *fields, const char *key, struct value value)
{
	if (fields)
		cJSON_AddItemToObject(fields, key, value_to_json(&value));
}

static void add_mask(const struct reading *reading, const char *key, uint32_t mask)
{
	struct buffer channels = { 0 };

	relay_format_channels(&channels, mask);
	buffer_add_text(reading->text, buffer_text(&channels));
	add_value(reading->fields, key, value_text(buffer_text(&channels)));
	buffer_free(&channels);
}

static void explain_state(const struct reading *reading)
{
	const uint8_t *payload = reading->frame->payload;

	if (reading->frame->length == 2) {
		int output = (int)relay_get(payload, 2) + 1;

		buffer_printf(reading->text, "out.%d", output);
		add_value(reading->fields, "output", value_number(output));
		return;
	}
	add_value(reading->fields, "channels", value_number(payload[0]));
	buffer_printf(reading->text, _("%d channels, on: "), payload[0]);
	add_mask(reading, "on", relay_get(payload + 1, 4) & relay_mask(payload[0]));
}

static void explain_mask(const struct reading *reading)
{
	add_mask(reading, "mask", relay_get(reading->frame->payload, 4));
}

static void explain_name(const struct reading *reading)
{
	const uint8_t *payload = reading->frame->payload;
	bool input = payload[1] == RELAY_INPUT;
	struct buffer name = { 0 };

	buffer_printf(reading->text, "%s.%d", input ? "in" : "out", payload[0] + 1);
	add_value(reading->fields, input ? "input" : "output", value_number(payload[0] + 1));
	if (reading->request && reading->frame->command == RELAY_READ_NAME)
		return;
	relay_name_decode(payload + 2, &name);
	buffer_printf(reading->text, " \"%s\"", buffer_text(&name));
	add_value(reading->fields, "name", value_text(buffer_text(&name)));
	buffer_free(&name);
}

static void add_setting(const struct reading *reading, const char *key, struct value value)
{
	buffer_printf(reading->text, "%s=", key);
	value_format(reading->text, &value);
	add_value(reading->fields, key, value);
}

static void explain_rule(const struct reading *reading)
{
	const uint8_t *rule = reading->frame->payload;

	buffer_printf(reading->text, "in.%d", rule[0] + 1);
	add_value(reading->fields, "input", value_number(rule[0] + 1));
	for (int field = 0; field < RULE_FIELDS && reading->frame->length > 2; field++) {
		buffer_add_byte(reading->text, ' ');
		add_setting(reading, relay_rule_names[field], relay_rule_value(rule, field));
		buffer_add_text(reading->text, field >= RULE_DEBOUNCE ? "ms" : "");
	}
}

static void explain_net(const struct reading *reading)
{
	struct stamp text;

	for (int field = 0; field < NET_FIELDS; field++) {
		buffer_add_text(reading->text, field ? " " : "");
		add_setting(reading, relay_net_names[field],
			    relay_net_value(reading->frame->payload, field, &text));
	}
}

static void explain_clock(const struct reading *reading)
{
	uint8_t bytes[RELAY_TIME_BYTES];

	relay_clock_decode(reading->frame, bytes);
	struct stamp time = relay_time_text(bytes);

	buffer_add_text(reading->text, time.text);
	add_value(reading->fields, "clock", value_text(time.text));
}

static void explain_timers(const struct reading *reading)
{
	const uint8_t *payload = reading->frame->payload;
	int number = (int)relay_get(payload, 2);
	struct relay_timer timer;

	if (reading->frame->phase == RELAY_START) {
		buffer_printf(reading->text, _("%d in the table"), number);
		add_value(reading->fields, "count", value_number(number));
		return;
	}
	if (reading->request) {
		buffer_printf(reading->text, "#%d ", number + 1);
		add_value(reading->fields, "timer", value_number(number + 1));
		payload += 2;
	}
	relay_timer_decode(payload, &timer);
	relay_timer_describe(reading->text, &timer, reading->unit);
	if (reading->fields)
		relay_timer_fields(reading->fields, &timer, reading->unit);
}

static void (*const explainers[RELAY_COMMANDS])(const struct reading *reading) = {
	[RELAY_READ_OUTPUTS] = explain_state,  [RELAY_READ_INPUTS] = explain_state,
	[RELAY_WRITE_OUTPUTS] = explain_state, [RELAY_ON] = explain_state,
	[RELAY_OFF] = explain_state,	       [RELAY_TOGGLE] = explain_state,
	[RELAY_TOGGLE_MASK] = explain_mask,    [RELAY_READ_NAME] = explain_name,
	[RELAY_WRITE_NAME] = explain_name,     [RELAY_READ_RULE] = explain_rule,
	[RELAY_WRITE_RULE] = explain_rule,     [RELAY_READ_NET] = explain_net,
	[RELAY_WRITE_NET] = explain_net,       [RELAY_READ_CLOCK] = explain_clock,
	[RELAY_WRITE_CLOCK] = explain_clock,   [RELAY_READ_TIMERS] = explain_timers,
	[RELAY_WRITE_TIMERS] = explain_timers,
};

/* A word in place of the payload, or NULL. */
static const char *verdict(const struct reading *reading)
{
	const struct relay_frame *frame = reading->frame;

	if (frame->command == RELAY_WRITE_RULE && frame->length == 2)
		return _("cut short; a rule is read with command 2B");
	if (reading->request)
		return relay_fits_request(frame) ? NULL : _("a payload of the wrong size");
	if (relay_is_bare(frame))
		return _("refused, or the board lacks this command");
	if (!relay_fits_reply(frame))
		return _("cut short or malformed");
	if (relay_is_positive(frame))
		return frame->length ? NULL : _("done");
	if (frame->command == RELAY_READ_TIMERS && frame->phase == RELAY_NEXT)
		return _("end of the list");
	if (frame->command == RELAY_READ_TIMERS && frame->phase == RELAY_START)
		return _("no table is stored");
	return _("refused");
}

static void explain_header(const struct reading *reading)
{
	const struct relay_frame *frame = reading->frame;

	if (!reading->fields)
		return;
	json_printf(reading->fields, "command", "%02X", frame->command);
	add_value(reading->fields, "index", value_number(frame->index));
	if (!reading->request)
		add_value(reading->fields, "success", value_bool(frame->success));
	add_value(reading->fields, "phase", value_number(frame->phase));
	add_value(reading->fields, "length", value_number((double)frame->length));
	json_printf(reading->fields, "checksum", "%02X", frame->checksum);
}

static void explain(const struct reading *reading)
{
	const struct relay_frame *frame = reading->frame;
	const struct relay_command_def *def = relay_command(frame->command);
	const char *word = verdict(reading);

	buffer_add_text(reading->text, _(def->label));
	if (def->phased && frame->phase != RELAY_START)
		buffer_printf(reading->text, " (%s)",
			      frame->phase == RELAY_NEXT ? _("next") : _("finish"));
	if (word || frame->length)
		buffer_add_text(reading->text, ": ");
	if (word)
		buffer_add_text(reading->text, word);
	else if (frame->length)
		explainers[frame->command](reading);
	if (!relay_checksum_holds(frame))
		buffer_printf(reading->text, " (%s)", _("wrong checksum"));
}

void relay_describe(const struct frame *frame, struct meaning *meaning)
{
	const struct board *board = frame->device->state;
	struct relay_frame decoded;
	bool whole = relay_decode(frame->data, frame->length, &decoded);
	struct reading reading = {
		.frame = &decoded,
		.request = frame->outgoing ||
			   (frame->role == FRAME_UNKNOWN && relay_fits_request(&decoded)),
		.unit = board->unit,
		.text = &meaning->text,
		.fields = meaning->fields,
	};

	if (relay_is_keepalive(frame->data, frame->length)) {
		buffer_add_text(reading.text, _("OK: the board is idle and alive"));
	} else if (whole && relay_command(decoded.command)) {
		explain_header(&reading);
		explain(&reading);
	} else {
		buffer_add_text(reading.text,
				whole ? _("unknown command: ") : _("no whole frame: "));
		hex_format(reading.text, frame->data, MIN(frame->length, 40));
	}
}
