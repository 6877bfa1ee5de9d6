#include "tui/widgets/keys.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/text.h"

enum {
	LONGEST_SEQUENCE = 64
};

static const struct {
	const char *name;
	int key;
} names[] = {
	{ "enter", K_ENTER },	  { "esc", K_ESCAPE },
	{ "tab", K_TAB },	  { "shift-tab", K_BACK_TAB },
	{ "space", ' ' },	  { "backspace", K_BACKSPACE },
	{ "up", K_UP },		  { "down", K_DOWN },
	{ "left", K_LEFT },	  { "right", K_RIGHT },
	{ "home", K_HOME },	  { "end", K_END },
	{ "page-up", K_PAGE_UP }, { "page-down", K_PAGE_DOWN },
	{ "insert", K_INSERT },	  { "delete", K_DELETE },
};

bool key_is_text(int key)
{
	return key >= ' ' && key < K_UP && (key < 0x7F || key > 0x9F);
}

struct stamp key_text(int key)
{
	static const int leads[] = { 0, 0xC0, 0xE0, 0xF0 };
	int more = (key >= 0x80) + (key >= 0x800) + (key >= 0x10000);
	struct stamp stamp = { { (char)(leads[more] | key >> (6 * more)) } };

	for (int i = 1; i <= more; i++)
		stamp.text[i] = (char)(0x80 | (key >> (6 * (more - i)) & 0x3F));
	return stamp;
}

struct stamp key_name(int key)
{
	const char *alt = key & K_ALT ? "alt-" : "";
	struct stamp stamp;

	key &= ~K_ALT;
	if (key >= K_F1 && key < K_F1 + 12)
		snprintf(stamp.text, sizeof stamp.text, "%sf%d", alt, key - K_F1 + 1);
	else if (key < ' ')
		snprintf(stamp.text, sizeof stamp.text, "%sctrl-%c", alt, tolower(key + '@'));
	else
		snprintf(stamp.text, sizeof stamp.text, "%s%s", alt,
			 key_is_text(key) ? key_text(key).text : "?");
	for (size_t i = 0; i < COUNT(names); i++)
		if (names[i].key == key)
			snprintf(stamp.text, sizeof stamp.text, "%s%s", alt, names[i].name);
	return stamp;
}

static bool is_named(int key, const char *name, struct nearest *nearest)
{
	struct stamp spelling = key_name(key);

	nearest_offer(nearest, spelling.text);
	return !strcasecmp(spelling.text, name);
}

bool key_parse(const char *name, int *key, struct error *err)
{
	int alt = text_starts(name, "alt-") ? K_ALT : 0;
	const char *plain = name + (alt ? strlen("alt-") : 0);
	struct nearest nearest = { .typed = plain };
	uint32_t code = 0;

	*key = alt;
	if (*plain && utf8_decode(plain, strlen(plain), &code) == strlen(plain)) {
		*key |= (int)code;
		return true;
	}
	for (int named = 0; named < K_CLICK; named = named == ' ' ? K_UP - 1 : named + 1) {
		int candidate = named == K_UP - 1 ? K_BACKSPACE : named;

		if (is_named(candidate, plain, &nearest)) {
			*key |= candidate;
			return true;
		}
	}
	nearest_error(&nearest, err, _("unknown key \"%s\""), name);
	return false;
}

static int key_by_letter(char letter)
{
	static const char letters[] = "ABCDHFZPQRSM";
	static const int keys[] = { K_UP,	K_DOWN, K_RIGHT,  K_LEFT,   K_HOME,   K_END,
				    K_BACK_TAB, K_F1,	K_F1 + 1, K_F1 + 2, K_F1 + 3, K_ENTER };
	const char *found = letter ? strchr(letters, letter) : NULL;

	return found ? keys[found - letters] : K_UNKNOWN;
}

static int key_by_number(long number)
{
	static const int editing[] = { K_UNKNOWN, K_HOME,      K_INSERT, K_DELETE, K_END,
				       K_PAGE_UP, K_PAGE_DOWN, K_HOME,	 K_END };
	static const int functions[] = { 11, 12, 13, 14, 15, 17, 18, 19, 20, 21, 23, 24 };

	if (number >= 0 && number < (long)COUNT(editing))
		return editing[number];
	for (int i = 0; i < (int)COUNT(functions); i++)
		if (functions[i] == number)
			return K_F1 + i;
	return number == 200 ? K_PASTE : K_UNKNOWN;
}

static void set_mouse(struct input *input, long button, long x, long y)
{
	input->key = button == 0    ? K_CLICK
		     : button == 64 ? K_WHEEL_UP
		     : button == 65 ? K_WHEEL_DOWN
				    : K_UNKNOWN;
	input->x = (int)MIN(MAX(x, 1), 10000) - 1;
	input->y = (int)MIN(MAX(y, 1), 10000) - 1;
}

static void read_parameters(const char *parameters, char last, struct input *input)
{
	long numbers[3] = { 0 };
	char *at = (char *)parameters + (*parameters == '<');

	for (size_t i = 0; i < COUNT(numbers) && isdigit((uint8_t)*at); i++) {
		numbers[i] = strtol(at, &at, 10);
		at += *at == ';';
	}
	if (*parameters == '<')
		set_mouse(input, last == 'M' ? numbers[0] : -1, numbers[1], numbers[2]);
	else if (last == '~')
		input->key = key_by_number(numbers[0]);
	else if (numbers[0] <= 1 && last != 'M')
		input->key = key_by_letter(last);
}

/* After ESC [. A sequence that we do not know is swallowed whole, as K_UNKNOWN. */
static size_t decode_control(const char *bytes, size_t length, struct input *input)
{
	size_t end = 2;

	if (length > 2 && bytes[2] == 'M') { /* the mouse, in terminals without SGR reports */
		if (length >= 6)
			set_mouse(input, bytes[3] - 32, (uint8_t)bytes[4] - 32,
				  (uint8_t)bytes[5] - 32);
		return length >= 6 ? 6 : 0;
	}
	if (length > 2 && bytes[2] == '[') { /* F1 to F5 of the Linux console */
		if (length > 3 && bytes[3] >= 'A' && bytes[3] <= 'E')
			input->key = K_F1 + bytes[3] - 'A';
		return length > 3 ? 4 : 0;
	}
	while (end < length && end < LONGEST_SEQUENCE && bytes[end] >= ' ' && bytes[end] < '@')
		end++;
	if (end == length)
		return 0;
	if (bytes[end] < '@')
		return end;
	read_parameters(bytes + 2, bytes[end], input);
	return end + 1;
}

static size_t decode_character(const char *bytes, size_t length, bool final, struct input *input)
{
	uint32_t code;
	size_t size = utf8_decode(bytes, length, &code);
	uint8_t lead = bytes[0];

	if (!size) {
		bool cut_short = lead >= 0xC2 && length < 2U + (lead >= 0xE0) + (lead >= 0xF0);

		return cut_short && !final ? 0 : 1;
	}
	input->key = code == '\n' ? K_ENTER : code == '\b' ? K_BACKSPACE : (int)code;
	/* Some serial terminals send CR LF for one press of Enter. */
	return size + (code == '\r' && length > 1 && bytes[1] == '\n');
}

size_t key_decode(const char *bytes, size_t length, bool final, struct input *input)
{
	size_t size = 0;

	*input = (struct input){ .key = K_UNKNOWN };
	if (!length)
		return 0;
	if (bytes[0] != K_ESCAPE)
		return decode_character(bytes, length, final, input);
	if (length == 1 ? final : bytes[1] <= ' ') {
		input->key = K_ESCAPE;
		return 1;
	}
	if (length > 1 && bytes[1] == '[') {
		size = decode_control(bytes, length, input);
	} else if (length > 2 && bytes[1] == 'O') {
		input->key = key_by_letter(bytes[2]);
		size = 3;
	} else if (length > 1 && bytes[1] != 'O') {
		input->key = K_ALT | bytes[1];
		size = 2;
	}
	return !size && final ? length : size;
}
