/*
 * A card's other two interfaces, as wrappings of wlink's messages: HTTP, and the commands of port
 * 2390. The rest of the driver sees wlink alone. Nothing here keeps any state.
 */
#pragma once

#include "backend/drivers/wlink/codec.h"

enum wlink_interface {
	INTERFACE_TCP,
	INTERFACE_HTTP,
	INTERFACE_API
};

/* Whether port 2390 has this item or command. It must be sent no other. */
bool wlink_api_has(const char *name);
/* Appends a `get`, `set` or `cmd` as HTTP or port 2390 takes it. password may be NULL. */
void wlink_wrap_http(struct buffer *out, const cJSON *message, const char *password,
		     const char *host, int port);
void wlink_wrap_api(struct buffer *out, const cJSON *message, const char *password);
/*
 * A frame of any interface as a wlink message, for the caller to free; else NULL. A failure that
 * wlink has no words for is an `answer` with a `reason`. A reply of port 2390 may have `to`, the
 * item or command that it answers.
 */
cJSON *wlink_unwrap(const void *data, size_t length, struct error *err);
/* An `answer` in words. */
const char *wlink_answer_text(const cJSON *message) NEVER_NULL;
