#include "backend/util/payload.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/encoding.h"
#include "backend/util/text.h"

#define LOST "\xEF\xBF\xBD"
#define LOST_IN_GB18030 "\x84\x31\xA4\x37"
#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

enum {
	LONGEST_NUMBER = 60, /* that every version of cJSON reads */
	ESCAPE = 6,	     /* the length of \u0041 */
};

static bool is_blank(char c)
{
	return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

size_t payload_length(const void *data, size_t length)
{
	const char *text = data;

	while (length && (!text[length - 1] || is_blank(text[length - 1])))
		length--;
	return length;
}

bool payload_is_damaged(const char *text)
{
	return strstr(text, LOST);
}

static bool is_gbk_pair(const uint8_t *at, size_t left)
{
	return left > 1 && at[0] > 0x80 && at[0] < 0xFF && at[1] >= 0x40 && at[1] != 0x7F &&
	       at[1] < 0xFF;
}

/* Each run of bytes beyond ASCII has a vote, so that a damaged one does not garble the others. */
static enum payload_encoding vote(const uint8_t *data, size_t length, enum payload_encoding habit)
{
	size_t chinese = 0, other = 0, gbk = 0;

	for (size_t at = 0, run; at < length; at += MAX(run, 1)) {
		uint32_t first = 0;

		for (run = 0; at + run < length && data[at + run] >= 0x80;)
			run++;
		if (!run)
			continue;
		bool whole = utf8_valid(data + at, run);
		size_t size = utf8_decode((const char *)data + at, run, &first);

		if (size > 2 && (whole || (first >= 0x4E00 && first <= 0x9FFF)))
			chinese++;
		else if (whole)
			other += !utf8_is_likelier_gbk(data + at, run);
		else
			gbk += is_gbk_pair(data + at, length - at);
	}
	if (chinese && chinese >= gbk)
		return PAYLOAD_UTF8;
	return gbk && (habit != PAYLOAD_UTF8 || gbk > other) ? PAYLOAD_GBK : habit;
}

/* Chinese in UTF-8 has three-byte characters, which settle it. Without those, the habit does. */
static enum payload_encoding detect(const uint8_t *data, size_t length, enum payload_encoding habit)
{
	uint8_t highest = 0;

	for (size_t i = 0; i < length; i++)
		highest = MAX(highest, data[i]);
	if (highest < 0x80)
		return habit;
	if (!utf8_valid(data, length))
		return vote(data, length, habit);
	if (highest >= 0xE0)
		return PAYLOAD_UTF8;
	if (habit != PAYLOAD_ASCII)
		return habit;
	return utf8_is_likelier_gbk(data, length) ? PAYLOAD_GBK : PAYLOAD_UTF8;
}

static bool convert_gbk(struct buffer *out, const uint8_t *data, size_t length)
{
	struct buffer pairs = { 0 };

	if (text_convert(out, "UTF-8", "GB18030", data, length))
		return true;
	for (size_t at = 0; at < length; at++) {
		if (data[at] < 0x80)
			buffer_add_byte(&pairs, data[at]);
		else if (is_gbk_pair(data + at, length - at))
			buffer_add(&pairs, data + at++, 2);
		else
			buffer_add_text(&pairs, LOST_IN_GB18030);
	}
	buffer_clear(out);
	bool good = text_convert(out, "UTF-8", "GB18030", buffer_text(&pairs), pairs.length);

	buffer_free(&pairs);
	return good;
}

/* One pass that copies a payload, with something valid in the place of each bad value. */
struct mending {
	const char *at, *end;
	bool bare_backslashes; /* "C:\" is a whole string */
	struct buffer out;
};

static bool ends_string(const struct mending *mending, const char *quote)
{
	const char *next = quote + 1;

	while (next < mending->end && is_blank(*next))
		next++;
	return next == mending->end || (*next && strchr(",:]}", *next));
}

/* The number of a \u escape, or -1. */
static long escaped_code(const char *at, const char *end)
{
	char digits[5] = "";

	if (end - at < ESCAPE || at[0] != '\\' || at[1] != 'u')
		return -1;
	memcpy(digits, at + 2, 4);
	return strspn(digits, "0123456789abcdefABCDEF") == 4 ? strtol(digits, NULL, 16) : -1;
}

static bool is_low_surrogate(long code)
{
	return code >= 0xDC00 && code <= 0xDFFF;
}

/* The length of the character or escape within a string, or 0 for a bad one. */
static size_t sound_length(const struct mending *mending)
{
	const char *at = mending->at;
	long code = escaped_code(at, mending->end);
	uint32_t unused;

	if (*at != '\\')
		return *at && *at != '"' ? utf8_decode(at, mending->end - at, &unused) : 0;
	if (code >= 0xD800 && code < 0xDC00)
		return is_low_surrogate(escaped_code(at + ESCAPE, mending->end)) ? 2 * ESCAPE : 0;
	if (code >= 0)
		return code && !is_low_surrogate(code) ? ESCAPE : 0;
	if (mending->end - at < 2 || !at[1] || !strchr("\"\\/bfnrt", at[1]))
		return 0;
	return mending->bare_backslashes && at[1] == '"' && ends_string(mending, at + 1) ? 0 : 2;
}

/* A PLC pads a string with NULs. Only those in its middle hide something. */
static void mend_string(struct mending *mending)
{
	bool after_nul = false;

	buffer_add_byte(&mending->out, *mending->at++);
	while (mending->at < mending->end) {
		if (*mending->at == '"' && ends_string(mending, mending->at)) {
			buffer_add_byte(&mending->out, *mending->at++);
			return;
		}
		size_t sound = sound_length(mending);
		long code = escaped_code(mending->at, mending->end);
		bool nul = !*mending->at || !code;

		if (!nul && (after_nul || !sound))
			buffer_add_text(&mending->out, LOST);
		buffer_add(&mending->out, mending->at, sound);
		after_nul = nul;
		mending->at += sound ? sound : code >= 0 ? ESCAPE : 1;
	}
}

/* In an object, a comma before a digit is a decimal comma, since no key begins so. */
static bool ends_bare(const char *at, const char *end, bool in_array)
{
	if (*at == ',')
		return in_array || end - at < 2 || !isdigit((uint8_t)at[1]);
	return *at && strchr("\"[]{}", *at);
}

static void mend_bare(struct mending *mending, bool in_array)
{
	const char *start = mending->at;
	double number;

	while (mending->at < mending->end && !ends_bare(mending->at, mending->end, in_array))
		mending->at++;
	size_t length = payload_length(start, mending->at - start);
	char *word = xmemdup(start, length);
	bool whole = strlen(word) == length;

	if (whole && (!strcasecmp(word, "true") || !strcasecmp(word, "false")))
		buffer_add_text(&mending->out, tolower(*word) == 't' ? "true" : "false");
	else if (!whole || !text_to_number(word, &number))
		buffer_add_text(&mending->out, "null");
	else if (length > LONGEST_NUMBER || *word == '+' || *word == '.')
		buffer_printf(&mending->out, "%.17g", number);
	else
		buffer_add_text(&mending->out, word);
	free(word);
}

static cJSON *parse_mended(struct mending mending, struct error *err)
{
	uint64_t arrays = 0; /* a bit for each open bracket, set for [ */
	char last = 0;

	while (mending.at < mending.end) {
		char next = *mending.at;
		bool in_array = arrays & 1;
		bool value_due =
			in_array ? (last == '[' || last == ',') && next != ']' : last == ':';

		if (is_blank(next)) {
			mending.at++;
			continue;
		}
		last = next;
		if (next == '"') {
			mend_string(&mending);
		} else if (value_due && next != '[' && next != '{') {
			mend_bare(&mending, in_array);
			last = '"';
		} else {
			if (next == '[' || next == '{')
				arrays = arrays << 1 | (next == '[');
			else if (next == ']' || next == '}')
				arrays >>= 1;
			buffer_add_byte(&mending.out, *mending.at++);
		}
	}
	cJSON *json = json_parse(buffer_text(&mending.out), mending.out.length, err);

	buffer_free(&mending.out);
	return json;
}

static void drop_infinities(cJSON *item)
{
	if (cJSON_IsNumber(item) && !isfinite(item->valuedouble))
		item->type = cJSON_NULL;
	for (cJSON *child = item->child; child; child = child->next)
		drop_infinities(child);
}

static cJSON *parse_utf8(const char *text, size_t length, struct error *err)
{
	cJSON *json = json_parse(text, length, err);

	if (json)
		drop_infinities(json);
	for (int pass = 0; !json && pass < 2; pass++)
		json = parse_mended((struct mending){ text, text + length, pass, { 0 } }, NULL);
	return json;
}

cJSON *payload_parse_as(const void *data, size_t length, enum payload_encoding *encoding,
			bool fixed, struct error *err)
{
	size_t mark = length >= 3 && !memcmp(data, BYTE_ORDER_MARK, 3) ? 3 : 0;
	const uint8_t *bytes = (const uint8_t *)data + mark;
	struct buffer converted = { 0 };
	struct error why;
	cJSON *json;

	length = payload_length(bytes, length - mark);
	enum payload_encoding found = fixed ? *encoding : detect(bytes, length, *encoding);

	if (found == PAYLOAD_GBK && convert_gbk(&converted, bytes, length))
		json = parse_utf8(buffer_text(&converted), converted.length, &why);
	else
		json = parse_utf8((const char *)bytes, length, &why);
	buffer_free(&converted);
	if (json)
		*encoding = found;
	else if (err)
		*err = why;
	return json;
}

cJSON *payload_parse(const void *data, size_t length, struct error *err)
{
	enum payload_encoding encoding = PAYLOAD_ASCII;

	return payload_parse_as(data, length, &encoding, false, err);
}
