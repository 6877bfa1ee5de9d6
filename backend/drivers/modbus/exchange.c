/* One request and its answer, on a line that may not be ours alone. */
#include <string.h>

#include "backend/drivers/modbus/private.h"

#define USUAL_TIMEOUT (10 * SECOND)

enum {
	GAP_BYTES = 4, /* 3.5 characters, rounded up */
	LEAST_GAP = 2, /* ms; the specification's 1.75 above 19200 baud */
};

static int64_t now_of(const struct request *request)
{
	return loop_now(request->site->loop);
}

void modbus_allow(struct request *request, int64_t ms)
{
	if (request->type == REQUEST_POLL || request->timeout >= USUAL_TIMEOUT)
		request_extend(request, ms);
}

bool modbus_only_listens(const struct device *device)
{
	return device->site->guard.passive && modbus_is_rtu(device->link);
}

const char *modbus_held_back(const struct device *device)
{
	const struct modbus_bus *bus = modbus_bus_of(device->link);

	if (modbus_only_listens(device))
		return _("--passive only listens on a serial bus");
	if (bus->other_master && !bus->shared)
		return _("another master is on this bus, so nothing is sent until you confirm");
	return NULL;
}

static void ask_to_share(void *context)
{
	struct request *request = context;
	struct link *link = request->device->link;

	modbus_bus_of(link)->shared |= client_confirm(
		request->client,
		&(struct question){
			.title = link_label(link),
			.text = _("Another master is on this bus. Send requests beside it?"),
			.warning = _(
				"Requests may collide with its own, and it may take an answer to ours for its reading.") });
}

bool modbus_may_talk(struct request *request)
{
	struct link *link = request->device->link;
	struct modbus_bus *bus = modbus_bus_of(link);
	const struct client *client = request->client;

	if (!modbus_is_rtu(link))
		return request_alive(request);
	int64_t left = link->since + options_ms(&link->options, "listen") - now_of(request);

	if (left > 0 && !bus->spoken && !modbus_held_back(request->device)) {
		request_extend(request, left);
		if (!request_pause(request, left))
			return false;
	}
	if (modbus_held_back(request->device) && !modbus_only_listens(request->device) && client) {
		if (client->yes)
			bus->shared = true;
		else if (client->asker.confirm)
			request_step_aside(request, ask_to_share, request);
	}
	const char *reason = modbus_held_back(request->device);

	if (reason && request->written)
		request_end(request, OUTCOME_UNKNOWN, _("sent, but not read back: %s"), reason);
	else if (reason && !modbus_only_listens(request->device))
		request_end(request, OUTCOME_BLOCKED,
			    _("%s. --yes confirms in advance, and --passive only listens"), reason);
	else if (reason)
		request_end(request, OUTCOME_BLOCKED, "%s", reason);
	return request_alive(request);
}

/* Our own request holds the line for as long as its sender meant to wait, even if that has gone. */
static int64_t line_free_at(const struct link *link)
{
	const struct modbus_bus *bus = modbus_bus_of(link);
	int64_t awaited = !bus->last.open ? 0 : bus->last.ours ? bus->busy : bus->last.deadline;

	if (!modbus_is_rtu(link))
		return awaited;
	/* The clock counts whole ms, so one more makes sure. */
	return MAX(awaited, bus->last_byte + MAX(modbus_wire_time(link, GAP_BYTES), LEAST_GAP) + 1);
}

/* Other units have the line while this one is in doubt. */
static bool await_line(struct request *request, int unit)
{
	const struct link *link = request->device->link;

	while (modbus_may_talk(request)) {
		int64_t busy = line_free_at(link) - now_of(request);
		int64_t doubted = modbus_doubted(link, unit) - now_of(request);

		if (busy > 0)
			request_receive(request, busy);
		else if (doubted > 0)
			request_pause(request, doubted);
		else
			return true;
	}
	return false;
}

static bool send_request(struct request *request, const struct asking *asking)
{
	struct link *link = request->device->link;
	struct modbus_bus *bus = modbus_bus_of(link);
	struct buffer frame = { 0 };
	struct modbus_message message = {
		.rtu = modbus_is_rtu(link),
		.transaction = bus->transaction = (bus->transaction + 1) & 0xFFFF,
		.unit = asking->unit,
		.function = asking->function ? asking->function
					     : (int)modbus_read_function(asking->span.table),
		.span = asking->span,
	};

	modbus_encode(&frame, &message, asking->values);
	bus->leftover = message.rtu ? link->input.length : 0;
	bool sent = (modbus_is_write(message.function) ? request_write : request_ask)(
		request, NULL, frame.data, frame.length);
	int64_t wire = modbus_wire_time(link, frame.length + modbus_reply_length(&message));

	bus->busy = asking->patience
			    ? MIN(now_of(request) + asking->patience + wire, bus->last.deadline)
			    : bus->last.deadline;
	modbus_allow(request, wire);
	buffer_free(&frame);
	return sent;
}

enum result modbus_exchange(struct request *request, const struct asking *asking)
{
	const struct link *link = request->device->link;
	const struct modbus_bus *bus = modbus_bus_of(link);

	if (!await_line(request, asking->unit) || !send_request(request, asking))
		return RESULT_OVER;
	while (bus->last.open && bus->last.ours && now_of(request) < bus->busy &&
	       request_alive(request))
		request_receive(request, bus->busy - now_of(request));
	if (!bus->last.ours)
		return RESULT_GARBLED;
	if (bus->last.open && !request_alive(request))
		return RESULT_OVER;
	return bus->last.open && link->input.length ? RESULT_GARBLED : bus->last.result;
}

enum result modbus_ask(struct request *request, struct span span)
{
	const struct modbus_unit *unit = request->device->state;

	return modbus_exchange(request, &(struct asking){ unit->number, .span = span });
}

static const char *cause_of_silence(const struct link *link, enum result result)
{
	const struct modbus_bus *bus = modbus_bus_of(link);

	if (result == RESULT_GARBLED && bus->other_master)
		return _("the answer was garbled, and another master is on this bus");
	if (result == RESULT_GARBLED && modbus_is_rtu(link))
		return _(
			"bytes came back, but no good frame: the speed or the parity is probably wrong. "
			"On a serial port, the action `units speeds=on` tries the usual ones");
	if (result == RESULT_GARBLED)
		return _(
			"bytes came back, but no Modbus TCP frame. For a serial server, use modbus-rtu+tcp://");
	if (bus->last.echoed)
		return _(
			"only the echo of the request came back: the adapter echoes, and the device is silent. "
			"Check the unit, the speed and the wires");
	if (modbus_is_rtu(link) && !strcmp(link->scheme->transport, "tcp"))
		return _(
			"no answer: the line is silent. Check the unit, the wires and the server's speed. A gateway needs modbus://");
	if (modbus_is_rtu(link))
		return _(
			"no answer: the line is silent. Check the unit, the power, the wires A and B, and the speed");
	return _(
		"no answer: the port is open, but silent. Check the unit; some devices want 0 or 255. A serial server needs modbus-rtu+tcp://");
}

void modbus_give_up(struct request *request, enum result result)
{
	const struct link *link = request->device->link;
	int exception = modbus_bus_of(link)->last.exception;

	if (result == RESULT_ABSENT)
		request_end(request, OUTCOME_UNREACHABLE,
			    _("the device is absent: exception %02X: %s"), exception,
			    modbus_exception_text(exception));
	else if (result == RESULT_EXCEPTION)
		modbus_refused(request, exception);
	else if (result != RESULT_OVER)
		request_end(request,
			    request_is_write(request) && !request->written ? OUTCOME_UNREACHABLE
									   : OUTCOME_UNKNOWN,
			    "%s", cause_of_silence(link, result));
}

void modbus_refused(struct request *request, int exception)
{
	request_end(request, OUTCOME_REFUSED, _("the device answers with exception %02X: %s"),
		    exception, modbus_exception_text(exception));
}
