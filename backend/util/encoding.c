#include "backend/util/encoding.h"

#include <ctype.h>
#include <string.h>

#include "backend/util/text.h"

static bool begins(const struct buffer *bytes, const char *magic)
{
	return bytes->length >= strlen(magic) && !memcmp(bytes->data, magic, strlen(magic));
}

/* In Windows-1252: the no-break space and ° ± ² ³ µ, which stand beside numbers. */
#define UNIT_SIGNS "\xA0\xB0\xB1\xB2\xB3\xB5"
/* Currencies, quotes, dashes, fractions and the like. */
#define OTHER_SIGNS \
	"\x80\x84\x85\x89\x91\x92\x93\x94\x95\x96\x97\x99\x9C\xA3\xA7\xA9\xAA\xAB\xAE\xB4\xB7\xBA\xBB\xBC\xBD\xBE"
#define FIRST_LETTER 0xC0
#define FIRST_SMALL_LETTER 0xDF

/*
 * Whether a run of bytes beyond ASCII is likely in Western text. There they mostly come singly,
 * while a common Chinese character is two of them. A rarer one ends in an ASCII byte from @ up.
 */
static bool is_western(const uint8_t *run, size_t length, int before, int after)
{
	size_t signs = 0;
	size_t small = 0;

	for (size_t i = 0; i < length; i++) {
		signs += strchr(UNIT_SIGNS, run[i]) != NULL;
		small += run[i] >= FIRST_SMALL_LETTER;
	}
	if (length == 1)
		return (signs || *run >= FIRST_LETTER || strchr(OTHER_SIGNS, *run)) &&
		       !(after && strchr("@\\^`{|}~", after)) && !(small && isupper(after));
	if (length > 3)
		return false;
	/* 90°±5 and 20 °C with a no-break space, then Größe. */
	if (signs == length)
		return memchr(run, 0xA0, length) || (isalnum(before) && isdigit(after));
	return small == length && (islower(after) || islower(before));
}

/* The same bytes are often valid in both, as °C is a rare character in GBK. A tie goes to GBK. */
static const char *code_page_of(const uint8_t *bytes, size_t length)
{
	size_t western = 0;
	size_t chinese = 0;

	for (size_t at = 0; at < length; at++) {
		size_t start = at;

		while (at < length && bytes[at] >= 0x80)
			at++;
		if (at == start)
			continue;
		if (is_western(bytes + start, at - start, start ? bytes[start - 1] : 0,
			       at < length ? bytes[at] : 0))
			western++;
		else
			chinese += (at - start + 1) / 2;
	}
	return western > chinese ? "WINDOWS-1252" : "GB18030";
}

bool utf8_is_likelier_gbk(const void *data, size_t length)
{
	const uint8_t *bytes = data;
	bool phonetic = false;

	for (size_t i = 0; i < length; i++) {
		if (bytes[i] >= 0xE0 || (bytes[i] >= 0x80 && bytes[i] < 0xA1))
			return false;
		phonetic = phonetic || (bytes[i] >= 0xC7 && bytes[i] <= 0xCD);
	}
	return phonetic;
}

static const char *encoding_of(const struct buffer *bytes)
{
	size_t zeros[2] = { 0, 0 };

	if (begins(bytes, "\xFF\xFE"))
		return "UTF-16LE";
	if (begins(bytes, "\xFE\xFF"))
		return "UTF-16BE";
	/* Without a mark, UTF-16 shows in the zero half of its commas and line ends. */
	for (size_t i = 0; i < bytes->length; i++)
		zeros[i % 2] += !bytes->data[i];
	if (bytes->length % 2 == 0 && MAX(zeros[0], zeros[1]) > bytes->length / 16 + 1)
		return zeros[1] > zeros[0] ? "UTF-16LE" : "UTF-16BE";
	if (begins(bytes, "\xEF\xBB\xBF"))
		return "UTF-8";
	if (utf8_valid(bytes->data, bytes->length))
		return utf8_is_likelier_gbk(bytes->data, bytes->length) ? "GB18030" : "UTF-8";
	return code_page_of((const uint8_t *)bytes->data, bytes->length);
}

static int line_count(const char *text)
{
	int lines = 1;

	for (; *text; text++)
		lines += *text == '\n';
	return lines;
}

static void tidy_lines(char *text)
{
	const char *from = text;

	while (text_starts(from, "\uFEFF"))
		from += strlen("\uFEFF");
	for (; *from; from++) {
		if (*from == '\r' && from[1] == '\n')
			continue;
		/* Old DOS editors end a file with Ctrl-Z. */
		if (*from != '\x1A' || from[1])
			*text++ = *from == '\r' ? '\n' : *from;
	}
	*text = '\0';
}

static bool decode(const char *path, const struct buffer *bytes, struct buffer *text,
		   struct error *err)
{
	if (begins(bytes, "PK\x03\x04") || begins(bytes, "\xD0\xCF\x11\xE0"))
		return fail(
			err, ERR_FILE,
			_("%s is a workbook or an archive, not text. In Excel or WPS choose File > Save As > CSV, and use that file"),
			path);
	if (!text_convert(text, "UTF-8", encoding_of(bytes), bytes->data, bytes->length) ||
	    strlen(buffer_text(text)) != text->length)
		return fail(
			err, ERR_FILE,
			_("%s:%d: this is not text in UTF-8, UTF-16, GBK or Windows-1252; save it as UTF-8"),
			path, line_count(buffer_text(text)));
	return true;
}

char *text_decode(const char *path, const struct buffer *bytes, struct error *err)
{
	struct buffer text = { 0 };
	char *result = NULL;

	if (decode(path, bytes, &text, err)) {
		result = buffer_take(&text);
		tidy_lines(result);
	}
	buffer_free(&text);
	return result;
}
