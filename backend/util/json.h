/* cJSON with its traps closed. */
#pragma once

#include <cjson/cJSON.h>

#include "backend/util/buffer.h"
#include "backend/util/secret.h"

/* One whole UTF-8 value within LIMIT_NESTING, with no NUL and nothing after it; else NULL. */
cJSON *json_parse(const void *data, size_t length, struct error *err);
/* The member whose key matches once trimmed and without regard to ASCII case. Accepts NULL. */
cJSON *json_get(const cJSON *object, const char *key);
/* The member's text if it is a string, else NULL. */
const char *json_string(const cJSON *object, const char *key);
/* A number, bare or quoted. Accepts NULL. */
bool json_number(const cJSON *item, double *number);
/* The same for a whole number that fits an int32_t. */
bool json_integer(const cJSON *item, int *number);
/* Appends a string's text, nothing for null or NULL, and compact JSON for the rest. */
void json_format(struct buffer *out, const cJSON *item);
/* Adds a string member. */
void json_printf(cJSON *object, const char *key, const char *format, ...) PRINTF(3, 4);
