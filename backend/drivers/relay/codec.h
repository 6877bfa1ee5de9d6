/* The relay board's binary frames and their payloads. Nothing here keeps any state. */
#pragma once

#include "backend/util/buffer.h"
#include "backend/util/clock.h"

enum {
	RELAY_HEADER = 7,
	RELAY_PAYLOAD_MAX = 512, /* commands outside the table have long replies */
	RELAY_CHANNELS = 32,
	RELAY_NAME_BYTES = 20, /* with its NUL */
	RELAY_RULE_BYTES = 9,
	RELAY_NET_BYTES = 20,
	RELAY_TIME_BYTES = 6,
	RELAY_TICK = 10, /* ms; the unit of an input rule's times */
};

enum relay_command {
	RELAY_READ_OUTPUTS = 0x01,
	RELAY_READ_INPUTS = 0x02,
	RELAY_WRITE_OUTPUTS = 0x03,
	RELAY_READ_NAME = 0x04,
	RELAY_WRITE_NAME = 0x05,
	RELAY_READ_TIMERS = 0x06,
	RELAY_WRITE_TIMERS = 0x07,
	RELAY_READ_CLOCK = 0x08,
	RELAY_WRITE_CLOCK = 0x09,
	RELAY_REBOOT = 0x10,
	RELAY_WRITE_NET = 0x21,
	RELAY_READ_NET = 0x22,
	RELAY_TOGGLE_MASK = 0x24,
	RELAY_ON = 0x25,
	RELAY_OFF = 0x26,
	RELAY_TOGGLE = 0x27,
	RELAY_WRITE_RULE = 0x2A,
	RELAY_READ_RULE = 0x2B,
	RELAY_COMMANDS,
};

enum relay_phase {
	RELAY_START,
	RELAY_NEXT,
	RELAY_DONE
};

/* The type byte of a name. */
enum relay_side {
	RELAY_OUTPUT,
	RELAY_INPUT
};

struct relay_command_def {
	const char *label;	      /* N_() */
	uint8_t request[3], reply[3]; /* bytes of payload, by phase */
	bool phased;
	bool writes;
	bool state;   /* its reply is a channel count and a mask */
	bool unasked; /* a board may send its reply at any time */
};

struct relay_frame {
	uint8_t command;
	uint16_t index;
	bool success;
	uint8_t phase;
	uint8_t checksum;
	uint8_t header[RELAY_HEADER]; /* as received; byte 4 or byte 5 may be the length */
	size_t length;
	uint8_t payload[RELAY_PAYLOAD_MAX];
};

/* NULL for a command that the protocol lacks. */
const struct relay_command_def *relay_command(int command);

/* Appends the frame with its length in byte 4 and its true checksum. */
void relay_encode(struct buffer *out, const struct relay_frame *frame);
/* Reads one whole frame. False if it is shorter than a header or longer than any frame. */
bool relay_decode(const uint8_t *data, size_t length, struct relay_frame *frame);
/*
 * Cuts a board's stream as a driver's split() does. `awaited` is the command last sent, so that the
 * reply to an unknown one is not taken for junk.
 */
size_t relay_split(const uint8_t *data, size_t length, bool quiet, int awaited);
/* How many bytes of noise stand before the reply that echoes this command and index; else 0. */
size_t relay_noise_length(const uint8_t *data, size_t length, int command, uint16_t index);
bool relay_is_keepalive(const uint8_t *data, size_t length);

/* Whether the payload has the size of the command's request, or of its full reply. */
bool relay_fits_request(const struct relay_frame *frame);
bool relay_fits_reply(const struct relay_frame *frame);
/* The header alone, with which a board turns a command down. */
bool relay_is_bare(const struct relay_frame *frame);
/* A reply that says yes, or carries a state that counts whatever its success bit says. */
bool relay_is_positive(const struct relay_frame *frame);
uint8_t relay_sum(const uint8_t *data, size_t length);
/* These allow for the known quirks: a checksum of 0, and a request's length in its reply. */
bool relay_checksum_holds(const struct relay_frame *frame);
bool relay_length_holds(const struct relay_frame *frame);

/* Little-endian numbers of 1 to 4 bytes. */
uint32_t relay_get(const uint8_t *bytes, size_t size);
void relay_put(uint8_t *bytes, size_t size, uint32_t number);
/* The mask of the first `count` channels. */
uint32_t relay_mask(int count);
/* Appends "1-3, 6", or "none". */
void relay_format_channels(struct buffer *out, uint32_t mask);
