/*
 * The "http" transport. Each frame sent is a whole request, on a connection of its own, and the
 * whole response comes back as one frame. A new request abandons an unanswered one, so that a late
 * response is never taken for the new one's.
 */
#pragma once

#include "backend/util/buffer.h"

/* Whether the response is whole by its own headers. One that does not say ends with the close. */
bool http_response_complete(const char *data, size_t length);
/* Appends a GET of the target, or with a JSON text a POST. */
void http_format_request(struct buffer *out, const char *host, int port, const char *target,
			 const char *json);
/* Appends the body of a POST, whose status is 0, or of a response. False if it is neither. */
bool http_read(const char *data, size_t length, int *status, struct buffer *body);
