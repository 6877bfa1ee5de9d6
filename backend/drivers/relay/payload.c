#include "backend/drivers/relay/payload.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "backend/util/address.h"
#include "backend/util/text.h"

bool relay_name_decode(const uint8_t bytes[RELAY_NAME_BYTES], struct buffer *out)
{
	size_t length = bytes[0] == 0xFF ? 0 : strnlen((const char *)bytes, RELAY_NAME_BYTES);
	struct buffer text = { 0 };
	bool good = text_convert(&text, "UTF-8", "GBK", bytes, length);

	if (good)
		buffer_add_text(out, buffer_text(&text));
	else
		text_escape(out, bytes, length);
	buffer_free(&text);
	return good;
}

bool relay_name_encode(const char *text, uint8_t bytes[RELAY_NAME_BYTES], struct error *err)
{
	struct buffer name = { 0 };
	bool converted = text_convert(&name, "GB2312", "UTF-8", text, strlen(text));
	size_t length = name.length;

	memset(bytes, 0, RELAY_NAME_BYTES);
	memcpy(bytes, buffer_text(&name), MIN(length, RELAY_NAME_BYTES - 1));
	buffer_free(&name);
	if (!converted)
		return fail(
			err, ERR_RANGE,
			_("the board stores names in GB2312, which lacks a character of \"%s\""),
			text);
	if (length >= RELAY_NAME_BYTES)
		return fail(
			err, ERR_RANGE,
			_("\"%s\" takes %zu bytes; a name has 0..19, and a Chinese character takes 2"),
			text, length);
	return true;
}

const struct word relay_modes[] = {
	{ 0, "toggle", N_("toggle on a rising edge") },
	{ MODE_PULSE, "pulse", N_("pulse of 1 s or more on a rising edge") },
	{ 2, "on", N_("on at a rising edge") },
	{ 3, "off", N_("off at a rising edge") },
	{ 4, "edges", N_("toggle on both edges") },
	{ MODE_FOLLOW, "follow", N_("follow the input") },
	{ MODE_INVERT, "invert", N_("invert the input") },
	{ MODE_DISABLED, "disabled", N_("disabled") },
	{ 0 },
};

const char *const relay_rule_names[RULE_FIELDS] = { "mode", "output", "debounce", "delay_before",
						    "delay_after" };
static const int rule_offsets[RULE_FIELDS] = { 1, 8, 2, 4, 6 };

/* The times are the protocol's only big-endian numbers. */
int relay_rule_get(const uint8_t rule[RELAY_RULE_BYTES], enum relay_rule_field field)
{
	const uint8_t *at = rule + rule_offsets[field];

	if (field < RULE_DEBOUNCE)
		return at[0] + (field == RULE_OUTPUT);
	return (at[0] << 8 | at[1]) * RELAY_TICK;
}

void relay_rule_put(uint8_t rule[RELAY_RULE_BYTES], enum relay_rule_field field, int number)
{
	uint8_t *at = rule + rule_offsets[field];

	if (field < RULE_DEBOUNCE) {
		at[0] = (uint8_t)(number - (field == RULE_OUTPUT));
		return;
	}
	at[0] = (uint8_t)(number / RELAY_TICK >> 8);
	at[1] = (uint8_t)(number / RELAY_TICK);
}

struct value relay_rule_value(const uint8_t rule[RELAY_RULE_BYTES], enum relay_rule_field field)
{
	int number = relay_rule_get(rule, field);
	int ticks = number / RELAY_TICK;
	struct value value = value_number(number);

	if (field == RULE_MODE)
		return value_word(relay_modes, number);
	if (field >= RULE_DEBOUNCE) {
		value.has_raw = true;
		value.raw = ticks;
	}
	return value;
}

const char *const relay_net_names[NET_FIELDS] = { "net.ip",  "net.mask", "net.gateway",
						  "net.dns", "net.port", "net.web_port" };
static const int net_offsets[NET_FIELDS] = { 0, 4, 8, 12, 16, 18 };

static uint32_t address_of(const uint8_t *net, enum relay_net_field field)
{
	return __builtin_bswap32(relay_get(net + net_offsets[field], 4));
}

struct value relay_net_value(const uint8_t net[RELAY_NET_BYTES], enum relay_net_field field,
			     struct stamp *text)
{
	const uint8_t *at = net + net_offsets[field];

	if (field >= NET_PORT)
		return value_number(relay_get(at, 2));
	snprintf(text->text, sizeof text->text, "%d.%d.%d.%d", at[0], at[1], at[2], at[3]);
	return value_text(text->text);
}

bool relay_net_put(uint8_t net[RELAY_NET_BYTES], enum relay_net_field field,
		   const struct value *value, struct error *err)
{
	const char *name = relay_net_names[field];
	uint8_t *at = net + net_offsets[field];

	if (field >= NET_PORT) {
		relay_put(at, 2, (uint32_t)value->number);
		return true;
	}
	uint32_t address;

	if (!address_parse(name, value->text, &address, err))
		return false;
	memcpy(at, &(uint32_t){ htonl(address) }, sizeof address);
	uint32_t hosts = ~address_of(net, field);

	if (field == NET_MASK && (hosts & (hosts + 1) || hosts < 3 || hosts == UINT32_MAX))
		return fail(
			err, ERR_RANGE,
			_("%s: %s is no subnet mask; give one like 255.255.255.0, of 1..30 bits"),
			name, value->text);
	/* 0.0.0.0 stands for no gateway, or no DNS server. */
	bool exempt = field == NET_MASK || (field != NET_IP && hosts == UINT32_MAX);

	if (!exempt && (!at[0] || at[0] == 127 || at[0] >= 224))
		return fail(
			err, ERR_RANGE,
			_("%s: %s is no address for a device; its first number must be 1..223, and not 127"),
			name, value->text);
	return true;
}

bool relay_net_check(const uint8_t net[RELAY_NET_BYTES], struct error *err)
{
	uint32_t hosts = ~address_of(net, NET_MASK);
	uint32_t host = address_of(net, NET_IP) & hosts;
	struct stamp ip;
	struct stamp mask;

	if (!host || host == hosts)
		return fail(
			err, ERR_RANGE,
			_("%s is the network or broadcast address under the mask %s; choose another"),
			relay_net_value(net, NET_IP, &ip).text,
			relay_net_value(net, NET_MASK, &mask).text);
	if (!memcmp(net + net_offsets[NET_PORT], net + net_offsets[NET_WEB_PORT], 2))
		return fail(err, ERR_RANGE, _("net.port and net.web_port must differ"));
	return true;
}

bool relay_net_reaches_gateway(const uint8_t net[RELAY_NET_BYTES])
{
	uint32_t gateway = address_of(net, NET_GATEWAY);

	return !gateway || !((gateway ^ address_of(net, NET_IP)) & address_of(net, NET_MASK));
}

void relay_clock_decode(const struct relay_frame *frame, uint8_t time[RELAY_TIME_BYTES])
{
	memcpy(time, frame->payload, RELAY_TIME_BYTES);
	if (frame->length == RELAY_TIME_BYTES)
		return;
	time[0] += 100;
	time[1]--;
}

bool relay_clock_encode(const uint8_t time[RELAY_TIME_BYTES], struct relay_frame *frame)
{
	memcpy(frame->payload, time, RELAY_TIME_BYTES);
	if (frame->length == RELAY_TIME_BYTES)
		return true;
	frame->payload[0] -= 100;
	frame->payload[1]++;
	frame->payload[RELAY_TIME_BYTES] = (uint8_t)relay_time_weekday(time);
	return frame->payload[0] < 100;
}

struct stamp relay_time_text(const uint8_t time[RELAY_TIME_BYTES])
{
	struct stamp stamp;

	snprintf(stamp.text, sizeof stamp.text, "%d-%02d-%02dT%02d:%02d:%02d", time[0] + 1900,
		 (uint8_t)(time[1] + 1), time[2], time[3], time[4], time[5]);
	return stamp;
}

int relay_time_weekday(const uint8_t time[RELAY_TIME_BYTES])
{
	struct tm day = { .tm_year = time[0], .tm_mon = time[1], .tm_mday = time[2] };

	timegm(&day);
	return day.tm_wday;
}

bool relay_time_exists(const uint8_t time[RELAY_TIME_BYTES])
{
	struct tm day = { .tm_year = time[0], .tm_mon = time[1], .tm_mday = time[2] };

	timegm(&day);
	return day.tm_mon == time[1] && day.tm_mday == time[2] && time[3] < 24 && time[4] < 60 &&
	       time[5] < 60;
}

bool relay_time_to_wall(const uint8_t time[RELAY_TIME_BYTES], int64_t *wall)
{
	return relay_time_exists(time) && clock_parse(relay_time_text(time).text, wall);
}

bool relay_time_from_wall(int64_t wall, uint8_t time[RELAY_TIME_BYTES])
{
	time_t seconds = (time_t)(wall / SECOND);
	struct tm parts;

	if (!localtime_r(&seconds, &parts) || parts.tm_year < 0 || parts.tm_year > UINT8_MAX)
		return false;
	const int fields[] = { parts.tm_year, parts.tm_mon, parts.tm_mday,
			       parts.tm_hour, parts.tm_min, parts.tm_sec };

	for (size_t i = 0; i < COUNT(fields); i++)
		time[i] = (uint8_t)fields[i];
	return true;
}
