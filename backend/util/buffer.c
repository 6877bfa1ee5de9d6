#include "backend/util/buffer.h"

#include <stdlib.h>
#include <string.h>

void buffer_add(struct buffer *buffer, const void *data, size_t length)
{
	size_t needed = buffer->length + length + 1;

	if (!buffer->data || needed > buffer->capacity) {
		buffer->capacity = MAX(needed, MAX(buffer->capacity * 2, 64));
		buffer->data = xrealloc(buffer->data, buffer->capacity);
	}
	if (length)
		memcpy(buffer->data + buffer->length, data, length);
	buffer->length += length;
	buffer->data[buffer->length] = '\0';
}

void buffer_add_text(struct buffer *buffer, const char *text)
{
	buffer_add(buffer, text, strlen(text));
}

void buffer_add_byte(struct buffer *buffer, int byte)
{
	char one = (char)byte;

	buffer_add(buffer, &one, 1);
}

void buffer_printf(struct buffer *buffer, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	char *text = xvformat(format, args);
	va_end(args);
	buffer_add_text(buffer, text);
	free(text);
}

void buffer_join(struct buffer *buffer, const char *separator, const char *text)
{
	if (buffer->length)
		buffer_add_text(buffer, separator);
	buffer_add_text(buffer, text);
}

void buffer_drop(struct buffer *buffer, size_t length)
{
	length = MIN(length, buffer->length);
	if (!length)
		return;
	buffer->length -= length;
	memmove(buffer->data, buffer->data + length, buffer->length + 1);
}

void buffer_clear(struct buffer *buffer)
{
	buffer_drop(buffer, buffer->length);
}

const char *buffer_text(const struct buffer *buffer)
{
	return buffer->data ? buffer->data : "";
}

char *buffer_take(struct buffer *buffer)
{
	char *text = buffer->data ? buffer->data : xstrdup("");

	*buffer = (struct buffer){ 0 };
	return text;
}

void buffer_free(struct buffer *buffer)
{
	free(buffer->data);
	*buffer = (struct buffer){ 0 };
}
