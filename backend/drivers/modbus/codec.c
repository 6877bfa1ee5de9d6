#include "backend/drivers/modbus/codec.h"

enum {
	TCP_HEADER = 6,
	CRC_SIZE = 2,
	EXCEPTION_FLAG = 0x80,
	COIL_ON = 0xFF00,
};

static const struct function {
	bool known, writes, many;
	enum register_table table;
} functions[] = {
	[FUNCTION_READ_COILS] = { true, false, true, REGISTERS_COILS },
	[FUNCTION_READ_DISCRETE] = { true, false, true, REGISTERS_DISCRETE },
	[FUNCTION_READ_HOLDING] = { true, false, true, REGISTERS_HOLDING },
	[FUNCTION_READ_INPUT] = { true, false, true, REGISTERS_INPUT },
	[FUNCTION_WRITE_COIL] = { true, true, false, REGISTERS_COILS },
	[FUNCTION_WRITE_REGISTER] = { true, true, false, REGISTERS_HOLDING },
	[FUNCTION_WRITE_COILS] = { true, true, true, REGISTERS_COILS },
	[FUNCTION_WRITE_REGISTERS] = { true, true, true, REGISTERS_HOLDING },
};

static const struct word exceptions[] = {
	{ 1, N_("it does not have that function") },
	{ 2, N_("it does not have that address") },
	{ 3, N_("it does not take that value or count") },
	{ 4, N_("it failed while doing that") },
	{ 5, N_("it has begun, and needs time") },
	{ 6, N_("it is busy") },
	{ 8, N_("its memory is damaged") },
	{ 10, N_("the gateway has no path to it") },
	{ 11, N_("it does not answer the gateway") },
	{ 0 },
};

static struct function function_of(int code)
{
	return (size_t)code < COUNT(functions) ? functions[code] : functions[0];
}

uint16_t modbus_crc(const uint8_t *data, size_t length)
{
	uint16_t crc = 0xFFFF;

	for (size_t i = 0; i < length; i++) {
		crc ^= data[i];
		for (int bit = 0; bit < 8; bit++)
			crc = crc & 1 ? crc >> 1 ^ 0xA001 : crc >> 1;
	}
	return crc;
}

enum modbus_function modbus_read_function(enum register_table table)
{
	enum modbus_function function = FUNCTION_READ_COILS;

	while (function < FUNCTION_READ_INPUT && functions[function].table != table)
		function++;
	return function;
}

bool modbus_is_write(int function)
{
	return function_of(function).writes;
}

const char *modbus_exception_text(int exception)
{
	const struct word *word = word_by_number(exceptions, exception);

	return word ? _(word->word) : _("a code of the maker's own");
}

static int word_at(const uint8_t *data)
{
	return data[0] << 8 | data[1];
}

static void add_word(struct buffer *out, int word)
{
	buffer_add_byte(out, word >> 8);
	buffer_add_byte(out, word & 0xFF);
}

static size_t values_size(const struct span *span)
{
	return (size_t)(register_table_has_bits(span->table) ? (span->count + 7) / 8
							     : 2 * span->count);
}

static void add_values(struct buffer *out, const struct span *span, const uint16_t *values)
{
	bool bits = register_table_has_bits(span->table);

	buffer_add_byte(out, (int)values_size(span));
	for (int i = 0; i < span->count; i++) {
		if (!bits)
			add_word(out, values[i]);
		else if (i % 8 == 0)
			buffer_add_byte(out, 0);
		if (bits && values[i])
			((uint8_t *)out->data)[out->length - 1] |= 1 << i % 8;
	}
}

void modbus_encode(struct buffer *out, const struct modbus_message *request, const uint16_t *values)
{
	struct function function = function_of(request->function);
	struct buffer body = { 0 };

	buffer_add_byte(&body, request->unit);
	buffer_add_byte(&body, request->function);
	add_word(&body, request->span.first);
	if (function.many)
		add_word(&body, request->span.count);
	else
		add_word(&body, function.table == REGISTERS_COILS && *values ? COIL_ON : *values);
	if (function.many && function.writes)
		add_values(&body, &request->span, values);
	if (request->rtu) {
		uint16_t crc = modbus_crc((const uint8_t *)body.data, body.length);

		add_word(&body, (crc & 0xFF) << 8 | crc >> 8);
	} else {
		add_word(out, request->transaction);
		add_word(out, 0);
		add_word(out, (int)body.length);
	}
	buffer_add(out, body.data, body.length);
	buffer_free(&body);
}

/* Of the unit, the function and its data. */
static size_t body_length(const uint8_t *body, size_t length, bool is_request)
{
	if (length < 2)
		return SIZE_MAX;
	struct function function = function_of(body[1] & ~EXCEPTION_FLAG);
	size_t count_at = is_request ? 6 : 2;

	if (!function.known)
		return 0;
	if (body[1] & EXCEPTION_FLAG)
		return is_request ? 0 : 3;
	if (is_request ? !(function.writes && function.many) : function.writes)
		return 6;
	return length > count_at ? count_at + 1 + body[count_at] : SIZE_MAX;
}

size_t modbus_rtu_length(const uint8_t *data, size_t length, bool is_request)
{
	size_t body = body_length(data, length, is_request);

	return body && body != SIZE_MAX ? body + CRC_SIZE : body;
}

size_t modbus_tcp_length(const uint8_t *data, size_t length)
{
	if (length < TCP_HEADER)
		return SIZE_MAX;
	size_t whole = TCP_HEADER + (size_t)word_at(data + 4);

	return word_at(data + 2) || whole < TCP_HEADER + 2 || whole > MODBUS_LONGEST ? 0 : whole;
}

static bool read_body(struct modbus_message *message, const uint8_t *body, size_t length)
{
	struct function function = function_of(body[1] & ~EXCEPTION_FLAG);
	struct span *span = &message->span;

	message->unit = body[0];
	message->function = body[1] & ~EXCEPTION_FLAG;
	span->table = function.table;
	if (body[1] & EXCEPTION_FLAG) {
		message->exception = body[2];
		return message->exception != 0;
	}
	if (!message->is_request && !function.writes) {
		message->data = body + 3;
		message->size = length - 3;
		return message->size && (register_table_has_bits(span->table) || length % 2);
	}
	span->first = word_at(body + 2);
	span->count = function.many ? word_at(body + 4) : 1;
	if (function.writes && (!function.many || message->is_request)) {
		message->data = body + (function.many ? 7 : 4);
		message->size = (size_t)(body + length - message->data);
		if (function.many && message->size != values_size(span))
			return false;
	}
	return span->count > 0 && span->count <= MODBUS_MOST_BITS &&
	       span->first + span->count <= REGISTER_ADDRESSES;
}

bool modbus_decode(struct modbus_message *message, const uint8_t *data, size_t length)
{
	*message = (struct modbus_message){ message->rtu, message->is_request };
	if (message->rtu)
		return modbus_rtu_length(data, length, message->is_request) == length && length &&
		       !modbus_crc(data, length) && read_body(message, data, length - CRC_SIZE);
	if (length < TCP_HEADER || modbus_tcp_length(data, length) != length)
		return false;
	message->transaction = word_at(data);
	data += TCP_HEADER;
	length -= TCP_HEADER;
	return body_length(data, length, message->is_request) == length &&
	       read_body(message, data, length);
}

uint16_t modbus_value(const struct modbus_message *message, int index)
{
	if (register_table_has_bits(message->span.table))
		return message->data[index / 8] >> index % 8 & 1;
	return (uint16_t)word_at(message->data + 2 * (size_t)index);
}

bool modbus_answers(const struct modbus_message *reply, const struct modbus_message *request)
{
	if (reply->transaction != request->transaction || reply->unit != request->unit ||
	    reply->function != request->function)
		return false;
	if (reply->exception)
		return true;
	if (modbus_is_write(request->function))
		return reply->span.first == request->span.first &&
		       reply->span.count == request->span.count;
	return reply->size == values_size(&request->span);
}

size_t modbus_reply_length(const struct modbus_message *request)
{
	return modbus_is_write(request->function) ? 8 : 5 + values_size(&request->span);
}
