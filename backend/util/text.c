#include "backend/util/text.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

char *text_copy(char *to, size_t size, const char *from)
{
	size_t length = strnlen(from, size - 1);

	if (from[length])
		while (length && ((uint8_t)from[length] & 0xC0) == 0x80)
			length--;
	memmove(to, from, length);
	to[length] = '\0';
	return to;
}

static const char *const blanks[] = { " ", "\t", "\r", "\n", "\u00A0", "\u3000" };

static size_t blank_length(const char *text, bool (*touches)(const char *, const char *))
{
	for (size_t i = 0; i < COUNT(blanks); i++)
		if (touches(text, blanks[i]))
			return strlen(blanks[i]);
	return 0;
}

char *text_trim(char *text)
{
	const char *start = text;
	size_t cut;

	while ((cut = blank_length(start, text_starts)))
		start += cut;
	memmove(text, start, strlen(start) + 1);
	for (size_t length = strlen(text); length; text[length] = '\0') {
		cut = blank_length(text + length - MIN(length, 3), text_ends);
		if (!cut)
			break;
		length -= cut;
	}
	return text;
}

char *text_narrow(const char *from)
{
	struct buffer out = { 0 };

	for (size_t left = strlen(from); left;) {
		uint32_t code = 0;
		size_t size = utf8_decode(from, left, &code);

		if (size && code >= 0xff01 && code <= 0xff5e)
			buffer_add_byte(&out, (int)(code - 0xfee0));
		else if (size && (code == 0x3000 || code == 0xa0))
			buffer_add_byte(&out, ' ');
		else if (size && code == 0x3002)
			buffer_add_byte(&out, '.');
		else if (size && (code == 0x2212 || code == 0x2013 || code == 0x2014))
			buffer_add_byte(&out, '-');
		else if (!size || (code != 0x200b && code != 0xfeff))
			buffer_add(&out, from, MAX(size, 1));
		from += MAX(size, 1);
		left -= MAX(size, 1);
	}
	char *text = buffer_take(&out);
	const char *trimmed = text_trim(text);

	return memmove(text, trimmed, strlen(trimmed) + 1);
}

bool text_is_ascii(const char *text)
{
	while (*text && (uint8_t)*text < 0x80)
		text++;
	return !*text;
}

bool text_starts(const char *text, const char *prefix)
{
	return !strncmp(text, prefix, strlen(prefix));
}

bool text_ends(const char *text, const char *suffix)
{
	size_t length = strlen(text);
	size_t tail = strlen(suffix);

	return length >= tail && !strcmp(text + length - tail, suffix);
}

int text_compare(const char *a, const char *b)
{
	return strverscmp(a, b);
}

size_t utf8_decode(const char *text, size_t length, uint32_t *code)
{
	static const uint32_t smallest[] = { 0, 0, 0x80, 0x800, 0x10000 };
	const uint8_t *bytes = (const uint8_t *)text;

	if (!length)
		return 0;
	*code = bytes[0];
	if (bytes[0] < 0x80)
		return 1;
	size_t size = bytes[0] >= 0xF0 ? 4 : bytes[0] >= 0xE0 ? 3 : 2;

	if (bytes[0] < 0xC2 || bytes[0] > 0xF4 || size > length)
		return 0;
	*code = bytes[0] & (0xFFU >> (size + 1));
	for (size_t i = 1; i < size; i++) {
		if ((bytes[i] & 0xC0) != 0x80)
			return 0;
		*code = *code << 6 | (bytes[i] & 0x3F);
	}
	if (*code < smallest[size] || *code > 0x10FFFF || (*code >= 0xD800 && *code <= 0xDFFF))
		return 0;
	return size;
}

bool utf8_valid(const void *data, size_t length)
{
	const char *text = data;
	uint64_t eight;
	uint32_t code;

	for (size_t at = 0, size; at < length; at += size) {
		size = sizeof eight;
		if (length - at >= size) {
			memcpy(&eight, text + at, size);
			if (!(eight & 0x8080808080808080ULL))
				continue;
		}
		size = utf8_decode(text + at, length - at, &code);
		if (!size)
			return false;
	}
	return true;
}

bool text_convert(struct buffer *out, const char *to, const char *from, const void *data,
		  size_t length)
{
	iconv_t converter = iconv_open(to, from);
	char *input = (char *)data;
	bool good = true;

	if ((intptr_t)converter == -1)
		return false;
	while (good && length) {
		char chunk[1024];
		char *output = chunk;
		size_t room = sizeof chunk;

		good = iconv(converter, &input, &length, &output, &room) != (size_t)-1 ||
		       errno == E2BIG;
		buffer_add(out, chunk, sizeof chunk - room);
	}
	iconv_close(converter);
	return good;
}

bool code_is_control(uint32_t code)
{
	static const uint32_t ranges[][2] = {
		{ 0, 0x1F },	    { 0x7F, 0x9F },	{ 0x61C, 0x61C },   { 0x200B, 0x200F },
		{ 0x2028, 0x202E }, { 0x2060, 0x2069 }, { 0xFEFF, 0xFEFF },
	};

	for (size_t i = 0; i < COUNT(ranges) && code >= ranges[i][0]; i++)
		if (code <= ranges[i][1])
			return true;
	return false;
}

void text_escape(struct buffer *out, const void *data, size_t length)
{
	const char *text = data;
	uint32_t code = 0;

	for (size_t at = 0; at < length;) {
		size_t size = utf8_decode(text + at, length - at, &code);

		if (size && !code_is_control(code))
			buffer_add(out, text + at, size);
		else if (size > 1)
			buffer_printf(out, "\\u%04x", code);
		else
			buffer_printf(out, "\\x%02x", (uint8_t)text[at]);
		at += size ? size : 1;
	}
}

void text_escape_lines(struct buffer *out, const char *text)
{
	while (*text) {
		size_t length = strcspn(text, "\n");

		text_escape(out, text, length);
		text += length;
		if (*text)
			buffer_add_byte(out, *text++);
	}
}

bool text_has_control(const char *text)
{
	uint32_t code;

	for (size_t left = strlen(text), size; left; left -= size, text += size) {
		size = utf8_decode(text, left, &code);
		/* The joiner is part of some emoji and scripts, so it is only escaped for display.
		 */
		if (!size || (code_is_control(code) && code != 0x200D))
			return true;
	}
	return false;
}

void text_quote(struct buffer *out, const char *word)
{
	if (*word && !strpbrk(word, " \t\n'\"\\;|&<>()$`{}") && *word != '#' &&
	    !strstr(word, "\u3000")) {
		buffer_add_text(out, word);
		return;
	}
	buffer_add_byte(out, '\'');
	for (; *word; word++) {
		if (*word == '\'')
			buffer_add_text(out, "'\\'");
		buffer_add_byte(out, *word);
	}
	buffer_add_byte(out, '\'');
}

int text_width(const char *text)
{
	uint32_t code;
	int width = 0;

	for (size_t left = strlen(text), size; left; left -= size, text += size) {
		size = utf8_decode(text, left, &code);
		int cells = size ? wcwidth((wchar_t)code) : 1;

		width += cells < 0 ? 1 : cells;
		size += !size;
	}
	return width;
}

void hex_format(struct buffer *out, const void *data, size_t length)
{
	static const char digits[] = "0123456789ABCDEF";
	const uint8_t *bytes = data;

	for (size_t i = 0; i < length; i++) {
		const char text[] = { ' ', digits[bytes[i] >> 4], digits[bytes[i] & 15] };

		buffer_add(out, text + !i, sizeof text - !i);
	}
}

bool hex_parse(struct buffer *out, const char *text, struct error *err)
{
	const char *at = text;

	while (*(at += strspn(at, " \t\r\n,:"))) {
		bool prefixed = at[0] == '0' && tolower((uint8_t)at[1]) == 'x';

		at += prefixed ? 2 : 0;
		size_t digits = MIN(strspn(at, "0123456789abcdefABCDEF"), 2);

		if (digits < (prefixed ? 1U : 2U))
			return fail(
				err, ERR_USAGE,
				_("not hex at character %d: each byte needs two digits, 0-9 or A-F"),
				(int)(at - text) + 1);
		char pair[3] = { 0 };

		memcpy(pair, at, digits);
		buffer_add_byte(out, (int)strtol(pair, NULL, 16));
		at += digits;
	}
	return true;
}

void text_quote_shell(struct buffer *out, const char *word)
{
	if (!strpbrk(word, " ;?&[]'\"$`\\*()<>|#")) {
		buffer_add_text(out, word);
		return;
	}
	buffer_add_byte(out, '\'');
	for (; *word; word++)
		if (*word == '\'')
			buffer_add_text(out, "'\\''");
		else
			buffer_add_byte(out, *word);
	buffer_add_byte(out, '\'');
}
