/* What every module needs: allocation, errors, translation marks and registries. */
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define PRINTF(string, first) __attribute__((format(printf, string, first)))
#define UNUSED __attribute__((unused))
#define NEVER_NULL __attribute__((returns_nonnull))

/* _() translates now. N_() marks a table's text, which passes through _() when it is shown. */
const char *translate(const char *text) __attribute__((format_arg(1)));
#define _(text) translate(text)
#define N_(text) text

/* These abort when memory runs out. The caller frees the result. */
void *xcalloc(size_t count, size_t size) NEVER_NULL;
void *xrealloc(void *memory, size_t size) NEVER_NULL;
char *xstrdup(const char *text) NEVER_NULL;
char *xstrndup(const char *text, size_t length) NEVER_NULL;
void *xmemdup(const void *data, size_t length) NEVER_NULL; /* adds a NUL after the copy */
char *xformat(const char *format, ...) PRINTF(1, 2) NEVER_NULL;
char *xvformat(const char *format, va_list args) PRINTF(1, 0) NEVER_NULL;
/* Frees *slot and stores a copy of text, which may be NULL. */
void xreplace(char **slot, const char *text);

enum error_kind {
	ERR_NONE,
	ERR_USAGE, /* a wrong word, name or argument */
	ERR_RANGE, /* a value that the target does not take */
	ERR_FILE,
	ERR_LINK,
	ERR_DATA, /* malformed input from a device */
};

struct error {
	enum error_kind kind;
	char text[512];
};

/* Both accept a NULL err. error_prefix() puts "CONTEXT: " in front of the present text. */
void error_set(struct error *err, enum error_kind kind, const char *format, ...) PRINTF(3, 4);
void error_prefix(struct error *err, const char *format, ...) PRINTF(2, 3);
#define fail(...) (error_set(__VA_ARGS__), false)
#define fail_within(...) (error_prefix(__VA_ARGS__), false)

/* When gcc optimises, it would otherwise reverse the entries that one file adds. */
#if __has_attribute(no_reorder)
#define IN_ORDER __attribute__((no_reorder))
#else
#define IN_ORDER
#endif

/*
 * A registry is a table that the linker gathers, so that adding a driver, a command or a pane
 * touches no other file. REGISTER(drivers, relay_driver) adds the address of a constant.
 * A file that reads one says REGISTRY(drivers, struct driver) once, and walks it in link order:
 *
 *	REGISTRY_EACH (drivers, struct driver, entry)
 *		use(*entry);
 */
#define REGISTER(set, object) \
	static const void *const registered_##object IN_ORDER \
		__attribute__((used, section(#set))) = &(object)
#define REGISTRY(set, type) \
	extern const type *const __start_##set[] __attribute__((weak)); \
	extern const type *const __stop_##set[] __attribute__((weak))
// NOLINTBEGIN(bugprone-macro-parentheses)
#define REGISTRY_EACH(set, type, entry) \
	for (const type *const *entry = __start_##set; entry != __stop_##set; entry++)
// NOLINTEND(bugprone-macro-parentheses)
