/* Zip archives of a few named files, in memory. Any thread may call. */
#pragma once

#include "backend/util/buffer.h"
#include "backend/util/list.h"

struct member {
	char *name;
	struct buffer bytes;
};

/* Adds an empty one to the list. */
struct member *member_add(struct list *members, const char *name) NEVER_NULL;
struct member *member_find(const struct list *members, const char *name);
void member_free(void *member);
/* Whether the name stays within a folder, on any system, and is of no hidden file. */
bool member_name_is_safe(const char *name);

/* Appends an archive of the members, in their order. */
bool archive_pack(struct buffer *out, const struct list *members, struct error *err);
/* Adds its files, as far as `limit` bytes in all. Free them whatever the result. */
bool archive_unpack(const struct buffer *bytes, size_t limit, struct list *members,
		    struct error *err);
