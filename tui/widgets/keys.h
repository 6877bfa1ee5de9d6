/* A key is a Unicode character, a control code (CONTROL('r')), or one of the values below. */
#pragma once

#include "backend/util/clock.h"

#define CONTROL(letter) ((letter)&0x1F)

enum key {
	K_TAB = '\t',
	K_ENTER = '\r',
	K_ESCAPE = 0x1B,
	K_BACKSPACE = 0x7F,
	K_UP = 0x110000,
	K_DOWN,
	K_RIGHT,
	K_LEFT,
	K_HOME,
	K_END,
	K_PAGE_UP,
	K_PAGE_DOWN,
	K_INSERT,
	K_DELETE,
	K_BACK_TAB,
	K_F1, /* to K_F1 + 11 */
	K_CLICK = K_F1 + 12,
	K_WHEEL_UP,
	K_WHEEL_DOWN,
	K_PASTE,
	K_UNKNOWN,
	K_ALT = 0x200000, /* added to another key */
};

/* As a keymap file spells it: "a", "enter", "ctrl-r", "alt-v". */
struct stamp key_name(int key);
bool key_parse(const char *name, int *key, struct error *err);
/* Whether it types a character, and that character as UTF-8. */
bool key_is_text(int key);
struct stamp key_text(int key);

/* One thing that the terminal sent. */
struct input {
	int key;
	int x, y; /* of the mouse */
};

/*
 * Decodes the first key of the bytes, and returns how many it took, or 0 to wait for more. `final`
 * says that no more are coming for now, so that a lone ESC is the Esc key. K_PASTE stands for the
 * start of a bracketed paste.
 */
size_t key_decode(const char *bytes, size_t length, bool final, struct input *input);

/* A word for the footer, shown with the key that the keymap binds to the command line. */
struct hint {
	const char *command;
	const char *label; /* N_(); a word or two */
	const char *key;   /* only for a key that key() reads itself; `command` is then "" */
};
