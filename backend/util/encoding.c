#include "backend/util/encoding.h"

#include <string.h>

#include "backend/util/text.h"

static bool begins(const struct buffer *bytes, const char *magic)
{
	return bytes->length >= strlen(magic) && !memcmp(bytes->data, magic, strlen(magic));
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
	if (begins(bytes, "\xEF\xBB\xBF") || utf8_valid(bytes->data, bytes->length))
		return "UTF-8";
	return "GB18030";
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
		return fail(err, ERR_FILE,
			    _("%s:%d: this is not text in UTF-8, UTF-16 or GBK; save it as UTF-8"),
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
