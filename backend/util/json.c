#include "backend/util/json.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/limits.h"
#include "backend/util/text.h"

static bool within_depth(const cJSON *item, int room)
{
	for (const cJSON *child = item->child; child; child = child->next)
		if (!room || (child->child && !within_depth(child, room - 1)))
			return false;
	return true;
}

/* cJSON would cut a string there without a word. */
static bool holds_nul(const char *text, size_t length)
{
	const char *end = text + length;

	if (memchr(text, 0, length))
		return true;
	for (const char *at = text; end - at >= 6 && (at = memchr(at, '\\', end - at - 5)); at += 2)
		if (!memcmp(at, "\\u0000", 6))
			return true;
	return false;
}

static bool is_blank(char c)
{
	return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

static bool check_bytes(const char *text, size_t length, struct error *err)
{
	if (!length)
		return fail(err, ERR_DATA, _("empty, where JSON was expected"));
	if (!utf8_valid(text, length))
		return fail(err, ERR_DATA, _("not valid UTF-8"));
	if (holds_nul(text, length))
		return fail(err, ERR_DATA, _("the JSON holds a NUL character"));
	return true;
}

cJSON *json_parse(const void *data, size_t length, struct error *err)
{
	const char *text = data;
	const char *end = text;

	if (!check_bytes(text, length, err))
		return NULL;
	cJSON *item = cJSON_ParseWithLengthOpts(text, length, &end, false);

	while (item && end < text + length && is_blank(*end))
		end++;
	if (!item || end != text + length)
		error_set(err, ERR_DATA, _("not valid JSON at byte %d of %d"),
			  (int)(end - text) + 1, (int)length);
	else if (!within_depth(item, LIMIT_NESTING))
		error_set(err, ERR_DATA, _("the JSON nests deeper than the limit of %d"),
			  LIMIT_NESTING);
	else
		return item;
	cJSON_Delete(item);
	return NULL;
}

static int lower(char c)
{
	return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

static bool key_matches(const char *sent, const char *key)
{
	while (is_blank(*sent))
		sent++;
	for (; *key; key++, sent++)
		if (lower(*sent) != lower(*key))
			return false;
	while (is_blank(*sent))
		sent++;
	return !*sent;
}

cJSON *json_get(const cJSON *object, const char *key)
{
	for (cJSON *member = object ? object->child : NULL; member; member = member->next)
		if (member->string && key_matches(member->string, key))
			return member;
	return NULL;
}

const char *json_string(const cJSON *object, const char *key)
{
	return cJSON_GetStringValue(json_get(object, key));
}

bool json_number(const cJSON *item, double *number)
{
	char text[64];

	if (cJSON_IsNumber(item)) {
		*number = item->valuedouble;
		return isfinite(*number);
	}
	if (!cJSON_IsString(item) || strlen(item->valuestring) >= sizeof text)
		return false;
	return text_to_number(text_trim(text_copy(text, sizeof text, item->valuestring)), number);
}

bool json_integer(const cJSON *item, int *number)
{
	double real;

	if (!json_number(item, &real) || real != floor(real) || fabs(real) > INT32_MAX)
		return false;
	*number = (int)real;
	return true;
}

void json_format(struct buffer *out, const cJSON *item)
{
	if (!item || cJSON_IsNull(item))
		return;
	if (cJSON_IsString(item)) {
		buffer_add_text(out, item->valuestring);
		return;
	}
	char *text = cJSON_PrintUnformatted(item);

	buffer_add_text(out, text ? text : "");
	cJSON_free(text);
}

void json_printf(cJSON *object, const char *key, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	char *text = xvformat(format, args);
	va_end(args);
	cJSON_AddStringToObject(object, key, text);
	free(text);
}
