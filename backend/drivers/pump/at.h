/* The AT port's lines. It keeps no state. */
#pragma once

#include "backend/core/device.h"
#include "backend/util/timestamp.h"

enum {
	AT_LINE_MAX = 4096,
	AT_COMMAND_MAX = 256, /* the RTU's own limit, with the CR LF */
	AT_UARTS = 4
};

enum at_type {
	AT_BLANK,
	AT_COMMAND, /* ours, or its echo */
	AT_VALUE,   /* +NAME: value */
	AT_OK,
	AT_ERROR,
	AT_READY, /* it has booted */
	AT_LOG,
	AT_CUT, /* a value whose line never ended, so its last digits may be missing */
	AT_JUNK,
};

struct at_line {
	enum at_type type;
	char name[32];	    /* of a command or a value, in lower case and without "uartN" */
	int uart;	    /* from 1, or 0 */
	char form;	    /* of a command: '=', '?' or NUL */
	const char *value;  /* after the = or the colon, trimmed; else "" */
	const char *text;   /* the whole line, trimmed */
	const char *joined; /* the next line, where the firmware did not end this one; else NULL */
	char storage[AT_LINE_MAX + 1];
};

/* As a driver's split(). Blank lines go with the line after them. */
size_t at_split(const uint8_t *data, size_t length, bool quiet);
/* Passes over what a line or a serial server has put around a reply. */
void at_parse(struct at_line *line, const uint8_t *data, size_t length);
/* Moves on to the line that is joined to this one. False if there is none. */
bool at_next(struct at_line *line);
/* Whether a command only reads. */
bool at_is_query(const struct at_line *line);
/* Whether the text is printable ASCII, which is all that the RTU's parser survives. */
bool at_is_safe(const char *text);
/* A whole decimal number, or hexadecimal after 0x or before H. */
bool at_number(const char *text, long *number);
/* The same, but hexadecimal even without a mark. */
bool at_hex(const char *text, long *number);
/*
 * A record of DATARD as one flat object for the caller to free; NULL if it is no JSON object.
 * *taken is its time by the RTU's clock, or 0. A stamp that cannot be read is a finding on the
 * device, unless that is NULL.
 */
cJSON *at_record(const char *text, const struct zone *zone, struct device *device, int64_t *taken);
