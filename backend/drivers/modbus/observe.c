/* Pairs each reply with its request, whoever sent that, and takes only what is beyond doubt. */
#include <stdio.h>
#include <string.h>

#include "backend/core/bus.h"
#include "backend/core/memo.h"
#include "backend/drivers/modbus/private.h"

enum {
	STRAY_BYTES = 2, /* as when a sender switches its line driver on or off */
	/* More than a stray byte, or than the tail of an exception that came late. */
	UNASKED_BYTES = 8
};

static const struct finding_def finding_other_master = {
	"second-master",
	N_("Two masters garble each other. Use --passive to listen only, or unplug the other one."),
	true
};
static const struct finding_def finding_late = {
	"late-reply",
	N_("It was discarded. If the device is that slow, raise the option answer_time."), true
};
static const struct finding_def finding_echo = {
	"adapter-echo", N_("The echo is ignored. Only a read-back confirms a write."), true
};
static const struct finding_def finding_framing = {
	"other-framing",
	N_("modbus:// is for Modbus TCP, and modbus-rtu+tcp:// for a serial server that passes bytes on."),
	true
};

static bool reads_as(const struct frame *frame, bool rtu, bool is_request,
		     struct modbus_message *message)
{
	*message = (struct modbus_message){ .rtu = rtu, .is_request = is_request };
	return modbus_decode(message, frame->data, frame->length);
}

bool modbus_is_request(const uint8_t *data, size_t length)
{
	const struct frame frame = { .data = data, .length = length };
	struct modbus_message message;

	return reads_as(&frame, true, true, &message) || reads_as(&frame, false, true, &message);
}

/* The reply to 05 and 06 equals the request, so there only the earlier exchanges can tell. */
static bool is_echo(const struct modbus_bus *bus, const struct frame *frame)
{
	const struct exchange *last = &bus->last;
	int function = last->message.function;

	return last->ours && !last->echoed && frame->length == last->length &&
	       !memcmp(frame->data, last->bytes, last->length) &&
	       (bus->echoes ||
		(function != FUNCTION_WRITE_COIL && function != FUNCTION_WRITE_REGISTER));
}

static enum sort sort_of(const struct frame *frame, struct modbus_message *message)
{
	const struct modbus_bus *bus = modbus_bus_of(frame->link);
	bool rtu = modbus_is_rtu(frame->link);

	if (!frame->outgoing && is_echo(bus, frame))
		return SORT_ECHO;
	if (!frame->outgoing && reads_as(frame, rtu, false, message) && bus->last.open &&
	    modbus_answers(message, &bus->last.message))
		return frame->time <= bus->last.deadline ? SORT_ANSWER : SORT_STRAY;
	if ((frame->outgoing || rtu) && reads_as(frame, rtu, true, message))
		return SORT_REQUEST;
	if (reads_as(frame, rtu, false, message))
		return SORT_STRAY;
	return reads_as(frame, !rtu, frame->outgoing, message) ? SORT_FOREIGN : SORT_JUNK;
}

static bool is_absence(const struct modbus_message *message)
{
	return message->exception == EXCEPTION_NO_PATH || message->exception == EXCEPTION_NO_TARGET;
}

bool modbus_claim(struct frame *frame, struct buffer *masked UNUSED)
{
	struct modbus_message message;

	frame->code = (int)sort_of(frame, &message);
	if (frame->code == SORT_JUNK || frame->code == SORT_ECHO)
		return true;
	if (!message.is_request)
		frame->role = FRAME_REPLY;
	else if (!modbus_is_write(message.function))
		frame->role = FRAME_QUERY;
	else
		frame->role = message.rtu && !message.unit ? FRAME_TELL : FRAME_COMMAND;
	/* A gateway's word is no sign of life from the device. */
	if (frame->code != SORT_FOREIGN && !is_absence(&message))
		frame->device = bus_device(frame->link, "%d", message.unit);
	/* Nor is the bus at fault when a unit that the site lacks says nothing. */
	if (frame->code == SORT_REQUEST && frame->device == frame->link->device)
		frame->device = NULL;
	return true;
}

struct modbus_message modbus_message_of(const struct frame *frame)
{
	struct modbus_message message;

	if (!reads_as(frame, modbus_is_rtu(frame->link) != (frame->code == SORT_FOREIGN),
		      frame->role != FRAME_REPLY, &message))
		return (struct modbus_message){ 0 };
	return message;
}

static struct device *unit_device(struct link *link, int unit)
{
	struct device *device = bus_device(link, "%d", unit);

	return device == link->device ? NULL : device;
}

static void note_other_master(struct link *link, const char *text)
{
	if (modbus_bus_of(link)->other_master)
		return;
	modbus_bus_of(link)->other_master = true;
	finding_raise(link->device, &finding_other_master, "%s", text);
}

static void take_request(const struct frame *frame, const struct modbus_message *message)
{
	struct link *link = frame->link;
	struct modbus_bus *bus = modbus_bus_of(link);
	struct exchange *last = &bus->last;
	const struct device *device = frame->device ? frame->device : link->device;

	bus->doubted[last->message.unit] = modbus_doubted(link, last->message.unit);
	*last = (struct exchange){
		.message = *message,
		.length = MIN(frame->length, sizeof last->bytes),
		.time = frame->time,
		.deadline = frame->time + options_ms(&device->options, "answer_time") +
			    modbus_wire_time(link, frame->length + modbus_reply_length(message)),
		.ours = frame->outgoing,
		.open = frame->role != FRAME_TELL,
		.result = RESULT_SILENT,
	};
	last->message.data = NULL;
	memcpy(last->bytes, frame->data, last->length);
	bus->spoken |= frame->outgoing;
	if (!frame->outgoing)
		note_other_master(link, _("another master sends requests on this bus"));
}

static void take_answer(const struct frame *frame, const struct modbus_message *reply)
{
	struct modbus_bus *bus = modbus_bus_of(frame->link);
	struct exchange *last = &bus->last;
	struct device *device = unit_device(frame->link, reply->unit);

	last->open = false;
	if (last->ours)
		bus->echoes = last->echoed;
	if (frame->time < bus->doubted[reply->unit]) {
		last->result = RESULT_GARBLED;
		return;
	}
	last->exception = reply->exception;
	last->result = !reply->exception   ? RESULT_ANSWERED
		       : is_absence(reply) ? RESULT_ABSENT
					   : RESULT_EXCEPTION;
	if (!device || modbus_is_write(reply->function) || is_absence(reply))
		return;
	((struct modbus_unit *)device->state)->delay = frame->time - last->time;
	if (!reply->exception)
		modbus_store(device, &last->message.span, reply, !last->ours);
	else if (reply->exception <= EXCEPTION_FAILURE)
		modbus_spoil(device, &last->message.span, reply->exception == EXCEPTION_FUNCTION);
}

static void take_echo(struct link *link)
{
	struct modbus_bus *bus = modbus_bus_of(link);

	if (!bus->echoes)
		finding_raise(link->device, &finding_echo,
			      _("each request comes back as it was sent"));
	bus->echoes = bus->last.echoed = true;
}

static void take_unasked(const struct frame *frame)
{
	struct link *link = frame->link;
	struct modbus_bus *bus = modbus_bus_of(link);

	if (frame->code == SORT_STRAY && bus->spoken)
		finding_raise(frame->device, &finding_late,
			      _("unit %d sent a reply that no open request fits"),
			      modbus_message_of(frame).unit);
	else if (frame->code == SORT_FOREIGN)
		finding_raise(link->device, &finding_framing,
			      _("a frame has the framing that the URL does not name"));
	else if (frame->code == SORT_JUNK && !bus->trial_baud)
		finding_raise(link->device, &finding_malformed,
			      _("%zu bytes are no Modbus frame, or have a wrong CRC"),
			      frame->length);
	if (frame->code != SORT_STRAY && bus->last.open)
		bus->last.result = RESULT_GARBLED;
	/* It may have been the other master's next request, to which the next reply belongs. */
	if (frame->code == SORT_JUNK && !bus->last.ours && frame->length > STRAY_BYTES)
		bus->doubted[bus->last.message.unit] = modbus_doubted(link, bus->last.message.unit);
	if (bus->spoken || frame->outgoing || !modbus_is_rtu(link))
		return;
	/* One whole reply may be a late one, to the command before this. */
	bus->unasked += frame->code == SORT_STRAY ? UNASKED_BYTES - 1 : frame->length;
	if (bus->unasked >= UNASKED_BYTES)
		note_other_master(
			link,
			_("the bus is busy though nothing was asked, perhaps at another speed"));
}

void modbus_receive(const struct frame *frame)
{
	struct modbus_bus *bus = modbus_bus_of(frame->link);
	struct modbus_message message = modbus_message_of(frame);
	const struct request *holder = frame->link->device->turn.holder;

	if (frame->role == FRAME_REPLY && !is_absence(&message))
		bus->heard[message.unit] = frame->time;
	if (frame->code == SORT_REQUEST)
		take_request(frame, &message);
	else if (frame->code == SORT_ANSWER)
		take_answer(frame, &message);
	else if (frame->code == SORT_ECHO)
		take_echo(frame->link);
	else
		take_unasked(frame);
	if (holder && !frame->outgoing)
		device_deliver(holder->device, bus);
}

static void keep_doubt(struct memo *memo, struct modbus_bus *bus, int unit)
{
	int64_t until = modbus_doubted(memo->device->link, unit);
	char key[16];

	snprintf(key, sizeof key, "doubted_%d", unit);
	if (memo->restoring)
		memo_time(memo, key, &bus->doubted[unit]);
	else if (until > loop_now(memo->device->site->loop))
		memo_time(memo, key, &until);
}

static void keep_bus(struct memo *memo)
{
	struct modbus_bus *bus = memo->device->state;

	memo_flag(memo, "echoes", &bus->echoes);
	memo_flag(memo, "other_master", &bus->other_master);
	memo_flag(memo, "spoken", &bus->spoken);
	for (int unit = 0; unit < MODBUS_UNITS; unit++)
		keep_doubt(memo, bus, unit);
}

static const struct memory bus_memory = { "modbus-bus", keep_bus };
REGISTER(memories, bus_memory);
