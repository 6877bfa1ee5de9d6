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
