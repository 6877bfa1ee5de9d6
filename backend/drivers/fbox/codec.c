#include "backend/drivers/fbox/codec.h"

#include <ctype.h>
#include <float.h>
#include <math.h>
#include <string.h>

#define ZLIB_CONST
#include <zlib.h>

#include "backend/util/limits.h"
#include "backend/util/text.h"

#define DIGITS "0123456789"

static const char *const topic_names[] = {
	[FBOX_OTHER] = "",
	[FBOX_DATA] = "MonitorData",
	[FBOX_TAG_LIST] = "Taglist",
	[FBOX_TOPIC_LIST] = "Topiclist",
	[FBOX_STATUS] = "Status",
	[FBOX_ALARM] = "AlarmEvent",
	[FBOX_GET_INFO] = "GetInfo",
	[FBOX_PUBLISH_NOW] = "MDataPubNow",
	[FBOX_WRITE] = "WriteData",
	[FBOX_PAUSE] = "Pause",
	[FBOX_CYCLE] = "MDataPubCycle",
	[FBOX_TAG_CYCLE] = "MDPCS",
	[FBOX_REBOOT] = "Reboot",
};

const char *fbox_topic_name(enum fbox_topic topic)
{
	return topic < COUNT(topic_names) ? topic_names[topic] : "";
}

enum fbox_topic fbox_topic_find(const char *name)
{
	for (size_t topic = 0; topic < COUNT(topic_names); topic++)
		if (!strcasecmp(name, topic_names[topic]))
			return topic;
	return FBOX_OTHER;
}

/* A zlib header may use a smaller window, but then "80" would pass for one too. */
static bool is_compressed(const uint8_t *data, size_t length)
{
	if (length < 8)
		return false;
	if (data[0] == 0x1F && data[1] == 0x8B)
		return true;
	return (data[0] & 0x8F) == Z_DEFLATED && !isdigit(data[0]) && !(data[1] & 0x20) &&
	       (data[0] << 8 | data[1]) % 31 == 0;
}

enum fbox_packing fbox_inflate(struct buffer *out, const uint8_t *data, size_t length)
{
	const int either_header = 32;
	z_stream stream = { .next_in = data, .avail_in = (uInt)length };
	int status = Z_OK;

	if (!is_compressed(data, length))
		return FBOX_PLAIN;
	if (inflateInit2(&stream, MAX_WBITS + either_header) != Z_OK)
		return FBOX_DAMAGED;
	while (status == Z_OK && stream.total_out <= LIMIT_PAYLOAD) {
		uint8_t chunk[8192];

		stream.next_out = chunk;
		stream.avail_out = sizeof chunk;
		status = inflate(&stream, Z_NO_FLUSH);
		buffer_add(out, chunk, sizeof chunk - stream.avail_out);
	}
	bool too_large = stream.total_out > LIMIT_PAYLOAD;

	inflateEnd(&stream);
	if (too_large)
		return FBOX_TOO_LARGE;
	return status == Z_STREAM_END ? FBOX_INFLATED : FBOX_DAMAGED;
}

cJSON *fbox_parse(const uint8_t *data, size_t length, enum payload_encoding *encoding, bool fixed,
		  struct error *err)
{
	struct buffer plain = { 0 };
	enum fbox_packing packing = fbox_inflate(&plain, data, length);
	cJSON *json = NULL;

	if (packing == FBOX_PLAIN)
		json = payload_parse_as(data, length, encoding, fixed, err);
	else if (packing == FBOX_INFLATED)
		json = payload_parse_as(buffer_text(&plain), plain.length, encoding, fixed, err);
	else if (packing == FBOX_TOO_LARGE)
		error_set(err, ERR_DATA, _("it inflates to more than the limit of %d bytes"),
			  LIMIT_PAYLOAD);
	else
		error_set(err, ERR_DATA, _("compressed, and damaged or cut short"));
	buffer_free(&plain);
	return json;
}

bool fbox_print(struct buffer *out, cJSON *json, enum payload_encoding encoding)
{
	struct buffer text = { 0 };

	json_format(&text, json);
	cJSON_Delete(json);
	bool good = text_convert(out, encoding == PAYLOAD_GBK ? "GBK" : "UTF-8", "UTF-8",
				 buffer_text(&text), text.length);

	buffer_free(&text);
	return good;
}

/* Leading zeros, a bare exponent and more digits than a double holds all mark an id. */
static bool reads_as_number(const char *text, double *number)
{
	const char *digits = text + (*text == '-');
	size_t whole = strspn(digits, DIGITS);
	const char *rest = digits + whole;

	if (!whole || (whole > 1 && *digits == '0') || (!*rest && whole > DBL_DIG))
		return false;
	if (*rest == '.' ? !isdigit((uint8_t)rest[1]) : *rest && rest[1] != '+' && rest[1] != '-')
		return false;
	return text_to_number(text, number);
}

static bool is_error_text(const char *text)
{
	static const char *const whole[] = { "",	"null",	      "n/a",	     "err",
					     "timeout", "offline",    "nodata",	     "no data",
					     "invalid", "read error", "read failed", "错误",
					     "超时",	"离线",	      "无数据" };

	for (size_t i = 0; i < COUNT(whole); i++)
		if (!strcasecmp(text, whole[i]))
			return true;
	return value_spells_nan(text) || !strncasecmp(text, "error", strlen("error")) ||
	       !strncasecmp(text, "err:", strlen("err:"));
}

struct value fbox_value(const cJSON *item)
{
	const char *text = cJSON_GetStringValue(item);
	double number;

	if (!text)
		return value_from_json(item);
	if (reads_as_number(text, &number))
		return value_number(number);
	return is_error_text(text) ? value_none() : value_text(text);
}

static bool numbers_match(double read, double written)
{
	const double six_decimals = 5e-7; /* all that a box prints */
	double apart = fabs(read - written);

	/* A 32-bit integer has more digits than a float. */
	if (read == floor(read) && written == floor(written))
		return read == written;
	return apart <= fabs(written) * FLT_EPSILON + (read != 0 ? six_decimals : 0);
}

bool fbox_value_matches(const struct value *read, const char *written)
{
	double number;
	bool on;

	switch (read->type) {
	case VALUE_NUMBER:
		return text_to_number(written, &number) && numbers_match(read->number, number);
	case VALUE_BOOL:
		return text_to_bool(written, &on) && on == (read->number != 0);
	case VALUE_TEXT:
		return !strcmp(read->text, written);
	default:
		return false;
	}
}

bool fbox_is_tag(const char *key)
{
	return strncasecmp(key + strspn(key, " "), "flexem_", strlen("flexem_")) != 0;
}

bool fbox_pause_word(const char *word, bool *paused)
{
	*paused = word && !strcasecmp(word, "Enable");
	return *paused || (word && !strcasecmp(word, "Disable"));
}

cJSON *fbox_write_payload(const char *tag, const char *text)
{
	cJSON *payload = cJSON_CreateObject();
	cJSON *entry = cJSON_CreateObject();

	cJSON_AddNumberToObject(payload, "Version", 10);
	cJSON_AddItemToArray(cJSON_AddArrayToObject(payload, "Data"), entry);
	cJSON_AddStringToObject(entry, "name", tag);
	cJSON_AddStringToObject(entry, "value", text);
	return payload;
}

cJSON *fbox_cycle_payload(int seconds, const struct list *tags)
{
	cJSON *payload = cJSON_CreateObject();

	cJSON_AddNumberToObject(payload, "cycle", seconds);
	cJSON_AddNumberToObject(payload, "num", (double)tags->count);
	cJSON *items = cJSON_AddArrayToObject(payload, "item");

	LIST_EACH (tags, const char, tag)
		cJSON_AddItemToArray(items, cJSON_CreateString(tag));
	return payload;
}
