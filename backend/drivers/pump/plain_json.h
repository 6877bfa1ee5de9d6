/*
 * Reads the plain JSON that reports are made of, without allocating: cJSON's two allocations for
 * each member are most of what a report costs. It knows objects, ASCII strings without escapes,
 * short decimals and null. It declines everything else, valid or not, for payload_parse() to judge.
 */
#pragma once

#include "backend/util/json.h"

/* Needs no initialising. */
struct plain_json {
	cJSON nodes[128];
	char text[4096];
	size_t used;
	char *at;
};

/* The tree lives in `store`, and must not be deleted or grown. NULL if the text is not plain. */
cJSON *plain_json_parse(struct plain_json *store, const void *data, size_t length);
