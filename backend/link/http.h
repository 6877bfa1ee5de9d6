/*
 * The "http" transport. Each frame sent is a whole request, on a connection of its own, and the
 * whole response comes back as one frame. A new request abandons an unanswered one, so that a late
 * response is never taken for the new one's.
 */
#pragma once

#include "backend/util/base.h"

/* Whether the response is whole by its own headers. One that does not say ends with the close. */
bool http_response_complete(const char *data, size_t length);
