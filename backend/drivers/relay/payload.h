/* The payloads of the relay board's settings: names, input rules, IP settings and the clock. */
#pragma once

#include "backend/core/value.h"
#include "backend/drivers/relay/codec.h"

/* Appends a name as UTF-8. False, with the bytes escaped, if it is not GBK text. */
bool relay_name_decode(const uint8_t bytes[RELAY_NAME_BYTES], struct buffer *out);
bool relay_name_encode(const char *text, uint8_t bytes[RELAY_NAME_BYTES], struct error *err);

enum relay_rule_field {
	RULE_MODE,
	RULE_OUTPUT,
	RULE_DEBOUNCE,
	RULE_DELAY_BEFORE,
	RULE_DELAY_AFTER,
	RULE_FIELDS
};

enum {
	MODE_PULSE = 1,
	MODE_FOLLOW = 5,
	MODE_INVERT,
	MODE_DISABLED
};

extern const struct word relay_modes[];
extern const char *const relay_rule_names[RULE_FIELDS];

/* Fields are in the user's terms: outputs count from 1, and times are ms. */
int relay_rule_get(const uint8_t rule[RELAY_RULE_BYTES], enum relay_rule_field field);
void relay_rule_put(uint8_t rule[RELAY_RULE_BYTES], enum relay_rule_field field, int number);
struct value relay_rule_value(const uint8_t rule[RELAY_RULE_BYTES], enum relay_rule_field field);

enum relay_net_field {
	NET_IP,
	NET_MASK,
	NET_GATEWAY,
	NET_DNS,
	NET_PORT,
	NET_WEB_PORT,
	NET_FIELDS
};

extern const char *const relay_net_names[NET_FIELDS];

/* The value of an address borrows *text. */
struct value relay_net_value(const uint8_t net[RELAY_NET_BYTES], enum relay_net_field field,
			     struct stamp *text);
bool relay_net_put(uint8_t net[RELAY_NET_BYTES], enum relay_net_field field,
		   const struct value *value, struct error *err);
/* Refuses fields that are each valid and do not work together. */
bool relay_net_check(const uint8_t net[RELAY_NET_BYTES], struct error *err);
bool relay_net_reaches_gateway(const uint8_t net[RELAY_NET_BYTES]);

/* The time in a clock's frame. One board type has seven bytes, with the date as people write it. */
void relay_clock_decode(const struct relay_frame *frame, uint8_t time[RELAY_TIME_BYTES]);
/* Fills a frame whose length is set. False for a year that its layout cannot hold. */
bool relay_clock_encode(const uint8_t time[RELAY_TIME_BYTES], struct relay_frame *frame);

/* "2013-08-29T07:30:00", whether or not that day exists. */
struct stamp relay_time_text(const uint8_t time[RELAY_TIME_BYTES]);
/* 0 is Sunday. */
int relay_time_weekday(const uint8_t time[RELAY_TIME_BYTES]);
bool relay_time_exists(const uint8_t time[RELAY_TIME_BYTES]);
/* The board keeps local time. Each is false for a time that the other side cannot hold. */
bool relay_time_to_wall(const uint8_t time[RELAY_TIME_BYTES], int64_t *wall);
bool relay_time_from_wall(int64_t wall, uint8_t time[RELAY_TIME_BYTES]);
