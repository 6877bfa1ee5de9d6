/* `set`: read, ask, write once, and read back. */
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/modbus/private.h"

enum {
	READ_BACKS = 3,
	SETTLING = 200, /* ms between them, for a device that stores first and shows later */
};

struct writing {
	struct request *request;
	struct register_point point;
	const struct value *value;
	struct span span;
	uint16_t words[REGISTER_WIDEST];
};

static bool overlaps(const struct register_place *a, const struct register_place *b)
{
	if (register_bits(a) && register_bits(b) && a->order == b->order &&
	    (a->bit >= b->bit + register_bits(b) || b->bit >= a->bit + register_bits(a)))
		return false;
	return a->table == b->table && a->address < b->address + register_width(b) &&
	       b->address < a->address + register_width(a);
}

static bool prepare(struct writing *writing, struct request *request, struct error *err)
{
	const struct argument *argument = request->args.items[0];

	*writing = (struct writing){ .request = request, .value = &argument->value };
	if (!modbus_point_of(request->device, argument->name, &writing->point))
		return fail(err, ERR_USAGE, _("%s has no point \"%s\""),
			    device_label(request->device), argument->name);
	writing->span = modbus_span_of(&writing->point.place);
	/* Its address is no way round what the map says of a point. */
	if (modbus_spelt_point(argument->name))
		LIST_EACH (modbus_mapped(request->device), const struct register_point, other)
			if (other->access == ACCESS_READ &&
			    overlaps(&other->place, &writing->point.place))
				return fail(err, ERR_USAGE,
					    _("%s holds %s, which the map calls read-only"),
					    argument->name, other->name);
	return register_point_encode(&writing->point, writing->value, writing->words, err);
}

bool modbus_check_set(struct request *request, struct error *err)
{
	struct writing writing;

	return prepare(&writing, request, err);
}

/* It also shows whether the line echoes, which the reply to 05 and 06 cannot. */
static bool read_first(struct writing *writing)
{
	struct request *request = writing->request;
	bool is_bit = register_bits(&writing->point.place);
	bool readable = is_bit || writing->point.access != ACCESS_WRITE;
	enum result result =
		modbus_ask(request, readable ? writing->span : modbus_probe(request->device));

	if (result == RESULT_ANSWERED && is_bit)
		return modbus_words(request->device, &writing->point.place, 1, writing->words) &&
		       register_point_encode(&writing->point, writing->value, writing->words, NULL);
	if (result == RESULT_ANSWERED || (result == RESULT_EXCEPTION && !is_bit))
		return true;
	modbus_give_up(request, result);
	return false;
}

static enum result send_write(const struct writing *writing)
{
	const struct device *device = writing->request->device;
	bool many = writing->span.count > 1 ||
		    options_number(&device->options, "write") == FUNCTION_WRITE_REGISTERS;
	struct asking asking = { ((struct modbus_unit *)device->state)->number,
				 .span = writing->span, .values = writing->words };

	if (writing->span.table == REGISTERS_COILS)
		asking.function = many ? FUNCTION_WRITE_COILS : FUNCTION_WRITE_COIL;
	else
		asking.function = many ? FUNCTION_WRITE_REGISTERS : FUNCTION_WRITE_REGISTER;
	return modbus_exchange(writing->request, &asking);
}

/* Appends what the registers now read. The other bits of a register may move by themselves. */
static bool holds(const struct writing *writing, struct buffer *out)
{
	uint16_t found[REGISTER_WIDEST], wanted[REGISTER_WIDEST];
	size_t size = (size_t)writing->span.count * sizeof *found;
	struct register_text room;

	modbus_words(writing->request->device, &writing->point.place, 1, found);
	struct value value = register_point_decode(&writing->point, found, &room);

	buffer_clear(out);
	value_format(out, &value);
	memcpy(wanted, found, size);
	register_point_encode(&writing->point, writing->value, wanted, NULL);
	return !memcmp(wanted, found, size) ||
	       (writing->point.place.type == REGISTER_TEXT && value_equal(&value, writing->value));
}

static void read_back(const struct writing *writing, bool acknowledged)
{
	struct request *request = writing->request;
	struct buffer found = { 0 };
	enum result result = RESULT_EXCEPTION;
	bool held = false;

	for (int round = 0; writing->point.access != ACCESS_WRITE && round < READ_BACKS; round++) {
		if (round)
			request_pause(request, SETTLING);
		result = modbus_ask(request, writing->span);
		held = result == RESULT_ANSWERED && holds(writing, &found);
		if (held || result != RESULT_ANSWERED)
			break;
	}
	if (held)
		request_end(request, OUTCOME_CONFIRMED, _("%s reads back as %s"),
			    writing->point.name, buffer_text(&found));
	else if (found.data)
		request_end(request, OUTCOME_MISMATCH, _("%s reads back as %s"),
			    writing->point.name, buffer_text(&found));
	else if (acknowledged && result == RESULT_EXCEPTION)
		request_end(request, OUTCOME_ACCEPTED,
			    _("the device took it, but %s cannot be read back"),
			    writing->point.name);
	else if (result != RESULT_OVER)
		request_end(request, OUTCOME_UNKNOWN, _("sent once, but %s could not be read back"),
			    writing->point.name);
	buffer_free(&found);
}

static void end_refused(const struct writing *writing, int exception)
{
	const struct exchange *last = &modbus_bus_of(writing->request->device->link)->last;
	bool many = last->message.function >= FUNCTION_WRITE_COILS;

	if (exception == EXCEPTION_FUNCTION && writing->span.count == 1)
		request_end(
			writing->request, OUTCOME_REFUSED,
			_("the device answers with exception 01: it does not have function %02d. "
			  "Try the option write=%d"),
			last->message.function,
			many ? FUNCTION_WRITE_REGISTER : FUNCTION_WRITE_REGISTERS);
	else
		modbus_refused(writing->request, exception);
}

void modbus_set(struct request *request)
{
	struct writing writing;
	struct error err;

	if (!prepare(&writing, request, &err)) {
		request_end(request, OUTCOME_INVALID, "%s", err.text);
		return;
	}
	modbus_want(request->device, writing.point.name);
	/* A bit goes with its register, whose other bits may have changed during the question. */
	if (!read_first(&writing) ||
	    !guard_pass(request, &(struct change){ .point = writing.point.name }) ||
	    (register_bits(&writing.point.place) && !read_first(&writing)))
		return;
	enum result result = send_write(&writing);
	int exception = modbus_bus_of(request->device->link)->last.exception;

	if (result == RESULT_EXCEPTION && exception != EXCEPTION_ACKNOWLEDGE)
		end_refused(&writing, exception);
	else if (request->written && request_await_link(request))
		read_back(&writing, result == RESULT_ANSWERED);
}
