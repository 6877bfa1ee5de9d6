#include "backend/drivers/topic/leaves.h"

#include <stdlib.h>
#include <string.h>

#include "backend/util/limits.h"
#include "backend/util/payload.h"
#include "backend/util/text.h"

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

static void add(struct leaves *leaves, const char *name, struct value value)
{
	if (map_get(&leaves->by_name, name))
		return;
	if (leaves->all.count >= LIMIT_LEAVES || strlen(name) > LIMIT_NAME) {
		leaves->cut = true;
		return;
	}
	struct leaf *leaf = xcalloc(1, sizeof *leaf);

	*leaf = (struct leaf){ xstrdup(name), value };
	leaf->value.text = value.type == VALUE_TEXT ? xstrdup(value.text) : NULL;
	list_add(&leaves->all, leaf);
	map_put(&leaves->by_name, leaf->name, leaf);
}

static void walk(struct leaves *leaves, const cJSON *parent, struct buffer *path)
{
	size_t start = path->length;
	size_t index = 0;

	for (const cJSON *item = parent->child; item; item = item->next, index++) {
		buffer_add_text(path, start ? "." : "");
		if (cJSON_IsArray(parent))
			buffer_printf(path, "%zu", index);
		else
			buffer_add_text(path, item->string && *item->string ? item->string : "_");
		if (cJSON_IsArray(item) || cJSON_IsObject(item))
			walk(leaves, item, path);
		else
			add(leaves, path->data, value_from_reading(item));
		path->data[path->length = start] = '\0';
	}
}

static bool is_binary(const uint8_t *data, size_t length)
{
	for (size_t i = 0; i < length; i++)
		if (data[i] < ' ' && (!data[i] || !strchr("\t\r\n", data[i])))
			return true;
	return false;
}

static struct value plain_value(const char *text)
{
	double number;

	if (!strcmp(text, "true") || !strcmp(text, "false"))
		return value_bool(*text == 't');
	if (!strcmp(text, "null") || value_spells_nan(text))
		return value_none();
	if (!text_to_number(text, &number))
		return value_text(text);
	struct value value = value_number(number);

	value.exact = true;
	return value;
}

static void add_whole(struct leaves *leaves, const void *data, size_t length)
{
	size_t used = payload_length(data, length);
	struct buffer text = { 0 };
	bool is_text = used && !is_binary(data, used);

	if (is_text && utf8_valid(data, used))
		buffer_add(&text, data, used);
	else if (is_text)
		is_text = text_convert(&text, "UTF-8", "GBK", data, used);
	if (!is_text) {
		buffer_clear(&text);
		hex_format(&text, data, MIN(length, LIMIT_TEXT / 3));
	}
	add(leaves, LEAF_WHOLE,
	    is_text ? plain_value(text_trim(text.data)) : value_text(text.data));
	buffer_free(&text);
}

static char first_sign(const char *data, size_t length)
{
	size_t mark = strlen(BYTE_ORDER_MARK);
	size_t at = length >= mark && !memcmp(data, BYTE_ORDER_MARK, mark) ? mark : 0;

	while (at < length && data[at] && strchr(" \t\r\n", data[at]))
		at++;
	return at < length ? data[at] : '\0';
}

void leaves_read(struct leaves *leaves, const void *data, size_t length)
{
	char sign = first_sign(data, length);
	bool opens = sign == '{' || sign == '[';
	cJSON *json = opens || sign == '"' ? payload_parse(data, length, NULL) : NULL;
	struct buffer path = { 0 };

	leaves->structured = opens && json;
	leaves->broken = opens && !json;
	if (leaves->structured)
		walk(leaves, json, &path);
	else if (json)
		add(leaves, LEAF_WHOLE, value_from_reading(json));
	else if (length)
		add_whole(leaves, data, length);
	buffer_free(&path);
	cJSON_Delete(json);
}

static void leaf_free(void *item)
{
	struct leaf *leaf = item;

	free(leaf->name);
	free((char *)leaf->value.text);
	free(leaf);
}

void leaves_free(struct leaves *leaves)
{
	map_free(&leaves->by_name);
	list_free(&leaves->all, leaf_free);
	*leaves = (struct leaves){ 0 };
}
