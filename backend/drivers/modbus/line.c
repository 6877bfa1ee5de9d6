/* The line itself: how long bytes take on it, and where one frame ends. */
#include <string.h>

#include "backend/drivers/modbus/private.h"

#define LATE_WITHIN (3 * SECOND)
#define PAST_DEADLINE (2 * SECOND)

enum {
	CHARACTER_BITS = 11,
	USUAL_BAUD = 9600,
	MOST_JUNK = 1024,
};

struct modbus_bus *modbus_bus_of(const struct link *link)
{
	return link->device->state;
}

bool modbus_is_rtu(const struct link *link)
{
	return strstr(link->scheme->name, "rtu") != NULL;
}

/* Behind a serial server the speed is unknown, unless the user tells it. */
int64_t modbus_wire_time(const struct link *link, size_t bytes)
{
	int64_t baud = modbus_bus_of(link)->trial_baud;

	if (!baud &&
	    (options_given(&link->options, "baud") || !strcmp(link->scheme->transport, "serial")))
		baud = (int64_t)options_number(&link->options, "baud");
	if (!baud && !modbus_is_rtu(link))
		return 0;
	baud = baud ? baud : USUAL_BAUD;
	return ((int64_t)bytes * CHARACTER_BITS * SECOND + baud - 1) / baud;
}

int64_t modbus_doubted(const struct link *link, int unit)
{
	const struct modbus_bus *bus = modbus_bus_of(link);
	const struct exchange *last = &bus->last;

	if (!modbus_is_rtu(link) || !last->open || last->message.unit != unit)
		return bus->doubted[unit];
	return MAX(last->time + LATE_WITHIN, last->deadline + PAST_DEADLINE);
}

static size_t whole_as(const uint8_t *data, size_t length, bool is_request)
{
	size_t whole = modbus_rtu_length(data, length, is_request);

	return whole && whole <= length && !modbus_crc(data, whole) ? whole : 0;
}

static bool starts_the_answer(const struct exchange *last, const uint8_t *data, size_t length)
{
	return last->open && data[0] == last->message.unit &&
	       (length < 2 || (data[1] & 0x7F) == last->message.function) &&
	       (length < 3 || data[1] & 0x80 || modbus_is_write(data[1]) ||
		data[2] + 5U == modbus_reply_length(&last->message));
}

/* A good frame that a zero follows has a good CRC too, so the likelier reading comes first. */
static size_t whole_frame(const struct exchange *last, const uint8_t *data, size_t length)
{
	bool is_request = !starts_the_answer(last, data, length);
	size_t whole = whole_as(data, length, is_request);

	return whole ? whole : whole_as(data, length, !is_request);
}

static size_t split_rtu(struct modbus_bus *bus, const uint8_t *data, size_t length, bool quiet)
{
	const struct exchange *last = &bus->last;
	bool awaited = starts_the_answer(last, data, length) &&
		       modbus_rtu_length(data, length, false) > length;

	if (last->open && last->ours && !last->echoed &&
	    !memcmp(data, last->bytes, MIN(length, last->length))) {
		if (length >= last->length)
			return last->length;
		if (!quiet || !whole_as(data, length, false))
			return 0;
	}
	/* However long an adapter holds back the rest. Our next request gives it up. */
	if (awaited && last->ours)
		return 0;
	size_t whole = awaited && !quiet ? 0 : whole_frame(last, data, length);

	if (whole || (awaited && !quiet))
		return whole;
	for (size_t junk = 1; junk < MIN(length, MOST_JUNK); junk++)
		if (whole_frame(last, data + junk, length - junk))
			return junk;
	return quiet || length >= MOST_JUNK ? MIN(length, MOST_JUNK) : 0;
}

size_t modbus_split(struct link *link, const uint8_t *data, size_t length, bool quiet)
{
	struct modbus_bus *bus = modbus_bus_of(link);
	size_t leftover = bus->leftover;

	if (!quiet)
		bus->last_byte = loop_now(link->site->loop);
	bus->leftover = 0;
	if (leftover)
		return leftover;
	if (modbus_is_rtu(link))
		return split_rtu(bus, data, length, quiet);
	size_t whole = modbus_tcp_length(data, length);

	if (!whole)
		return length;
	return whole <= length ? whole : 0;
}
