#include "backend/drivers/relay/codec.h"

#include <string.h>

enum {
	JUNK_MAX = 256,
	LATE_REPLIES = 16, /* how far back the index of a late reply may lie */
};

static const struct relay_command_def commands[RELAY_COMMANDS] = {
	[RELAY_READ_OUTPUTS] = { N_("read outputs"), { 0 }, { 5 }, .state = true, .unasked = true },
	[RELAY_READ_INPUTS] = { N_("read inputs"), { 0 }, { 5 }, .state = true, .unasked = true },
	[RELAY_WRITE_OUTPUTS] = { N_("set all outputs"),
				  { 5 },
				  { 5 },
				  .writes = true,
				  .state = true },
	[RELAY_READ_NAME] = { N_("read name"), { 22 }, { 22 } },
	[RELAY_WRITE_NAME] = { N_("write name"), { 22 }, { 22 }, .writes = true },
	[RELAY_READ_TIMERS] = { N_("read timers"), { 0, 0, 0 }, { 2, 25, 0 }, .phased = true },
	[RELAY_WRITE_TIMERS] = { N_("write timers"), { 2, 27, 0 }, .phased = true, .writes = true },
	[RELAY_READ_CLOCK] = { N_("read clock"), { 0 }, { 6 }, .unasked = true },
	[RELAY_WRITE_CLOCK] = { N_("set clock"), { 6 }, { 0 }, .writes = true },
	[RELAY_REBOOT] = { N_("reboot"), { 0 }, { 0 }, .writes = true },
	[RELAY_WRITE_NET] = { N_("write IP settings"), { 20 }, { 0 }, .writes = true },
	[RELAY_READ_NET] = { N_("read IP settings"), { 0 }, { 20 } },
	[RELAY_TOGGLE_MASK] = { N_("toggle by mask"), { 4 }, { 4 }, .writes = true },
	[RELAY_ON] = { N_("switch on"), { 2 }, { 5 }, .writes = true, .state = true },
	[RELAY_OFF] = { N_("switch off"), { 2 }, { 5 }, .writes = true, .state = true },
	[RELAY_TOGGLE] = { N_("toggle"), { 2 }, { 5 }, .writes = true, .state = true },
	[RELAY_WRITE_RULE] = { N_("write input rule"), { 9 }, { 9 }, .writes = true },
	[RELAY_READ_RULE] = { N_("read input rule"), { 2 }, { 9 } },
};

const struct relay_command_def *relay_command(int command)
{
	bool known = command >= 0 && command < RELAY_COMMANDS && commands[command].label;

	return known ? &commands[command] : NULL;
}

uint32_t relay_get(const uint8_t *bytes, size_t size)
{
	uint32_t number = 0;

	while (size--)
		number = number << 8 | bytes[size];
	return number;
}

void relay_put(uint8_t *bytes, size_t size, uint32_t number)
{
	for (size_t i = 0; i < size; i++)
		bytes[i] = (uint8_t)(number >> 8 * i);
}

uint8_t relay_sum(const uint8_t *data, size_t length)
{
	uint8_t sum = 0;

	while (length--)
		sum += *data++;
	return sum;
}

uint32_t relay_mask(int count)
{
	return count >= RELAY_CHANNELS ? UINT32_MAX : (UINT32_C(1) << count) - 1;
}

void relay_format_channels(struct buffer *out, uint32_t mask)
{
	const char *separator = "";

	if (!mask)
		buffer_add_text(out, _("none"));
	for (int first = 0; first < RELAY_CHANNELS; first++) {
		int last = first;

		if (!(mask >> first & 1))
			continue;
		while (last + 1 < RELAY_CHANNELS && mask >> (last + 1) & 1)
			last++;
		buffer_printf(out, "%s%d", separator, first + 1);
		if (last > first)
			buffer_printf(out, "-%d", last + 1);
		separator = ", ";
		first = last;
	}
}

void relay_encode(struct buffer *out, const struct relay_frame *frame)
{
	uint8_t header[RELAY_HEADER] = { frame->command };

	relay_put(header + 1, 2, frame->index);
	header[3] = (uint8_t)(frame->phase << 4 | frame->success);
	header[4] = (uint8_t)frame->length;
	header[6] = relay_sum(frame->payload, frame->length);
	buffer_add(out, header, sizeof header);
	buffer_add(out, frame->payload, frame->length);
}

bool relay_decode(const uint8_t *data, size_t length, struct relay_frame *frame)
{
	*frame = (struct relay_frame){ 0 };
	if (length < RELAY_HEADER || length > RELAY_HEADER + RELAY_PAYLOAD_MAX)
		return false;
	frame->command = data[0];
	frame->index = (uint16_t)relay_get(data + 1, 2);
	frame->success = data[3] & 1;
	frame->phase = data[3] >> 4;
	memcpy(frame->header, data, RELAY_HEADER);
	frame->checksum = data[6];
	frame->length = length - RELAY_HEADER;
	memcpy(frame->payload, data + RELAY_HEADER, frame->length);
	return true;
}

/* The size of the payload, or -1 for a header that the protocol lacks. */
static int payload_size(int command, int phase, bool reply)
{
	const struct relay_command_def *def = relay_command(command);

	if (!def || phase > RELAY_DONE)
		return -1;
	return (reply ? def->reply : def->request)[def->phased ? phase : 0];
}

bool relay_fits_request(const struct relay_frame *frame)
{
	if (frame->command == RELAY_WRITE_CLOCK && frame->length == RELAY_TIME_BYTES + 1)
		return true;
	return payload_size(frame->command, frame->phase, false) == (int)frame->length;
}

bool relay_fits_reply(const struct relay_frame *frame)
{
	if (frame->command == RELAY_READ_CLOCK && frame->length == RELAY_TIME_BYTES + 1)
		return true;
	if (payload_size(frame->command, frame->phase, true) != (int)frame->length)
		return false;
	return !commands[frame->command].state || frame->payload[0] <= RELAY_CHANNELS;
}

bool relay_is_bare(const struct relay_frame *frame)
{
	return !frame->length && !frame->success && frame->phase == RELAY_START;
}

bool relay_is_positive(const struct relay_frame *frame)
{
	if (!relay_fits_reply(frame))
		return false;
	return frame->success || commands[frame->command].state ||
	       frame->command == RELAY_TOGGLE_MASK;
}

bool relay_checksum_holds(const struct relay_frame *frame)
{
	return !frame->checksum || !frame->length ||
	       frame->checksum == relay_sum(frame->payload, frame->length);
}

static bool states_length(const uint8_t *header, int size)
{
	return header[4] == size || header[5] == size;
}

bool relay_length_holds(const struct relay_frame *frame)
{
	int asked = payload_size(frame->command, frame->phase, false);

	return !frame->length || states_length(frame->header, (int)frame->length) ||
	       (asked > 0 && states_length(frame->header, asked));
}

bool relay_is_keepalive(const uint8_t *data, size_t length)
{
	return length == 2 && !memcmp(data, "OK", 2);
}

/* Whether a reply very likely starts here. Stricter than what is accepted between frames. */
static bool starts_frame(const uint8_t *data, size_t length)
{
	if (length >= 2 && relay_is_keepalive(data, 2))
		return true;
	if (length < RELAY_HEADER)
		return false;
	int size = payload_size(data[0], data[3] >> 4, true);

	return size >= 0 && states_length(data, size);
}

static size_t junk_length(const uint8_t *data, size_t length, bool quiet)
{
	for (size_t at = 1; at < length; at++) {
		if (!quiet && length - at < RELAY_HEADER)
			return 0;
		if (at == JUNK_MAX || starts_frame(data + at, length - at))
			return at;
	}
	return quiet ? length : 0;
}

static bool is_boundary(const uint8_t *data, size_t length, size_t at)
{
	if (length <= at)
		return length == at;
	bool bare = length - at >= RELAY_HEADER && relay_command(data[at]) &&
		    !(data[at + 3] & 0xF1) && !relay_get(data + at + 4, 3);

	return bare || starts_frame(data + at, length - at);
}

/* Decides between two sizes that the header allows, by what follows each. */
static size_t choose_size(const uint8_t *data, size_t length, bool quiet, size_t likely,
			  size_t other)
{
	if (!quiet && length < MAX(likely, other) + RELAY_HEADER)
		return 0;
	if (!is_boundary(data, length, likely) && is_boundary(data, length, other))
		return other;
	return MIN(likely, length);
}

static bool sum_matches(const uint8_t *data, size_t size)
{
	return data[6] == relay_sum(data + RELAY_HEADER, size - RELAY_HEADER);
}

/* A frame with a wrong checksum was cut short if a whole one with a right checksum starts in it. */
static size_t whole_or_cut(const uint8_t *data, size_t length, size_t size)
{
	if (!data[6] || sum_matches(data, size))
		return size;
	for (size_t at = 1; at < size && at + RELAY_HEADER < length; at++) {
		const uint8_t *inner = data + at;
		int payload = payload_size(inner[0], inner[3] >> 4, true);

		if (payload > 0 && at + RELAY_HEADER + payload <= length && inner[6] &&
		    states_length(inner, payload) && sum_matches(inner, RELAY_HEADER + payload))
			return at;
	}
	return size;
}

static size_t reply_length(const uint8_t *data, size_t length, bool quiet, int payload)
{
	bool may_be_bare = payload && !(data[3] & 0xF1);
	bool stated = states_length(data, payload);
	size_t size = RELAY_HEADER + payload;

	if (data[0] == RELAY_READ_CLOCK && !may_be_bare) {
		if (stated == states_length(data, payload + 1))
			return choose_size(data, length, quiet, size, size + 1);
		size += !stated;
	}
	/* A header that gives any length at all, even a wrong one, likely has a payload. */
	if (may_be_bare && !data[4] && !data[5])
		return choose_size(data, length, quiet, RELAY_HEADER, size);
	if (may_be_bare && (!stated || length < size || (data[6] && !sum_matches(data, size))))
		return choose_size(data, length, quiet, size, RELAY_HEADER);
	if (length < size)
		return quiet ? length : 0;
	return whole_or_cut(data, length, size);
}

/* Only its header and the silence after it tell where the reply to an unknown command ends. */
static size_t unknown_length(const uint8_t *data, size_t length)
{
	for (int at = 4; at <= 5; at++)
		if (data[at] && is_boundary(data, length, RELAY_HEADER + data[at]))
			return RELAY_HEADER + data[at];
	return length;
}

/* Noise can pass for a header, since one byte of it moves the length from byte 4 to byte 5. */
size_t relay_noise_length(const uint8_t *data, size_t length, int command, uint16_t index)
{
	if (command < 0 || !index || length <= RELAY_HEADER || relay_is_keepalive(data, 2))
		return 0;
	uint16_t first = (uint16_t)relay_get(data + 1, 2);

	if ((relay_command(data[0]) || data[0] == command) &&
	    (!first || (uint16_t)(index - first) <= LATE_REPLIES))
		return 0;
	for (size_t at = 1; at + RELAY_HEADER <= length; at++)
		if (data[at] == command && relay_get(data + at + 1, 2) == index &&
		    data[at + 3] >> 4 <= RELAY_DONE)
			return at;
	return 0;
}

size_t relay_split(const uint8_t *data, size_t length, bool quiet, int awaited)
{
	if (length >= 2 && relay_is_keepalive(data, 2))
		return 2;
	if (length < RELAY_HEADER)
		return quiet ? length : 0;
	int payload = payload_size(data[0], data[3] >> 4, true);

	if (payload >= 0)
		return reply_length(data, length, quiet, payload);
	if (data[0] == awaited && !relay_command(awaited))
		return quiet ? unknown_length(data, length) : 0;
	return junk_length(data, length, quiet);
}
