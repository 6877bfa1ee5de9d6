#include "backend/util/base.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/secret.h"
#include "backend/util/text.h"

static void *checked(void *memory)
{
	if (!memory)
		abort();
	return memory;
}

void *xcalloc(size_t count, size_t size)
{
	return checked(calloc(count ? count : 1, size ? size : 1));
}

void *xrealloc(void *memory, size_t size)
{
	return checked(realloc(memory, size ? size : 1));
}

char *xstrdup(const char *text)
{
	return checked(strdup(text));
}

char *xstrndup(const char *text, size_t length)
{
	return checked(strndup(text, length));
}

void *xmemdup(const void *data, size_t length)
{
	char *copy = checked(malloc(length + 1));

	if (length)
		memcpy(copy, data, length);
	copy[length] = '\0';
	return copy;
}

char *xvformat(const char *format, va_list args)
{
	char *text;

	if (vasprintf(&text, format, args) < 0)
		abort();
	return text;
}

char *xformat(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	char *text = xvformat(format, args);
	va_end(args);
	return text;
}

void xreplace(char **slot, const char *text)
{
	char *copy = text ? xstrdup(text) : NULL;

	free(*slot);
	*slot = copy;
}

void error_set(struct error *err, enum error_kind kind, const char *format, ...)
{
	va_list args;

	if (!err)
		return;
	va_start(args, format);
	char *text = secret_scrub(xvformat(format, args));
	va_end(args);
	err->kind = kind;
	text_copy(err->text, sizeof err->text, text);
	free(text);
}

void error_prefix(struct error *err, const char *format, ...)
{
	va_list args;

	if (!err)
		return;
	va_start(args, format);
	char *context = xvformat(format, args);
	va_end(args);
	error_set(err, err->kind, "%s: %s", context, err->text);
	free(context);
}
