/* What a setting may be, by either road to the RTU. Every error starts with the setting's name. */
#pragma once

#include "backend/core/request.h"

/* A host name, or four decimal parts with no leading zero that could be misread as octal. */
bool rule_address(const char *name, const char *text, struct error *err);
/* Whether two values are one setting: addresses compare by their numbers. */
bool rule_same(const struct value *a, const struct value *b);
/*
 * The publishing period is not shorter than the acquisition period. A period that the request does
 * not assign is the one that the device has stored, and is not judged unless it is good. So check
 * early, which keeps a form open, and again after reading both.
 */
bool rule_periods(const struct request *request, const char *cycle, const char *acquisition,
		  struct error *err);
/* Appends "NAME=VALUE", after a space unless the buffer is empty. A NULL value is unknown. */
void rule_describe(struct buffer *out, const char *name, const struct value *value);
/* The point's value if it is good and arrived during the request, else NULL. */
const struct value *rule_fresh(const struct request *request, const char *name);
