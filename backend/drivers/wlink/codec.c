#include "backend/drivers/wlink/codec.h"

#include <ctype.h>
#include <openssl/evp.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "backend/util/payload.h"

static bool starts_reply(const uint8_t *data, size_t length)
{
	static const char *const starts[] = { "{\"return\"", "{\"answer\"", "{\"uid\"" };

	for (size_t i = 0; i < COUNT(starts); i++)
		if (length >= strlen(starts[i]) && !memcmp(data, starts[i], strlen(starts[i])))
			return true;
	return false;
}

/* Returns the offset just past the object that starts at `at`, or 0 if it is not whole yet. */
static size_t object_end(const uint8_t *data, size_t length, size_t at)
{
	bool in_string = false;

	for (size_t depth = 0; at < length; at++) {
		if (in_string && data[at] == '\\')
			at++;
		else if (data[at] == '"')
			in_string = !in_string;
		/* No string can hold this, so the message before it was cut short. */
		else if (in_string && data[at] == '{' && starts_reply(data + at, length - at))
			return at;
		else if (!in_string && data[at] == '{')
			depth++;
		else if (!in_string && data[at] == '}' && --depth == 0)
			return at + 1;
	}
	return 0;
}

static size_t blank_length(const uint8_t *data, size_t length)
{
	size_t at = 0;

	while (at < length && (isspace(data[at]) || !data[at]))
		at++;
	return at;
}

/* A brace in the noise of a line has no key after it. */
static const uint8_t *first_object(const uint8_t *data, const uint8_t *end)
{
	for (; (data = memchr(data, '{', end - data)); data++) {
		const uint8_t *next = data + 1 + blank_length(data + 1, end - data - 1);

		if (next == end || *next == '"' || *next == '}')
			return data;
	}
	return NULL;
}

size_t wlink_split(const uint8_t *data, size_t length, bool quiet)
{
	size_t start = blank_length(data, length);

	if (start == length)
		return 0;
	const uint8_t *brace = first_object(data + start, data + length);

	if (brace && brace != data + start)
		return brace - data;
	size_t end = brace ? object_end(data, length, start) : 0;

	return !end && quiet ? length : end;
}

cJSON *wlink_parse(const void *data, size_t length, struct error *err)
{
	size_t blank = blank_length(data, length);
	cJSON *message = payload_parse((const char *)data + blank, length - blank, err);

	if (!message || cJSON_IsObject(message))
		return message;
	cJSON_Delete(message);
	error_set(err, ERR_DATA, _("it is not a JSON object"));
	return NULL;
}

/* Whoever has the digest and its challenge can try passwords at leisure. */
static bool mask_digest(struct buffer *out, const void *data, size_t length)
{
	cJSON *message =
		memmem(data, length, "\"auth\"", 6) ? wlink_parse(data, length, NULL) : NULL;
	bool found = cJSON_GetObjectItemCaseSensitive(message, "auth") != NULL;

	if (found) {
		cJSON_ReplaceItemInObjectCaseSensitive(message, "auth", cJSON_CreateString("***"));
		wlink_format(out, message);
	}
	cJSON_Delete(message);
	return found;
}

bool wlink_mask(struct buffer *out, const void *data, size_t length)
{
	return mask_digest(out, data, length) || secret_mask(out, data, length);
}

void wlink_format(struct buffer *out, const cJSON *item)
{
	struct buffer text = { 0 };

	json_format(&text, item);
	if (!secret_mask(out, buffer_text(&text), text.length))
		buffer_add_text(out, buffer_text(&text));
	buffer_free(&text);
}

int wlink_answer(const cJSON *message)
{
	const cJSON *answer = json_get(message, "answer");
	int number = 0;

	if (cJSON_IsString(answer))
		return (int)MIN(strtoul(answer->valuestring, NULL, 10), 9999);
	return json_integer(answer, &number) ? number : 0;
}

bool wlink_failed(const cJSON *item)
{
	const char *text = cJSON_GetStringValue(item);

	return cJSON_IsFalse(item) ||
	       (text && (!strcasecmp(text, "fail") || !strcasecmp(text, "failed")));
}

static void add_hash(struct buffer *out, const EVP_MD *hash, const void *data, size_t length,
		     bool as_hex)
{
	unsigned char digest[EVP_MAX_MD_SIZE];
	unsigned size = 0;

	EVP_Digest(data, length, digest, &size, hash, NULL);
	for (unsigned i = 0; i < size; i++)
		if (as_hex)
			buffer_printf(out, "%02x", digest[i]);
		else
			buffer_add_byte(out, digest[i]);
}

void wlink_digest(struct buffer *out, enum wlink_auth method, const char *password,
		  const char *challenge)
{
	const EVP_MD *hash =
		method == AUTH_SHA1 || method == AUTH_SHA1_HEX ? EVP_sha1() : EVP_sha256();
	struct buffer inner = { 0 };

	add_hash(&inner, hash, password, strlen(password),
		 method == AUTH_SHA1_HEX || method == AUTH_SHA256_HEX);
	buffer_add_text(&inner, challenge);
	add_hash(out, hash, inner.data, inner.length, true);
	buffer_free(&inner);
}

cJSON *wlink_listed(const char *verb, const char *text)
{
	cJSON *message = cJSON_CreateObject();

	cJSON_AddItemToArray(cJSON_AddArrayToObject(message, verb), cJSON_CreateString(text));
	return message;
}

cJSON *wlink_assignment(const char *name, cJSON *value)
{
	cJSON *message = cJSON_CreateObject();

	cJSON_AddItemToObject(cJSON_AddObjectToObject(message, "set"), name, value);
	return message;
}
