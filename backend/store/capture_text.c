#include "backend/store/capture_text.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/clock.h"
#include "backend/util/text.h"

enum {
	STRIDE = 512, /* bytes that are escaped at a time */
	PLAIN = 4096,
};

static const char digits[] = "0123456789ABCDEF";

static char *escape(char *to, uint8_t byte)
{
	*to++ = '\\';
	if (byte >= ' ' || byte == '\n' || byte == '\r' || byte == '\t') {
		*to++ = (char)(byte == '\n' ? 'n' : byte == '\r' ? 'r' : byte == '\t' ? 't' : byte);
		return to;
	}
	return mempcpy(to, (char[]){ 'u', '0', '0', digits[byte >> 4], digits[byte & 15] }, 5);
}

static void add_string(struct buffer *out, const uint8_t *text, size_t length)
{
	char piece[STRIDE * 6];

	buffer_add_byte(out, '"');
	for (size_t at = 0; at < length;) {
		char *to = piece;

		for (size_t end = MIN(at + STRIDE, length); at < end; at++) {
			if (text[at] >= ' ' && text[at] != '"' && text[at] != '\\')
				*to++ = (char)text[at];
			else
				to = escape(to, text[at]);
		}
		buffer_add(out, piece, (size_t)(to - piece));
	}
	buffer_add_byte(out, '"');
}

enum {
	QUOTED = 1, /* needs a backslash */
	UNUSUAL = 2,
};

static const uint8_t classes[256] = {
	[0 ... ' ' - 1] = UNUSUAL, ['"'] = QUOTED, ['\\'] = QUOTED, [0x80 ... 0xFF] = UNUSUAL
};

/* Nearly all text is printable ASCII, which this takes in one pass with no branch. Else it adds
 * nothing. */
static bool add_plain_string(struct buffer *out, const uint8_t *text, size_t length)
{
	char piece[2 * PLAIN + 2];
	char *to = piece;
	uint8_t met = 0;

	if (length > PLAIN)
		return false;
	*to++ = '"';
	for (const uint8_t *end = text + length; text < end; text++) {
		uint8_t byte = *text;
		uint8_t class = classes[byte];

		met |= class;
		*to = '\\';
		to += class & QUOTED;
		*to++ = (char)byte;
	}
	*to++ = '"';
	if (!(met & UNUSUAL))
		buffer_add(out, piece, (size_t)(to - piece));
	return !(met & UNUSUAL);
}

void line_text(struct buffer *out, const char *text)
{
	struct buffer escaped = { 0 };

	if (add_plain_string(out, (const uint8_t *)text, strlen(text)))
		return;
	if (!utf8_valid(text, strlen(text))) {
		text_escape(&escaped, text, strlen(text));
		text = buffer_text(&escaped);
	}
	add_string(out, (const uint8_t *)text, strlen(text));
	buffer_free(&escaped);
}

static void add_decimal(struct buffer *out, int64_t number, int decimals)
{
	char text[32];
	char *at = text + sizeof text;
	int64_t left = llabs(number);

	for (; decimals && left % 10 == 0; decimals--)
		left /= 10;
	for (int place = 0; left || place <= decimals; place++, left /= 10) {
		if (decimals && place == decimals)
			*--at = '.';
		*--at = digits[left % 10];
	}
	if (number < 0)
		*--at = '-';
	buffer_add(out, at, (size_t)(text + sizeof text - at));
}

/* Nearly every reading has few decimals, and printf() takes ten times as long over it. */
void line_number(struct buffer *out, double number)
{
	char text[32];

	if (!isfinite(number)) {
		buffer_add_text(out, "null");
	} else if (fabs(number) < 1e15 && number == (double)(int64_t)number) {
		add_decimal(out, (int64_t)number, 0);
	} else if (fabs(number) < 1e11 && (double)llround(number * 1000) / 1000 == number) {
		add_decimal(out, llround(number * 1000), 3);
	} else {
		snprintf(text, sizeof text, "%.15g", number);
		if (strtod(text, NULL) != number)
			snprintf(text, sizeof text, "%.17g", number);
		buffer_add_text(out, text);
	}
}

static void add_members(struct buffer *out, const cJSON *parent)
{
	bool object = cJSON_IsObject(parent);

	buffer_add_byte(out, object ? '{' : '[');
	for (const cJSON *item = parent->child; item; item = item->next) {
		if (item != parent->child)
			buffer_add_byte(out, ',');
		if (object) {
			line_text(out, item->string);
			buffer_add_byte(out, ':');
		}
		line_json(out, item);
	}
	buffer_add_byte(out, object ? '}' : ']');
}

void line_json(struct buffer *out, const cJSON *item)
{
	if (cJSON_IsObject(item) || cJSON_IsArray(item))
		add_members(out, item);
	else if (cJSON_IsString(item))
		line_text(out, item->valuestring);
	else if (cJSON_IsNumber(item))
		line_number(out, item->valuedouble);
	else if (cJSON_IsRaw(item))
		buffer_add_text(out, item->valuestring);
	else
		buffer_add_text(out, !cJSON_IsBool(item)  ? "null"
				     : cJSON_IsTrue(item) ? "true"
							  : "false");
}

static void add_key(struct buffer *out, const char *key)
{
	buffer_add(out, ",\"", 2);
	buffer_add_text(out, key);
	buffer_add(out, "\":", 2);
}

void line_add_text(struct buffer *out, const char *key, const char *text)
{
	if (!text)
		return;
	add_key(out, key);
	line_text(out, text);
}

void line_add_number(struct buffer *out, const char *key, double number)
{
	add_key(out, key);
	line_number(out, number);
}

void line_add_flag(struct buffer *out, const char *key, bool on)
{
	if (!on)
		return;
	add_key(out, key);
	buffer_add_text(out, "true");
}

void line_open(struct buffer *out, const char *type, int64_t at, int64_t wall)
{
	static _Thread_local struct stamp stamp;
	static _Thread_local int64_t second = -1;
	int ms = (int)(MAX(wall, 0) % SECOND);

	if (second != MAX(wall, 0) / SECOND)
		stamp = clock_utc(wall);
	second = MAX(wall, 0) / SECOND;
	buffer_add_text(out, "{\"type\":\"");
	buffer_add_text(out, type);
	buffer_add_text(out, "\",\"time\":\"");
	buffer_add(out, stamp.text, strlen(stamp.text) - strlen("000Z"));
	buffer_add(out,
		   (char[]){ digits[ms / 100], digits[ms / 10 % 10], digits[ms % 10], 'Z', '"' },
		   5);
	line_add_number(out, "at", (double)MAX(at, 0));
}

void line_close(struct buffer *out)
{
	buffer_add(out, "}\n", 2);
}

static bool is_text(const uint8_t *data, size_t length)
{
	uint8_t all = 0;

	for (size_t i = 0; i < length; i++) {
		if (data[i] < ' ' && data[i] != '\n' && data[i] != '\r' && data[i] != '\t')
			return false;
		all |= data[i];
	}
	return all < 0x80 || utf8_valid(data, length);
}

static void add_payload(struct buffer *out, const uint8_t *data, size_t length)
{
	size_t start = out->length;

	add_key(out, "text");
	if (add_plain_string(out, data, length))
		return;
	if (is_text(data, length)) {
		add_string(out, data, length);
		return;
	}
	out->length = start;
	buffer_add_text(out, ",\"hex\":\"");
	for (size_t i = 0; i < length; i++)
		buffer_add(out, (char[]){ digits[data[i] >> 4], digits[data[i] & 15] }, 2);
	buffer_add_byte(out, '"');
}

void line_open_frame(struct buffer *out, const struct frame *frame, int64_t at, size_t link,
		     const char *id)
{
	line_open(out, "frame", at, frame->wall);
	line_add_number(out, "link", (double)link);
	line_add_text(out, "id", id);
	line_add_text(out, "direction", frame->outgoing ? "out" : "in");
	line_add_text(out, "topic", frame->topic);
	line_add_flag(out, "retained", frame->retained);
	if (frame->waited)
		line_add_number(out, "waited", (double)frame->waited);
	if (frame->oversize)
		line_add_number(out, "oversize", (double)frame->oversize);
	add_payload(out, frame->data, frame->length);
}
