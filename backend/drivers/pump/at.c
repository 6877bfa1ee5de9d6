#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/pump/at.h"
#include "backend/drivers/pump/telemetry.h"
#include "backend/util/text.h"

static bool is_break(uint8_t byte)
{
	return byte == '\r' || byte == '\n';
}

size_t at_split(const uint8_t *data, size_t length, bool quiet)
{
	size_t most = MIN(length, AT_LINE_MAX);
	size_t at = 0;

	while (at < most && is_break(data[at]))
		at++;
	for (size_t start = at; at < most; at++) {
		if (data[at] == '\n')
			return at + 1;
		/* A lone CR ends a line too, as the next byte shows. */
		if (at > start && data[at - 1] == '\r' && data[at] != '\r')
			return at;
	}
	return quiet || most == AT_LINE_MAX ? most : 0;
}

/* Drops the colours of the firmware's log. False for bytes that no text holds. */
static bool copy_text(char *to, const uint8_t *data, size_t length)
{
	bool clean = true;

	for (size_t at = 0; at < length; at++) {
		if (data[at] == 0x1b && at + 1 < length && data[at + 1] == '[') {
			for (at += 2; at < length && (isdigit(data[at]) || data[at] == ';');)
				at++;
		} else if (data[at] >= ' ' || data[at] == '\t' || is_break(data[at])) {
			*to++ = (char)data[at];
		} else {
			clean = false;
		}
	}
	*to = '\0';
	return clean;
}

/* Returns what follows the name. The document's spaces within a command are let pass. */
static const char *read_name(struct at_line *line, const char *text)
{
	size_t length = 0;

	for (; isalnum((uint8_t)*text) || *text == ' ' || *text == '_'; text++)
		if (*text != ' ' && length + 1 < sizeof line->name)
			line->name[length++] = (char)tolower((uint8_t)*text);
	line->name[length] = '\0';
	if (text_starts(line->name, "uart") && line->name[4] >= '1' &&
	    line->name[4] < '1' + AT_UARTS) {
		line->uart = line->name[4] - '0';
		memmove(line->name, line->name + 5, length - 4);
	}
	return text;
}

static void read_command(struct at_line *line)
{
	const char *rest = read_name(line, line->text + (line->text[2] ? 3 : 2));

	line->type = AT_COMMAND;
	if (*rest == '=' || *rest == '?') {
		line->form = *rest;
		line->value = rest + 1 + strspn(rest + 1, " ");
	}
}

static void read_value(struct at_line *line, bool ended)
{
	const char *rest = read_name(line, line->text + 1);

	if (*rest != ':')
		return;
	line->type = ended ? AT_VALUE : AT_CUT;
	line->value = rest + 1 + strspn(rest + 1, " ");
	/* The firmware ends no line after an empty list, so the next one is joined to it. */
	if (line->uart && !strncasecmp(line->value, "+UART", 5))
		line->value = "";
}

/* The log may be in GBK, but a wrong baud rate gives few ASCII letters among its bytes. */
static bool looks_like_text(const char *text)
{
	size_t length = strlen(text), plain = 0;

	for (size_t i = 0; i < length; i++)
		plain += isascii(text[i]) != 0;
	return utf8_valid(text, length) || 3 * plain > length;
}

void at_parse(struct at_line *line, const uint8_t *data, size_t length)
{
	bool clean = copy_text(line->storage, data, MIN(length, AT_LINE_MAX));
	const char *text = text_trim(line->storage);

	line->type = AT_LOG;
	line->name[0] = line->form = '\0';
	line->uart = 0;
	line->text = text;
	line->value = "";
	if (!strcasecmp(text, "OK"))
		line->type = AT_OK;
	else if (!strcasecmp(text, "ERROR"))
		line->type = AT_ERROR;
	else if (!clean || !looks_like_text(text))
		line->type = AT_JUNK;
	else if (!*text)
		line->type = AT_BLANK;
	else if (!strcasecmp(text, "AT") || !strncasecmp(text, "AT+", 3))
		read_command(line);
	else if (*text == '+')
		read_value(line, length <= AT_LINE_MAX && is_break(data[length - 1]));
}

bool at_is_query(const struct at_line *line)
{
	static const char *const bare[] = { "", "sensorhver", "sensorsver", "rssi", "settinginf" };

	if (line->form)
		return line->form == '?' || !strcmp(line->name, "datard");
	for (size_t i = 0; i < COUNT(bare); i++)
		if (!strcmp(line->name, bare[i]))
			return true;
	return false;
}

bool at_is_safe(const char *text)
{
	for (; *text; text++)
		if ((uint8_t)*text < ' ' || (uint8_t)*text > '~')
			return false;
	return true;
}

bool at_number(const char *text, long *number)
{
	bool prefixed = !strncasecmp(text, "0x", 2);
	const char *digits = text + (prefixed ? 2 : 0);
	size_t length = strspn(digits, "0123456789abcdefABCDEF");

	if (prefixed ? digits[length] != '\0' : strcasecmp(digits + length, "H") != 0)
		return text_to_integer(text, number);
	*number = strtol(digits, NULL, 16);
	return length && length <= 8;
}

int64_t at_time(const char *text)
{
	char spelled[24];
	int64_t wall;

	if (strlen(text) == 14 && strspn(text, "0123456789") == 14) {
		snprintf(spelled, sizeof spelled, "%.4s-%.2s-%.2s %.2s:%.2s:%.2s", text, text + 4,
			 text + 6, text + 8, text + 10, text + 12);
		text = spelled;
	}
	return clock_parse(text, &wall) ? wall : 0;
}

static void add_group(cJSON *record, const cJSON *group)
{
	const cJSON *item;

	/* One build groups raw registers by UART. The prefix keeps them from being scaled. */
	cJSON_ArrayForEach (item, group) {
		char *key = strcasecmp(group->string, "data")
				    ? xformat("%s.%s", group->string, item->string)
				    : xstrdup(item->string);

		cJSON_AddItemToObject(record, text_trim(key), cJSON_Duplicate(item, true));
		free(key);
	}
}

cJSON *at_record(const char *text, int64_t *taken)
{
	cJSON *json = json_parse(text, strlen(text), NULL);
	cJSON *record = cJSON_IsObject(json) ? cJSON_CreateObject() : NULL;
	bool enveloped = cJSON_IsObject(json_get(json, "data"));

	*taken = 0;
	for (cJSON *item = record ? json->child : NULL; item; item = item->next) {
		const char *key = text_trim(item->string);

		if (!strcasecmp(key, "ts") || !strcasecmp(key, "timeStamp")) {
			*taken = cJSON_IsString(item) ? at_time(item->valuestring) : 0;
			*taken = *taken ? *taken : telemetry_stamp(item);
		} else if (cJSON_IsObject(item)) {
			add_group(record, item);
		} else if (!enveloped) {
			cJSON_AddItemToObject(record, key, cJSON_Duplicate(item, true));
		}
	}
	cJSON_Delete(json);
	return record;
}
