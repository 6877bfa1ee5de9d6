#include "backend/core/memo.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/text.h"

REGISTRY(memories, struct memory);

int64_t memo_number(struct memo *memo, const char *key, int64_t number, int64_t least, int64_t most)
{
	double saved;

	if (!memo->restoring)
		cJSON_AddNumberToObject(memo->json, key, (double)number);
	else if (json_number(json_get(memo->json, key), &saved) && saved >= (double)least &&
		 saved <= (double)most)
		return (int64_t)saved;
	return number;
}

void memo_flag(struct memo *memo, const char *key, bool *flag)
{
	if (!memo->restoring)
		cJSON_AddBoolToObject(memo->json, key, *flag);
	else if (cJSON_IsBool(json_get(memo->json, key)))
		*flag = cJSON_IsTrue(json_get(memo->json, key));
}

void memo_real(struct memo *memo, const char *key, double *number)
{
	double saved;

	if (!memo->restoring)
		cJSON_AddNumberToObject(memo->json, key, *number);
	else if (json_number(json_get(memo->json, key), &saved))
		*number = saved;
	else if (cJSON_IsNull(json_get(memo->json, key)))
		*number = NAN;
}

void memo_time(struct memo *memo, const char *key, int64_t *time)
{
	int64_t now = loop_now(memo->device->site->loop);

	if (!memo->restoring) {
		if (*time)
			cJSON_AddNumberToObject(memo->json, key, (double)(now - *time));
		return;
	}
	int64_t age = memo_number(memo, key, FOREVER, -MEMO_MOST, MEMO_MOST);

	if (age != FOREVER)
		*time = age == now ? -1 : now - age;
}

void memo_hash(struct memo *memo, const char *key, uint64_t *hash)
{
	if (!memo->restoring)
		json_printf(memo->json, key, "%" PRIx64, *hash);
	else if (json_string(memo->json, key))
		*hash = strtoull(json_string(memo->json, key), NULL, 16);
}

void memo_text(struct memo *memo, const char *key, char *text, size_t size)
{
	if (!memo->restoring)
		cJSON_AddStringToObject(memo->json, key, text);
	else if (json_string(memo->json, key))
		text_copy(text, size, json_string(memo->json, key));
}

void memo_string(struct memo *memo, const char *key, char **text)
{
	const char *saved = json_string(memo->json, key);

	if (memo->restoring)
		xreplace(text, saved ? saved : "");
	else if (*text)
		cJSON_AddStringToObject(memo->json, key, *text);
}

void memo_bytes(struct memo *memo, const char *key, uint8_t *bytes, size_t size)
{
	const char *saved = json_string(memo->json, key);
	struct buffer other = { 0 };

	if (!memo->restoring) {
		hex_format(&other, bytes, size);
		cJSON_AddStringToObject(memo->json, key, buffer_text(&other));
	} else if (saved && hex_parse(&other, saved, NULL) && other.length == size) {
		memcpy(bytes, other.data, size);
	}
	buffer_free(&other);
}

void memo_object(struct memo *memo, const char *key, cJSON **object)
{
	if (!memo->restoring && *object) {
		cJSON *copy = cJSON_Duplicate(*object, true);

		secret_scrub_json(copy);
		cJSON_AddItemToObject(memo->json, key, copy);
	} else if (memo->restoring && cJSON_IsObject(json_get(memo->json, key))) {
		cJSON_Delete(*object);
		*object = cJSON_Duplicate(json_get(memo->json, key), true);
	}
}

void memo_timer(struct memo *memo, const char *key, struct timer *timer, void (*fire)(void *),
		void *context)
{
	struct loop *loop = memo->device->site->loop;
	int64_t due = timer_running(timer) ? timer->due : 0;

	memo_time(memo, key, &due);
	if (memo->restoring && due)
		timer_start(timer, loop, MAX(due - loop_now(loop), 0), fire, context);
}

cJSON *memo_array(struct memo *memo, const char *key)
{
	if (!memo->restoring)
		return cJSON_AddArrayToObject(memo->json, key);
	cJSON *saved = json_get(memo->json, key);

	return cJSON_IsArray(saved) ? saved : NULL;
}

void memo_list(struct memo *memo, const char *key, struct list *list, size_t size, size_t most,
	       bool (*keep)(struct memo *memo, void *item))
{
	cJSON *array = memo_array(memo, key);
	struct memo part = *memo;

	if (!memo->restoring) {
		LIST_EACH (list, void, item) {
			cJSON_AddItemToArray(array, part.json = cJSON_CreateObject());
			keep(&part, item);
		}
		return;
	}
	cJSON_ArrayForEach (part.json, array) {
		void *item = xcalloc(1, size);

		if (list->count < most && keep(&part, item))
			list_add(list, item);
		else
			free(item);
	}
}

void memo_keep(struct memo *memo)
{
	REGISTRY_EACH (memories, struct memory, memory)
		if (!(*memory)->kind || !strcmp((*memory)->kind, memo->device->kind->name))
			(*memory)->keep(memo);
}
