/* A frame in full: its findings, and its fields beside its bytes as JSON, text or hex. */
#pragma once

#include "backend/monitor/traffic.h"
#include "tui/widgets/canvas.h"

/* Adds "name  value" for each field of a meaning, as texts that the caller frees. */
void dump_fields(const cJSON *fields, struct list *lines);

/* An entry laid out for one width, since a large one takes a while. A zeroed one is empty. */
struct dump {
	uint64_t id;
	int width;
	struct list head, advice, fields, bytes; /* texts */
};

/* Does nothing if it holds that entry at that width already. */
void dump_prepare(struct dump *dump, const struct traffic_entry *entry, int width);
int dump_height(const struct dump *dump);
void dump_draw(const struct dump *dump, struct canvas canvas);
void dump_free(struct dump *dump);
