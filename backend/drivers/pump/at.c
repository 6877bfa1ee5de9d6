#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/dating.h"
#include "backend/drivers/pump/at.h"
#include "backend/util/payload.h"
#include "backend/util/text.h"

/* Stands for a byte that no text holds. */
#define NOISE '\x01'
#define NAME_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_"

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

/* The length of a serial server's Telnet negotiation at the start of the data, or 0. */
static size_t telnet_length(const uint8_t *data, size_t length)
{
	if (length < 3 || data[0] != 0xff || data[1] < 0xfa || data[1] == 0xff)
		return 0;
	const uint8_t *end = data[1] == 0xfa ? memmem(data, length, "\xff\xf0", 2) : data + 1;

	return end ? (size_t)(end + 2 - data) : 0;
}

/* Drops Telnet, the colours of the firmware's log and the padding at both ends. Marks other noise.
 */
static void copy_text(char *to, const uint8_t *data, size_t length)
{
	const char *start = to;

	while (length &&
	       (is_break(data[length - 1]) || !data[length - 1] || data[length - 1] == 0xff))
		length--;
	for (size_t at = 0; at < length; at++) {
		size_t telnet = telnet_length(data + at, length - at);

		if (telnet) {
			at += telnet - 1;
		} else if (data[at] == 0x1b && at + 1 < length && data[at + 1] == '[') {
			for (at += 2; at < length && (isdigit(data[at]) || data[at] == ';');)
				at++;
		} else if (data[at] >= ' ' || data[at] == '\t') {
			*to++ = (char)data[at];
		} else if (to > start || (data[at] && !is_break(data[at]))) {
			*to++ = NOISE;
		}
	}
	*to = '\0';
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
	if (line->uart && (!strncasecmp(line->value, "+UART", 5) ||
			   (!strcmp(line->value, "OK") && strcmp(line->name, "variable")))) {
		line->joined = ended ? line->value : NULL;
		line->value = "";
	}
}

/* The log may be in GBK, but a wrong baud rate gives few ASCII letters among its bytes. */
static bool looks_like_text(const char *text)
{
	size_t length = strlen(text), plain = 0;

	for (size_t i = 0; i < length; i++)
		plain += isascii(text[i]) != 0;
	return !strchr(text, NOISE) && (utf8_valid(text, length) || 3 * plain > length);
}

/* Whether the text is the word, with at most noise around it. A log line may end in OK too. */
static bool is_word(const char *text, const char *word)
{
	const char *at = strcasestr(text, word);
	size_t before = at ? (size_t)(at - text) : 0;
	size_t letters = 0, wide = 0;

	if (!at)
		return false;
	for (const char *rest = at + strlen(word); *rest; rest++)
		if (isascii(*rest) && *rest != NOISE)
			return false;
	for (size_t i = 0; i < before; i++) {
		letters += isascii(text[i]) && (isalpha(text[i]) || text[i] == ' ');
		wide += !isascii(text[i]);
	}
	return before <= 1 || (!letters && !(wide && utf8_valid(text, before)));
}

/* Where "+NAME:" or an echo begins, after noise or a serial server's greeting; else the start. */
static const char *skip_noise(const char *text)
{
	bool words = false;

	for (const char *at = text; *at; at++) {
		size_t name = strspn(at + 1, NAME_CHARACTERS);

		if (!words &&
		    (!strncasecmp(at, "AT+", 3) ||
		     (*at == '+' && name && at[1 + name + strspn(at + 1 + name, " ")] == ':')))
			return at;
		/* The log may quote the modem's replies, but only after words of its own. */
		words = (words && *at != NOISE) ||
			(*at == ' ' && at > text && isgraph((uint8_t)at[-1]));
	}
	return text;
}

static void read_line(struct at_line *line, const char *text, bool ended)
{
	line->type = AT_LOG;
	line->name[0] = line->form = '\0';
	line->uart = 0;
	line->text = text;
	line->value = "";
	line->joined = NULL;
	if (is_word(text, "OK"))
		line->type = AT_OK;
	else if (is_word(text, "ERROR"))
		line->type = AT_ERROR;
	else if (is_word(text, "ready"))
		line->type = AT_READY;
	else if (!looks_like_text(text))
		line->type = AT_JUNK;
	else if (!*text)
		line->type = AT_BLANK;
	else if (!strcasecmp(text, "AT") || !strncasecmp(text, "AT+", 3))
		read_command(line);
	else if (*text == '+')
		read_value(line, ended);
}

void at_parse(struct at_line *line, const uint8_t *data, size_t length)
{
	copy_text(line->storage, data, MIN(length, AT_LINE_MAX));
	read_line(line, skip_noise(text_trim(line->storage)),
		  length && length <= AT_LINE_MAX && is_break(data[length - 1]));
}

bool at_next(struct at_line *line)
{
	if (!line->joined)
		return false;
	read_line(line, line->joined, true);
	return true;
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

bool at_hex(const char *text, long *number)
{
	char *marked = xformat("%s%s", strpbrk(text, "xXhH") ? "" : "0x", text);
	bool good = at_number(marked, number);

	free(marked);
	return good;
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

cJSON *at_record(const char *text, const struct zone *zone, struct device *device, int64_t *taken)
{
	cJSON *json = payload_parse(text, strlen(text), NULL);
	cJSON *record = cJSON_IsObject(json) ? cJSON_CreateObject() : NULL;
	bool enveloped = cJSON_IsObject(json_get(json, "data"));

	*taken = 0;
	for (cJSON *item = record ? json->child : NULL; item; item = item->next) {
		const char *key = text_trim(item->string);

		if (!strcasecmp(key, "ts") || !strcasecmp(key, "timeStamp")) {
			*taken = dating_read(device, item, zone);
		} else if (cJSON_IsObject(item)) {
			add_group(record, item);
		} else if (!enveloped) {
			cJSON_AddItemToObject(record, key, cJSON_Duplicate(item, true));
		}
	}
	cJSON_Delete(json);
	return record;
}
