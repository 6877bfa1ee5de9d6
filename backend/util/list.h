/* A growing array of pointers, and a hash map from text to pointers. Zeroed ones are empty. */
#pragma once

#include "backend/util/base.h"

struct list {
	void **items;
	size_t count;
	size_t capacity;
};

/* LIST_EACH (&site->devices, struct device, device). The body may add items; none may be NULL. */
// NOLINTBEGIN(bugprone-macro-parentheses)
#define LIST_EACH(list, type, item) \
	for (size_t item##_at = 0, item##_go = 1; item##_go && item##_at < (list)->count; \
	     item##_at++) \
		for (type *item = (item##_go = 0, (list)->items[item##_at]); !item##_go; \
		     item##_go = 1)
// NOLINTEND(bugprone-macro-parentheses)

void list_add(struct list *list, void *item);
/* Keeps the order of the rest. False if the item is not there. */
bool list_remove(struct list *list, const void *item);
bool list_has(const struct list *list, const void *item);
/* As with qsort(), compare receives the addresses of two items. */
void list_sort(struct list *list, int (*compare)(const void *, const void *));
/* Passes each item to release, unless that is NULL, and leaves the list empty. */
void list_free(struct list *list, void (*release)(void *));

struct map {
	struct map_slot *slots;
	size_t count;
	size_t capacity;
};

/* The key is borrowed, and must live as long as the entry. */
void map_put(struct map *map, const char *key, void *value);
void *map_get(const struct map *map, const char *key);
void map_remove(struct map *map, const char *key);
void map_free(struct map *map);
uint64_t hash_bytes(const void *data, size_t length);
