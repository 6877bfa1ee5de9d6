/* Text: encodings, safe display, strict parsing and spelling help. Everything is UTF-8. */
#pragma once

#include "backend/util/buffer.h"

/* Copies what fits, never cutting inside a character. Returns to. */
char *text_copy(char *to, size_t size, const char *from);
/* Cuts white space, also the no-break and ideographic kinds, from both ends, in place. */
char *text_trim(char *text);
/* A trimmed copy for the caller to free, with full-width forms turned into ASCII. */
char *text_narrow(const char *from) NEVER_NULL;
bool text_is_ascii(const char *text);
bool text_starts(const char *text, const char *prefix);
bool text_ends(const char *text, const char *suffix);
/* As strcmp(), with runs of digits compared as numbers: out.2 comes before out.10. */
int text_compare(const char *a, const char *b);

/* Returns the length of the character at text, or 0 if it is malformed or cut short. */
size_t utf8_decode(const char *text, size_t length, uint32_t *code);
bool utf8_valid(const void *data, size_t length);
/* Appends the converted bytes. False if the input is malformed or has no equivalent. */
bool text_convert(struct buffer *out, const char *to, const char *from, const void *data,
		  size_t length);

/* Appends data with control codes, direction overrides and malformed bytes as \x1b or \u202e. */
void text_escape(struct buffer *out, const void *data, size_t length);
/* The same, but line breaks stay. */
void text_escape_lines(struct buffer *out, const char *text);
bool text_has_control(const char *text);
bool code_is_control(uint32_t code);
/* Appends the word, in quotes if a shell or the prompt would need them. */
void text_quote(struct buffer *out, const char *word);
/* The same for a POSIX shell, which also expands patterns. */
void text_quote_shell(struct buffer *out, const char *word);
/* Terminal cells that escaped text takes. Needs a UTF-8 LC_CTYPE. */
int text_width(const char *text);

/* Appends "01 AA FF". */
void hex_format(struct buffer *out, const void *data, size_t length);
/* Appends the bytes of hex, with or without spaces, commas, colons or 0x. */
bool hex_parse(struct buffer *out, const char *text, struct error *err);

/* The whole text must be a finite decimal number. For what people write, see quantity.h. */
bool text_to_number(const char *text, double *number);
bool text_to_integer(const char *text, long *number);
/* on, true, yes, 1, their Chinese words and their opposites, in any case and width. */
bool text_to_bool(const char *text, bool *value);
/* Seconds, or a quantity in any unit of time. Never negative. */
bool text_to_duration(const char *text, int64_t *ms);

/* Finds the valid word nearest to a mistyped one: set .typed, offer each word, read .best. */
struct nearest {
	const char *typed;
	char best[128];
	int distance;
};
void nearest_offer(struct nearest *nearest, const char *word);
/* Sets err to: MESSAGE; did you mean "BEST"? The question is left out if nothing was near. */
void nearest_error(const struct nearest *nearest, struct error *err, const char *format, ...)
	PRINTF(3, 4);
