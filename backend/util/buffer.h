/* A growing run of bytes. A zeroed one is empty, and its data always ends with a NUL. */
#pragma once

#include "backend/util/base.h"

struct buffer {
	char *data; /* NULL until something is added: see buffer_text() */
	size_t length;
	size_t capacity;
};

void buffer_add(struct buffer *buffer, const void *data, size_t length);
void buffer_add_text(struct buffer *buffer, const char *text);
void buffer_add_byte(struct buffer *buffer, int byte);
void buffer_printf(struct buffer *buffer, const char *format, ...) PRINTF(2, 3);
/* Adds the separator first, unless the buffer is empty. */
void buffer_join(struct buffer *buffer, const char *separator, const char *text);
/* Removes bytes from the front. */
void buffer_drop(struct buffer *buffer, size_t length);
void buffer_clear(struct buffer *buffer);
const char *buffer_text(const struct buffer *buffer) NEVER_NULL;
/* Hands the text to the caller to free, and leaves the buffer empty. */
char *buffer_take(struct buffer *buffer) NEVER_NULL;
void buffer_free(struct buffer *buffer);
