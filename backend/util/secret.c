#include "backend/util/secret.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/json.h"
#include "backend/util/list.h"
#include "backend/util/text.h"

/* These bound the searches that a payload of nothing but URLs or keys would make quadratic. */
enum {
	LONGEST_PASSWORD = 256,
	LONGEST_NAME = 256,
	LONGEST_SCHEME = 32,
};

/* Only a likely first byte leads to a comparison. A new word needs its start in hints_in(). */
static bool holds_secret_word(const char *name, size_t length)
{
	/* The Chinese words stand in UTF-8, in GBK, and as JSON escapes. */
	static const char *const words[] = {
		"password",
		"passwd",
		"pwd",
		"secret",
		"token",
		"密码",
		"口令",
		"\xC3\xDC\xC2\xEB",
		"\xBF\xDA\xC1\xEE",
		"\\u5bc6\\u7801",
		"\\u53e3\\u4ee4",
	};

	for (size_t at = 0; at + 2 < length; at++) {
		char first =
			(char)(name[at] >= 'A' && name[at] <= 'Z' ? name[at] | 0x20 : name[at]);

		if (first != 'p' && first != 's' && first != 't' && first != '\\' &&
		    !(first & 0x80))
			continue;
		for (size_t i = 0; i < COUNT(words); i++)
			if (*words[i] == first && strlen(words[i]) <= length - at &&
			    !strncasecmp(name + at, words[i], strlen(words[i])))
				return true;
	}
	return false;
}

static bool ends_in(const char *name, size_t length, const char *tail)
{
	return length >= strlen(tail) &&
	       !strncasecmp(name + length - strlen(tail), tail, strlen(tail));
}

static bool is_secret(const char *name, size_t length)
{
	if (holds_secret_word(name, length))
		return !ends_in(name, length, "_env") && !ends_in(name, length, "_file");
	return ends_in(name, length, "pass") && !ends_in(name, length, "bypass") &&
	       !ends_in(name, length, "compass");
}

bool secret_name(const char *name)
{
	return is_secret(name, strlen(name));
}

bool secret_topic(const char *topic)
{
	const char *slash = strrchr(topic, '/');

	return secret_name(slash ? slash + 1 : topic);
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

static bool spells(struct span span, const char *word)
{
	return (size_t)(span.end - span.start) == strlen(word) &&
	       !strncasecmp(span.start, word, strlen(word));
}

/* One pass over some bytes. */
struct search {
	const char *start, *end;
	bool unfinished;
	struct list found; /* struct span */

	const char *quotes[2];	  /* the last two, the later one first */
	const char *download_end; /* of the last URL with a path to a file */
	/* Of the present object, in which "name" and "value" may come in either order. */
	bool secret_named;
	struct span value;
};

static void add_secret(struct search *search, struct span span)
{
	if (span.end > span.start)
		list_add(&search->found, xmemdup(&span, sizeof span));
}

/* An empty span for what cannot be a secret: an object, an array, a truth value or null. */
static struct span value_after(const char *colon, const char *end)
{
	const char *at = skip(colon + 1, end, " \t\r\n");
	bool nested = end - at > 1 && at[0] == '\\' && at[1] == '"';

	if (nested || (at < end && *at == '"'))
		return (struct span){ at + 1 + nested, string_end(at + 1 + nested, end, nested),
				      false };
	struct span bare = { at, until(at, end, ",{}[] \r\n"), true };

	if (spells(bare, "true") || spells(bare, "false") || spells(bare, "null"))
		bare.end = at;
	return bare;
}

/* Each of the take_ functions returns where the search goes on. */
static const char *take_member(struct search *search, const char *colon)
{
	const char *quote = search->quotes[0];
	struct span key = { search->quotes[1] ? search->quotes[1] + 1 : search->start, quote,
			    false };

	if (!quote || colon - quote > LONGEST_NAME || skip(quote + 1, colon, " \t\r\n") != colon)
		return colon + 1;
	while (key.end > key.start && key.end[-1] == '\\')
		key.end--;
	if (is_secret(key.start, key.end - key.start)) {
		struct span value = value_after(colon, search->end);

		add_secret(search, value);
		return value.end;
	}
	if (spells(key, "name")) {
		struct span name =
			value_after(colon, MIN(search->end - colon, LONGEST_NAME) + colon);

		search->secret_named = is_secret(name.start, name.end - name.start);
	} else if (spells(key, "value") && colon >= search->value.end) {
		search->value = value_after(colon, search->end);
	} else {
		return colon + 1;
	}
	if (search->secret_named)
		add_secret(search, search->value);
	return colon + 1;
}

/* A double quote ends a word only where one may have opened it. */
static const char *word_ends(const struct search *search)
{
	return search->quotes[0] ? "\" \r\n" : " \r\n";
}

static const char *before_escapes(const char *start, const char *end)
{
	while (end > start && end[-1] == '\\')
		end--;
	return end;
}

/* The word that ends at `end`: letters, digits, bytes past ASCII, and any of `signs`. */
static struct span word_before(const char *start, const char *end, const char *signs,
			       size_t longest)
{
	const char *at = end;

	while (at > start && (size_t)(end - at) < longest && at[-1] &&
	       (isalnum((uint8_t)at[-1]) || at[-1] & 0x80 || strchr(signs, at[-1])))
		at--;
	return (struct span){ at, end, false };
}

/* A signed download URL is as good as a password until it expires. */
static bool signs_download(struct span name)
{
	static const char *const parts[] = { "sig", "key", "credential", "auth" };

	for (const char *at = name.start; at < name.end; at++)
		for (size_t i = 0; i < COUNT(parts); i++)
			if (ends_in(name.start, at + 1 - name.start, parts[i]))
				return true;
	return false;
}

static const char *take_assignment(struct search *search, const char *sign)
{
	struct span name = word_before(search->start, sign, "_-.", LONGEST_NAME);
	const char *start = sign + 1;

	if (!is_secret(name.start, sign - name.start) &&
	    !(sign < search->download_end && signs_download(name)))
		return start;
	/* After an earlier double quote, another one here would end a string, not begin one. */
	bool quoted =
		start < search->end && (*start == '\'' || (*start == '"' && !search->quotes[0]));
	const char *end =
		quoted ? until(start + 1, search->end, *start == '"' ? "\"\r\n" : "'\"\r\n")
		       : until(start, search->end, search->quotes[0] ? "&\"' \r\n" : "&' \r\n");

	add_secret(search, (struct span){ start + quoted, before_escapes(start, end), false });
	return end;
}

static bool takes_path(struct span scheme)
{
	static const char *const schemes[] = { "http",	"https", "ftp", "rtsp",
					       "rtsps", "rtmp",	 "ws",	"wss" };

	for (size_t i = 0; i < COUNT(schemes); i++)
		if (spells(scheme, schemes[i]))
			return true;
	return false;
}

/* The first colon of a URL's user and host that is outside brackets, or NULL. */
static const char *first_colon(const char *at, const char *end)
{
	for (; (at = until(at, end, ":[/?\" \r\n")) < end && *at == '['; at++)
		if ((at = until(at, end, "]/ ")) == end || *at != ']')
			return NULL;
	return at < end && *at == ':' ? at : NULL;
}

/* What follows the port, or NULL for no port. While it is typed, NAME:1234 may yet be a password.
 */
static const char *after_port(const struct search *search, const char *name, const char *colon)
{
	const char *after = skip(colon + 1, search->end, "0123456789");
	struct span host = { name, colon, false };

	if (after - colon > (ptrdiff_t)strlen(":65535"))
		return NULL;
	if (after < search->end)
		return strchr(" \t\r\n/?\"'\\,;:.)]}>", *after) ? after : NULL;
	if (!search->unfinished || after == colon + 1)
		return after;
	return until(name, colon, ".[@") < colon || spells(host, "localhost") ? after : NULL;
}

/*
 * Neither people nor devices escape a / or an @ in a password, so that runs to the word's last @,
 * or to its end where the @ was forgotten. Only after HOST:PORT/ can an @ belong to a path.
 */
static const char *take_url(struct search *search, const char *sign, const char *name)
{
	bool path = takes_path(word_before(search->start, sign, "+-", LONGEST_SCHEME));
	const char *colon = first_colon(name, search->end);
	const char *slash = until(name, search->end, "/ \r\n");
	const char *end =
		until(name, slash + MIN(search->end - slash, LONGEST_PASSWORD), word_ends(search));

	if (path && name >= search->download_end)
		search->download_end = until(name, search->end, word_ends(search));
	if (!colon || colon >= end)
		return name;
	const char *port_end = after_port(search, name, colon);
	const char *last = memrchr(colon, '@', end - colon);

	if (port_end &&
	    (!last || (path && port_end > colon + 1 && skip(port_end, end, "\\") == slash)))
		return name;
	end = last ? last : before_escapes(colon + 1, end);
	add_secret(search, (struct span){ colon + 1, end, false });
	return end;
}

static const char *take_colon(struct search *search, const char *colon)
{
	const char *after = colon + 1;

	/* JSON may write each slash as \/. */
	for (int slashes = 0; slashes < 2; slashes++) {
		while (after < search->end && *after == '\\')
			after++;
		if (after == search->end || *after++ != '/')
			return take_member(search, colon);
	}
	return take_url(search, colon, after);
}

static const char *take_brace(struct search *search, const char *brace)
{
	const char *first = skip(brace + 1, search->end, " \t\r\n\\");

	if (brace >= search->value.end && first < search->end && *first == '"') {
		search->secret_named = false;
		search->value = (struct span){ brace, brace, false };
	}
	return first;
}

static int by_start(const void *a, const void *b)
{
	const char *first = (*(struct span *const *)a)->start;
	const char *second = (*(struct span *const *)b)->start;

	return (first > second) - (first < second);
}

static bool mask(struct buffer *out, const char *data, size_t length, bool unfinished)
{
	struct search search = { .start = data,
				 .end = data + length,
				 .unfinished = unfinished,
				 .download_end = data,
				 .value = { data, data, false } };
	const char *copied = data;

	for (const char *at = data; at < search.end;) {
		if (*at == '"') {
			search.quotes[1] = search.quotes[0];
			search.quotes[0] = at;
		}
		at = *at == ':'	  ? take_colon(&search, at)
		     : *at == '=' ? take_assignment(&search, at)
		     : *at == '{' ? take_brace(&search, at)
				  : at + 1;
	}
	if (!search.found.count)
		return false;
	list_sort(&search.found, by_start);
	LIST_EACH (&search.found, const struct span, secret) {
		if (secret->start >= copied) {
			buffer_add(out, copied, secret->start - copied);
			buffer_add_text(out, secret->bare ? "\"" SECRET_MASK "\"" : SECRET_MASK);
		}
		copied = MAX(copied, secret->end);
	}
	buffer_add(out, copied, search.end - copied);
	list_free(&search.found, free);
	return true;
}

typedef uint8_t block __attribute__((vector_size(16)));

/* Where something starts that every secret needs. It reads two bytes past the block. */
static inline block hints_in(const uint8_t *bytes)
{
	block raw[3];

	memcpy(&raw[0], bytes, sizeof(block));
	memcpy(&raw[1], bytes + 1, sizeof(block));
	memcpy(&raw[2], bytes + 2, sizeof(block));
	block a = raw[0] | 0x20;
	block b = raw[1] | 0x20;
	block c = raw[2] | 0x20;

	return (raw[0] & 0x80) |
	       (block)((raw[0] == '=') | (raw[0] == '\\') | ((raw[0] == ':') & (raw[1] == '/')) |
		       ((a == 'p') & (b == 'a') & (c == 's')) | ((a == 'p') & (b == 'w')) |
		       ((a == 's') & (b == 'e') & (c == 'c')) |
		       ((a == 't') & (b == 'o') & (c == 'k')));
}

/* Every frame comes here and few hold a secret, so this rules them out 16 bytes at a time. */
static bool may_hold_secret(const uint8_t *data, size_t length)
{
	uint8_t tail[3 * sizeof(block)] = { 0 };
	block hints = { 0 };
	size_t at = 0;

	for (; at + sizeof(block) + 2 <= length; at += sizeof(block))
		hints |= hints_in(data + at);
	memcpy(tail, data + at, length - at);
	hints |= hints_in(tail) | hints_in(tail + sizeof(block));
	uint64_t halves[2];

	memcpy(halves, &hints, sizeof halves);
	return halves[0] || halves[1];
}

bool secret_mask(struct buffer *out, const void *data, size_t length)
{
	return length && may_hold_secret(data, length) && mask(out, data, length, false);
}

char *secret_scrub(char *text)
{
	struct buffer masked = { 0 };

	if (!text || !secret_mask(&masked, text, strlen(text)))
		return text;
	free(text);
	return buffer_take(&masked);
}

void secret_scrub_json(cJSON *item)
{
	const char *name = cJSON_IsObject(item) ? json_string(item, "name") : NULL;
	bool secret_named = name && secret_name(name);
	cJSON *member;

	cJSON_ArrayForEach (member, item) {
		const char *key = member->string ? member->string : "";
		bool filled =
			cJSON_IsNumber(member) || (cJSON_IsString(member) && *member->valuestring);

		if (filled && (secret_name(key) || (secret_named && !strcasecmp(key, "value")))) {
			xreplace(&member->valuestring, SECRET_MASK);
			member->type = cJSON_String | (member->type & cJSON_StringIsConst);
		} else if (cJSON_IsString(member)) {
			member->valuestring = secret_scrub(member->valuestring);
		} else {
			secret_scrub_json(member);
		}
	}
}

/* Where a secret starts: after NAME= in the word, or at the next word if this one is the name. */
static const char *secret_after(const char *word, size_t length, bool may_be_topic)
{
	const char *end = word + length;
	const char *next = end + strspn(end, " ");

	for (const char *name = word, *sign; (sign = until(name, end, "=?&")) < end;
	     name = sign + 1)
		if (*sign == '=' && sign[1] && is_secret(name, sign - name))
			return sign + 1;
	const char *slash = may_be_topic ? memrchr(word, '/', length) : NULL;
	const char *name = slash ? slash + 1 : word;

	return *next && until(name, end, "/:{=") == end && is_secret(name, end - name) ? next
										       : NULL;
}

char *secret_mask_line(const char *line, bool unfinished)
{
	struct buffer masked = { 0 };
	bool found = mask(&masked, line, strlen(line), unfinished);
	const char *text = found ? masked.data : line;
	bool publishes = text_starts(line + strspn(line, " "), "publish ");

	/* Quoting may carry a secret over spaces, so all that follows it goes too. */
	for (const char *word = text; *(word += strspn(word, " ")); word += strcspn(word, " ")) {
		const char *secret = secret_after(word, strcspn(word, " "), publishes);

		if (secret) {
			char *cut = xformat("%.*s" SECRET_MASK, (int)(secret - text), text);

			buffer_free(&masked);
			return cut;
		}
	}
	return found ? buffer_take(&masked) : NULL;
}
