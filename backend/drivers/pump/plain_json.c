#include <string.h>

#include "backend/drivers/pump/plain_json.h"
#include "backend/util/payload.h"

enum {
	MAX_DEPTH = 2,
	MAX_DIGITS =
		15 /* so many are exact in a double, and then one division rounds as strtod() */
};

static bool read_value(struct plain_json *store, cJSON *node, int depth);

static void skip_space(struct plain_json *store)
{
	while (*store->at == ' ' || *store->at == '\n' || *store->at == '\t' || *store->at == '\r')
		store->at++;
}

static bool take(struct plain_json *store, char wanted)
{
	if (*store->at != wanted)
		skip_space(store);
	if (*store->at != wanted)
		return false;
	store->at++;
	return true;
}

/* After the opening quote. The closing one becomes the text's NUL. */
static char *read_string(struct plain_json *store)
{
	char *start = store->at;
	char *end = start;

	while ((signed char)*end >= ' ' && *end != '"' && *end != '\\')
		end++;
	if (*end != '"')
		return NULL;
	*end = '\0';
	store->at = end + 1;
	return start;
}

static bool read_number(struct plain_json *store, cJSON *node)
{
	bool negative = *store->at == '-';
	char *at = store->at + negative;
	int64_t whole = 0;
	double divisor = 1;
	int digits = 0;

	for (; *at >= '0' && *at <= '9' && digits < MAX_DIGITS; at++, digits++)
		whole = whole * 10 + (*at - '0');
	if (!digits)
		return false;
	if (*at == '.') {
		for (at++; *at >= '0' && *at <= '9' && digits < MAX_DIGITS; at++, digits++) {
			whole = whole * 10 + (*at - '0');
			divisor *= 10;
		}
	}
	node->type = cJSON_Number;
	node->valuedouble = (double)(negative ? -whole : whole) / divisor;
	store->at = at;
	return true;
}

static cJSON *new_node(struct plain_json *store)
{
	if (store->used == COUNT(store->nodes))
		return NULL;
	store->nodes[store->used] = (cJSON){ 0 };
	return &store->nodes[store->used++];
}

/* After the opening brace. */
static bool read_object(struct plain_json *store, cJSON *object, int depth)
{
	cJSON **slot = &object->child;

	object->type = cJSON_Object;
	if (take(store, '}'))
		return true;
	do {
		cJSON *member = new_node(store);

		if (!member || !take(store, '"'))
			return false;
		member->string = read_string(store);
		if (!member->string || !take(store, ':') || !read_value(store, member, depth))
			return false;
		*slot = member;
		slot = &member->next;
	} while (take(store, ','));
	return take(store, '}');
}

static bool read_value(struct plain_json *store, cJSON *node, int depth)
{
	skip_space(store);
	switch (*store->at) {
	case '{':
		store->at++;
		return depth < MAX_DEPTH && read_object(store, node, depth + 1);
	case '"':
		store->at++;
		node->type = cJSON_String;
		node->valuestring = read_string(store);
		return node->valuestring != NULL;
	case 'n':
		if (strncmp(store->at, "null", 4))
			return false;
		store->at += 4;
		node->type = cJSON_NULL;
		return true;
	default:
		return read_number(store, node);
	}
}

cJSON *plain_json_parse(struct plain_json *store, const void *data, size_t length)
{
	// cppcheck-suppress ctuuninitvar ; only its address is taken
	cJSON *root = store->nodes;

	length = payload_length(data, length);
	if (length >= sizeof store->text)
		return NULL;
	memcpy(store->text, data, length);
	store->text[length] = '\0';
	store->at = store->text;
	store->used = 1;
	*root = (cJSON){ 0 };
	if (!take(store, '{') || !read_object(store, root, 1))
		return NULL;
	skip_space(store);
	return store->at == store->text + length ? root : NULL;
}
