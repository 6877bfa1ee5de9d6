/* Modbus messages in both framings: TCP's header, and RTU's CRC. Functions 01 to 06, 15 and 16. */
#pragma once

#include "backend/registers/place.h"

enum modbus_function {
	FUNCTION_READ_COILS = 1,
	FUNCTION_READ_DISCRETE,
	FUNCTION_READ_HOLDING,
	FUNCTION_READ_INPUT,
	FUNCTION_WRITE_COIL,
	FUNCTION_WRITE_REGISTER,
	FUNCTION_WRITE_COILS = 15,
	FUNCTION_WRITE_REGISTERS,
};

enum modbus_exception {
	EXCEPTION_FUNCTION = 1,
	EXCEPTION_ADDRESS,
	EXCEPTION_VALUE,
	EXCEPTION_FAILURE,
	EXCEPTION_ACKNOWLEDGE,
	EXCEPTION_NO_PATH = 10,
	EXCEPTION_NO_TARGET,
};

enum {
	MODBUS_UNITS = 256,
	MODBUS_MOST_REGISTERS = 125,
	MODBUS_MOST_BITS = 2000,
	MODBUS_LONGEST = 264, /* bytes of a frame */
};

struct span {
	enum register_table table;
	int first, count;
};

struct modbus_message {
	bool rtu, is_request;
	int transaction; /* on TCP */
	int unit, function;
	int exception;	     /* or 0 */
	struct span span;    /* the reply to a read states only the table */
	const uint8_t *data; /* the values, borrowed from the frame */
	size_t size;
};

uint16_t modbus_crc(const uint8_t *data, size_t length);
enum modbus_function modbus_read_function(enum register_table table);
bool modbus_is_write(int function);
/* Translated. */
const char *modbus_exception_text(int exception);

/* Appends a request. A write takes one value for each address of its span. */
void modbus_encode(struct buffer *out, const struct modbus_message *request,
		   const uint16_t *values);
/* Reads one whole frame as message->rtu and message->is_request say. False if it is none. */
bool modbus_decode(struct modbus_message *message, const uint8_t *data, size_t length);
/* The register or bit at that place in the message's values. */
uint16_t modbus_value(const struct modbus_message *message, int index);
/* Whether the reply has the request's id, unit, function and size. */
bool modbus_answers(const struct modbus_message *reply, const struct modbus_message *request);
/* Bytes of the RTU frame that answers the request. */
size_t modbus_reply_length(const struct modbus_message *request);

/* The length that the frame's first bytes state; SIZE_MAX until they do; 0 if it is no frame. */
size_t modbus_rtu_length(const uint8_t *data, size_t length, bool is_request);
size_t modbus_tcp_length(const uint8_t *data, size_t length);
