#include "backend/drivers/wlink/search.h"

#include <stdlib.h>
#include <string.h>

#include "backend/drivers/wlink/codec.h"

enum {
	SEARCH_PORT = 8100,
	MOST_FIELDS = 32,
};

static void add_text(cJSON *row, const char *key, const cJSON *item)
{
	struct buffer text = { 0 };

	wlink_format(&text, item);
	cJSON_AddStringToObject(row, key, buffer_text(&text));
	buffer_free(&text);
}

static bool is_among(const char *key, const char *const *keys)
{
	for (; *keys; keys++)
		if (!strcmp(key, *keys))
			return true;
	return false;
}

static void add_further(cJSON *row, const cJSON *item)
{
	static const char *const known[] = { "report", "seq", "uid", "type", "name", NULL };
	static const char *const taken[] = { "time", "device", "address", "url", "warning", NULL };

	if (is_among(item->string, known))
		return;
	char *key = xformat(is_among(item->string, taken) ? "device_%s" : "%s", item->string);

	if (json_get(row, key))
		; /* the first of two equal keys stands */
	else if (secret_name(key))
		cJSON_AddStringToObject(row, key, "***");
	else if (cJSON_IsNumber(item) || cJSON_IsBool(item))
		cJSON_AddItemToObject(row, key, cJSON_Duplicate(item, false));
	else
		add_text(row, key, item);
	free(key);
}

cJSON *search_row(const char *from, const void *data, size_t length)
{
	cJSON *report = wlink_parse(data, length, NULL);
	cJSON *row = json_get(report, "report") ? cJSON_CreateObject() : NULL;
	int fields = 0;

	if (row) {
		cJSON_AddStringToObject(row, N_("address"), from);
		add_text(row, "uid", json_get(report, "uid"));
		add_text(row, N_("device_type"), json_get(report, "type"));
		add_text(row, N_("name"), json_get(report, "name"));
		json_printf(row, "url", strchr(from, ':') ? "wlink://[%s]" : "wlink://%s", from);
		for (const cJSON *item = report->child; item && fields++ < MOST_FIELDS;
		     item = item->next)
			add_further(row, item);
	}
	cJSON_Delete(report);
	return row;
}

static void ask(struct buffer *out, const struct search *search)
{
	cJSON *message = cJSON_CreateObject();

	cJSON_AddNumberToObject(message, "search", 1);
	if (search->uid)
		cJSON_AddStringToObject(message, "uid", search->uid);
	if (search->type)
		cJSON_AddStringToObject(message, "type", search->type);
	cJSON_AddNumberToObject(message, "seq", search->rounds + 1);
	char *text = cJSON_PrintUnformatted(message);

	buffer_add_text(out, text);
	free(text);
	cJSON_Delete(message);
}

const struct discovery wlink_discoveries[] = {
	{ .finds = N_("UPS cards"), .port = SEARCH_PORT, .ask = ask, .read = search_row },
	{ 0 },
};
