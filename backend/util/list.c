#include "backend/util/list.h"

#include <stdlib.h>
#include <string.h>

void list_add(struct list *list, void *item)
{
	if (list->count == list->capacity) {
		list->capacity = MAX(list->capacity * 2, 4);
		list->items = xrealloc(list->items, list->capacity * sizeof(void *));
	}
	list->items[list->count++] = item;
}

static size_t position(const struct list *list, const void *item)
{
	size_t at = 0;

	while (at < list->count && list->items[at] != item)
		at++;
	return at;
}

bool list_remove(struct list *list, const void *item)
{
	size_t at = position(list, item);

	if (at == list->count)
		return false;
	list->count--;
	memmove(list->items + at, list->items + at + 1, (list->count - at) * sizeof(void *));
	return true;
}

bool list_has(const struct list *list, const void *item)
{
	return position(list, item) < list->count;
}

void list_sort(struct list *list, int (*compare)(const void *, const void *))
{
	if (list->count > 1)
		qsort(list->items, list->count, sizeof(void *), compare);
}

void list_free(struct list *list, void (*release)(void *))
{
	for (size_t i = 0; release && i < list->count; i++)
		release(list->items[i]);
	free(list->items);
	*list = (struct list){ 0 };
}

struct map_slot {
	const char *key;
	void *value;
	uint64_t hash;
};

/* FNV-1a, with the high half folded in because the map uses only the low bits. */
uint64_t hash_bytes(const void *data, size_t length)
{
	const uint8_t *bytes = data;
	uint64_t hash = 14695981039346656037ULL;

	for (size_t i = 0; i < length; i++)
		hash = (hash ^ bytes[i]) * 1099511628211ULL;
	return hash ^ (hash >> 32);
}

/* The slot that holds the key, or the free one where it belongs. */
static struct map_slot *probe(const struct map *map, const char *key, uint64_t hash)
{
	size_t mask = map->capacity - 1;

	for (size_t at = hash & mask;; at = (at + 1) & mask) {
		struct map_slot *slot = &map->slots[at];

		if (!slot->key || (slot->hash == hash && !strcmp(slot->key, key)))
			return slot;
	}
}

static void grow(struct map *map)
{
	struct map old = *map;

	map->capacity = MAX(old.capacity * 2, 16);
	map->slots = xcalloc(map->capacity, sizeof *map->slots);
	for (size_t i = 0; i < old.capacity; i++)
		if (old.slots[i].key)
			*probe(map, old.slots[i].key, old.slots[i].hash) = old.slots[i];
	free(old.slots);
}

void map_put(struct map *map, const char *key, void *value)
{
	uint64_t hash = hash_bytes(key, strlen(key));

	if (map->count * 4 >= map->capacity * 3)
		grow(map);
	struct map_slot *slot = probe(map, key, hash);

	map->count += !slot->key;
	*slot = (struct map_slot){ key, value, hash };
}

void *map_get(const struct map *map, const char *key)
{
	return map->count ? probe(map, key, hash_bytes(key, strlen(key)))->value : NULL;
}

void map_remove(struct map *map, const char *key)
{
	if (!map->count)
		return;
	struct map_slot *slot = probe(map, key, hash_bytes(key, strlen(key)));
	size_t mask = map->capacity - 1;

	if (!slot->key)
		return;
	*slot = (struct map_slot){ 0 };
	map->count--;
	/* Entries that had probed past the gap must stay reachable. */
	for (size_t at = (slot - map->slots + 1) & mask; map->slots[at].key; at = (at + 1) & mask) {
		struct map_slot moved = map->slots[at];

		map->slots[at] = (struct map_slot){ 0 };
		*probe(map, moved.key, moved.hash) = moved;
	}
}

void map_free(struct map *map)
{
	free(map->slots);
	*map = (struct map){ 0 };
}
