/* The wire form of wlink: bare JSON objects with nothing between them. It keeps no state. */
#pragma once

#include "backend/util/json.h"

enum wlink_answer {
	WLINK_OK = 200,
	WLINK_BYE = 202,
	WLINK_AUTH_REQUIRED = 404,
	WLINK_AUTH_ERROR = 405,
	WLINK_BAD_REQUEST = 410,
	WLINK_BUSY = 505,
	WLINK_FOREIGN = 599, /* our own number for a web server's failure */
};

/* The vendor does not say which SHA it means, nor in what form the inner digest is hashed. */
enum wlink_auth {
	AUTH_PLAIN,
	AUTH_SHA1,
	AUTH_SHA1_HEX,
	AUTH_SHA256,
	AUTH_SHA256_HEX,
	AUTH_CHALLENGE,
};

/* The length of the first object or run of junk, with the white space before it; 0 to wait. */
size_t wlink_split(const uint8_t *data, size_t length, bool quiet);
/* One object, read as payload_parse() does, for the caller to free; else NULL. */
cJSON *wlink_parse(const void *data, size_t length, struct error *err);
/* Appends the message with *** for its secrets. False, adding nothing, if it has none. */
bool wlink_mask(struct buffer *out, const void *data, size_t length);
/* Appends an item as json_format() does, with its secrets masked. */
void wlink_format(struct buffer *out, const cJSON *item);

/* The number of a message's `answer`, or 0 if it has none. */
int wlink_answer(const cJSON *message);
/* Whether an element of `return` is false, or a word for failure. */
bool wlink_failed(const cJSON *item);
/* Appends hex(sha(sha(password) + challenge)), for one of the four SHA methods. */
void wlink_digest(struct buffer *out, enum wlink_auth method, const char *password,
		  const char *challenge);

/* {"get":["NAME"]} and {"cmd":["TEXT"]}, for the caller to free. */
cJSON *wlink_listed(const char *verb, const char *text);
/* {"set":{"NAME":VALUE}}; takes the value. */
cJSON *wlink_assignment(const char *name, cJSON *value);
