/* The masking half of json.h. */
#include <ctype.h>
#include <string.h>

#include "backend/util/json.h"
#include "backend/util/text.h"

/* Bounds the search for an @, which a payload of nothing but URLs would make quadratic. */
enum {
	LONGEST_PASSWORD = 128
};

bool secret_name(const char *name)
{
	static const char *const anywhere[] = { "password", "passwd", "pwd", "secret", "token" };
	static const char *const harmless[] = { "bypass", "compass" };
	size_t length = strlen(name);

	for (size_t i = 0; i < COUNT(anywhere); i++)
		if (strcasestr(name, anywhere[i]))
			return !text_ends(name, "_env") && !text_ends(name, "_file");
	for (size_t i = 0; i < COUNT(harmless); i++)
		if (strcasestr(name, harmless[i]))
			return false;
	return length >= 4 && !strcasecmp(name + length - 4, "pass");
}

struct span {
	const char *start, *end;
	bool bare; /* a value without quotes, which needs them around the mask */
};

static const char *skip(const char *at, const char *end, const char *these)
{
	while (at < end && *at && strchr(these, *at))
		at++;
	return at;
}

static const char *until(const char *at, const char *end, const char *these)
{
	while (at < end && (!*at || !strchr(these, *at)))
		at++;
	return at;
}

/* The end of a string's text. In JSON that is itself inside a string, a quote is \". */
static const char *string_end(const char *at, const char *end, bool nested)
{
	while (at < end) {
		const char *after = skip(at, end, "\\");
		size_t slashes = after - at;

		if (after < end && *after == '"' && (nested ? slashes % 4 == 1 : slashes % 2 == 0))
			return after - nested;
		at = after + 1;
	}
	return end;
}

/* `at` is just past a key's last letter. */
static bool find_value(const char *at, const char *end, struct span *value)
{
	const char *colon = skip(at, end, " \t\r\n\\\"");

	if (colon == end || *colon != ':' || !memchr(at, '"', colon - at))
		return false;
	at = skip(colon + 1, end, " \t\r\n");
	bool nested = end - at > 1 && at[0] == '\\' && at[1] == '"';

	if (nested || (at < end && *at == '"'))
		*value = (struct span){ at + 1 + nested, string_end(at + 1 + nested, end, nested),
					false };
	else if (at < end && *at != '{' && *at != '[')
		*value = (struct span){ at, until(at, end, ",}] \r\n"), true };
	else
		return false;
	return value->end > value->start;
}

/*
 * `at` is just past a URL's scheme. Devices do not escape a / in a password, so that runs to the
 * last @, unless what stands before the first / is a host and its port.
 */
static bool find_password(const char *at, const char *end, struct span *value)
{
	const char *user = at < end && *at == ':' ? skip(at + 1, end, "\\/") : at;

	if (user - at < 3)
		return false;
	const char *path = until(user, end, "/\" \r\n");
	const char *colon = memchr(user, ':', path - user);

	if (!colon || (*user == '[' && !memchr(user, '@', path - user)))
		return false;
	const char *digits = skip(colon + 1, path, "0123456789");

	if (digits > colon + 1 && skip(digits, path, "\\") == path)
		return false;
	const char *last = until(path, path + MIN(end - path, LONGEST_PASSWORD), "\" \r\n");

	*value = (struct span){ colon + 1, memrchr(colon, '@', last - colon), false };
	return value->end != NULL;
}

static bool is_secret_word(const char *start, const char *end)
{
	char word[64] = { 0 };
	size_t length = MIN((size_t)(end - start), sizeof word - 1);

	memcpy(word, end - length, length);
	return secret_name(word);
}

bool secret_mask(struct buffer *out, const void *data, size_t length)
{
	const char *copied = data;
	const char *end = copied + length;
	struct span value;

	for (const char *at = data; at < end;) {
		const char *word = at;

		while (at < end && (isalnum((uint8_t)*at) || *at == '_'))
			at++;
		if (at == word) {
			at++;
		} else if (find_password(at, end, &value) ||
			   (is_secret_word(word, at) && find_value(at, end, &value))) {
			buffer_add(out, copied, value.start - copied);
			buffer_add_text(out, value.bare ? "\"***\"" : "***");
			at = copied = value.end;
		}
	}
	if (copied != data)
		buffer_add(out, copied, end - copied);
	return copied != data;
}
